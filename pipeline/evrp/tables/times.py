"""Putting every time that is read on one clock: one date, and one time zone."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S, format_short, whole_seconds
from evrp.config.reading import Reading
from evrp.tables.stamps import EPOCH, NOTHING, Ints, Marks, Stamps, clock_seconds, read_stamps
from evrp.tables.table import Table

log = logging.getLogger(__name__)

ZONE_ADVICE = "give the time zone, such as --time-zone Europe/Rome (in params.yaml: reading.time_zone)"
_ORDER_ADVICE = "say which with --date-order dmy|mdy (in params.yaml: reading.date_order)"
_DAWN_S, _DUSK_S, _NOON_S = 6 * 3600, 18 * 3600, 12 * 3600
_QUARTER_HOUR_S = 900


class Moments(NamedTuple):
    """A column of times. `local_s` is what a clock on the wall showed: from `EPOCH` if `dated`, else from midnight."""

    given: Marks
    dated: Marks
    local_s: Ints
    offset_s: Ints
    """How far that clock was ahead of UTC, or `NOTHING`."""

    def __call__(self, chosen: Marks | Ints) -> "Moments":
        """Keep some rows."""
        return Moments._make(column[chosen] for column in self)


class Times(NamedTuple):
    """Seconds from midnight, a list for each column."""

    seconds: list[list[int | None]]
    reading: Reading
    """The settings, with the day and the time zone that other tables must share."""
    undated: list[Marks]
    """Which times have no date and are before 24:00, and so could be a later day's."""


def day_start_s(reading: Reading) -> int:
    """Give the time of day at which one day ends and the next begins."""
    return whole_seconds(reading.day_starts or "00:00")


def midnight_s(day: dt.date) -> int:
    """Give a date's midnight, as `Moments.local_s` counts."""
    return (day - EPOCH).days * DAY_S


