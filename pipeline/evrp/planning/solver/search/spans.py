"""Summaries of stretches of a route that join in constant time.

Lateness is counted as time warp, after Vidal, Crainic, Gendreau and Prins (2013): a worker who is late is put back
on time, and the steps that this takes are added up.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import inner
from evrp.planning.actions.arcs import ev_window, may_ride
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints

NONE = -1
SPAN_FIELDS = 9
_NOBODY = 1 << 30
FORBIDDEN = 1 << 32
"""The warp of a span that uses an arc which the graph lacks."""


class Span(NamedTuple):
    """Consecutive moves. Begun from `earliest` to `latest`, they take `duration` with the least waiting and warp."""

    first: int
    last: int
    earliest: int
    latest: int
    duration: int
    warp: int
    travel: int
    value: int
    lock: int
    """The one worker who may do these moves, or `ANYONE`, or `_NOBODY`."""


@inner
def load(table: Ints, number: int) -> Span:
    """Read a span from a table."""
    row = table[np.uint64(number)]
    return Span(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8])


@inner
def store(table: Ints, number: int, span: Span) -> None:
    """Write a span to a table."""
    row = table[np.uint64(number)]
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8] = span


@inner
def at_base(graph: ActionGraph, worker: int) -> Span:
    """Summarise being at the start or the end of a shift."""
    shift = graph.shifts[worker]
    return Span(NONE, NONE, shift["earliest"], shift["latest"], 0, 0, 0, 0, ANYONE)


@inner
def one_move(graph: ActionGraph, pickup: int, delivery: int) -> Span:
    """Summarise a single move."""
    earliest, latest, duration = ev_window(graph, pickup, delivery)
    car, need = graph.nodes[pickup], graph.nodes[delivery]
    warp, value = FORBIDDEN if earliest > latest else 0, car["priority"] + need["priority"]
    return Span(pickup, delivery, earliest, latest, duration, warp, duration, value, max(car["worker"], need["worker"]))


@inner
def chain(before: Span, ride: int, after: Span) -> Span:
    """Put one span after another, with a ride between them."""
    clash = before.lock != after.lock and min(before.lock, after.lock) != ANYONE
    reach = before.duration - before.warp + ride
    wait = max(after.earliest - reach - before.latest, 0)
    warp = max(before.earliest + reach - after.latest, 0)
    return Span(
        before.first,
        after.last,
        max(after.earliest - reach, before.earliest) - wait,
        min(after.latest - reach, before.latest) + warp,
        before.duration + ride + wait + after.duration,
        before.warp + warp + after.warp,
        before.travel + ride + after.travel,
        before.value + after.value,
        _NOBODY if clash else max(before.lock, after.lock),
    )


@inner
def ride_to(graph: ActionGraph, worker: int, last: int, pickup: int) -> int:
    """Time the ride to a pickup from a delivery or, if `last` is `NONE`, from the worker's base."""
    site = graph.nodes[pickup]["site"]
    if last == NONE:
        return int(graph.ride_out[worker, site])
    return int(graph.legs[graph.nodes[last]["site"], site]["ride"] if may_ride(graph, last, pickup) else 4 * FORBIDDEN)


@inner
def join(graph: ActionGraph, worker: int, before: Span, after: Span) -> Span:
    """Ride from the end of one span, or from the worker's base, to the first pickup of another."""
    return chain(before, ride_to(graph, worker, before.last, after.first), after)


@inner
def excess_of(graph: ActionGraph, worker: int, whole: Span) -> int:
    """Add a whole route's warp and overtime."""
    return int(whole.warp + max(whole.duration - whole.warp - graph.shifts[worker]["span"], 0))


@inner
def finish(graph: ActionGraph, worker: int, route: Span) -> tuple[int, int]:
    """Ride home, and give the whole route's travel and its excess. Any break is left out."""
    shift = graph.shifts[worker]
    if route.last == NONE:
        return shift["idle_travel"], shift["must_move"] * (shift["span"] + 1)
    if shift["latest"] < 0 or (route.lock != ANYONE and route.lock != worker):
        return FORBIDDEN, FORBIDDEN
    whole = chain(route, graph.ride_home[worker, graph.nodes[route.last]["site"]], at_base(graph, worker))
    return whole.travel, excess_of(graph, worker, whole)
