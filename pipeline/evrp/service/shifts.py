"""Who is on duty when: the roster's shifts as moments, with the breaks placed."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from evrp.common.clock import DAY_S, HORIZON_S
from evrp.model.worker import Worker
from evrp.service.clock import Clock
from evrp.service.records import WorkerRecord
from evrp.tables.roster import Roster, Shift
from evrp.tables.stamps import NOTHING

_DAYS_AROUND = range(-2, 2)


def daily_roster(workers: Sequence[Worker]) -> Roster:
    """Make a roster with the same shifts every day."""
    shifts = [Shift(worker, None, frozenset(range(7)), NOTHING, row) for row, worker in enumerate(workers)]
    return Roster(list(dict.fromkeys(worker.name for worker in workers)), shifts)


class Hours(NamedTuple):
    """The hours that a worker has, or would have if they went out as soon as they may. An empty break is none."""

    from_s: int
    until_s: int
    start_site: str
    end_site: str
    is_begun: bool
    """Whether they have had a task in it."""
    break_from_s: int = 0
    break_until_s: int = 0

    def is_break(self, moment_s: int) -> bool:
        """Tell whether the worker rests at a moment."""
        return self.break_from_s <= moment_s < self.break_until_s


class _Window(NamedTuple):
    """A row of the roster on one date. The worker goes out before `last_start_s`, and stays for at most `span_s`."""

    from_s: int
    last_start_s: int
    until_s: int
    span_s: int
    break_from_s: int
    break_until_s: int
    row: Worker


class Shifts:
    """Finds a worker's shifts around a moment. `shift_min` limits those for which the roster gives no limit."""

    def __init__(self, roster: Roster, clock: Clock, shift_min: float) -> None:
        self.names, self._roster, self._clock, self._shift_min = list(roster.names), roster, clock, shift_min
        self._key: object = None
        self._windows: dict[str, list[_Window]] = {}

    def coming(self, worker: WorkerRecord, now_s: int, *, is_busy: bool = False) -> list[Hours]:
        """Give the shift that a worker is in, if any, and those that begin within a day."""
        found: list[Hours] = []
        for window in self._around(now_s).get(worker.name, ()) if now_s else ():
            is_begun = window.from_s <= worker.out_s < window.last_start_s
            start_s = worker.out_s if is_begun else max(now_s, window.from_s, found[-1].until_s if found else 0)
            until_s = min(window.until_s, start_s + window.span_s)
            if start_s < window.last_start_s and now_s < until_s and window.from_s < now_s + DAY_S:
                from_s = max(window.from_s, found[-1].until_s) if found else window.from_s
                rest = _break(window, worker, now_s, is_busy=is_busy)
                found.append(Hours(from_s, until_s, window.row.start_site, window.row.end_site, is_begun, *rest))
        return found

    def notes(self, now_s: int) -> list[str]:
        """Say what a user might not expect of the coming week's shifts."""
        today = self._clock.local(now_s).date() if now_s else dt.date.today()
        rows = [row for number in range(7) for row in self._roster.on(today + dt.timedelta(number))]
        cut = {r.name: None for r in rows if r.max_minutes is None and r.until_s - r.from_s > 60 * self._shift_min}
        limit = f"{self._shift_min:g} minutes after its first task (rules.shift_min, or max_minutes in the crew table)"
        notes = [f"A shift ends {limit}, for {', '.join(list(cut)[:5])}{', ...' * (len(cut) > 5)}."] * bool(cut)
        return notes + ["The crew has no shift in the coming week."] * bool(now_s and self.names and not rows)

    def _around(self, now_s: int) -> dict[str, list[_Window]]:
        today = self._clock.local(now_s).date()
        if self._key != (today, self._clock.zone):
            days = (today + dt.timedelta(number) for number in _DAYS_AROUND)
            windows = [self._window(day, shift) for day in days for shift in self._roster.shifts if shift.is_on(day)]
            self._key, self._windows = (today, self._clock.zone), {}
            for window in sorted(windows, key=lambda window: window.from_s):
                self._windows.setdefault(window.row.name, []).append(window)
        return self._windows

    def _window(self, day: dt.date, shift: Shift) -> _Window:
        # A roster whose times have an offset, as one in UTC does, is not on the local clock.
        zone = None if shift.utc_offset_s == NOTHING else dt.timezone(dt.timedelta(seconds=shift.utc_offset_s))
        row, at = shift.worker, partial(self._clock.at, zone=zone)
        span_s = round(60 * (row.max_minutes or self._shift_min))
        last_start_s = until_s = at(day, row.until_s)
        if row.until_s == HORIZON_S:
            last_start_s = at(day, (row.from_s // DAY_S + 1) * DAY_S)
            until_s = last_start_s + span_s
        rest = at(day, row.break_from_s), min(at(day, row.break_until_s), until_s)
        return _Window(at(day, row.from_s), last_start_s, until_s, span_s, *rest, row)


def _break(window: _Window, worker: WorkerRecord, now_s: int, *, is_busy: bool) -> tuple[int, int]:
    """Place a break. It begins once its window is open and the worker is free, and it is never cut short.

    Until then it is put at the window's end, so that no task is given that would push it out of the window.
    """
    length_s, opens_s = window.row.break_s, max(window.break_from_s, window.from_s)
    if not length_s or worker.dispatched_s >= opens_s:
        return 0, 0
    latest_s = window.break_until_s - length_s
    begins_s = max(latest_s, now_s) if now_s < opens_s or is_busy else max(opens_s, worker.worked_s)
    return (begins_s, begins_s + length_s) if begins_s + length_s > now_s else (0, 0)
