"""Drawing a change at random.

Routes are cut between any two nodes, not only between moves. A cut inside a move hands its car to another delivery,
so the same few operations re-pair as well as re-order.
"""

import numpy as np

from evrp.common.compiled import inner, int64
from evrp.planning.actions.arcs import too_flat
from evrp.planning.actions.graph import ActionGraph
from evrp.planning.solver.search.edits import Edit, no_edit
from evrp.planning.solver.search.neighbours import Neighbours
from evrp.planning.solver.search.spans import FORBIDDEN, NONE
from evrp.planning.solver.search.state import State, draw

Cut = tuple[int, int]
"""A worker, and a place in their route."""

_MOST_NEAR = 200
_SHORTEST_UP_TO, _LENGTHS_TRIED = 4, 5

# The operators, each with its share of the draws.
_SWAP, _ALIGNED_SWAP, _SWAP_TAILS_OR_REVERSE, _REMOVE, _SWAP_ANYWHERE, _SWAP_TAILS_ANYWHERE = range(6)
_OPERATORS = np.repeat(np.arange(6), [26, 24, 10, 1, 2, 1])
# The ways to serve an unserved request.
_REPLACE_REQUEST, _INSERT_MOVE, _REPLACE_MOVE = range(3)
_INSERTIONS = np.repeat(np.arange(3), [4, 3, 1])
# The ways to draw a second request.
_ALIKE, _RIVAL, _CLOSE = range(3)
_NEIGHBOURHOODS = np.repeat(np.arange(3), [10, 3, 3])
# The lengths of two stretches that trade places: two requests, a move and nothing, two moves, or longer ones.
_SWAP_REQUESTS, _RELOCATE_MOVE, _SWAP_MOVES, _SWAP_STRETCHES = range(4)
_SWAPS = np.repeat(np.arange(4), [5, 5, 3, 3])


@inner
def _copy(state: State, draft: int, size: int, worker: int, start: int, stop: int) -> int:
    for place in range(start, stop):
        state.drafts[draft, size] = state.nodes[worker, place]
        size += 1
    return size


@inner
def _open(state: State, draft: int, worker: int, start: int) -> int:
    """Begin a draft at a cut, with the pickup that the cut leaves without its delivery."""
    state.drafts[draft, 0] = state.nodes[worker, start & ~1] if start & 1 else NONE
    return start & 1


@inner
def _close(state: State, draft: int, size: int, begun: Cut, resumed: Cut) -> Edit:
    """End a draft at a cut, with the delivery that the cut leaves without its pickup."""
    (worker, start), (donor, stop) = begun, resumed
    if stop & 1:
        state.drafts[draft, size] = state.nodes[donor, stop]
    return Edit(worker, start & ~1, size + (stop & 1), donor, stop + (stop & 1))


@inner
def _lengths(state: State) -> tuple[int, int]:
    """Draw the lengths of two stretches that can trade places: both odd or both even, and mostly short."""
    swap = _SWAPS[draw(state, len(_SWAPS))]
    if swap == _SWAP_REQUESTS:
        return 1, 1
    if swap == _RELOCATE_MOVE:
        return 2, 0
    if swap == _SWAP_MOVES:
        return 2, 2
    first = 3 + draw(state, 6)
    return first, (first & 1) + 2 * draw(state, 4)


@inner
def _leg(graph: ActionGraph, origin: int, to: int) -> int:
    leg = graph.legs[graph.nodes[origin]["site"], graph.nodes[to]["site"]]
    return int(leg["drive"] if origin < graph.pickups else leg["ride"])


