"""Serving more along augmenting paths.

The unserved cars soon fit none of the unserved needs, so no single edit can add a move. But an unserved request can
take the place of a served one, which takes the place of another, until a car and a need are free that do fit.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, called, compiled, inner, int64
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.search.edits import Edit, Weights, apply_edit, edited_cost, no_edit
from evrp.planning.solver.search.neighbours import Neighbours
from evrp.planning.solver.search.spans import NONE
from evrp.planning.solver.search.state import State

_LEVELS = 64
"""Paths are settled in this many levels of cost, and each link costs one level more, which keeps them short."""
_LINKS_TRIED, _PLACES_TRIED = 32, 12
_OPEN, _SETTLED, _SPENT = 0, 1, 2


class Paths(NamedTuple):
    """For each node, the cheapest known way to set it free."""

    cost: Floats
    taker: Ints
    """The node that takes its place, or `NONE` if it is unserved."""
    source: Ints
    """The unserved node at which the path begins."""
    mark: Ints
    partner: Ints
    gain: Floats
    """For each pickup, the best delivery to free with it, and what their move would gain after all costs."""
    stack: Ints
    route_cost: Floats
    reach: float
    """The most that a path may cost."""


def new_paths(graph: ActionGraph, reach: float) -> Paths:
    """Make work space."""
    taker, source, mark, partner, stack = np.zeros((5, len(graph.nodes)), np.int64)
    cost, gain, route_cost = (np.zeros(size) for size in (len(graph.nodes), graph.pickups, len(graph.shifts)))
    return Paths(cost, taker, source, mark, partner, gain, stack, route_cost, float(reach))


@called
def _added_cost(graph: ActionGraph, state: State, weights: Weights, paths: Paths, edit: Edit) -> float:
    """Give what an edit from the first draft adds to its route's cost, apart from the value."""
    cost, gained, _ = edited_cost(graph, state, weights, edit, int64(0))
    return float(cost + weights.value * (gained + state.routes[edit.worker]["value"]) - paths.route_cost[edit.worker])


@called
def _weigh_route(graph: ActionGraph, state: State, weights: Weights, paths: Paths, worker: int) -> None:
    paths.route_cost[worker] = 0
    paths.route_cost[worker] = _added_cost(graph, state, weights, paths, Edit(worker, 0, 0, worker, 0))


@inner
def _replacing(state: State, served: int, taker: int) -> Edit:
    worker, place = state.worker_of[served], state.place_of[served]
    state.drafts[0, place & 1], state.drafts[0, ~place & 1] = taker, state.nodes[worker, place ^ 1]
    return Edit(worker, place & ~1, 2, worker, (place & ~1) + 2)


@called
def _find_paths(graph: ActionGraph, state: State, neighbours: Neighbours, weights: Weights, paths: Paths) -> None:
    """Run Dijkstra's algorithm from the unserved nodes, as far as paths cost less than their `reach`."""
    reach = paths.reach
    for node in neighbours.usable:
        paths.cost[node] = 0 if state.worker_of[node] == NONE else np.inf
        paths.taker[node], paths.source[node], paths.mark[node] = NONE, node, _OPEN
    for level in range(1, _LEVELS + 1):
        for node in neighbours.usable:
            if paths.mark[node] != _OPEN or paths.cost[node] >= reach * level / _LEVELS:
                continue
            paths.mark[node], so_far = _SETTLED, paths.cost[node] + reach / _LEVELS
            tried = neighbours.degree[node] if paths.taker[node] == NONE else min(neighbours.degree[node], _LINKS_TRIED)
            for partner in neighbours.partners[node, :tried]:
                if state.worker_of[partner] == NONE:
                    continue
                served = state.nodes[state.worker_of[partner], state.place_of[partner] ^ 1]
                if paths.cost[served] <= so_far:
                    continue
                cost = so_far + max(0.0, _added_cost(graph, state, weights, paths, _replacing(state, served, node)))
                if cost < paths.cost[served]:
                    paths.cost[served], paths.taker[served], paths.source[served] = cost, node, paths.source[node]


