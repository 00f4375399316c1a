"""Adding and dropping single moves, to make a first plan and to mend a broken one."""

import numpy as np

from evrp.actions.graph import ActionGraph, Ints
from evrp.compiled import called, compiled, int64
from evrp.solver.search.edits import Edit, Weights, apply_edit, current_cost, edited_cost, excess_with_break
from evrp.solver.search.spans import NONE
from evrp.solver.search.state import State

_STRICT = 1e9


@called
def _cheapest(graph: ActionGraph, state: State, worker: int, added: int) -> tuple[float, Edit]:
    """Find the best place in a route to add the drafted move (`added` is 2), or the best move to drop (it is 0)."""
    weights, route, draft = Weights(0.0, _STRICT, 0.0, 0.0, 0.0, 0.0), state.routes[worker], int64(0)
    least, best = np.inf, Edit(worker, 0, 0, worker, route["size"])
    for place in range(0, route["size"] + added, 2):
        edit = Edit(worker, place, added, worker, place + 2 - added)
        cost, gained, excess = edited_cost(graph, state, weights, edit, draft)
        if cost < np.inf and (cost < least or not added):
            excess, plain = excess_with_break(graph, state, edit, draft, excess), excess
            cost += _STRICT * (excess - plain)
            # Drop the move that mends the most for the value that it takes away.
            cost = cost if added else (cost - current_cost(state, weights, worker)) / -gained
        if cost < least:
            least, best = cost, edit
    return least, best


@compiled
def add_moves(graph: ActionGraph, state: State, pickups: Ints, deliveries: Ints, force: bool) -> None:
    """Put each pair of unserved requests, in order, where it costs least: if it fits, or by `force` even if late."""
    weights = Weights(0.0, _STRICT, 0.0, 0.0, 0.0, 0.0)
    for pair in range(len(pickups)):
        if state.worker_of[pickups[pair]] != NONE or state.worker_of[deliveries[pair]] != NONE:
            continue
        state.drafts[0, 0], state.drafts[0, 1] = pickups[pair], deliveries[pair]
        least, best = np.inf, Edit(NONE, 0, 0, NONE, 0)
        for worker in range(len(state.routes)):
            if graph.shifts[worker]["latest"] < 0:
                continue
            cost, edit = _cheapest(graph, state, worker, int64(2))
            if (force or cost < _STRICT) and cost - current_cost(state, weights, worker) < least:
                least, best = cost - current_cost(state, weights, worker), edit
        if best.worker != NONE:
            apply_edit(graph, state, best)


@compiled
def mend(graph: ActionGraph, state: State) -> None:
    """Drop moves until each route is valid or empty. One at a time: a car is faster than a bike, so a drop can harm."""
    for worker in range(len(state.routes)):
        while state.routes[worker]["excess"] and state.routes[worker]["size"]:
            apply_edit(graph, state, _cheapest(graph, state, worker, int64(0))[1])
