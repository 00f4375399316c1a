"""The plan that one search thread works on, as arrays."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import RandomState, called, compiled, inner, int64, random_state
from evrp.common.compiled import draw as draw_from
from evrp.planning.actions.graph import ActionGraph, Ints, Records, Routes
from evrp.planning.solver.search.breaks import least_excess
from evrp.planning.solver.search.spans import (
    FORBIDDEN,
    NONE,
    SPAN_FIELDS,
    Span,
    at_base,
    finish,
    join,
    load,
    one_move,
    store,
)

# `discomfort` is kept only while it has a weight. `strictness` multiplies the price of this route's excess.
ROUTE = np.dtype(
    [*((name, "i8") for name in ("size", "travel", "excess", "value", "changes", "discomfort")), ("strictness", "f8")]
)


class State(NamedTuple):
    """Routes, the summaries that price a change to them, and the pool of unserved requests."""

    nodes: Ints
    routes: Records
    moves: Ints
    """For each served pickup, the span of its move."""
    stretches: Ints
    """For a served delivery, the span from the base up to it; for a pickup, the span from it to the route's end."""
    worker_of: Ints
    place_of: Ints
    """A node's place in its route or, where it has no worker, in its pool."""
    pool: Ints
    """Unserved pickups in row 0, and unserved deliveries in row 1."""
    pool_size: Ints
    drafts: Ints
    """The new nodes of the change under study, a row for each of its two routes."""
    scratch: Ints
    spare_spans: Ints
    random: RandomState
    earlier: Ints
    """The plan to keep close to, as in `Goal.earlier`."""


def new_state(graph: ActionGraph, routes: Routes, usable: Ints, seed: list[int], earlier: Ints | None = None) -> State:
    """Lay out the given routes, with every other usable node in the pool."""
    workers, count = len(graph.shifts), len(graph.nodes)
    moves, shortest_move = graph.pickups, int(graph.legs["drive"].min())
    if shortest_move:
        moves = min(moves, int(graph.shifts["span"].max()) // shortest_move + 2)
    state = State(
        nodes=np.zeros((workers, 2 * moves), np.int64),
        routes=np.zeros(workers, ROUTE),
        moves=np.zeros((graph.pickups, SPAN_FIELDS), np.int64),
        stretches=np.zeros((count, SPAN_FIELDS), np.int64),
        worker_of=np.full(count, NONE, np.int64),
        place_of=np.zeros(count, np.int64),
        pool=np.zeros((2, count), np.int64),
        pool_size=np.zeros(2, np.int64),
        drafts=np.zeros((2, 2 * moves + 8), np.int64),
        scratch=np.zeros((2, 2 * moves), np.int64),
        spare_spans=np.zeros((moves + 1, SPAN_FIELDS), np.int64),
        random=random_state(*seed),
        earlier=np.zeros((0, 3), np.int64) if earlier is None else earlier,
    )
    state.routes["strictness"] = 1
    for worker, route in enumerate(routes):
        state.nodes[worker, : len(route)] = route
        state.routes["size"][worker] = len(route)
    _index(graph, state, usable)
    return state


def read_routes(nodes: Ints, sizes: Ints) -> Routes:
    """Turn padded rows back into lists."""
    return [row[:size].tolist() for row, size in zip(nodes, sizes, strict=True)]


@inner
def draw(state: State, below: int) -> int:
    """Draw a whole number under `below`."""
    return draw_from(state.random, below)


@inner
def to_pool(graph: ActionGraph, state: State, node: int) -> None:
    """Mark a node unserved."""
    kind = 1 if node >= graph.pickups else 0
    state.worker_of[node], state.place_of[node] = NONE, state.pool_size[kind]
    state.pool[kind, state.pool_size[kind]] = node
    state.pool_size[kind] += 1


@inner
def _from_pool(state: State, node: int, kind: int) -> None:
    state.pool_size[kind] -= 1
    last = state.pool[kind, state.pool_size[kind]]
    state.pool[kind, state.place_of[node]] = last
    state.place_of[last] = state.place_of[node]


@inner
def head_of(graph: ActionGraph, state: State, worker: int, size: int) -> Span:
    """Summarise a route from the base through its first `size` nodes."""
    return load(state.stretches, state.nodes[worker, size - 1]) if size else at_base(graph, worker)


@inner
def tail_of(state: State, worker: int, place: int) -> Span:
    """Summarise a route from the pickup at a place to its last move."""
    return load(state.stretches, state.nodes[worker, place])


@called
def refresh(graph: ActionGraph, state: State, worker: int, same_head: int, same_tail: int) -> None:
    """Bring a route's index and summaries up to date. Only its nodes from `same_head` up to `same_tail` are new."""
    route, nodes = state.routes[worker], state.nodes[worker]
    for place in range(same_head, route["size"]):
        if state.worker_of[nodes[place]] == NONE:
            _from_pool(state, nodes[place], place & 1)
        state.worker_of[nodes[place]], state.place_of[nodes[place]] = worker, place
    for place in range(same_head, same_tail, 2):
        store(state.moves, nodes[place], one_move(graph, nodes[place], nodes[place + 1]))
    head = head_of(graph, state, worker, same_head)
    for place in range(same_head, route["size"], 2):
        head = join(graph, worker, head, load(state.moves, nodes[place]))
        store(state.stretches, nodes[place + 1], head)
    for place in range(same_tail - 2, -1, -2):
        tail = load(state.moves, nodes[place])
        if place + 2 < route["size"]:
            tail = join(graph, worker, tail, tail_of(state, worker, place + 2))
        store(state.stretches, nodes[place], tail)
    route["travel"], route["excess"] = finish(graph, worker, head)
    route["value"] = head.value
    if route["size"] and graph.shifts[worker]["rest"] and route["travel"] < FORBIDDEN:
        route["excess"] = least_excess(graph, worker, nodes[: route["size"]], state.spare_spans)


@compiled
def _index(graph: ActionGraph, state: State, usable: Ints) -> None:
    for node in usable:
        to_pool(graph, state, node)
    for worker in range(len(state.routes)):
        refresh(graph, state, worker, int64(0), state.routes[worker]["size"])
