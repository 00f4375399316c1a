"""Ruin and recreate, after the string removals of Christiaens and Vanden Berghe (2020).

Strings of moves near one request are taken out, and unserved requests are put in, first those that are worth most for
the travel that they add. Only valid plans are kept. This trades several moves for several others in one step, which
annealing on single edits cannot do when the crew has time for few of the requests, or their priorities differ widely.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import allowance, called, compiled, inner, int64
from evrp.planning.actions.graph import ActionGraph, Ints, Records
from evrp.planning.solver.search.anneal import Incumbent, Stage, note_if_best
from evrp.planning.solver.search.edits import Edit, Weights, apply_edit, current_cost, edited_cost, excess_with_break
from evrp.planning.solver.search.neighbours import Indices, Neighbours
from evrp.planning.solver.search.spans import FORBIDDEN, NONE, Span, load, one_move
from evrp.planning.solver.search.state import State, draw, refresh, to_pool

_LONGEST_STRING, _MOST_RUINED, _MOST_OPEN, _PARTNERS_TRIED, _MOST_UNSERVED = 6, 3, 6, 3, 30
_NOISE, _OFFSET = 2.0, 6.0
"""The mean spread of the ranks' random factors; and about how many typical moves are added to the travel in a rank."""
_PLACES_A_STEP = 15
"""Trying this many places takes about as long as one step of annealing."""
# A request that may be put in: its rank, the random factor in that, and as bits, the open routes that it may fit.
_CANDIDATE = np.dtype([("node", "i8"), ("rank", "f8"), ("noise", "f8"), ("routes", "i8")])
# A place between two moves: the sites on either side, the ride between, when the worker is free and when next due.
_GAP = np.dtype([(name, "i8") for name in ("origin", "to", "ride", "free", "due")])


class Workspace(NamedTuple):
    """The open routes, which may change: their nodes as they were, and their gaps as they are."""

    workers: Ints
    nodes: Ints
    sizes: Ints
    changed: Ints
    gaps: Records
    candidates: Records


_Search = tuple[ActionGraph, State, Neighbours, Workspace]


