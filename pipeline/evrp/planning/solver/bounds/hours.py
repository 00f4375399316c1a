"""How much of a shift can be spent on the road."""

from typing import NamedTuple

import numpy as np

from evrp.planning.actions.graph import ActionGraph, Ints


class Hours(NamedTuple):
    """Each worker's travel is at most `span`, less `late_start` at their first site and `early_end` at their last."""

    span: Ints
    late_start: Ints
    early_end: Ints


def useful_hours(graph: ActionGraph, usable: Ints) -> Hours:
    """Take off the time before any car is free and after all are due, and a break that cannot be taken off duty."""
    shifts, nodes = graph.shifts, graph.nodes[usable]
    is_car, far = usable < graph.pickups, 1 << 40
    first_free, last_due = np.full(len(graph.legs), far), np.full(len(graph.legs), -far)
    np.minimum.at(first_free, nodes["site"][is_car], nodes["time"][is_car])
    np.maximum.at(last_due, nodes["site"][~is_car], nodes["time"][~is_car])
    earliest, latest = shifts["earliest"][:, None], shifts["latest"][:, None]
    leaves, is_home = np.maximum(earliest, first_free - graph.ride_out), np.minimum(latest, last_due + graph.ride_home)
    before_break = np.minimum(shifts["rest_last"], is_home.max(axis=1)) - leaves.min(axis=1)
    after_break = is_home.max(axis=1) - np.maximum(shifts["rest_first"] + shifts["rest"], leaves.min(axis=1))
    longest = np.minimum(shifts["span"], shifts["latest"] - shifts["earliest"]).clip(0)
    span = np.maximum.reduce([longest - shifts["rest"], before_break, after_break]).clip(0, longest)
    whole = span[:, None]
    return Hours(span, (whole - latest + leaves).clip(0, whole), (whole - is_home + earliest).clip(0, whole))
