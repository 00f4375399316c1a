"""Shrinking a graph without changing any distance between the vertices that are kept.

Most junctions are bends, dead ends and forks. Such a vertex is taken out, and each way through it becomes one arc.
"""

import numpy as np
from numpy.typing import NDArray

from evrp.roads.graphs import matching_places, new_graph
from evrp.roads.links import Ints

_ROUNDS = 14
_SPARE_ARCS = 4
"""A vertex goes if that makes at most this many more arcs than it removes, before doubles are merged."""


class Shrunk:
    """A smaller igraph graph, in which the vertices from `kept` on are the last ones still, in the same order."""

    def __init__(self, vertices: int, origin: Ints, to: Ints, weight: NDArray[np.float64], kept: int) -> None:
        self._plain, arc = len(origin), np.arange(len(origin))
        halves, count = [np.zeros((0, 2), np.int64)], len(origin)
        rank = np.random.default_rng(0).permutation(vertices)
        for _ in range(_ROUNDS):
            coming, going = np.bincount(to, minlength=vertices), np.bincount(origin, minlength=vertices)
            goes = coming * going <= coming + going + _SPARE_ARCS
            goes[kept:] = False
            # Of two neighbours only one may go in a round.
            goes[np.where(rank[origin] > rank[to], origin, to)[goes[origin] & goes[to]]] = False
            into, out_of, stays = np.flatnonzero(goes[to]), np.flatnonzero(goes[origin]), ~(goes[to] | goes[origin])
            first, second = matching_places(to[into], origin[out_of])
            through = origin[into[first]] != to[out_of[second]]
            first, second = into[first[through]], out_of[second[through]]
            halves.append(np.column_stack([arc[first], arc[second]]))
            origin, to = np.append(origin[stays], origin[first]), np.append(to[stays], to[second])
            weight = np.append(weight[stays], weight[first] + weight[second])
            arc, count = np.append(arc[stays], count + np.arange(len(first))), count + len(first)
            best = _lightest(origin * vertices + to, weight)
            origin, to, weight, arc = origin[best], to[best], weight[best], arc[best]
        used, ends = np.unique(np.concatenate([origin, to, np.arange(kept, vertices)]), return_inverse=True)
        self.graph = new_graph(len(used), ends[: len(arc)], ends[len(arc) : 2 * len(arc)])
        self.kept = range(len(used) - (vertices - kept), len(used))
        self.weights: list[float] = weight.tolist()
        self._arc, self._halves = arc, np.concatenate(halves)

    def unpacked(self, paths: list[list[int]]) -> list[Ints]:
        """Turn paths, as edges of the small graph, into arcs of the large one."""
        arcs = self._arc[np.array([edge for path in paths for edge in path], np.int64)]
        owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        while (joined := arcs >= self._plain).any():
            inside = self._halves[arcs[joined] - self._plain].ravel()
            arcs, owner = arcs.repeat(1 + joined), owner.repeat(1 + joined)
            arcs[joined.repeat(1 + joined)] = inside
        return np.split(arcs, np.searchsorted(owner, np.arange(1, len(paths))))


def _lightest(key: Ints, weight: NDArray[np.float64]) -> Ints:
    """Choose one lightest arc for each key."""
    order = np.argsort(key, kind="stable")
    begins = np.diff(key[order], prepend=-1) != 0
    group, weight = np.cumsum(begins) - 1, weight[order]
    least = np.flatnonzero(weight == np.minimum.reduceat(weight, np.flatnonzero(begins))[group])
    return np.asarray(order[least[np.diff(group[least], prepend=-1) != 0]])
