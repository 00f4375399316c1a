"""The annealing loop."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import ActionGraph, Ints
from evrp.compiled import compiled, inner
from evrp.solver.goal import count_changes
from evrp.solver.search.edits import Edit, Weights, adopt, current_cost, edited_cost, release, spell_out
from evrp.solver.search.proposals import Neighbours, propose
from evrp.solver.search.spans import NONE
from evrp.solver.search.state import State, draw

# The cost that a step may add, in units of the temperature: evenly spaced quantiles of the exponential distribution.
_ALLOWANCE = -np.log((np.arange(4096) + 0.5) / 4096)


class Record(NamedTuple):
    """The best valid plan that a thread has met. `score` holds its value, and then its cost."""

    nodes: Ints
    sizes: Ints
    score: NDArray[np.float64]


@compiled
def _note_if_best(state: State, weights: Weights, polishing: bool, record: Record) -> None:
    value, cost = 0, 0.0
    without_value = Weights(0.0, 0.0, weights.unevenness, weights.change)
    for worker in range(len(state.routes)):
        value += state.routes[worker]["value"]
        cost += current_cost(state, without_value, worker)
    if value > record.score[0] or (polishing and value == record.score[0] and cost < record.score[1]):
        record.score[0], record.score[1] = value, cost
        for worker in range(len(state.routes)):
            record.sizes[worker] = state.routes[worker]["size"]
            for place in range(record.sizes[worker]):
                record.nodes[worker, place] = state.nodes[worker, place]


@compiled
def anneal(
    graph: ActionGraph,
    state: State,
    neighbours: Neighbours,
    earlier: Ints,
    weights: Weights,
    polishing: bool,
    record: Record,
    temperature: float,
    steps: int,
) -> None:
    """Take `steps` steps at one temperature. Routes may break rules on the way, at a price.

    With no weight on value, the value stays as it is. When `polishing`, the record also follows the cost.
    """
    broken = 0
    for worker in range(len(state.routes)):
        route = state.routes[worker]
        broken += route["excess"] > 0
        if len(earlier):
            route["changes"] = count_changes(earlier, worker, state.nodes[worker], route["size"])
    if not broken:
        _note_if_best(state, weights, polishing, record)
    for _ in range(steps):
        first, second = propose(graph, state, neighbours)
        if first.worker == NONE:
            continue
        both = second.worker != NONE
        budget = current_cost(state, weights, first.worker) + temperature * _ALLOWANCE[draw(state, 4096)]
        cost, gained = edited_cost(graph, state, weights, first, 0)
        budget -= cost
        if both and cost < math.inf:
            budget += current_cost(state, weights, second.worker) - edited_cost(graph, state, weights, second, 1)[0]
        if budget < 0 or (weights.value == 0 and gained != 0 and not both):
            continue
        size = spell_out(state, first, 0)
        second_size = spell_out(state, second, 1) if both else 0
        if len(earlier):
            changes = count_changes(earlier, first.worker, state.scratch[0], size)
            second_changes = count_changes(earlier, second.worker, state.scratch[1], second_size)
            if budget < weights.change * (changes + second_changes):
                continue
            state.routes[first.worker]["changes"] = changes
            if both:
                state.routes[second.worker]["changes"] = second_changes
        release(graph, state, first)
        if both:
            release(graph, state, second)
            broken += _adopt(graph, state, second, 1, second_size)
        broken += _adopt(graph, state, first, 0, size)
        if not broken:
            _note_if_best(state, weights, polishing, record)


@inner
def _adopt(graph: ActionGraph, state: State, edit: Edit, draft: int, size: int) -> int:
    """Adopt an edit, and give the change in the number of routes that break a rule."""
    was_broken = state.routes[edit.worker]["excess"] > 0
    adopt(graph, state, edit, draft, size)
    return int(state.routes[edit.worker]["excess"] > 0) - int(was_broken)