@called
def _best_place(
    graph: ActionGraph, state: State, neighbours: Neighbours, weights: Weights, paths: Paths, pickup: int
) -> tuple[float, Edit]:
    """Draft the move of a pickup and its partner, and place it after a delivery or before a pickup that is near."""
    state.drafts[0, 0], state.drafts[0, 1] = pickup, paths.partner[pickup]
    least, best = np.inf, no_edit()
    for kind in range(2):
        site, tried = graph.nodes[state.drafts[0, 1 - kind]]["site"], 0
        for near in neighbours.nearest[kind, site, : neighbours.sizes[kind]]:
            worker, place = state.worker_of[near], state.place_of[near] + kind
            if worker == NONE:
                continue
            edit, tried = Edit(worker, place, int64(2), worker, place), tried + 1
            cost = _added_cost(graph, state, weights, paths, edit)
            if cost < least:
                least, best = cost, edit
            if tried == _PLACES_TRIED:
                break
    return least, best


@inner
def _worth(graph: ActionGraph, weights: Weights, paths: Paths, node: int) -> float:
    """Give what serving the source of a node's path gains, less the path's cost."""
    return float(weights.value * graph.nodes[paths.source[node]]["priority"] - paths.cost[node])


@called
def _is_unspent(paths: Paths, node: int) -> bool:
    while node != NONE and paths.mark[node] == _SETTLED:
        node = paths.taker[node]
    return node == NONE


@called
def _weigh_move(
    graph: ActionGraph, state: State, neighbours: Neighbours, weights: Weights, paths: Paths, pickup: int
) -> None:
    """Choose a pickup's partner, and work out the gain."""
    paths.gain[pickup], most, site = 0, 0.0, graph.nodes[pickup]["site"]
    if not _is_unspent(paths, pickup):
        return
    for delivery in neighbours.partners[pickup, : neighbours.degree[pickup]]:
        worth = _worth(graph, weights, paths, pickup) + _worth(graph, weights, paths, delivery)
        at_most = worth - graph.legs[site, graph.nodes[delivery]["site"]]["drive"]
        if at_most > most and _is_unspent(paths, delivery):
            most, paths.partner[pickup], paths.gain[pickup] = at_most, delivery, worth
    if most:
        paths.gain[pickup] -= _best_place(graph, state, neighbours, weights, paths, pickup)[0]


@called
def _set_free(graph: ActionGraph, state: State, weights: Weights, paths: Paths, node: int) -> bool:
    """Follow a node's path from its source. It breaks off where another path has changed a move that it needs."""
    count = 0
    while node != NONE:
        paths.stack[count], paths.mark[node], node, count = node, _SPENT, paths.taker[node], count + 1
    for link in range(count - 2, -1, -1):
        edit = _replacing(state, paths.stack[link], paths.stack[link + 1])
        if _added_cost(graph, state, weights, paths, edit) == np.inf:
            return False
        apply_edit(graph, state, edit)
        _weigh_route(graph, state, weights, paths, edit.worker)
    return True


@compiled
def augment(
    graph: ActionGraph, state: State, neighbours: Neighbours, weights: Weights, paths: Paths, room: int
) -> None:
    """Add up to `room` moves that seem to pay, the best first. Routes may end up late."""
    for worker in range(len(state.routes)):
        _weigh_route(graph, state, weights, paths, worker)
    _find_paths(graph, state, neighbours, weights, paths)
    for pickup in range(graph.pickups):
        _weigh_move(graph, state, neighbours, weights, paths, pickup)
    for _ in range(20 * len(state.routes)):
        pickup = int64(0)
        for other in range(graph.pickups):
            pickup = other if paths.gain[other] > paths.gain[pickup] else pickup
        promised = paths.gain[pickup]
        if promised <= 0 or not room:
            return
        _weigh_move(graph, state, neighbours, weights, paths, pickup)
        if paths.gain[pickup] < promised:
            continue
        paths.gain[pickup], room = 0, room - 1
        if _set_free(graph, state, weights, paths, pickup) and _set_free(
            graph, state, weights, paths, paths.partner[pickup]
        ):
            cost, edit = _best_place(graph, state, neighbours, weights, paths, pickup)
            if cost < np.inf:
                apply_edit(graph, state, edit)
                _weigh_route(graph, state, weights, paths, edit.worker)
