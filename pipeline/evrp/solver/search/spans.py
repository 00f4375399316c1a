"""Summaries of stretches of a route that join in constant time.

Lateness is counted as time warp, after Vidal, Crainic, Gendreau and Prins (2013): a worker who is late is put back
on time, and the steps that this takes are added up.
"""

from typing import NamedTuple

from evrp.actions.arcs import ev_window, may_ride
from evrp.actions.graph import ActionGraph, Ints
from evrp.compiled import inner

NONE = -1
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


@inner
def load(table: Ints, worker: int, move: int) -> Span:
    """Read a span from a table."""
    row = table[worker, move]
    return Span(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inner
def store(table: Ints, worker: int, move: int, span: Span) -> None:
    """Write a span to a table."""
    for field in range(8):
        table[worker, move, field] = span[field]


@inner
def at_base(graph: ActionGraph, worker: int) -> Span:
    """Summarise being at the start or the end of a shift."""
    shift = graph.shifts[worker]
    return Span(NONE, NONE, shift["earliest"], shift["latest"], 0, 0, 0, 0)


@inner
def one_move(graph: ActionGraph, pickup: int, delivery: int) -> Span:
    """Summarise a single move."""
    earliest, latest, duration = ev_window(graph, pickup, delivery)
    value = graph.nodes[pickup]["priority"] + graph.nodes[delivery]["priority"]
    return Span(pickup, delivery, earliest, latest, duration, FORBIDDEN if earliest > latest else 0, duration, value)


@inner
def _chain(before: Span, ride: int, after: Span) -> Span:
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
    )


@inner
def join(graph: ActionGraph, worker: int, before: Span, after: Span) -> Span:
    """Ride from the end of one span, or from the worker's base, to the first pickup of another."""
    site = graph.nodes[after.first]["site"]
    if before.last == NONE:
        ride = graph.ride_out[worker, site]
    elif may_ride(graph, before.last, after.first):
        ride = graph.legs[graph.nodes[before.last]["site"], site]["ride"]
    else:
        ride = 4 * FORBIDDEN
    return _chain(before, ride, after)


@inner
def finish(graph: ActionGraph, worker: int, day: Span) -> tuple[int, int]:
    """Ride home, and give the whole day's travel and its excess: warp plus overtime."""
    shift = graph.shifts[worker]
    if day.last == NONE:
        return shift["idle_travel"], shift["must_move"] * (shift["span"] + 1)
    whole = _chain(day, graph.ride_home[worker, graph.nodes[day.last]["site"]], at_base(graph, worker))
    return whole.travel, whole.warp + max(whole.duration - whole.warp - shift["span"], 0)
