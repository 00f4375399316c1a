"""What decides between plans of equal value."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evrp.common.compiled import compiled
from evrp.planning.actions.graph import ActionGraph, Ints, Routes
from evrp.planning.solver.schedule import timetable

NEW_MOVE = 8
"""A move that is new to its worker counts for this many changes; a kept move after a new predecessor, for one."""
DISCOMFORT_WEIGHT = 0.3
"""The travel that one step of paid time, or its like in risk, is worth."""


@dataclass(frozen=True)
class Goal:
    """Fewest changes first; then the fewest workers or, if asked for, the most even share; then travel and comfort."""

    balance: bool = False
    earlier: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    """For each pickup: its worker, its delivery and the delivery before it in an earlier plan, or -1. May be empty."""
    travel_first: bool = False
    """Whether paid time and slack only decide between plans of equal travel."""

    def cost(self, graph: ActionGraph, routes: Routes) -> tuple[int, int, float, int]:
        """Score valid routes; less is better."""
        changes = 0
        if len(self.earlier):
            changes = sum(count_changes(self.earlier, w, np.array(r, np.int64), len(r)) for w, r in enumerate(routes))
        team = sum(len(route) ** 2 for route in routes) if self.balance else called_out(graph, routes)
        timed = (timetable(graph, worker, route) for worker, route in enumerate(routes) if route)
        discomfort = sum(times.discomfort for times in timed if times)
        return (
            changes,
            team,
            total_travel(graph, routes) + DISCOMFORT_WEIGHT * discomfort * (not self.travel_first),
            discomfort,
        )


def called_out(graph: ActionGraph, routes: Routes) -> int:
    """Count the workers who have moves, and are not out already."""
    return sum(bool(route) and not out for route, out in zip(routes, graph.shifts["under_way"].tolist(), strict=True))


def total_travel(graph: ActionGraph, routes: Routes) -> int:
    """Add up the steps that all workers drive and cycle."""
    return sum(travel(graph, worker, route) for worker, route in enumerate(routes))


def fills_shifts(graph: ActionGraph, routes: Routes) -> bool:
    """Tell whether travel takes most of the shifts that are worked. CP-SAT seldom proves much on such a day."""
    return bool(total_travel(graph, routes) > 0.8 * graph.shifts["span"][[bool(route) for route in routes]].sum())


def travel(graph: ActionGraph, worker: int, route: Sequence[int] | Ints) -> int:
    """Add up the steps that a worker drives and cycles."""
    if not len(route):
        return int(graph.shifts["idle_travel"][worker])
    sites = graph.nodes["site"][route]
    drives, rides = graph.legs["drive"][sites[::2], sites[1::2]], graph.legs["ride"][sites[1:-1:2], sites[2::2]]
    return int(graph.ride_out[worker, sites[0]] + drives.sum() + rides.sum() + graph.ride_home[worker, sites[-1]])


@compiled
def count_changes(earlier: Ints, worker: int, nodes: Ints, size: int) -> int:
    """Score how far the first `size` nodes of a route are from an earlier plan."""
    changes = 0
    for place in range(0, size, 2):
        was = earlier[nodes[place]]
        if was[0] != worker or was[1] != nodes[place + 1]:
            changes += NEW_MOVE
        elif was[2] != (nodes[place - 1] if place else -1):
            changes += 1
    return changes
