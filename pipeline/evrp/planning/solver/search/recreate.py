"""Ruin and recreate, after the string removals of Christiaens and Vanden Berghe (2020).

Strings of moves near one request are taken out, and unserved requests are put in, the most valuable first, more or
less. Only valid plans are kept. This trades several moves for several others in one step, which annealing on single
edits cannot do when the crew has time for few of the requests, or their priorities differ widely.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, allowance, bool8, called, compiled, inner, int64
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.search.anneal import Record, note_if_best
from evrp.planning.solver.search.edits import Edit, Weights, apply_edit, current_cost, excess_with_break
from evrp.planning.solver.search.neighbours import Neighbours
from evrp.planning.solver.search.spans import FORBIDDEN, NONE, Span, finish, join, one_move, ride_to
from evrp.planning.solver.search.state import State, draw, head_of, refresh, tail_of, to_pool

MOST_CANDIDATES = 160
_LONGEST_STRING, _MOST_RUINED, _MOST_OPEN, _PARTNERS_TRIED = 10, 3, 6, 3
_BLINK_ONE_IN = 64
_PLACES_A_STEP = 24
"""Trying this many places takes about as long as one step of annealing."""


class Bench(NamedTuple):
    """Work space: the routes that may change, as they were, and the requests to put in with their sort keys."""

    workers: Ints
    nodes: Ints
    sizes: Ints
    candidates: Ints
    keys: Floats


def new_bench(state: State) -> Bench:
    """Make work space for a state."""
    routes = np.zeros(_MOST_OPEN, np.int64), np.zeros((_MOST_OPEN, state.nodes.shape[1]), np.int64)
    return Bench(
        *routes, np.zeros(_MOST_OPEN, np.int64), np.zeros(MOST_CANDIDATES, np.int64), np.zeros(MOST_CANDIDATES)
    )


@inner
def _open(state: State, bench: Bench, count: int, worker: int) -> int:
    """Save a route so that it may change, unless it is saved already. Give the number saved."""
    for number in range(count):
        if bench.workers[number] == worker:
            return count
    bench.workers[count], bench.sizes[count] = worker, state.routes[worker]["size"]
    for place in range(bench.sizes[count]):
        bench.nodes[count, place] = state.nodes[worker, place]
    return count + 1


@called
def _ruin(graph: ActionGraph, state: State, bench: Bench, near: Ints) -> int:
    """Take a string out of each of a few routes that pass near, and open some more. Give how many are open."""
    count, wanted = 0, 1 + draw(state, _MOST_RUINED)
    for node in near:
        worker = state.worker_of[node]
        if worker == NONE or _open(state, bench, count, worker) == count:
            continue
        count, moves, at = count + 1, state.routes[worker]["size"] >> 1, state.place_of[node] >> 1
        if count <= wanted:
            length = 1 + draw(state, min(moves, _LONGEST_STRING))
            first = max(0, min(at - draw(state, length), moves - length))
            apply_edit(graph, state, Edit(worker, 2 * first, 0, worker, 2 * (first + length)))
        if count >= min(_MOST_OPEN - 1, len(state.routes)):
            break
    return _open(state, bench, count, draw(state, len(state.routes)))


@called
def _list_candidates(graph: ActionGraph, state: State, bench: Bench, near: Ints) -> int:
    """List the nearest unserved requests, by priority with some noise. Give how many."""
    count, noise, leaning = 0, 0.25 * (1 << draw(state, 4)), draw(state, 3)
    for rank in range(len(near)):
        if state.worker_of[near[rank]] != NONE:
            continue
        key = (
            graph.nodes[near[rank]]["priority"] * (1 + noise * draw(state, 1024) / 1024) / (1 + leaning * 0.02 * count)
        )
        place, count = count, count + 1
        while place and bench.keys[place - 1] < key:
            bench.keys[place], bench.candidates[place] = bench.keys[place - 1], bench.candidates[place - 1]
            place -= 1
        bench.keys[place], bench.candidates[place] = key, near[rank]
        if count == MOST_CANDIDATES:
            break
    return count


@inner
def _best_place(graph: ActionGraph, state: State, worker: int, move: Span, least: int) -> tuple[int, int, int]:
    """Find where a move fits a route for less added travel than `least`. Give that, the place, and the places tried."""
    route, best, tried = state.routes[worker], NONE, 0
    moves = route["size"] >> 1
    for place in range(moves + 1 if route["size"] < state.nodes.shape[1] else 0):
        tried += 1
        due = tail_of(state, worker, 2 * place).latest if place < moves else FORBIDDEN
        if due < move.earliest + move.duration:
            continue
        head = head_of(graph, state, worker, 2 * place)
        free = head.earliest + head.duration
        if free > move.latest:
            break
        taken = max(free + ride_to(graph, worker, head.last, move.first), move.earliest)
        if taken > move.latest or taken + move.duration > due:
            continue
        whole, tried = join(graph, worker, head, move), tried + 2
        if place < moves:
            whole = join(graph, worker, whole, tail_of(state, worker, 2 * place))
        travel, excess = finish(graph, worker, whole)
        if excess or travel >= FORBIDDEN or travel - route["travel"] >= least or not draw(state, _BLINK_ONE_IN):
            continue
        state.drafts[0, 0], state.drafts[0, 1] = move.first, move.last
        edit = Edit(worker, 2 * place, 2, worker, 2 * place)
        if not (graph.shifts[worker]["rest"] and excess_with_break(graph, state, edit, int64(0), int64(0))):
            least, best = travel - route["travel"], place
    return least, best, tried


@called
def _insert(
    graph: ActionGraph, state: State, neighbours: Neighbours, bench: Bench, opened: int, node: int, weights: Weights
) -> int:
    """Serve a request with the partner and at the place that pay best, if any fits. Give the places tried."""
    tried, partners, best_gain, best, pair = 4, 0, -np.inf, Edit(NONE, 0, 0, NONE, 0), (0, 0)
    for partner in neighbours.partners[node, : neighbours.degree[node]]:
        if state.worker_of[partner] != NONE:
            continue
        move, least = one_move(graph, min(node, partner), max(node, partner)), FORBIDDEN
        for worker in bench.workers[:opened]:
            least, place, count = _best_place(graph, state, worker, move, least)
            tried += count + 2
            if place != NONE and weights.value * move.value - least > best_gain:
                best_gain, pair = weights.value * move.value - least, (move.first, move.last)
                best = Edit(worker, 2 * place, 2, worker, 2 * place)
        partners += 1
        if partners == _PARTNERS_TRIED:
            break
    if best.worker != NONE:
        state.drafts[0, 0], state.drafts[0, 1] = pair
        apply_edit(graph, state, best)
        tried += 2 * state.routes[best.worker]["size"]
    return tried


@called
def _restore(graph: ActionGraph, state: State, bench: Bench, opened: int) -> None:
    for worker in bench.workers[:opened]:
        for node in state.nodes[worker, : state.routes[worker]["size"]]:
            to_pool(graph, state, node)
    for number in range(opened):
        worker = bench.workers[number]
        state.routes[worker]["size"] = bench.sizes[number]
        for place in range(bench.sizes[number]):
            state.nodes[worker, place] = bench.nodes[number, place]
        refresh(graph, state, worker, int64(0), bench.sizes[number])


@inner
def _total_cost(state: State, weights: Weights) -> float:
    cost = 0.0
    for worker in range(len(state.routes)):
        cost += np.inf if state.routes[worker]["excess"] else current_cost(state, weights, worker)
    return cost


@compiled
def recreate(
    graph: ActionGraph,
    state: State,
    neighbours: Neighbours,
    bench: Bench,
    weights: Weights,
    record: Record,
    temperature: float,
    steps: int,
) -> None:
    """Ruin and recreate valid routes at one temperature, for about as long as `steps` steps of annealing take."""
    cost, work = _total_cost(state, weights), steps * _PLACES_A_STEP
    while work > 0:
        worker, seed = draw(state, len(state.routes)), neighbours.usable[draw(state, len(neighbours.usable))]
        if state.routes[worker]["size"] and draw(state, 2):
            seed = state.nodes[worker, draw(state, state.routes[worker]["size"])]
        kind = 1 if seed >= graph.pickups else 0
        near = neighbours.nearest[kind, graph.nodes[seed]["site"], : neighbours.sizes[kind]]
        opened = _ruin(graph, state, bench, near)
        count = _list_candidates(graph, state, bench, near)
        work -= 200 + len(near) // 4 + count * count // 16
        for node in bench.candidates[:count]:
            work -= _insert(graph, state, neighbours, bench, opened, node, weights)
        after = _total_cost(state, weights)
        if after <= cost + temperature * allowance(state.random) and after < np.inf:
            cost = after
            note_if_best(state, weights, bool8(False), record)
        else:
            _restore(graph, state, bench, opened)
