"""What comes of how a log was exported: rows that stand in it twice, and a stub of a day at either end."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from evrp.common.clock import DAY_S
from evrp.tables.cells import Indexes, Marks

_GAP_DAYS = 7
"""Days that lie further apart than this come from two exports."""
_MOST_RUNS = 30
_SURE_OVERLAP = 5
"""Fewer rows than this that come again within one file may be other customers' trips."""
_FEW_TRIPS = 4
"""Days that typically have fewer trips than this show no pattern for a stub to lack."""


def alike(*columns: Indexes) -> Indexes:
    """Give the rows that may equal another in all these columns. A few others are among them."""
    mixed = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        mixed = mixed * 1_000_003 + column
    ordered = np.sort(mixed)
    return np.flatnonzero(np.isin(mixed, ordered[1:][ordered[1:] == ordered[:-1]]))


def repeats(rows: Sequence[int], key: Callable[[int], object]) -> list[int]:
    """Give the rows whose key an earlier one has. A key of None is like no other."""
    first: dict[object, int] = {}
    return [row for row in rows if (own := key(row)) is not None and first.setdefault(own, row) != row]


def overlap(rows: Sequence[int], key: Callable[[int], object], part: Indexes, time_s: Indexes) -> list[int]:
    """Give those of `rows` that an earlier export has too, where no id says so.

    An export is a part or, where files were joined without their headers, a run of rows in order of time.
    """
    found = _in_earlier_part(rows, key, part, time_s) if part.any() else []
    steps = np.diff(time_s, prepend=time_s[:1])
    turns = min(steps < 0, steps > 0, key=np.sum)
    if rows and 0 < turns.sum() <= _MOST_RUNS:
        in_runs = _in_earlier_part(rows, key, part + np.cumsum(turns), time_s)
        return in_runs if len(in_runs) >= len(found) + _SURE_OVERLAP else found
    return found


def _in_earlier_part(rows: Sequence[int], key: Callable[[int], object], part: Indexes, time_s: Indexes) -> list[int]:
    # Two customers can make the same trip, so a part repeats others only if most of its rows in their time are alike.
    by_part: dict[int, list[int]] = {}
    for row in rows:
        by_part.setdefault(int(part[row]), []).append(row)
    seen, found = Counter[object](), []
    for number, own in sorted(by_part.items()):
        counts, again = Counter[object](), []
        for row in own:
            counts[name := key(row)] += 1
            again += [row] * (counts[name] <= seen[name])
        if again:
            first_s, last_s, times_s = time_s[again].min(), time_s[again].max(), time_s[part == number]
            earlier_s = time_s[part < number]
            shared = [
                ((a >= min(first_s, b.min())) & (a <= max(last_s, b.max()))).sum()
                for a, b in ((times_s, earlier_s), (earlier_s, times_s))
            ]
            between = ((times_s >= first_s) & (times_s <= last_s)).sum()
            if 2 * len(again) > min(shared) or (len(again) >= 20 and len(again) > 0.9 * between):
                found += again
        seen |= counts
    return found


def whole_days(time_s: Indexes) -> Marks:
    """Mark, of the days that these times lie on, those that are no stub at an end of the log or of a gap in it.

    A stub has hardly any trips, or lacks hours in which the other days are busy. A quiet Sunday is neither.
    """
    days, day, counts = np.unique(time_s // DAY_S, return_inverse=True, return_counts=True)
    whole, of_day_s = np.ones(len(days), np.bool_), time_s % DAY_S
    typical = float(np.median(counts[day])) if len(days) > 1 else 0
    if len(days) > 2:
        typical = min(typical, np.sort(counts)[-2])  # One festival does not make stubs of the other days.
    if typical < _FEW_TRIPS:
        return whole
    runs = np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > _GAP_DAYS) + 1)
    for sign, run in itertools.product((-1, 1), runs if len(runs) <= _MOST_RUNS else [np.arange(len(days))]):
        for number in run[::sign].tolist():
            whole[number] = False
            if counts[number] < typical / 20:
                continue
            others_s = sign * of_day_s[whole[day]]
            missed = np.mean(others_s < (sign * of_day_s[day == number]).min()) if len(others_s) else 0
            is_chance = (1 - missed) ** counts[number] > 0.01 and counts[number] > typical / 4
            whole[number] = missed < 0.15 or counts[number] >= typical or is_chance
            break
    return whole
