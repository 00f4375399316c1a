"""Making a plan from two others: some routes of one, or all of them up to a time, and the rest from the other."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import called, compiled, int64
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.search.anneal import Incumbent
from evrp.planning.solver.search.edits import Edit, apply_edit
from evrp.planning.solver.search.recreate import is_valid, set_route
from evrp.planning.solver.search.spans import NONE, load, ride_to
from evrp.planning.solver.search.state import State, draw


class Parent(NamedTuple):
    """A valid plan, with the earliest time of each delivery and the pickup that follows it."""

    value: int
    nodes: Ints
    sizes: Ints
    times: Ints
    following: Ints


@called
def _append(graph: ActionGraph, state: State, worker: int, route: Ints, times: Ints, hours: tuple[int, int]) -> None:
    """Add to a worker's route those moves of another that lie in some hours, are unserved, and fit."""
    for place in range(0, len(route), 2):
        pickup, delivery, size = route[place], route[place + 1], state.routes[worker]["size"]
        state.drafts[0, 0], state.drafts[0, 1], edit = pickup, delivery, Edit(worker, size, int64(2), worker, size)
        unserved = state.worker_of[pickup] == NONE and state.worker_of[delivery] == NONE
        if unserved and hours[0] < times[delivery] <= hours[1] and is_valid(graph, state, edit):
            apply_edit(graph, state, edit)


@called
def _appeal(graph: ActionGraph, state: State, worker: int, route: Ints, times: Ints, cut: int) -> int:
    """Score what is left of a route after a time, as the rest of a worker's day: by its nearness, or else its size."""
    size, left = state.routes[worker]["size"], -(1 << 40)
    for place in range(0, len(route), 2):
        if times[route[place + 1]] > cut and state.worker_of[route[place]] == NONE:
            if size:
                return -ride_to(graph, worker, state.nodes[worker, size - 1], route[place])
            left += 1
    return left


@compiled
def cross(graph: ActionGraph, state: State, one: Parent, other: Parent, teams: Ints) -> None:
    """Replace the state's routes with a child's. `teams` tells which workers are alike, and is overwritten."""
    crew, end, first = len(teams), int64(1 << 60), draw(state, len(teams))
    kept, cut = 1 + draw(state, crew - 1), int64(NONE)
    if one.sizes[first] and (crew == 1 or draw(state, 2)):
        kept, cut = 0, one.times[one.nodes[first, one.sizes[first] * (15 + draw(state, 70)) // 100 | 1]]
    for worker in range(crew):
        set_route(graph, state, worker, one.nodes[worker, :0])
    for turn in range(crew):
        worker, hours = (first + turn) % crew, (int64(NONE), end if turn < kept else cut)
        _append(graph, state, worker, one.nodes[worker, : one.sizes[worker]], one.times, hours)
    for turn in range(kept, crew):
        worker, most, best = (first + turn) % crew, -end, 0
        for donor in range(crew):
            if teams[donor] == max(teams[worker], ~teams[worker]):
                appeal = _appeal(graph, state, worker, other.nodes[donor, : other.sizes[donor]], other.times, cut)
                most, best = max(most, appeal), donor if appeal > most else best
        teams[best] = ~teams[best]
        _append(graph, state, worker, other.nodes[best, : other.sizes[best]], other.times, (cut, end))


@compiled
def _restore(graph: ActionGraph, state: State, parent: Parent) -> None:
    for worker in range(len(parent.sizes)):
        set_route(graph, state, worker, parent.nodes[worker, :0])
    for worker in range(len(parent.sizes)):
        route = parent.nodes[worker, : parent.sizes[worker]]
        set_route(graph, state, worker, route)
        for place in range(1, len(route), 2):
            head = load(state.stretches, route[place])
            parent.times[route[place]] = head.earliest + head.duration
            parent.following[route[place]] = route[min(place + 1, len(route) - 1)]


def as_parent(graph: ActionGraph, state: State, record: Incumbent) -> Parent:
    """Copy a recorded plan, and put the state back to it."""
    times, following = np.full((2, len(graph.nodes)), NONE)
    parent = Parent(int(record.score[0]), record.nodes.copy(), record.sizes.copy(), times, following)
    _restore(graph, state, parent)
    return parent
