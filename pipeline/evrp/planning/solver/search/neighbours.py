"""What is near each request, and what fits it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, compiled, inner
from evrp.planning.actions.arcs import too_flat
from evrp.planning.actions.graph import ActionGraph, Ints

_FEWEST_PARTNERS, _MOST_PARTNERS, _FITS_AMONG, _PARTNERS_AMONG = 8, 48, 200, 1500
_MOST_NEAREST_CELLS = 4_000_000
_MOST_ALIKE, _ALIKE_AMONG = 34, 400
_MOST_RANKED = 1_200_000
"""A huge day ranks fewer for each node, and no more than this many for each list of all nodes together."""
_TIME_TO_RIDE = 0.1
"""What a step between two requests' times, or their charges, counts for beside a step of the ride there and back."""
_TIME_TO_RIDE_IF_PRINTED = 4.0
"""Under the printed rule a move holds its worker until it is due, so time counts for more than place."""

Indices = NDArray[np.int32]


class Neighbours(NamedTuple):
    """The nodes that have an EV arc, and for each kind and site, the nearest `sizes[kind]` of that kind in order."""

    usable: Ints
    nearest: Indices
    sizes: Ints
    partners: Indices
    degree: Ints
    """For each node, those that it has an EV arc with and that are nearest in place, time and charge; and how many."""
    alike: Indices
    """For each node, those of its kind that could best stand in for it: near in place, time and charge."""
    rides: Indices
    """The steps between the sites again, packed to fit the processor's cache."""


def find_neighbours(graph: ActionGraph, fits: NDArray[np.bool_]) -> Neighbours:
    """Order the nodes by the ride there and back."""
    kinds = np.flatnonzero(fits.any(axis=1)), np.flatnonzero(fits.any(axis=0)) + graph.pickups
    count = np.array([min(len(nodes), _MOST_NEAREST_CELLS // len(graph.legs)) for nodes in kinds], np.int64)
    rides = graph.legs["ride"]
    site_order, nearest = np.argsort(rides + rides.T, axis=1), np.zeros((2, len(rides), count.max()), np.int32)
    for kind, nodes in enumerate(kinds):
        by_site = nodes[np.argsort(graph.nodes["site"][nodes], kind="stable")]
        firsts = np.searchsorted(graph.nodes["site"][by_site], np.arange(len(rides) + 1))
        _fill_nearest(site_order, by_site, firsts, nearest[kind], int(count[kind]))
    partners, degree = np.zeros((len(graph.nodes), _MOST_PARTNERS), np.int32), np.zeros(len(graph.nodes), np.int64)
    alike = np.arange(len(graph.nodes), dtype=np.int32)[:, None].repeat(np.clip(count.max() - 1, 1, _MOST_ALIKE), 1)
    packed = rides.clip(max=np.iinfo(np.int32).max).astype(np.int32)
    neighbours = Neighbours(np.concatenate(kinds), nearest, count, partners, degree, alike, packed)
    _fill_lists(graph, fits, neighbours, np.zeros(_MOST_PARTNERS + _MOST_ALIKE))
    return neighbours


def typical_move(graph: ActionGraph, neighbours: Neighbours) -> float:
    """Estimate the travel that one move takes in a good plan: a drive that fits and a ride, each among the shorter."""
    cars, sites = neighbours.usable[neighbours.usable < graph.pickups], graph.nodes["site"]
    cars = cars[neighbours.degree[cars] > 0][:: 1 + len(cars) // 200]
    if not len(cars):
        return 1.0
    needs = neighbours.partners[cars, neighbours.degree[cars] // 5]
    rides = graph.legs["ride"][np.ix_(sites[needs], sites[cars])]
    return max(
        float(graph.legs["drive"][sites[cars], sites[needs]].mean() + np.quantile(rides, 0.2)),
        float(rides.mean()) / 4,
        1.0,
    )


@compiled
def _fill_nearest(site_order: Ints, by_site: Ints, firsts: Ints, nearest: Indices, most: int) -> None:
    for site in range(len(site_order)):
        count = 0
        for other in site_order[site]:
            for place in range(firsts[other], min(firsts[other + 1], firsts[other] + most - count)):
                nearest[site, count], count = by_site[place], count + 1


@inner
def _rank_in(graph: ActionGraph, neighbours: Neighbours, pair: tuple[int, int], row: Indices, gaps: Floats) -> None:
    """Put the second node in a row of the first one's, if it is nearer than the last there."""
    one, two, place = graph.nodes[pair[0]], graph.nodes[pair[1]], len(row) - 1
    gap = float(neighbours.rides[one["site"], two["site"]]) + neighbours.rides[two["site"], one["site"]]
    gap += (_TIME_TO_RIDE_IF_PRINTED if graph.printed else _TIME_TO_RIDE) * abs(one["time"] - two["time"])
    gap += _TIME_TO_RIDE * abs(one["empty_at"] - two["empty_at"]) / graph.fine
    if gap < gaps[place]:
        while place and gaps[place - 1] > gap:
            gaps[place], row[place], place = gaps[place - 1], row[place - 1], place - 1
        gaps[place], row[place] = gap, pair[1]


@compiled
def _fill_lists(graph: ActionGraph, fits: NDArray[np.bool_], neighbours: Neighbours, gaps: Floats) -> None:
    among = max(_MOST_RANKED // max(len(neighbours.usable), 1), _MOST_PARTNERS)
    for node in neighbours.usable:
        kind, site, found = 1 if node >= graph.pickups else 0, graph.nodes[node]["site"], 0
        gaps[:] = np.inf
        for other in neighbours.nearest[kind, site, : min(neighbours.sizes[kind], _ALIKE_AMONG, among)]:
            if other != node:
                _rank_in(graph, neighbours, (node, other), neighbours.alike[node], gaps)
        gaps[:] = np.inf
        for rank, other in enumerate(neighbours.nearest[1 - kind, site, : neighbours.sizes[1 - kind]]):
            car, need = min(node, other), max(node, other)
            if found == min(_FITS_AMONG, among) or (rank > _PARTNERS_AMONG and found >= _FEWEST_PARTNERS):
                break
            # The table of pairs is too large for the processor's cache, so the nodes themselves come first.
            may_fit = graph.nodes[car]["time"] <= graph.nodes[need]["time"] and not too_flat(graph, car, need)
            if may_fit and fits[car, need - graph.pickups]:
                _rank_in(graph, neighbours, (node, other), neighbours.partners[node], gaps)
                found += 1
        neighbours.degree[node] = min(found, _MOST_PARTNERS)
