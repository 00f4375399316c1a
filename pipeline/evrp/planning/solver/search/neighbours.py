"""What is near each request, and what fits it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, compiled
from evrp.planning.actions.arcs import too_flat
from evrp.planning.actions.graph import ActionGraph, Ints

_FEWEST_PARTNERS, _MOST_PARTNERS, _PARTNERS_AMONG = 8, 96, 1500
_MOST_NEAREST_CELLS = 4_000_000
_MOST_ALIKE, _ALIKE_AMONG = 34, 400
_TIME_TO_RIDE = 0.1
"""What a step between two requests' times counts for, beside a step of the ride between their sites."""


class Neighbours(NamedTuple):
    """The nodes that have an EV arc, and for each kind and site, the nearest `sizes[kind]` of that kind in order."""

    usable: Ints
    nearest: Ints
    sizes: Ints
    partners: Ints
    degree: Ints
    """For each node, the nearest few that it has an EV arc with, and how many those are."""
    alike: Ints
    """For each node, those of its kind that could best stand in for it: near in place, time and charge."""


def find_neighbours(graph: ActionGraph, fits: NDArray[np.bool_]) -> Neighbours:
    """Order the nodes by the ride there and back."""
    kinds = np.flatnonzero(fits.any(axis=1)), np.flatnonzero(fits.any(axis=0)) + graph.pickups
    count = np.array([min(len(nodes), _MOST_NEAREST_CELLS // len(graph.legs)) for nodes in kinds], np.int64)
    rides = graph.legs["ride"]
    site_order, nearest = np.argsort(rides + rides.T, axis=1), np.zeros((2, len(rides), count.max()), np.int64)
    for kind, nodes in enumerate(kinds):
        by_site = nodes[np.argsort(graph.nodes["site"][nodes], kind="stable")]
        firsts = np.searchsorted(graph.nodes["site"][by_site], np.arange(len(rides) + 1))
        _fill_nearest(site_order, by_site, firsts, nearest[kind], int(count[kind]))
    partners, degree = np.zeros((len(graph.nodes), _MOST_PARTNERS), np.int64), np.zeros(len(graph.nodes), np.int64)
    alike = np.repeat(np.arange(len(graph.nodes))[:, None], np.clip(count.max() - 1, 1, _MOST_ALIKE), axis=1)
    neighbours = Neighbours(np.concatenate(kinds), nearest, count, partners, degree, alike)
    _fill_partners(graph, fits, neighbours)
    _fill_alike(graph, neighbours, np.zeros(alike.shape[1]))
    if graph.printed and fits.size <= _MOST_NEAREST_CELLS:
        _order_by_time(graph, fits, neighbours)
    return neighbours


def _order_by_time(graph: ActionGraph, fits: NDArray[np.bool_], neighbours: Neighbours) -> None:
    """Put near in time before near in place: under the printed rule, a move holds its worker until it is due."""
    time, site, usable = graph.nodes["time"], graph.nodes["site"], neighbours.usable
    for node in usable.tolist():
        is_car, apart = node < graph.pickups, abs(time - time[node])
        fitting = (
            np.flatnonzero(fits[node]) + graph.pickups if is_car else np.flatnonzero(fits[:, node - graph.pickups])
        )
        rivals = usable[((usable < graph.pickups) == is_car) & (usable != node)]
        fitting = fitting[np.argsort(apart[fitting], kind="stable")[:_MOST_PARTNERS]]
        unlike = apart[rivals] + graph.legs["ride"][site[node], site[rivals]]
        rivals = rivals[np.argsort(unlike, kind="stable")[: neighbours.alike.shape[1]]]
        neighbours.partners[node, : len(fitting)], neighbours.degree[node] = fitting, len(fitting)
        neighbours.alike[node, : len(rivals)] = rivals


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
def _fill_nearest(site_order: Ints, by_site: Ints, firsts: Ints, nearest: Ints, most: int) -> None:
    for site in range(len(site_order)):
        count = 0
        for other in site_order[site]:
            for place in range(firsts[other], min(firsts[other + 1], firsts[other] + most - count)):
                nearest[site, count], count = by_site[place], count + 1


@compiled
def _fill_partners(graph: ActionGraph, fits: NDArray[np.bool_], neighbours: Neighbours) -> None:
    for node in neighbours.usable:
        kind = 1 if node < graph.pickups else 0
        for rank, other in enumerate(neighbours.nearest[kind, graph.nodes[node]["site"], : neighbours.sizes[kind]]):
            car, need = min(node, other), max(node, other)
            if rank > _PARTNERS_AMONG and neighbours.degree[node] >= _FEWEST_PARTNERS:
                break
            # The table of pairs is too large for the processor's cache, so the nodes themselves come first.
            may_fit = graph.nodes[car]["time"] <= graph.nodes[need]["time"] and not too_flat(graph, car, need)
            if may_fit and fits[car, need - graph.pickups]:
                neighbours.partners[node, neighbours.degree[node]] = other
                neighbours.degree[node] += 1
                if neighbours.degree[node] == _MOST_PARTNERS:
                    break


@compiled
def _fill_alike(graph: ActionGraph, neighbours: Neighbours, gaps: Floats) -> None:
    for node in neighbours.usable:
        kind, one, alike = 1 if node >= graph.pickups else 0, graph.nodes[node], neighbours.alike[node]
        gaps[:] = np.inf
        for other in neighbours.nearest[kind, one["site"], : min(neighbours.sizes[kind], _ALIKE_AMONG)]:
            two, place = graph.nodes[other], len(gaps) - 1
            gap = graph.legs[one["site"], two["site"]]["ride"] + graph.legs[two["site"], one["site"]]["ride"]
            gap += _TIME_TO_RIDE * (
                abs(one["time"] - two["time"]) + abs(one["empty_at"] - two["empty_at"]) / graph.fine
            )
            if other == node or gap >= gaps[place]:
                continue
            while place and gaps[place - 1] > gap:
                gaps[place], alike[place], place = gaps[place - 1], alike[place - 1], place - 1
            gaps[place], alike[place] = gap, other
