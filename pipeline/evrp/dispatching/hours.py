"""When a worker whose moves are timed leaves, has their break and is home."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evrp.model.worker import Worker


class Leg(NamedTuple):
    """A move, and the seconds of the ride to it."""

    ride_s: int
    pickup_s: int
    delivery_s: int


class Hours(NamedTuple):
    """A break that falls before the start or after the end is not given."""

    start_s: int
    end_s: int
    break_s: tuple[int, int] | None = None


def place_break(worker: Worker, shift: np.void, legs: Sequence[Leg], home_s: int) -> Hours:
    """Find hours with room for the break, within a compiled `shift`. Leave as late, and be home as early, as may be."""
    plain = Hours(legs[0].pickup_s - legs[0].ride_s, legs[-1].delivery_s + home_s)
    for hours in _with_break(worker, legs, plain) if worker.break_s else ():
        in_hours = shift["begins"] <= hours.start_s and hours.end_s <= shift["until"]
        if in_hours and hours.end_s - hours.start_s <= shift["span"]:
            return hours
    return plain


def _with_break(worker: Worker, legs: Sequence[Leg], plain: Hours) -> Iterator[Hours]:
    """Yield the ways to have the break: between two moves, off duty, after the last move, or before the first."""
    length, first, last = worker.break_s, worker.break_from_s, worker.break_until_s - worker.break_s
    for done, leg in pairwise(legs):
        for rides_first in (False, True):
            start = max(done.delivery_s + leg.ride_s * rides_first, first)
            if start <= last and start + length + leg.ride_s * (not rides_first) <= leg.pickup_s:
                yield plain._replace(break_s=(start, start + length))
    if first + length <= plain.start_s or plain.end_s <= last:
        yield plain
    if (start := max(legs[-1].delivery_s, first)) <= last:
        yield Hours(plain.start_s, start + length + plain.end_s - legs[-1].delivery_s, (start, start + length))
    if (start := min(legs[0].pickup_s - length, last)) >= first:
        yield Hours(start - legs[0].ride_s, plain.end_s, (start, start + length))
