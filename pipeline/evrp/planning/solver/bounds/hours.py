"""How much of a shift can be spent on the road."""

import numpy as np

from evrp.planning.actions.graph import ActionGraph, Ints


def useful_hours(graph: ActionGraph, usable: Ints) -> Ints:
    """Give each worker's shift, less a break that cannot be taken before any car is free or after all are due."""
    shifts, is_car = graph.shifts, usable < graph.pickups
    cars, needs = graph.nodes[usable[is_car]], graph.nodes[usable[~is_car]]
    leaves = np.maximum(shifts["earliest"], (cars["time"] - graph.ride_out[:, cars["site"]]).min(axis=1))
    is_home = np.minimum(shifts["latest"], (needs["time"] + graph.ride_home[:, needs["site"]]).max(axis=1))
    before_break = np.minimum(shifts["rest_last"], is_home) - leaves
    after_break = is_home - np.maximum(shifts["rest_first"] + shifts["rest"], leaves)
    longest = np.minimum(shifts["span"], shifts["latest"] - shifts["earliest"]).clip(0)
    return np.asarray(np.maximum.reduce([longest - shifts["rest"], before_break, after_break]).clip(0, longest))
