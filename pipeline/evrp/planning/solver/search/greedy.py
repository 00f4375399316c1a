"""Adding and dropping single moves, to make a first plan and to mend a broken one."""

import numpy as np

from evrp.common.compiled import called, compiled, inner, int64
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.search.edits import (
    Edit,
    Weights,
    apply_edit,
    current_cost,
    edited_cost,
    excess_with_break,
    no_edit,
)
from evrp.planning.solver.search.spans import NONE
from evrp.planning.solver.search.state import State

_STRICT = 1e9


@inner
def _weights(excess: float) -> Weights:
    return Weights(0.0, excess, 0.0, 0.0, 0.0, 0.0, 0.0)


@called
def _with_break(graph: ActionGraph, state: State, weights: Weights, edit: Edit, least: float) -> tuple[float, int]:
    """Weigh an edit from the first draft, and give the value gained. The break counts if the rest is under `least`."""
    cost, gained, excess = edited_cost(graph, state, weights, edit, int64(0))
    if cost < least:
        price = weights.excess * state.routes[edit.worker]["strictness"]
        cost += price * (excess_with_break(graph, state, edit, int64(0), excess) - excess)
    return cost, gained


@called
def _cheapest_place(graph: ActionGraph, state: State, worker: int) -> tuple[float, Edit]:
    """Find the best place in a route for the drafted move."""
    least, best = np.inf, no_edit()
    for place in range(0, state.routes[worker]["size"] + 2, 2):
        edit = Edit(worker, place, int64(2), worker, place)
        cost = _with_break(graph, state, _weights(_STRICT), edit, least)[0]
        if cost < least:
            least, best = cost, edit
    return least, best


@compiled
def add_moves(graph: ActionGraph, state: State, pickups: Ints, deliveries: Ints, force: bool, tried: int) -> None:
    """Put each pair of unserved requests, in order, where it costs least: if it fits, or by `force` even if late.

    Each pair is offered to the next `tried` workers in turn.
    """
    weights = _weights(_STRICT)
    for pair in range(len(pickups)):
        if state.worker_of[pickups[pair]] != NONE or state.worker_of[deliveries[pair]] != NONE:
            continue
        state.drafts[0, 0], state.drafts[0, 1] = pickups[pair], deliveries[pair]
        least, best = np.inf, no_edit()
        for turn in range(pair * tried, (pair + 1) * tried):
            worker = turn % len(state.routes)
            if graph.shifts[worker]["latest"] < 0:
                continue
            cost, edit = _cheapest_place(graph, state, worker)
            if (force or cost < _STRICT) and cost - current_cost(state, weights, worker) < least:
                least, best = cost - current_cost(state, weights, worker), edit
        if best.worker != NONE:
            apply_edit(graph, state, best)


@inner
def _without(state: State, worker: int, place: int) -> Edit:
    """Draft a route without the two nodes from a place on: a move, or a delivery and the next pickup."""
    if not place & 1:
        return Edit(worker, place, int64(0), worker, place + 2)
    state.drafts[0, 0], state.drafts[0, 1] = state.nodes[worker, place - 1], state.nodes[worker, place + 2]
    return Edit(worker, place - 1, int64(2), worker, place + 3)


@compiled
def drop_move(graph: ActionGraph, state: State, worker: int, excess_price: float) -> None:
    """Drop the move that saves most for the value that it takes away, or all of them if no single one can go."""
    weights, size, least, best = _weights(excess_price), state.routes[worker]["size"], np.inf, NONE
    for place in range(size - 1):
        cost, gained = _with_break(graph, state, weights, _without(state, worker, place), np.inf)
        if cost < np.inf and (cost - current_cost(state, weights, worker)) / -gained < least:
            least, best = (cost - current_cost(state, weights, worker)) / -gained, place
    apply_edit(
        graph, state, Edit(worker, int64(0), int64(0), worker, size) if best == NONE else _without(state, worker, best)
    )


def mend(graph: ActionGraph, state: State) -> None:
    """Drop moves until each route is valid or empty. One at a time: a car is faster than a bike, so a drop can harm."""
    for worker, route in enumerate(state.routes):
        while route["excess"] and route["size"]:
            drop_move(graph, state, worker, _STRICT)
