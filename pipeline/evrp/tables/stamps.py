"""Dates and times as people, spreadsheets and databases write them, read a column at a time.

Cells that look the same but for their digits share one match of the patterns, and their numbers are read as arrays.
A million times then take about a second.
"""

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.tables.names import tidy
from evrp.tables.table import NO_VALUE, Table
from evrp.tables.texts import Texts

Ints = NDArray[np.int64]
Marks = NDArray[np.bool_]

EPOCH = dt.date(1970, 1, 1)
NOTHING = -(1 << 40)
"""Stands for a date or an offset that a cell does not have."""
EXAMPLES = "is not a time such as 08:15, 8:15 AM or 2026-05-04T08:15"

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>\d{1,3})(?: ?[:.,h] ?(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<tenth>\d)\d*)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)?"
)
_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?(?: UTC)?)?"
_DATES = (
    r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)\.?",
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<then>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)\.?",
    rf"(?P<day>\d\d?)\.?[ -]?{_NAME},?[ -]?(?P<year>\d{{4}}|\d\d)",
    rf"{_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,?[ -](?P<year>\d{{4}})",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_PATTERNS = [re.compile(rf"{_WEEKDAY}{date}(?:,?(?:T| at | |:){_CLOCK}{_ZONE})?", re.IGNORECASE) for date in _DATES]
_PATTERNS.append(
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)T(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?" + _ZONE)
)
_TIME_ONLY = re.compile(_CLOCK, re.IGNORECASE)
_UNIX = re.compile(r"(?P<seconds>\d{10})(?:\d{3}|\d{6}|[.,]\d+)?")
_DAYS = re.compile(r"0[.,](\d|[6-9]\d)|\d[.,]\d{3,}|\d{5}([.,]\d+)?")
_DOTTED = re.compile(r"([2-9]|\d\d)[.,]\d\d")
_SERIAL_ZERO = (dt.date(1899, 12, 30) - EPOCH).days
_FIRST_DAYS = np.arange("1900-01", "3000-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_LONGEST = 80


class Stamps(NamedTuple):
    """A column's cells. `dates` are days from `EPOCH`: in row 0 read with the day first, in row 1 with the month."""

    given: Marks
    seconds: Ints
    dates: Ints
    offset_s: Ints
    unix: Marks
    """Unix times, whose offset of zero says nothing of the local time."""
    month_first: bool | None
    """What the spelling suggests: AM and PM go with the month first, and dots with the day."""


def clock_seconds(text: str) -> int:
    """Read one time of day with no date."""
    found = _TIME_ONLY.fullmatch(text.strip())
    if found:
        seconds, right = _Digits(Texts.of([text.strip()]).letters(np.array([0])), found).clock()
        if right[0]:
            return int(seconds[0])
    raise ValueError(EXAMPLES)


class _Digits:
    """The numbers in cells of one shape."""

    def __init__(self, letters: NDArray[np.uint8], found: re.Match[str]) -> None:
        self.found, self.groups = found, found.groupdict()
        self._digits = np.ascontiguousarray(letters.T)

    def number(self, group: str) -> Ints:
        value = np.zeros(self._digits.shape[1], np.int64)
        for place in range(*self.found.span(group)) if self.groups.get(group) else ():
            value *= 10
            value += self._digits[place] - ord("0")
        return value

    def clock(self) -> tuple[Ints, Marks]:
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        right = (minute < 60) & (second < 60) & bool(self.groups["minute"] or self.groups.get("half"))
        if half := self.groups.get("half"):
            right, hour = right & (hour <= 12), hour % 12 + 12 * (half.lower() == "p")
        return hour * 3600 + minute * 60 + second + (self.number("tenth") >= 5), right

    def dates(self) -> Ints:
        year = self.number("year") + 2000 * (len(self.groups["year"]) == 2)
        if self.groups.get("first"):
            first, then = self.number("first"), self.number("then")
            return np.stack([_days(year, then, first), _days(year, first, then)])
        name = self.groups.get("name")
        month = np.full_like(year, _MONTHS.index(name.lower()) + 1) if name else self.number("month")
        return np.stack([_days(year, month, self.number("day"))] * 2)

    def offset_s(self) -> Ints | int:
        if not self.groups.get("zone"):
            return NOTHING
        return (self.number("zone_hour") * 3600 + self.number("zone_minute") * 60) * (
            -1 if self.groups["sign"] == "-" else 1
        )


def _days(year: Ints, month: Ints, day: Ints) -> Ints:
    months = (year.clip(1900, 2999) - 1900) * 12 + month.clip(1, 12) - 1
    first, after = _FIRST_DAYS[months], _FIRST_DAYS[months + 1]
    real = (year >= 1900) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)
    return np.where(real, first + day - 1, NOTHING)