def new_workspace(state: State) -> Workspace:
    """Make work space for a state."""
    (workers, sizes, changed), width = np.zeros((3, _MOST_OPEN), np.int64), state.nodes.shape[1]
    nodes, gaps = np.zeros((_MOST_OPEN, width), np.int64), np.zeros((_MOST_OPEN, width // 2 + 1), _GAP)
    candidates = np.zeros(_MOST_UNSERVED + _MOST_RUINED * _LONGEST_STRING, _CANDIDATE)
    return Workspace(workers, nodes, sizes, changed, gaps, candidates)


@inner
def _open(state: State, work: Workspace, count: int, worker: int) -> int:
    """Save a route so that it may change, unless it is saved already. Give the number saved."""
    for number in range(count):
        if work.workers[number] == worker:
            return count
    work.workers[count], work.sizes[count], work.changed[count] = worker, state.routes[worker]["size"], 0
    for place in range(work.sizes[count]):
        work.nodes[count, place] = state.nodes[worker, place]
    return count + 1


@called
def _ruin(graph: ActionGraph, state: State, work: Workspace, near: Indices) -> tuple[int, int]:
    """Take a string out of each of a few routes that pass near, and open some more.

    Give how many are open, and how many requests are listed to be put in: those taken out, and the nearest unserved.
    """
    count, listed, wanted, kind = 0, 0, 1 + draw(state, _MOST_RUINED), int64(near[0] >= graph.pickups)
    for node in near:
        work.candidates[listed]["node"], listed = node, listed + (state.worker_of[node] == NONE)
        if listed == _MOST_UNSERVED:
            break
    for node in near:
        worker = state.worker_of[node]
        if worker == NONE or _open(state, work, count, worker) == count:
            continue
        count, moves, at = count + 1, state.routes[worker]["size"] >> 1, state.place_of[node] >> 1
        if count <= wanted:
            length, work.changed[count - 1] = 1 + draw(state, min(moves, _LONGEST_STRING)), 1
            first = max(0, min(at - draw(state, length), moves - length))
            for move in range(first, first + length):
                work.candidates[listed]["node"], listed = state.nodes[worker, 2 * move + kind], listed + 1
            apply_edit(graph, state, Edit(worker, 2 * first, 0, worker, 2 * (first + length)))
        if count >= min(_MOST_OPEN - 1, len(state.routes)):
            break
    return _open(state, work, count, draw(state, len(state.routes))), listed


@called
def _list_gaps(graph: ActionGraph, state: State, work: Workspace, number: int) -> None:
    worker, gaps = work.workers[number], work.gaps[number]
    nodes, moves, shift = state.nodes[worker], state.routes[worker]["size"] >> 1, graph.shifts[worker]
    origin, free = NONE, shift["earliest"]
    for place in range(moves):
        gap, to = gaps[place], graph.nodes[nodes[2 * place]]["site"]
        gap["origin"], gap["to"], gap["free"] = origin, to, free
        gap["ride"] = graph.legs[origin, to]["ride"] if place else graph.ride_out[worker, to]
        tail, head = load(state.stretches, nodes[2 * place]), load(state.stretches, nodes[2 * place + 1])
        gap["due"] = min(tail.latest, shift["latest"] - tail.travel)
        origin, free = graph.nodes[head.last]["site"], head.earliest + head.duration
    gap = gaps[moves]
    gap["origin"], gap["to"], gap["free"], gap["due"] = origin, NONE, free, shift["latest"]
    gap["ride"] = graph.ride_home[worker, origin] if moves else shift["idle_travel"]


@called
def is_valid(graph: ActionGraph, state: State, edit: Edit) -> bool:
    """Tell whether an edit from the first draft leaves a route that breaks no rule."""
    cost, _, excess = edited_cost(graph, state, Weights(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), edit, int64(0))
    return bool(cost < np.inf and not excess and not excess_with_break(graph, state, edit, int64(0), int64(0)))


@inner
def _best_place(search: _Search, number: int, move: Span, exact: bool) -> tuple[int, int, int]:
    """Find where a move fits an open route for the least added travel. Give that, the place, and the places tried.

    Unless it is `exact`, only the windows and the travel count.
    """
    graph, state, neighbours, work = search
    worker, least, best, tried = work.workers[number], FORBIDDEN, NONE, 2
    car, need = graph.nodes[move.first]["site"], graph.nodes[move.last]["site"]
    route = state.routes[worker]
    room = graph.shifts[worker]["span"] - route["travel"]
    for place in range((route["size"] >> 1) + 1):
        gap, tried = work.gaps[number, place], tried + 1
        if gap["free"] > move.latest:
            break
        if max(gap["free"], move.earliest) + move.duration > gap["due"]:
            continue
        there = neighbours.rides[gap["origin"], car] if place else graph.ride_out[worker, car]
        onward = graph.ride_home[worker, need] if gap["to"] == NONE else neighbours.rides[need, gap["to"]]
        taken, added = max(gap["free"] + there, move.earliest), there + move.duration + onward - gap["ride"]
        if (taken > move.latest) | (taken + move.duration + onward > gap["due"]) | (added >= least) | (added > room):
            continue
        state.drafts[0, 0], state.drafts[0, 1], tried = move.first, move.last, tried + 8 * exact
        if not exact or is_valid(graph, state, Edit(worker, 2 * place, int64(2), worker, 2 * place)):
            least, best = added, place
    return least, best, tried


@inner
def _rank(search: _Search, candidate: np.void, offset: float, exact: bool) -> tuple[int, int, int]:
    """Draft a request's best move, and rank it. Give its open route, its place there, and the places tried."""
    (graph, state, neighbours, _), node, routes = search, candidate["node"], candidate["routes"]
    tried, partners, best, pair = 4, 0, (0, 0), (0, 0)
    candidate["rank"], candidate["routes"] = 0.0, 0
    for partner in neighbours.partners[node, : neighbours.degree[node]]:
        if state.worker_of[partner] != NONE:
            continue
        move = one_move(graph, min(node, partner), max(node, partner))
        for number in range(_MOST_OPEN):
            if routes >> number & 1:
                added, place, count = _best_place(search, number, move, exact)
                tried, rank = tried + count, candidate["noise"] * move.value / (max(added, 0) + offset)
                candidate["routes"] |= (place != NONE) << number
                if place != NONE and rank > candidate["rank"]:
                    candidate["rank"], best, pair = rank, (number, 2 * place), (move.first, move.last)
        partners += 1
        if partners == _PARTNERS_TRIED:
            break
    state.drafts[0, 0], state.drafts[0, 1] = pair
    return best[0], best[1], tried


@called
def _refill(graph: ActionGraph, state: State, neighbours: Neighbours, work: Workspace, opened: int, listed: int) -> int:
    """Put in the listed requests by their value for the travel added. Give the places tried."""
    typical = graph.shifts[work.workers[0]]["span"] / (work.sizes[0] // 2 + 1)
    offset = 1 + _OFFSET * typical * allowance(state.random) ** 2 / 2
    noise, count, effort, roomy = _NOISE * allowance(state.random), 0, 0, 0
    for number in range(opened):
        _list_gaps(graph, state, work, number)
        # Few requests fit a route that has not been ruined.
        roomy |= (work.changed[number] or not work.sizes[number] or not draw(state, 4)) << number
    for number in range(listed):
        candidate = work.candidates[count]
        candidate["node"], candidate["routes"] = work.candidates[number]["node"], roomy
        candidate["noise"] = 1 + noise * draw(state, 1024) / 1024
        effort += _rank((graph, state, neighbours, work), candidate, offset, False)[2]
        count += candidate["rank"] > 0
    # Ranks fall as the routes fill, so only the leader's is worked out anew.
    while count:
        leader = 0
        for other in range(count):
            leader = other if work.candidates[other]["rank"] > work.candidates[leader]["rank"] else leader
        candidate = work.candidates[leader]
        promised = candidate["rank"]
        number, place, tried = _rank((graph, state, neighbours, work), candidate, offset, True)
        effort, worker = effort + tried + count // 2, work.workers[number]
        if candidate["rank"] >= 0.9 * promised:
            apply_edit(graph, state, Edit(worker, place, int64(2), worker, place))
            _list_gaps(graph, state, work, number)
            effort, work.changed[number] = effort + 3 * state.routes[worker]["size"], 1
        elif candidate["rank"]:
            continue
        count -= 1
        work.candidates[leader] = work.candidates[count]
    return effort


@called
def set_route(graph: ActionGraph, state: State, worker: int, nodes: Ints) -> None:
    """Give a worker these nodes, which must be their own or unserved."""
    for node in state.nodes[worker, : state.routes[worker]["size"]]:
        to_pool(graph, state, node)
    for place in range(len(nodes)):
        state.nodes[worker, place] = nodes[place]
    state.routes[worker]["size"] = len(nodes)
    refresh(graph, state, worker, int64(0), len(nodes))


@called
def _restore(graph: ActionGraph, state: State, work: Workspace, opened: int) -> None:
    for whole in range(2):
        for number in range(opened):
            if work.changed[number]:
                set_route(graph, state, work.workers[number], work.nodes[number, : whole * work.sizes[number]])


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
    work: Workspace,
    record: Incumbent,
    stage: Stage,
    cooled: float,
) -> None:
    """Ruin and recreate for as long as the stage's steps would take, while its temperature falls to `cooled`."""
    weights, first, steps = stage
    cost, effort = _total_cost(state, weights), steps * _PLACES_A_STEP
    if cost < np.inf:
        note_if_best(state, weights, record)
    while effort > 0:
        worker, seed = draw(state, len(state.routes)), neighbours.usable[draw(state, len(neighbours.usable))]
        if state.routes[worker]["size"] and draw(state, 2):
            seed = state.nodes[worker, draw(state, state.routes[worker]["size"])]
        kind = 1 if seed >= graph.pickups else 0
        near = neighbours.nearest[kind, graph.nodes[seed]["site"], : neighbours.sizes[kind]]
        opened, listed = _ruin(graph, state, work, near)
        effort -= 400 + len(near) // 2 + _refill(graph, state, neighbours, work, opened, listed)
        after = _total_cost(state, weights)
        temperature = cooled * (first / cooled) ** (effort / (steps * _PLACES_A_STEP))
        if after <= cost + temperature * allowance(state.random) and after < np.inf:
            cost = after
            note_if_best(state, weights, record)
        else:
            _restore(graph, state, work, opened)
