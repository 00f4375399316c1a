"""The plan that one search thread works on, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import ActionGraph, Ints, Records, Routes
from evrp.compiled import compiled, inner
from evrp.solver.search.spans import NONE, at_base, finish, join, load, one_move, store

ROUTE = np.dtype([(name, "i8") for name in ("size", "travel", "excess", "value", "changes")])


class State(NamedTuple):
    """Routes, the summaries that price a change to them, and the pool of unserved requests."""

    nodes: Ints
    routes: Records
    heads: Ints
    """The span from each worker's base up to, but without, each move."""
    tails: Ints
    """The span from each move to the route's last."""
    worker_of: Ints
    place_of: Ints
    """A node's place in its route or, where it has no worker, in its pool."""
    pool: Ints
    """Unserved pickups in row 0, and unserved deliveries in row 1."""
    pool_size: Ints
    drafts: Ints
    """The new nodes of the change under study, a row for each of its two routes."""
    scratch: Ints
    random: NDArray[np.uint64]


def new_state(graph: ActionGraph, routes: Routes, usable: Ints, seed: list[int]) -> State:
    """Lay out the given routes, with every other usable node in the pool."""
    workers, count = len(graph.shifts), len(graph.nodes)
    shortest_move = max(int(graph.legs["drive"].min()), 1)
    moves = graph.pickups
    if graph.legs["drive"].min() > 0:
        moves = min(moves, int(graph.shifts["span"].max()) // shortest_move + 2)
    state = State(
        nodes=np.zeros((workers, 2 * moves), np.int64),
        routes=np.zeros(workers, ROUTE),
        heads=np.zeros((workers, moves + 1, 8), np.int64),
        tails=np.zeros((workers, moves + 1, 8), np.int64),
        worker_of=np.full(count, NONE, np.int64),
        place_of=np.zeros(count, np.int64),
        pool=np.zeros((2, count), np.int64),
        pool_size=np.zeros(2, np.int64),
        drafts=np.zeros((2, 2 * moves + 8), np.int64),
        scratch=np.zeros((2, 2 * moves), np.int64),
        random=np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64),
    )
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
    """Draw a whole number under `below`, from the high bits of a 64-bit linear congruential generator."""
    state.random[0] = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(state.random[0] >> np.uint64(33)) * below >> 31)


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


@compiled
def refresh(graph: ActionGraph, state: State, worker: int, same_head: int) -> None:
    """Bring a route's index and summaries up to date. Its first `same_head` nodes have not changed."""
    route, nodes = state.routes[worker], state.nodes[worker]
    for place in range(same_head, route["size"]):
        if state.worker_of[nodes[place]] == NONE:
            _from_pool(state, nodes[place], place & 1)
        state.worker_of[nodes[place]], state.place_of[nodes[place]] = worker, place
    moves = route["size"] >> 1
    head = at_base(graph, worker)
    store(state.heads, worker, 0, head)
    for move in range(moves):
        span = one_move(graph, nodes[2 * move], nodes[2 * move + 1])
        store(state.tails, worker, move, span)
        head = join(graph, worker, head, span)
        store(state.heads, worker, move + 1, head)
    for move in range(moves - 2, -1, -1):
        store(
            state.tails,
            worker,
            move,
            join(graph, worker, load(state.tails, worker, move), load(state.tails, worker, move + 1)),
        )
    route["travel"], route["excess"] = finish(graph, worker, head)
    route["value"] = head.value


@compiled
def _index(graph: ActionGraph, state: State, usable: Ints) -> None:
    for node in usable:
        to_pool(graph, state, node)
    for worker in range(len(state.routes)):
        refresh(graph, state, worker, 0)
