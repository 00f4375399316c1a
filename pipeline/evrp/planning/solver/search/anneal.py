"""The annealing loop."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, called, compiled, inner, int64
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.goal import count_changes
from evrp.planning.solver.schedule import INVALID, best_timing
from evrp.planning.solver.search.edits import (
    Edit,
    Weights,
    adopt,
    current_cost,
    edited_cost,
    excess_with_break,
    least_cost,
    release,
    spell_out,
)
from evrp.planning.solver.search.neighbours import Neighbours
from evrp.planning.solver.search.proposals import propose
from evrp.planning.solver.search.spans import NONE
from evrp.planning.solver.search.state import State, draw

# The cost that a step may add, in units of the temperature: evenly spaced quantiles of the exponential distribution.
_ALLOWANCE = -np.log((np.arange(4096) + 0.5) / 4096)
_ROUGH_STRIDE_S = 480


class Incumbent(NamedTuple):
    """The best valid plan that a thread has met. `score` holds its value, and then its cost."""

    nodes: Ints
    sizes: Ints
    score: Floats
    polishing: bool
    """Whether a plan of the same value and less cost takes its place."""


class Stage(NamedTuple):
    """Some steps at one temperature, with fixed weights."""

    weights: Weights
    temperature: float
    steps: int


@called
def note_if_best(state: State, weights: Weights, record: Incumbent) -> None:
    """Remember valid routes that serve more than the incumbent or, when polishing, as much for less."""
    value, cost = 0, 0.0
    without_value = Weights(0.0, 0.0, weights.unevenness, weights.change, weights.worker, weights.discomfort, 0.0)
    for worker in range(len(state.routes)):
        value += state.routes[worker]["value"]
        cost += current_cost(state, without_value, worker)
    if value > record.score[0] or (record.polishing and value == record.score[0] and cost < record.score[1]):
        record.score[0], record.score[1] = value, cost
        for worker in range(len(state.routes)):
            record.sizes[worker] = state.routes[worker]["size"]
            for place in range(record.sizes[worker]):
                record.nodes[worker, place] = state.nodes[worker, place]


@called
def _details(graph: ActionGraph, state: State, weights: Weights, worker: int, nodes: Ints) -> tuple[int, int]:
    """Give a route's changes and discomfort. One that breaks a rule keeps the discomfort that it had before."""
    earlier, before = state.earlier, state.routes[worker]["discomfort"]
    changes = count_changes(earlier, worker, nodes, len(nodes)) if len(earlier) else 0
    if not (weights.discomfort and len(nodes)):
        return changes, 0
    discomfort = best_timing(graph, worker, nodes, int64(NONE), int64(_ROUGH_STRIDE_S), nodes[:0])
    return changes, before if discomfort == INVALID else discomfort


@inner
def _in_full(
    graph: ActionGraph, state: State, weights: Weights, edit: Edit, draft: int, excess: int
) -> tuple[int, float, int, int]:
    """Spell out an edit. Give its size, the cost that its summary does not show, its changes and its discomfort."""
    size, hidden, changes, discomfort, earlier = spell_out(state, edit, draft), 0.0, 0, 0, state.earlier
    if graph.shifts[edit.worker]["rest"]:
        price = weights.excess * state.routes[edit.worker]["strictness"]
        in_all = excess_with_break(graph, state, edit, draft, excess)
        hidden = price * (in_all - excess + weights.surcharge * (in_all > 0 == excess))
    if len(earlier) or weights.discomfort:
        changes, discomfort = _details(graph, state, weights, edit.worker, state.scratch[draft, :size])
    return size, hidden + weights.change * changes + weights.discomfort * discomfort, changes, discomfort


@compiled
def anneal(graph: ActionGraph, state: State, neighbours: Neighbours, record: Incumbent, stage: Stage) -> None:
    """Take a stage's steps. Routes may break rules on the way, at a price. With no weight on value, it stays."""
    weights, temperature, steps = stage
    broken, one, two = 0, int64(0), int64(1)
    for worker in range(len(state.routes)):
        route = state.routes[worker]
        broken += route["excess"] > 0
        nodes = state.nodes[worker, : route["size"]]
        route["changes"], route["discomfort"] = _details(graph, state, weights, worker, nodes)
    if not broken:
        note_if_best(state, weights, record)
    for _ in range(steps):
        first, second = propose(graph, state, neighbours)
        if first.worker == NONE:
            continue
        both, second_excess = second.worker != NONE, 0
        budget = current_cost(state, weights, first.worker) + temperature * _ALLOWANCE[draw(state, 4096)]
        second_least = 0.0
        if both:
            budget += current_cost(state, weights, second.worker)
            second_least = least_cost(graph, state, weights, second, two)
        if budget < second_least + least_cost(graph, state, weights, first, one):
            continue
        cost, gained, excess = edited_cost(graph, state, weights, first, one)
        budget -= cost
        if both:
            if budget < second_least:
                continue
            cost, _, second_excess = edited_cost(graph, state, weights, second, two)
            budget -= cost
        if budget < 0 or (weights.value == 0 and gained != 0 and not both):
            continue
        full = _in_full(graph, state, weights, first, one, excess)
        second_full = _in_full(graph, state, weights, second, two, second_excess) if both else (0, 0.0, 0, 0)
        if budget < full[1] + second_full[1]:
            continue
        release(graph, state, first)
        if both:
            release(graph, state, second)
            broken += _adopt(graph, state, second, two, second_full)
        broken += _adopt(graph, state, first, one, full)
        if not broken:
            note_if_best(state, weights, record)


@inner
def _adopt(graph: ActionGraph, state: State, edit: Edit, draft: int, full: tuple[int, float, int, int]) -> int:
    """Adopt an edit, and give the change in the number of routes that break a rule."""
    route = state.routes[edit.worker]
    was_broken, route["changes"], route["discomfort"] = route["excess"] > 0, full[2], full[3]
    adopt(graph, state, edit, draft, full[0])
    return int(route["excess"] > 0) - int(was_broken)
