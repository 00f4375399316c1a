"""Times as people and spreadsheets write them."""

import contextlib
import datetime as dt
import re
from itertools import pairwise
from typing import NamedTuple

from evrp.clock import DAY_S, HORIZON_S, format_short, whole_seconds
from evrp.tables.reading import Reading
from evrp.tables.table import Table, tidy

_CLOCK = re.compile(
    r"(\d{1,3})(?: ?[:.,h] ?(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?|h|uhr)?", re.IGNORECASE
)
_DATE_FIRST = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4}),?[T ](.+?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.IGNORECASE)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = re.compile(
    rf"^(?:(\d\d?)[ -])?({'|'.join(_MONTHS)})[a-z]*\.?(?(1)| (\d\d?)),?[ -](\d{{4}})", re.IGNORECASE
)
_DAYS = re.compile(r"0[.,](\d|[6-9]\d)|\d[.,]\d{3,}|\d{5}([.,]\d+)?")
_DOTTED = re.compile(r"([2-9]|\d\d)[.,]\d\d")
_DAWN_S, _DUSK_S = 6 * 3600, 18 * 3600
_SERIAL_ZERO = dt.date(1899, 12, 30)
_EXAMPLES = "is not a time such as 08:15, 8:15 AM or 2026-05-04T08:15"


class _Moment(NamedTuple):
    seconds: int
    dates: tuple[dt.date | None, dt.date | None] | None = None
    """The date read with the day first, and with the month first."""
    utc_offset_s: int | None = None


class Times(NamedTuple):
    """Seconds from midnight, a list for each column."""

    seconds: list[list[int | None]]
    reading: Reading
    """The settings, with the day and the time zone that other tables must share."""


def clock_seconds(text: str) -> int:
    """Read a time of day with no date."""
    found = _CLOCK.fullmatch(text.strip())
    if not found or not (found[2] or found[4]):
        raise ValueError(_EXAMPLES)
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (found[4] and hour > 12):
        raise ValueError(_EXAMPLES)
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    return hour * 3600 + minute * 60 + round(second)


def time_of_day(text: str, reading: Reading) -> int:
    """Read a time with no date, which lies after midnight if it is earlier than the day's start."""
    return _from_day_start(clock_seconds(text), reading)


def _from_day_start(seconds: int, reading: Reading) -> int:
    return seconds + DAY_S * (seconds < whole_seconds(reading.day_starts or "00:00"))


def _date(year: int, month: int, day: int) -> dt.date | None:
    with contextlib.suppress(ValueError):
        return dt.date(year + 2000 * (year < 100), month, day)
    return None


def _as_iso(found: re.Match[str]) -> str:
    return f"{found[4]}-{_MONTHS.index(found[2].lower()) + 1}-{found[1] or found[3]}"