def date_at(local_s: int) -> dt.date:
    """Give the date of a `Moments.local_s`."""
    return EPOCH + dt.timedelta(int(local_s) // DAY_S)


def time_of_day(text: str, reading: Reading) -> int:
    """Read a time on the wall with no date, which lies after midnight if it is earlier than the day's start."""
    seconds = clock_seconds(text)
    return from_wall(seconds + DAY_S * (seconds < day_start_s(reading)), reading)


def from_wall(seconds: int, reading: Reading) -> int:
    """Put one time on the wall, counted from the day's midnight, on the day's clock."""
    one = Moments(np.array([True]), np.array([False]), np.array([seconds]), np.array([NOTHING]))
    return max(0, int(on_clock(one, reading)[0]))


def a_day_later(seconds: int, reading: Reading) -> int:
    """Give the time at which a clock on the wall next shows the same."""
    return from_wall(reading.calendar.shown_s(seconds) + DAY_S, reading)


def zone_offsets(zone: str, seconds: Ints, *, utc: bool = False, fold: int = 0) -> Ints:
    """Give a zone's offset at each local time, or each UTC time. `fold` 1 takes the second of a repeated hour."""
    quarters, where = np.unique(seconds // _QUARTER_HOUR_S, return_inverse=True)
    there, start = ZoneInfo(zone), dt.datetime.combine(EPOCH, dt.time())

    def offset(quarter: int) -> float:
        naive = start + dt.timedelta(seconds=quarter * _QUARTER_HOUR_S)
        moment = naive.replace(tzinfo=dt.UTC).astimezone(there) if utc else naive.replace(tzinfo=there, fold=fold)
        return (moment.utcoffset() or dt.timedelta()).total_seconds()

    return np.array(list(map(offset, quarters.tolist())), np.int64)[where]


def read_moments(table: Table, *columns: tuple[str, str], needed: Sequence[str] = ()) -> list[Moments]:
    """Read columns of times, each named with the column that may hold its dates. `needed` ones may have no gap."""
    reading = table.reading
    stamps = [_with_dates(table, column, dates, optional=column not in needed) for column, dates in columns]
    for (name, _), column in zip(columns, stamps, strict=True):
        if table.has(name) and re.search(r"(?i)(\b|_)(utc|gmt)\W*$", table.heading(name)):
            column.offset_s[column.offset_s == NOTHING] = 0
            table.fault_rows(
                column.given & (column.dates == NOTHING).all(axis=0), name, "is in UTC, and needs its date"
            )
    order, found = _date_order(table, columns[0][0], stamps), []
    for column in stamps:
        dated = column.given & (column.dates[order] != NOTHING)
        given = dated | (column.given & (column.dates[1 - order] == NOTHING))
        after_midnight = column.seconds < (0 if _counts_days(table, columns[0][1]) else day_start_s(reading))
        local_s = column.seconds + DAY_S * np.where(dated, column.dates[order], after_midnight)
        offset_s = np.where(dated, column.offset_s, NOTHING)
        zoned = offset_s != NOTHING
        utc_s = (local_s - offset_s)[zoned]
        if reading.time_zone:
            offset_s[dated & ~zoned] = zone_offsets(reading.time_zone, local_s[dated & ~zoned])
            offset_s[zoned] = zone_offsets(reading.time_zone, utc_s, utc=True)
        elif reading.utc_offset_min is not None:
            offset_s[zoned] = 60 * reading.utc_offset_min
        elif column.unix.any():
            table.fault(None, columns[0][0], f"the times are seconds since 1970, in UTC; {ZONE_ADVICE}")
        elif zoned.any() and (dated & ~zoned).any():
            table.fault(None, columns[0][0], f"some times have a time zone and some have none; {ZONE_ADVICE}")
        local_s[zoned] = utc_s + offset_s[zoned]
        _mind_utc(table, offset_s[zoned], unzoned=bool((given & ~zoned).any()))
        found.append(Moments(given, dated, local_s, offset_s))
    return found


def _mind_utc(table: Table, offsets_s: Ints, *, unzoned: bool) -> None:
    """Warn where UTC becomes the day's clock only because a database exported its times so."""
    reading = table.reading
    if reading.time_zone or table.has("utc_offset_min"):
        return
    if reading.utc_offset_min is None and len(offsets_s) and not offsets_s.any():
        table.note(None, f"the times are in UTC, so days and all other times count as UTC too; if not, {ZONE_ADVICE}")
    elif reading.utc_offset_min == 0 and unzoned:
        table.note(None, f"times with no zone are taken for UTC, like the others; if they are local, {ZONE_ADVICE}")


def read_dates(table: Table, column: str) -> list[dt.date | None]:
    """Read a column of dates, whose cells may be empty."""
    if not table.has(column) or _counts_days(table, column):
        return [None] * len(table)
    stamps = read_stamps(table, column, dates_only=True)
    days = stamps.dates[_date_order(table, column, [stamps])]
    if not (days != NOTHING).any():
        table.fault_rows(~table.is_empty(column), column, "is no date or day of the week, such as 2026-05-04 or Tue")
    return [None if day == NOTHING else date_at(day * DAY_S) for day in days.tolist()]


def _counts_days(table: Table, column: str) -> bool:
    """Tell whether a column of days holds only 0, which says that no time lies after midnight unless it is past 24."""
    return table.has(column) and set(table.column(column).texts) == {"0"}


def _with_dates(table: Table, column: str, date_column: str, *, optional: bool) -> Stamps:
    if not table.has(column):
        return read_stamps(table, date_column if date_column.startswith(column) else column, optional=optional)
    stamps = read_stamps(table, column, optional=optional)
    if table.has(date_column) and not _counts_days(table, date_column):
        dates = read_stamps(table, date_column, dates_only=True)
        lacking = stamps.given & (stamps.dates == NOTHING).all(axis=0)
        has_date = (dates.dates != NOTHING).any(axis=0)
        if not has_date.any():
            table.ignore(date_column)
            return stamps
        table.fault_rows(
            lacking & ~has_date & ~table.is_empty(date_column), date_column, "is not a date such as 2026-05-04"
        )
        stamps.dates[:, lacking] = dates.dates[:, lacking]
        return stamps._replace(month_first=dates.month_first)
    return stamps


def _date_order(table: Table, column: str, stamps: Sequence[Stamps]) -> int:
    """Give 0 if the day comes first, and 1 if the month does."""
    reading = table.reading
    dates = np.concatenate([some.dates[:, some.given] for some in stamps], axis=1)
    dates = dates[:, (dates != NOTHING).any(axis=0)]
    possible = [order for order in (0, 1) if (dates[order] != NOTHING).all()]
    if reading.date_order:
        possible = [order for order in possible if order == (reading.date_order == "mdy")]
    if not possible:
        wrong = (
            f"do not all have the order {reading.date_order}"
            if reading.date_order
            else "have the day first in some rows and the month in others"
        )
        table.fault(None, column, f"the dates {wrong}; write them as 2026-05-04")
    if len(possible) < 2 or (dates[0] == dates[1]).all():
        return possible[0] if possible else 0
    # Read the wrong way round, two days in a row lie a month apart.
    day = [(reading.day - EPOCH).days] if reading.day else []
    spans = [int(np.ptp(np.append(dates[order], day))) for order in (0, 1)]
    if spans[0] != spans[1] and (min(spans) < 2 * HORIZON_S // DAY_S or 2 * min(spans) < max(spans)):
        return int(spans[1] < spans[0])
    hint = next((some.month_first for some in stamps if some.month_first is not None), None)
    example = next((cell for cell in table.column(column).texts if cell.strip()), "")
    if hint is None and max(spans):
        table.fault(
            None, column, f"it is unclear whether the day or the month comes first in {example!r}; {_ORDER_ADVICE}"
        )
    elif hint is not False:
        first = f"{'month' if hint else 'day'} first, as {EPOCH + dt.timedelta(int(dates[int(bool(hint)), 0]))}"
        log.warning(
            "%s: a date could have the day or the month first, and is read with the %s; if not, %s.",
            table.source,
            first,
            _ORDER_ADVICE,
        )
    return int(bool(hint))


def settled(reading: Reading, moments: Moments) -> Reading:
    """Fill in the day and the clock from the earliest of these times, where the settings leave them open."""
    dated = moments(moments.dated)
    day, offset_min = reading.day, reading.utc_offset_min
    if len(dated.local_s):
        first = dated.local_s.argmin()
        day = day or date_at(dated.local_s[first])
        if offset_min is None and dated.offset_s[first] != NOTHING:
            offset_min = int(dated.offset_s[first]) // 60
    if reading.time_zone and day and reading.utc_offset_min is None:
        # The clock of the daytime, unless that would put one of the night's times before 00:00.
        at_noon = int(zone_offsets(reading.time_zone, np.array([midnight_s(day) + _NOON_S]))[0])
        if offset_min is None or (dated.local_s - dated.offset_s).min() + at_noon >= midnight_s(day):
            offset_min = at_noon // 60
    return reading.model_copy(update={"day": day, "utc_offset_min": offset_min})


def on_clock(moments: Moments, reading: Reading) -> Ints:
    """Give seconds from the day's midnight, on the day's clock."""
    if reading.day is None:
        return moments.local_s
    seconds = moments.local_s - midnight_s(reading.day) * moments.dated
    if reading.utc_offset_min is None:
        return seconds
    offset_s = moments.offset_s.copy()
    if reading.time_zone:
        lacking = moments.given & (offset_s == NOTHING)
        offset_s[lacking] = zone_offsets(reading.time_zone, seconds[lacking] + midnight_s(reading.day))
    return np.where(offset_s == NOTHING, seconds, seconds - offset_s + 60 * reading.utc_offset_min)


def looks_like_night(times: Sequence[int] | Ints) -> tuple[int, int] | None:
    """Give the gap in times that leave the daytime empty, as those of a night shift written without dates do."""
    times = np.unique(times)
    if len(times) < 2 or times[0] >= _DAWN_S or not _DUSK_S <= times[-1] < DAY_S:
        return None
    widest = int(np.diff(times).argmax())
    early, late = int(times[widest]), int(times[widest + 1])
    return (early, late) if late - early > max(8 * 3600, times[0] + DAY_S - times[-1]) else None


def refuse_night(table: Table, column: str, date_column: str, moments: Moments) -> None:
    """Note a fault where times with no date may lie on either side of midnight."""
    if table.reading.day_starts or _counts_days(table, date_column):
        return
    if gap := looks_like_night(moments.local_s[moments.given & ~moments.dated]):
        advice = "if it is, write 24:30 for 00:30, or give --day-starts 12:00; if not, give --day-starts 00:00"
        empty = f"nothing lies between {format_short(gap[0])} and {format_short(gap[1])}"
        table.fault(None, column, f"{empty}, like a night shift; {advice} (in params.yaml: reading.day_starts)")


def read_times(
    table: Table, *columns: str, optional: bool = False, date_column: str = "day", spread: bool = False
) -> Times:
    """Read columns of times that lie within a week. Times that are `spread` by nature are never taken for a night's."""
    found = read_moments(table, *((column, date_column) for column in columns), needed=() if optional else columns)
    together = Moments(*map(np.concatenate, zip(*found, strict=True)))
    reading = settled(table.reading, together)
    if not spread:
        refuse_night(table, columns[0], date_column, together)
    if (together.given & ~together.dated).any() and (on_clock(together, reading)[together.dated] >= DAY_S).any():
        table.fault(None, columns[0], "some times have a date and some have none; give them all one")
    values = []
    for column, moments in zip(columns, found, strict=True):
        seconds = on_clock(moments, reading)
        outside = moments.given & ((seconds < 0) | (seconds > HORIZON_S))
        advice = (
            f"{reading.day}; --day sets another first day (in params.yaml: reading.day)" if reading.day else "00:00"
        )
        table.fault_rows(outside, column, f"is not within the week from {advice}")
        values.append(
            [s if right else None for s, right in zip(seconds.tolist(), moments.given & ~outside, strict=True)]
        )
    return Times(values, reading, [each.given & ~each.dated & (each.local_s < DAY_S) for each in found])