@inner
def _aligned_lengths(graph: ActionGraph, state: State, first: Cut, second: Cut, way: int) -> tuple[int, int]:
    """Follow two routes from their cuts, to where they can cross again with least travel. Lengths of 0 say nowhere."""
    (one, cut), (other, other_cut) = first, second
    least, best, shortest = FORBIDDEN, (int64(0), int64(0)), 1 + draw(state, _SHORTEST_UP_TO)
    for length in range(shortest, shortest + _LENGTHS_TRIED):
        end = cut + way * length
        if not 0 < end < state.routes[one]["size"]:
            break
        before, after = state.nodes[one, end - 1], state.nodes[one, end]
        for other_length in range(max(length & 1, length - 2), length + 3, 2):
            other_end = other_cut + way * other_length
            if not 0 < other_end < state.routes[other]["size"]:
                break
            other_before, other_after = state.nodes[other, other_end - 1], state.nodes[other, other_end]
            added = _leg(graph, before, other_after) + _leg(graph, other_before, after)
            added -= _leg(graph, before, after) + _leg(graph, other_before, other_after)
            if added < least and not (
                end & 1 and (too_flat(graph, before, other_after) or too_flat(graph, other_before, after))
            ):
                least, best = added, (length, other_length)
    return best


@inner
def _swap(graph: ActionGraph, state: State, first: Cut, second: Cut, aligned: bool) -> tuple[Edit, Edit]:
    """Trade two stretches that begin or end at the given cuts, between two routes or within one."""
    (one, cut), (other, other_cut) = first, second
    way, length, other_length = 1 - 2 * draw(state, 2), int64(0), int64(0)
    if aligned:
        length, other_length = _aligned_lengths(graph, state, first, second, way)
    if not length:
        length, other_length = _lengths(state)
    if way < 0:
        cut, other_cut = cut - length, other_cut - other_length
    end, other_end = cut + length, other_cut + other_length
    if min(cut, other_cut) < 0 or end > state.routes[one]["size"] or other_end > state.routes[other]["size"]:
        return no_edit(), no_edit()
    if one != other:
        size = _copy(state, 0, _open(state, 0, one, cut), other, other_cut, other_end)
        other_size = _copy(state, 1, _open(state, 1, other, other_cut), one, cut, end)
        return _close(state, 0, size, (one, cut), (one, end)), _close(
            state, 1, other_size, (other, other_cut), (other, other_end)
        )
    if cut > other_cut:
        cut, end, other_cut, other_end = other_cut, other_end, cut, end
    if end > other_cut or (end == other_cut and not other_length):
        return no_edit(), no_edit()
    size = _copy(state, 0, _open(state, 0, one, cut), one, other_cut, other_end)
    size = _copy(state, 0, _copy(state, 0, size, one, end, other_cut), one, cut, end)
    return _close(state, 0, size, (one, cut), (one, other_end)), no_edit()


@inner
def _swap_tails(state: State, first: Cut, second: Cut) -> tuple[Edit, Edit]:
    (one, cut), (other, other_cut) = first, second
    return (
        _close(state, 0, _open(state, 0, one, cut), (one, cut), (other, other_cut)),
        _close(state, 1, _open(state, 1, other, other_cut), (other, other_cut), (one, cut)),
    )


@inner
def _reverse(state: State, worker: int, first: int, last: int) -> Edit:
    """Turn round a stretch whose two ends are of one kind, which re-pairs every car in it."""
    size = _open(state, 0, worker, first)
    for place in range(last, first - 1, -1):
        state.drafts[0, size] = state.nodes[worker, place]
        size += 1
    return _close(state, 0, size, (worker, first), (worker, last + 1))


