"""Putting times to a route: a short day, with slack where a delay would hurt.

Every move is made as early as it can be once the worker has left, so only the start and the break are chosen. Leaving
earlier costs paid time wherever it ends in waiting, and buys slack before the deadlines up to that wait.
"""

import math
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import called, compiled, inner
from evrp.planning.actions.arcs import ev_window
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.search.breaks import NO_BREAK, whole_route
from evrp.planning.solver.search.spans import NONE, excess_of, ride_to

SPREAD = 0.2
"""A leg's standard deviation, as a share of its planned time."""
_LATE_S = 9000
"""The paid seconds that it is worth to avoid one late delivery."""
_MISHAP_SHARE, _MISHAP_S = 0.12, 300
"""The weight of trouble that does not grow with the leg, such as a blocked space, and its mean length."""
_OVERTIME_SHARE = 0.05
_EARLIEST_S, _FINEST_S = 2400, 60
INVALID = 1 << 60


class Timetable(NamedTuple):
    """One worker's times, in steps. `rest` is when their break begins, if it lies within the route."""

    start: int
    pickups: list[int]
    deliveries: list[int]
    end: int
    rest: int | None
    discomfort: int
    """The paid time, and the risk of delays counted as paid time."""


def timetable(graph: ActionGraph, worker: int, route: list[int], *, start: int | None = None) -> Timetable | None:
    """Time a route that has moves, or give None if no timing is valid. A worker who is under way goes on at once."""
    nodes, times = np.array(route, np.int64), np.zeros(len(route) + 3, np.int64)
    discomfort = best_timing(graph, worker, nodes, NONE if start is None else start, _FINEST_S, times)
    if discomfort == INVALID:
        return None
    first, *moves, end, rest = times.tolist()
    return Timetable(first, moves[::2], moves[1::2], end, None if rest == NONE else rest, discomfort)


@inner
def _chance_above(mean: float, variance: float, limit: float) -> float:
    return 0.5 * math.erfc((limit - mean) / math.sqrt(2 * variance + 1e-9))


@inner
def _not_before(mean: float, variance: float, time: int) -> tuple[float, float]:
    """Give the mean and variance of the later of a normal time and a fixed one, after Clark (1961)."""
    ahead, deviation, late = mean - time, math.sqrt(variance + 1e-9), _chance_above(mean, variance, time)
    density = deviation * math.exp(-0.5 * (ahead / deviation) ** 2) / math.sqrt(2 * math.pi)
    delay = ahead * late + density
    return time + delay, max((ahead * ahead + variance) * late + ahead * density - delay * delay, 0.0)


@called
def _play(graph: ActionGraph, worker: int, nodes: Ints, break_at: int, start: int, times: Ints) -> int:
    """Write the times that follow from a start, unless `times` is empty, and give their discomfort."""
    shift, now, rest = graph.shifts[worker], start, NONE
    mean, variance, risk, valid = float(start), 0.0, 0.0, start >= shift["earliest"]
    for place in range(-1, len(nodes)):
        if place >= 0 and not place & 1:
            ride = ride_to(graph, worker, nodes[place - 1] if place else NONE, nodes[place])
            now, mean, variance = now + ride, mean + ride, variance + (SPREAD * ride) ** 2
        elif place >= 0:
            earliest, latest, duration = ev_window(graph, nodes[place - 1], nodes[place])
            taken, due = max(now, earliest), graph.nodes[nodes[place]]["time_s"] / graph.step_s
            mean, variance = _not_before(mean, variance, taken)
            now, mean, variance = taken + duration, mean + duration, variance + (SPREAD * duration) ** 2
            risk += _chance_above(mean, variance, due) + _MISHAP_SHARE * math.exp(
                min(now - due, 0) * graph.step_s / _MISHAP_S
            )
            valid &= taken <= latest
            if len(times):
                times[place], times[place + 1] = taken, now
        if break_at == place + 1 and (place >= 0 or shift["under_way"]):
            rest = max(now, shift["rest_first"])
            now, mean = rest + shift["rest"], max(mean, rest) + shift["rest"]
            valid &= rest <= shift["rest_last"]
    home = graph.ride_home[worker, graph.nodes[nodes[-1]]["site"]]
    end, limit = now + home, min(shift["latest"], start + shift["span"])
    if break_at == 0 and not shift["under_way"]:
        valid &= start >= shift["rest_first"] + shift["rest"]
    if len(times):
        times[0], times[-2], times[-1] = start, end, rest
    if not valid or end > limit or (break_at > len(nodes) and end > shift["rest_last"]):
        return INVALID
    risk += _OVERTIME_SHARE * _chance_above(mean + home, variance + (SPREAD * home) ** 2, limit)
    return int(end - start + risk * _LATE_S / graph.step_s)


@compiled
def best_timing(graph: ActionGraph, worker: int, nodes: Ints, fixed_start: int, stride_s: int, times: Ints) -> int:
    """Try each place for the break, and starts `stride_s` apart. Give the least discomfort, or `INVALID`.

    `times` gets the start, each node's time, the end and the break's start, unless it is empty.
    """
    shift, least, best_start, best_place = graph.shifts[worker], INVALID, 0, NO_BREAK
    fixed_start = shift["earliest"] if shift["under_way"] else fixed_start
    stride = max(stride_s // graph.step_s, 1)
    for break_at in range(0 if shift["rest"] else NO_BREAK, len(nodes) + 2 if shift["rest"] else 0):
        whole = whole_route(graph, worker, nodes, break_at)
        if excess_of(graph, worker, whole) or (whole.lock >= 0 and whole.lock != worker):
            continue
        # The shortest day begins at `whole.earliest`, and each step before that adds one to its length.
        first = max(
            whole.earliest - min(shift["span"] - whole.duration, _EARLIEST_S // graph.step_s), shift["earliest"]
        )
        first, last = (first, whole.earliest) if fixed_start == NONE else (fixed_start, fixed_start)
        for start in range(last, first - stride, -stride):
            discomfort = _play(graph, worker, nodes, break_at, max(start, first), times[:0])
            if discomfort < least:
                least, best_start, best_place = discomfort, max(start, first), break_at
    return _play(graph, worker, nodes, best_place, best_start, times) if least < INVALID and len(times) else least
