"""The crew table, as shifts on dates, on days of the week, or on every day."""

import datetime as dt
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.worker import MAX_WORKERS, Worker
from evrp.tables.header import Column, Layout
from evrp.tables.identity import station_parser
from evrp.tables.names import Sites, name_key, tidy
from evrp.tables.numbers import within
from evrp.tables.requests import DAY
from evrp.tables.stamps import EPOCH, NOTHING, clock_seconds
from evrp.tables.table import NO_VALUE, Table, read_table
from evrp.tables.times import Moments, date_at, day_start_s, read_dates, read_moments
from evrp.tables.weekdays import OFF, WEEKDAYS, hour_ranges, weekdays

log = logging.getLogger(__name__)

MAX_SHIFTS = 100_000
COLUMNS = (
    Column("worker", "name worker_name driver employee", "id worker_id"),
    Column("start_site", "start_station start_depot", "depot base", required=False),
    Column("end_site", "end_station end_depot", required=False),
    Column("from", "start_time available_from shift_start", "start", required=False),
    Column("until", "till end_time available_until shift_end", "end to", required=False),
    Column("max_minutes", "max_min shift_min shift_minutes minutes", required=False),
    Column("break_from", "break_start break_earliest", required=False),
    Column("break_until", "break_end break_to break_latest", required=False),
    Column("break_minutes", "break_min break_length break_duration", required=False),
)
_LAYOUT = Layout(
    "crew",
    (
        *COLUMNS,
        DAY._replace(others=f"{DAY.others} shift_date"),
        Column("weekday", "weekdays days day_of_week dow giorno wochentag", required=False),
        Column("hours", "working_hours shift_hours orario", "shift", required=False),
        *(Column(day, others, required=False) for day, others in WEEKDAYS.items()),
    ),
    most_rows=MAX_SHIFTS,
)
_TIMES = ("from", "until", "break_from", "break_until")
_EVERY_DAY = frozenset(range(7))


class Shift(NamedTuple):
    """A spell of work. The worker's times are those on the wall, from the midnight of the day on which it begins."""

    worker: Worker
    date: dt.date | None
    weekdays: frozenset[int]
    """The days on which it repeats, if it has no date. Monday is 0."""
    utc_offset_s: int
    """How far that clock is ahead of UTC, or `NOTHING`."""
    row: int
    """The index of its row in the table."""

    def is_on(self, date: dt.date) -> bool:
        """Tell whether it begins on a date."""
        return self.date == date if self.date else date.weekday() in self.weekdays

    @property
    def is_daily(self) -> bool:
        """Whether it has neither a date nor days of the week."""
        return self.date is None and self.weekdays == _EVERY_DAY


class Roster(NamedTuple):
    """Who works when. `names` has those who have no shift too."""

    names: list[str]
    shifts: list[Shift]

    def on(self, date: dt.date) -> list[Worker]:
        """List the shifts that begin on a date. A worker with a split shift comes twice."""
        return [shift.worker for shift in self.shifts if shift.is_on(date)]


def read_roster(path: StrPath, sites: Sites | None, depot: str, reading: Reading) -> Roster:
    """Read a crew table over any number of dates. A shift with no date and no weekday repeats every day."""
    table, roster = roster_table(path, sites, depot, reading)
    table.raise_faults()
    return roster


