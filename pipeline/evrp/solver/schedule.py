"""Putting times to a route."""

from typing import NamedTuple

import numpy as np

from evrp.actions.arcs import arcs_between
from evrp.actions.graph import ActionGraph, Ints


class Timetable(NamedTuple):
    """One worker's times, in steps."""

    start: int
    pickups: list[int]
    deliveries: list[int]
    end: int


def timetable(graph: ActionGraph, worker: int, route: list[int]) -> Timetable | None:
    """Time a route that has moves, or give None if no timing is valid.

    The day is as short as it can be and, within that, as early, which leaves the most slack before each deadline.
    A worker who is under way goes on at once.
    """
    shift, sites = graph.shifts[worker], graph.nodes["site"][route]
    moves = arcs_between(graph, np.array(route[::2]), np.array(route[1::2]))
    rides: Ints = np.append(graph.ride_out[worker, sites[0]], graph.legs["ride"][sites[1:-1:2], sites[2::2]])
    # With no waiting, each pickup comes `reach` after the start.
    reach = np.cumsum(rides + moves.duration) - moves.duration
    no_wait_from = np.maximum.accumulate(np.maximum(moves.earliest - reach, shift["earliest"]))
    travel = reach[-1] + moves.duration[-1] + graph.ride_home[worker, sites[-1]]
    latest_start = min((moves.latest - reach).min(), shift["latest"] - travel)
    start = shift["earliest"] if shift["under_way"] else max(shift["earliest"], min(no_wait_from[-1], latest_start))
    pickups = np.maximum(no_wait_from, start) + reach
    end = pickups[-1] - reach[-1] + travel
    if (pickups > moves.latest).any() or end > min(shift["latest"], start + shift["span"]):
        return None
    return Timetable(int(start), pickups.tolist(), (pickups + moves.duration).tolist(), int(end))
