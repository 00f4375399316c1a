"""What decides between plans of equal value."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evrp.actions.graph import ActionGraph, Ints, Routes
from evrp.compiled import compiled

NEW_MOVE = 8
"""A move that is new to its worker counts for this many changes; a kept move after a new predecessor, for one."""


@dataclass(frozen=True)
class Goal:
    """Fewest changes first, then the most even share of moves if asked for, then the least travel."""

    balance: bool = False
    earlier: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    """For each pickup: its worker, its delivery and the delivery before it in an earlier plan, or -1. May be empty."""

    def cost(self, graph: ActionGraph, routes: Routes) -> tuple[int, int, int]:
        """Score routes; less is better."""
        changes = 0
        if len(self.earlier):
            changes = sum(count_changes(self.earlier, w, np.array(r, np.int64), len(r)) for w, r in enumerate(routes))
        unevenness = sum(len(route) ** 2 for route in routes) if self.balance else 0
        return changes, unevenness, sum(travel(graph, worker, route) for worker, route in enumerate(routes))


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