def roster_table(path: StrPath, sites: Sites | None, depot: str, reading: Reading) -> tuple[Table, Roster]:
    """Read a roster, and leave its faults in its table."""
    table = read_table(path, _LAYOUT, reading, known=sites or ())
    site = str if sites is None else station_parser(table, ("start_site", "end_site"), sites, "site")
    spelled: dict[str, str] = {}
    names = [name and spelled.setdefault(name_key(name), name) for name in table.parse("worker", str)]
    starts, ends = (table.parse(column, site, optional=True) for column in ("start_site", "end_site"))
    minutes = table.parse("max_minutes", within(1, HORIZON_S // 60), optional=True)
    lengths = table.parse("break_minutes", within(0, HORIZON_S // 60), optional=True)
    shifts = []
    for index, date, days, offset_s, (first, last, *window) in _Hours(table).spells():
        from_s, until_s = first or 0, _after(last, first or 0)
        rest = _break(table, index, (from_s, until_s), window, lengths[index])
        if until_s is not None and until_s <= from_s:
            table.fault(index, "until", f"{format_short(until_s)!r} is not after {format_short(from_s)}")
        elif max(from_s, until_s or 0, rest[1]) > HORIZON_S:
            table.fault(index, "until", "the shift lasts more than a week; give each day's shift a row")
        elif name := names[index]:
            start = starts[index] or depot
            worker = Worker(name, start, ends[index] or start, from_s, until_s or HORIZON_S, minutes[index], *rest)
            shifts.append(Shift(worker, date, days, offset_s, index))
    bare = [not (starts[s.row] or ends[s.row] or s.worker.from_s) and s.worker.until_s == HORIZON_S for s in shifts]
    if any(bare) and not all(bare):
        rows = [shift.row for shift in itertools.compress(shifts, bare)]
        counted = f"{names[rows[0]]!r} has no sites and no hours, but counts as a worker"
        log.warning("%s, %s: %s.", table.source, table.rows_text(rows), counted)
    if not 1 <= len(spelled) <= MAX_WORKERS:
        table.fault(None, None, f"has {len(spelled):,} workers, but needs from 1 to {MAX_WORKERS}")
    _refuse_overlaps(table, shifts)
    return table, Roster(list(spelled.values()), shifts)


Spell = tuple[int, dt.date | None, frozenset[int], int, list[int | None]]
"""A row's index, its date, its weekdays, its offset from UTC, and its times in the order of `_TIMES`."""


class _Hours:
    """Reads when each row is at work: from two columns, from one of ranges, or from one for each weekday."""

    def __init__(self, table: Table) -> None:
        self._table = table
        if table.has("from") or table.has("until") or not any(map(_has_range, table.column("hours").texts)):
            table.ignore("hours")
        if not table.has("weekday") and any(map(_is_weekday, table.column("day").texts)):
            table.rename("day", "weekday")
        self._days = table.parse("weekday", weekdays, optional=True)
        self._dates = read_dates(table, "day")
        self._off = table.blank("from", _is_off) | table.blank("until", _is_off)
        self._moments = read_moments(table, *((column, "day") for column in _TIMES))
        columns = {day: frozenset([number]) for number, day in enumerate(WEEKDAYS)} | {"hours": _EVERY_DAY}
        self._ranges = [
            (days, table.parse(column, self._read_ranges, optional=True))
            for column, days in columns.items()
            if table.has(column)
        ]
        dated = [header for header in table.unread if re.search(r"\d[-/.]\d\d?[-/.]\d", header)]
        if dated and not (self._ranges or table.has("from")):
            table.fault(None, None, f"has a column for each date, as {dated[0]!r}; give each shift a row instead")

    def _read_ranges(self, text: str) -> list[list[int]]:
        start_s = day_start_s(self._table.reading)
        times = [list(map(clock_seconds, pair)) for pair in hour_ranges(text)]
        return [[time_s + DAY_S * (time_s < start_s) for time_s in pair] for pair in times]

    def spells(self) -> Iterator[Spell]:
        has_hours = self._moments[0].given | self._moments[1].given
        many_days = len(set(self._dates)) > 1 or len(set(self._days)) > 1
        empty = []
        for index, days in enumerate(named or _EVERY_DAY for named in self._days):
            date, offset_s, times = _wall_times(self._moments, index, self._dates[index])
            if self._ranges and not has_hours[index]:
                for column_days, ranges in self._ranges:
                    for pair in ranges[index] or ():
                        yield index, date, days & column_days, offset_s, [*pair, *times[2:]]
            elif many_days and has_hours.any() and not has_hours[index] and (date or self._days[index]):
                empty += [index] * (not self._off[index])
            elif not self._off[index]:
                yield index, date, days, offset_s, times
        if empty:
            rows = self._table.rows_text(empty)
            log.warning("%s, %s: a day with no hours is taken for a day off.", self._table.source, rows)


def _is_off(cell: str) -> bool:
    return tidy(cell).lower() in OFF - NO_VALUE


def _has_range(cell: str) -> bool:
    return bool(re.search(r"\d.*(-|\u2013|\u2014| to ) ?\d", cell))


def _is_weekday(cell: str) -> bool:
    try:
        return bool(weekdays(tidy(cell)))
    except ValueError:
        return False


def _wall_times(
    columns: Sequence[Moments], index: int, date: dt.date | None
) -> tuple[dt.date | None, int, list[int | None]]:
    """Give a row's date and offset, which are those of its first time that has them, and its times from that date."""
    first = next((column for column in columns if column.dated[index]), None)
    if first is None:
        return date, NOTHING, [int(column.local_s[index]) if column.given[index] else None for column in columns]
    offset_s, midnight_s = int(first.offset_s[index]), int(first.local_s[index]) // DAY_S * DAY_S
    if date and not columns[0].dated[index]:
        midnight_s = (date - EPOCH).days * DAY_S
    times = [
        max(0, int(c.local_s[index]) - midnight_s * bool(c.dated[index])) if c.given[index] else None for c in columns
    ]
    return date_at(midnight_s), offset_s, times


def _after(time_s: int | None, earlier_s: int) -> int | None:
    """Take a time before an earlier one for the next day's."""
    return time_s + DAY_S if time_s is not None and time_s < earlier_s < DAY_S else time_s


def _break(
    table: Table, index: int, hours: tuple[int, int | None], window: Sequence[int | None], minutes: float | None
) -> tuple[int, int, float]:
    """Give a worker's break. With a window and no length, it fills the window."""
    (from_s, until_s), (first, last), none = hours, window, (0, HORIZON_S, 0)
    if minutes == 0 or (first, last, minutes) == (None, None, None):
        return none
    if first is None or last is None:
        table.fault(index, None, "a break needs both break_from and break_until")
        return none
    if until_s is not None and last < from_s < DAY_S < until_s and first + DAY_S < until_s:
        first, last = first + DAY_S, last + DAY_S
    last = _after(last, first) if until_s is None or until_s > DAY_S else last
    minutes = ((last or 0) - first) / 60 if minutes is None else minutes
    if last is None or not 0 < round(minutes * 60, 6) <= last - first:
        text = f"from {format_short(first)} to {format_short(last or 0)}"
        table.fault(index, "break_minutes", f"a break of {minutes:g} minutes does not fit {text}")
        return none
    return first, last, minutes


def _refuse_overlaps(table: Table, shifts: Sequence[Shift]) -> None:
    """Note each shift that begins before the same worker's last has ended. One with no end lasts until midnight."""
    by_name: dict[str, list[Shift]] = {}
    for shift in shifts:
        by_name.setdefault(shift.worker.name, []).append(shift)
    for name, own in by_name.items():
        dated = [(shift.date, shift) for shift in own if shift.date]
        # Any eight days in a row show how repeating shifts meet each other.
        dates = {date + dt.timedelta(step) for date, _ in dated for step in (-1, 0, 1)}
        dates |= {dt.date.min + dt.timedelta(step) for step in range(8)}
        begun = dated + [(date, s) for s in own if not s.date and len(own) > 1 for date in dates if s.is_on(date)]
        spans = sorted((_at(date, s.worker.from_s), _at(date, _end_s(s.worker)), s.row) for date, s in begun)
        clashes = {(max(a[2], b[2]), min(a[2], b[2])) for a, b in itertools.pairwise(spans) if b[0] < a[1]}
        for index, earlier in sorted(clashes):
            problem = f"{name!r} is repeated from row {table.row_number(earlier)}, with hours that overlap"
            table.fault(index, "worker", f"{problem}; the rows of a split shift must follow each other")


def _at(date: dt.date, time_s: int) -> int:
    return date.toordinal() * DAY_S + time_s


def _end_s(worker: Worker) -> int:
    return max(DAY_S, worker.from_s + 1) if worker.until_s == HORIZON_S else worker.until_s