def read_stamps(table: Table, column: str, *, optional: bool = False, dates_only: bool = False) -> Stamps:
    """Read a column, and note its faults. With `dates_only`, a cell needs no time, and a wrong one is no fault."""
    cells = table.column(column)
    size = len(cells.texts)
    given, unix, blank = np.zeros((3, size), np.bool_)
    stamps = Stamps(given, np.zeros(size, np.int64), np.full((2, size), NOTHING), np.full(size, NOTHING), unix, None)
    shapes, codes = cells.texts.shapes()
    order, hints, no_date = np.argsort(codes, kind="stable"), set(), np.zeros(size, np.bool_)
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if size else []
    decimals = [
        rows for shape, rows in zip(shapes, groups, strict=True) if re.fullmatch(r"0{1,5}([.,]0+)?", tidy(shape))
    ]
    counted = _read_day_counts(table, column, np.concatenate([order[:0], *decimals]), stamps)
    for raw, group in zip(shapes, groups, strict=True):
        rows, shape = group[~counted[group]], _plain(raw)
        blank[rows] = shape.lower() in NO_VALUE
        if not len(rows) or len(shape) > _LONGEST or not (found := _match(shape)):
            continue
        digits = _Digits(_letters(cells.texts, rows, raw, shape), found)
        _store(stamps, rows, digits, dates_only=dates_only)
        no_date[rows] = given[rows] & bool(digits.groups.get("year")) & (stamps.dates[:, rows] == NOTHING).all(axis=0)
        hints |= (
            {digits.groups["mark"] != "."}
            if digits.groups.get("mark") == "." or (digits.groups.get("mark") and digits.groups["half"])
            else set()
        )
    given &= ~no_date
    by_row = {name: getattr(stamps, name).take(cells.codes, axis=-1) for name in Stamps._fields[:-1]}
    stamps = Stamps(**by_row, month_first=hints.pop() if len(hints) == 1 else None)
    given, no_date, blank = stamps.given, no_date[cells.codes], blank[cells.codes]
    if not dates_only:
        table.fault_rows(no_date, column, "has no such date")
        table.fault_rows(~given & ~no_date & ~blank, column, EXAMPLES)
        for index in np.flatnonzero(blank & (not optional)).tolist():
            table.fault(index, column, "is empty")
    return stamps


def _letters(texts: Texts, rows: Ints, raw: str, shape: str) -> NDArray[np.uint8]:
    """Give the codes of texts that look like `raw`, with their digits where they stand in its plain `shape`."""
    if raw.count("0") != shape.count("0") or any(letter.isdigit() and letter != "0" for letter in raw):
        return Texts.of(_plain(texts[row]) for row in rows.tolist()).letters(np.arange(len(rows)))
    if raw == shape:
        return texts.letters(rows)
    digits = iter(place for place, letter in enumerate(raw) if letter == "0")
    return texts.letters(rows)[:, [next(digits) if letter == "0" else 0 for letter in shape]]


def _plain(cell: str) -> str:
    return tidy(unicodedata.normalize("NFKC", cell))


def _match(shape: str) -> re.Match[str] | None:
    return (
        next(filter(None, (pattern.fullmatch(shape) for pattern in (*_PATTERNS, _UNIX, _TIME_ONLY))), None)
        if shape.isascii()
        else None
    )


def _store(stamps: Stamps, rows: Ints, digits: _Digits, *, dates_only: bool) -> None:
    if "seconds" in digits.groups:
        stamps.dates[:, rows], stamps.seconds[rows] = np.divmod(digits.number("seconds"), DAY_S)
        stamps.given[rows], stamps.unix[rows], stamps.offset_s[rows] = True, True, 0
        return
    stamps.seconds[rows], stamps.given[rows] = digits.clock()
    stamps.offset_s[rows] = digits.offset_s()
    if digits.groups.get("year"):
        stamps.dates[:, rows] = digits.dates()
        stamps.given[rows] |= dates_only


def _read_day_counts(table: Table, column: str, rows: Ints, stamps: Stamps) -> Marks:
    """Read the cells that are a spreadsheet's count of days, and mark them. `8.15` is a time of day instead."""
    cells, counted = table.column(column).texts, np.zeros(len(stamps.given), np.bool_)
    texts = {row: cells[row].strip() for row in rows.tolist()}
    fractions = {row: text for row, text in texts.items() if _DAYS.fullmatch(text)}
    if not fractions:
        return counted
    rest = {row: text for row, text in texts.items() if row not in fractions}
    if dotted := sorted(filter(_DOTTED.fullmatch, rest.values())):
        mix = f"{min(fractions.values())!r} looks like a fraction of a day, but {dotted[0]!r} like hours and minutes"
        table.fault(None, column, f"{mix}; write times with a colon")
    fractions |= {row: text for row, text in rest.items() if re.fullmatch(r"[01]([.,]\d+)?", text)}
    chosen = np.array(list(fractions))
    seconds = np.rint(np.array([text.replace(",", ".") for text in fractions.values()], float) * DAY_S).astype(np.int64)
    dated = seconds >= 10 * DAY_S
    stamps.seconds[chosen] = np.where(dated, seconds % DAY_S, seconds)
    stamps.dates[:, chosen] = np.where(dated, seconds // DAY_S + _SERIAL_ZERO, NOTHING)
    stamps.given[chosen] = counted[chosen] = True
    return counted