@inner
def _bring_in(state: State, neighbours: Neighbours, node: int, kind: int, worker: int, place: int) -> Edit:
    """Serve a pooled node at or next to `place`: instead of the node there, or with a partner from the pool."""
    insertion = _INSERTIONS[draw(state, len(_INSERTIONS))]
    room = state.routes[worker]["size"] - place
    if insertion == _REPLACE_REQUEST and room > 0:
        size = _open(state, 0, worker, place)
        state.drafts[0, size] = node
        return _close(state, 0, size + 1, (worker, place), (worker, place + 1))
    if not state.pool_size[1 - kind]:
        return no_edit()
    partner = state.pool[1 - kind, draw(state, state.pool_size[1 - kind])]
    known = neighbours.partners[node, draw(state, 1 + draw(state, neighbours.degree[node]))]
    if neighbours.degree[node] and state.worker_of[known] == NONE:
        partner = known
    replaced = 2 if insertion == _REPLACE_MOVE else 0
    if draw(state, 2):
        place, node, partner = place + 1 - replaced, partner, node
    if place < 0 or place + replaced > state.routes[worker]["size"]:
        return no_edit()
    size = _open(state, 0, worker, place)
    state.drafts[0, size], state.drafts[0, size + 1] = node, partner
    return _close(state, 0, size + 2, (worker, place), (worker, place + replaced))


@inner
def _near(graph: ActionGraph, state: State, neighbours: Neighbours, node: int, kind: int) -> int:
    """Draw a node of the same kind: one that is like it, one whose partner it fits, or one that is close."""
    neighbourhood = _NEIGHBOURHOODS[draw(state, len(_NEIGHBOURHOODS))]
    if neighbourhood == _ALIKE:
        most = neighbours.alike.shape[1]
        return int(neighbours.alike[node, draw(state, min(most, 4 + draw(state, most)))])
    if neighbourhood == _RIVAL and neighbours.degree[node]:
        partner = neighbours.partners[node, draw(state, 1 + draw(state, neighbours.degree[node]))]
        if state.worker_of[partner] != NONE:
            return int(state.nodes[state.worker_of[partner], state.place_of[partner] ^ 1])
    count = min(neighbours.sizes[kind], _MOST_NEAR)
    reach = 1 + draw(state, 1 + draw(state, 1 + draw(state, count)))
    return int(neighbours.nearest[kind, graph.nodes[node]["site"], draw(state, min(count, reach + 8))])


@inner
def propose(graph: ActionGraph, state: State, neighbours: Neighbours) -> tuple[Edit, Edit]:
    """Draft a change to one route or two. Where the draw comes to nothing, the first edit has no worker."""
    node = neighbours.usable[draw(state, len(neighbours.usable))]
    kind = 1 if node >= graph.pickups else 0
    worker, place = state.worker_of[node], state.place_of[node]
    operator = _OPERATORS[draw(state, len(_OPERATORS))]
    anywhere = operator >= _SWAP_ANYWHERE
    if anywhere:
        # No node leads to an empty route, or to the very end of one.
        other = draw(state, len(state.routes))
        other_place = kind + 2 * draw(state, (state.routes[other]["size"] >> 1) + 1)
    else:
        neighbour = _near(graph, state, neighbours, node, kind)
        other, other_place = state.worker_of[neighbour], state.place_of[neighbour]
        if other == NONE:
            node, worker, place, other, other_place = neighbour, other, other_place, worker, place
    if other == NONE:
        return no_edit(), no_edit()
    if worker == NONE:
        return _bring_in(state, neighbours, node, kind, other, other_place), no_edit()
    if operator == _REMOVE:
        if place + 2 > state.routes[worker]["size"]:
            return no_edit(), no_edit()
        return _close(state, 0, _open(state, 0, worker, place), (worker, place), (worker, place + 2)), no_edit()
    if other_place > state.routes[other]["size"] or (worker == other and place == other_place):
        return no_edit(), no_edit()
    if operator == _SWAP_TAILS_OR_REVERSE and worker == other:
        return _reverse(state, worker, min(place, other_place), max(place, other_place)), no_edit()
    side = 0 if anywhere else draw(state, 2)
    if operator == _SWAP_TAILS_OR_REVERSE or (operator == _SWAP_TAILS_ANYWHERE and worker != other):
        return _swap_tails(state, (worker, place + side), (other, other_place + side))
    aligned = worker != other and operator == _ALIGNED_SWAP
    return _swap(graph, state, (worker, place + side), (other, other_place + side), aligned)
