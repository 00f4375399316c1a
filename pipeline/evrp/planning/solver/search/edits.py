"""Changes to routes: what one costs, and how it is made."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import called, inner, int64
from evrp.planning.actions.arcs import too_flat
from evrp.planning.actions.graph import ActionGraph
from evrp.planning.solver.search.breaks import least_excess
from evrp.planning.solver.search.spans import FORBIDDEN, NONE, finish, join, one_move, ride_to
from evrp.planning.solver.search.state import State, head_of, refresh, tail_of, to_pool


class Weights(NamedTuple):
    """What each feature of a route costs, in steps of travel."""

    value: float
    excess: float
    unevenness: float
    change: float
    worker: float = 0.0
    """For each worker who must be called out."""
    discomfort: float = 0.0
    surcharge: float = 0.0
    """Steps that are added to any excess, so that a route is not left a second over."""


class Edit(NamedTuple):
    """A worker keeps their first `keep` nodes, then takes `size` drafted ones, then `donor`'s from place `resume` on.

    All three numbers are even, so an edit deals in whole moves.
    """

    worker: int
    keep: int
    size: int
    donor: int
    resume: int


@inner
def no_edit() -> Edit:
    """Give the edit that stands for none."""
    return Edit(NONE, 0, 0, NONE, 0)


@inner
def route_cost(weights: Weights, strictness: float, size: int, travel: int, excess: int, value: int) -> float:
    """Weigh what a route's summary shows: all but its changes, its discomfort and its break."""
    cost = travel + weights.excess * strictness * (excess + weights.surcharge * (excess > 0)) - weights.value * value
    return cost + weights.unevenness * (size * size >> 2) + weights.worker * (size > 0)


@inner
def current_cost(state: State, weights: Weights, worker: int) -> float:
    """Weigh a route as it stands."""
    route = state.routes[worker]
    cost = route_cost(weights, route["strictness"], route["size"], route["travel"], route["excess"], route["value"])
    return float(cost + weights.change * route["changes"] + weights.discomfort * route["discomfort"])


@inner
def edited_cost(graph: ActionGraph, state: State, weights: Weights, edit: Edit, draft: int) -> tuple[float, int, int]:
    """Weigh the summary of a route as an edit would leave it. Give that, the value gained, and the excess."""
    rest = state.routes[edit.donor]["size"] - edit.resume
    size = edit.keep + edit.size + rest
    if size > state.nodes.shape[1]:
        return np.inf, 0, 0
    route = head_of(graph, state, edit.worker, edit.keep)
    for place in range(0, edit.size, 2):
        move = one_move(graph, state.drafts[draft, place], state.drafts[draft, place + 1])
        if move.warp:
            return np.inf, 0, 0
        route = join(graph, edit.worker, route, move)
    if rest:
        route = join(graph, edit.worker, route, tail_of(state, edit.donor, edit.resume))
    travel, excess = finish(graph, edit.worker, route)
    now = state.routes[edit.worker]
    cost = np.inf if travel >= FORBIDDEN else route_cost(weights, now["strictness"], size, travel, excess, route.value)
    return cost, route.value - now["value"], excess


@inner
def least_cost(graph: ActionGraph, state: State, weights: Weights, edit: Edit, draft: int) -> float:
    """Bound `edited_cost` from below by the travel alone, which is enough to turn down most edits."""
    head = head_of(graph, state, edit.worker, edit.keep)
    last, travel, value = head.last, head.travel, head.value
    for place in range(0, edit.size, 2):
        pickup, delivery = state.drafts[draft, place], state.drafts[draft, place + 1]
        if too_flat(graph, pickup, delivery):
            return np.inf
        car, need = graph.nodes[pickup], graph.nodes[delivery]
        travel += ride_to(graph, edit.worker, last, pickup) + graph.legs[car["site"], need["site"]]["drive"]
        last, value = delivery, value + car["priority"] + need["priority"]
    if edit.resume < state.routes[edit.donor]["size"]:
        tail = tail_of(state, edit.donor, edit.resume)
        travel += ride_to(graph, edit.worker, last, tail.first) + tail.travel
        last, value = tail.last, value + tail.value
    if last == NONE:
        return 0.0
    travel += graph.ride_home[edit.worker, graph.nodes[last]["site"]]
    overtime = max(travel - graph.shifts[edit.worker]["span"], 0)
    return route_cost(weights, state.routes[edit.worker]["strictness"], int64(0), travel, overtime, value)


@called
def spell_out(state: State, edit: Edit, draft: int) -> int:
    """Write the edited route to the scratch row of the same number as the draft, and give its size."""
    row = state.scratch[draft]
    for place in range(edit.keep):
        row[place] = state.nodes[edit.worker, place]
    size = edit.keep
    for place in range(edit.size):
        row[size] = state.drafts[draft, place]
        size += 1
    for place in range(edit.resume, state.routes[edit.donor]["size"]):
        row[size] = state.nodes[edit.donor, place]
        size += 1
    return size


@called
def excess_with_break(graph: ActionGraph, state: State, edit: Edit, draft: int, excess: int) -> int:
    """Give the excess of an edited route whose summary shows `excess`, once its worker's break is put in."""
    if not graph.shifts[edit.worker]["rest"]:
        return excess
    size = spell_out(state, edit, draft)
    return least_excess(graph, edit.worker, state.scratch[draft, :size], state.spare_spans) if size else excess


@inner
def release(graph: ActionGraph, state: State, edit: Edit) -> None:
    """Put in the pool the nodes that an edit takes out of its route."""
    end = edit.resume if edit.donor == edit.worker else state.routes[edit.worker]["size"]
    for place in range(edit.keep, end):
        to_pool(graph, state, state.nodes[edit.worker, place])


@inner
def adopt(graph: ActionGraph, state: State, edit: Edit, draft: int, size: int) -> None:
    """Make the spelled-out route the worker's own. Both edits of a change must have been released."""
    for place in range(edit.keep, size):
        state.nodes[edit.worker, place] = state.scratch[draft, place]
    state.routes[edit.worker]["size"] = size
    refresh(graph, state, edit.worker, edit.keep, edit.keep + edit.size)


@called
def apply_edit(graph: ActionGraph, state: State, edit: Edit) -> None:
    """Make an edit of one route, from the first draft."""
    size = spell_out(state, edit, 0)
    release(graph, state, edit)
    adopt(graph, state, edit, 0, size)