def _moment(text: str, *, in_days: bool) -> _Moment:
    if found := _DATE_FIRST.fullmatch(_MONTH_NAME.sub(_as_iso, text)):
        first, second, third = map(int, found.groups()[:3])
        orders = (
            [(first, second, third)] * 2 if len(found[1]) == 4 else [(third, second, first), (third, first, second)]
        )
        dates = _date(*orders[0]), _date(*orders[1])
        if not any(dates):
            raise ValueError("has no such date")
        zone = re.sub(r"\D", "", found[5] or "").ljust(4, "0")
        offset_s = (int(zone[:2]) * 3600 + int(zone[2:]) * 60) * (-1 if "-" in (found[5] or "") else 1)
        return _Moment(clock_seconds(found[4]), dates, offset_s if found[5] else None)
    if _DAYS.fullmatch(text) or (in_days and re.fullmatch(r"[01]([.,]\d+)?", text)):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        date = _SERIAL_ZERO + dt.timedelta(seconds // DAY_S)
        return _Moment(seconds) if seconds < 10 * DAY_S else _Moment(seconds % DAY_S, (date, date))
    return _Moment(clock_seconds(text))


def read_times(table: Table, *columns: str, optional: bool = False) -> Times:
    """Read columns of times that share a day."""
    cells = {tidy(cell) for column in columns for cell in table.cells(column)}
    fractions, dotted = (sorted(filter(pattern.fullmatch, cells)) for pattern in (_DAYS, _DOTTED))
    if (in_days := bool(fractions)) and dotted:
        mix = f"{fractions[0]!r} looks like a fraction of a day, but {dotted[0]!r} like hours and minutes"
        table.fault(None, columns[0], f"{mix}; write times with a colon")
    parsed = [table.parse(column, lambda text: _moment(text, in_days=in_days), optional=optional) for column in columns]
    moments = {moment for column in parsed for moment in column if moment}
    seconds, reading = _dated(table, columns[0], {moment for moment in moments if moment.dates})
    undated = _undated(table, columns[0], {moment for moment in moments if not moment.dates})
    if undated and max(seconds.values(), default=0) >= DAY_S:
        table.fault(None, columns[0], "some times have a date and some have none; give them all one")
    seconds, day = seconds | undated, reading.day
    values = [[seconds.get(moment) if moment else None for moment in column] for column in parsed]
    for column, found in zip(columns, values, strict=True):
        for index, value in enumerate(found):
            if value is not None and not 0 <= value <= HORIZON_S:
                text, found[index] = tidy(table.cells(column)[index]), None
                advice = (
                    f"from {day}; --day sets another first day (in params.yaml: reading.day)" if day else "from 00:00"
                )
                table.fault(index, column, f"{text!r} is not within the week {advice}")
    return Times(values, reading)


def _dated(table: Table, column: str, moments: set[_Moment]) -> tuple[dict[_Moment, int], Reading]:
    if not moments:
        return {}, table.reading
    orders = []
    for order in (0, 1):
        dates = {moment: date for moment in moments if moment.dates and (date := moment.dates[order])}
        if len(dates) == len(moments):
            all_dates = [*dates.values(), *filter(None, [table.reading.day])]
            orders.append((max(all_dates) - min(all_dates), dates))
    if not orders:
        table.fault(None, column, "some dates have the day first and some the month; write them as 2026-05-04")
        return {}, table.reading
    # Read the wrong way round, two days in a row lie a month apart; a single day gives the same times either way.
    dates = min(orders, key=lambda order: order[0])[1]
    first = min(moments, key=lambda moment: (dates[moment], moment.seconds))
    day, offset_min = table.reading.day or dates[first], table.reading.utc_offset_min
    if offset_min is None and first.utc_offset_s is not None:
        offset_min = first.utc_offset_s // 60
    if len({moment.utc_offset_s is None for moment in moments}) > 1:
        table.fault(None, column, "some times have a time zone and some have none")
    return {
        moment: (date - day).days * DAY_S
        + moment.seconds
        + (0 if moment.utc_offset_s is None else 60 * (offset_min or 0) - moment.utc_offset_s)
        for moment, date in dates.items()
    }, table.reading.model_copy(update={"day": day, "utc_offset_min": offset_min})


def _undated(table: Table, column: str, moments: set[_Moment]) -> dict[_Moment, int]:
    times = sorted(moment.seconds for moment in moments)
    # A roster's hours are spread out by nature; requests and trips that leave the daytime empty are suspect.
    if table.reading.day_starts is None and column != "from" and times and times[0] < _DAWN_S and times[-1] >= _DUSK_S:
        early, late = max(pairwise(times), key=lambda pair: pair[1] - pair[0])
        if times[-1] < DAY_S and late - early > max(8 * 3600, times[0] + DAY_S - times[-1]):
            advice = "if it is, write 24:30 for 00:30, or give --day-starts 12:00; if not, give --day-starts 00:00"
            gap = f"nothing lies between {format_short(early)} and {format_short(late)}"
            table.fault(None, column, f"{gap}, like a night shift; {advice} (in params.yaml: reading.day_starts)")
    return {moment: _from_day_start(moment.seconds, table.reading) for moment in moments}
