"""How long, and how far, the trips of a log were."""

import re

import numpy as np

from evrp.tables.header import header_key
from evrp.tables.numbers import Floats, measures, numbers, within
from evrp.tables.table import Table

_UNIT_S = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}
_UNIT_WORDS = {
    "ms": "milliseconds|millis|ms",
    "min": "minutes|mins?",
    "h": "hours|hrs?|(?<=n)h",
    "s": "seconds|secs?|(?<=n)s",
}
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_WORDS = re.compile(
    r"(?:(\d+) ?d\w*\.? ?)?(?:(\d+) ?h\w*\.? ?)?(?:(\d+) ?m(?:in\w*)?\.? ?)?(?:(\d+) ?s\w*\.?)?", re.IGNORECASE
)
_LONGEST = 1e12
_LONGEST_KM = 10_000
_MILE_KM = 1.609344
_LENGTH_WORDS = {"km": "kms?|kilomet(re|er)s?", "mi": "miles?|mi", "m": "met(re|er)s?|m"}
_WITH_UNIT = re.compile(r"([\d.,' ]*\d) ?(km|m|mi|miles?)", re.IGNORECASE)
_TYPICAL_METRES = 200
"""No scheme's typical trip is this many kilometres long, or fewer metres."""


def _spelled_out(text: str) -> float | None:
    found = _CLOCK.fullmatch(text) or _WORDS.fullmatch(text)
    return (
        sum(float(part or 0) * unit for part, unit in zip(found.groups(), (86_400, 3600, 60, 1), strict=True))
        if found
        else None
    )


def read_durations(table: Table, known_s: Floats, *, rounded: bool) -> Floats:
    """Read durations in seconds. `known_s` are those that the start and end give, or NaN, and may be `rounded`."""
    if not table.has("duration"):
        return np.full(len(table), np.nan)
    if any(
        re.search(r"[:a-z]", shape, re.IGNORECASE) and _spelled_out(shape.strip()) is not None
        for shape in table.column("duration").texts.shapes()[0]
    ):
        return _read_spelled_out(table, known_s)
    unit = table.reading.duration_unit or _named_unit(table)
    values = measures(table, "duration", "", _LONGEST, optional=True, fractional=unit not in ("s", "ms"))
    return values * _UNIT_S[unit or _likely_unit(table, values, known_s, rounded=rounded)]


def _read_spelled_out(table: Table, known_s: Floats) -> Floats:
    seconds = numbers(table, "duration", _seconds, _LONGEST, optional=True)
    shapes = {shape.strip() for shape in table.column("duration").texts.shapes()[0] if ":" in shape}
    if not shapes or any(shape.count(":") > 1 for shape in shapes):
        return seconds
    # 14:05 is hours and minutes, unless something says that it is minutes and seconds.
    both, unit = (seconds > 0) & (known_s > 0), table.reading.duration_unit
    if unit or both.any():
        return (
            seconds / 60 if unit == "min" or (not unit and seconds[both].sum() > 8 * known_s[both].sum()) else seconds
        )
    if np.nanmedian(seconds) >= 4 * 3600:
        table.note("duration", "these are read as hours and minutes; for minutes and seconds, give --duration-unit min")
    return seconds


def _seconds(text: str) -> float:
    if (seconds := _spelled_out(text)) is None:
        raise ValueError("is not a duration such as 00:14:05, like the others")
    return seconds


def _named_unit(table: Table) -> str | None:
    heading = header_key(table.heading("duration"))
    return next((unit for unit, words in _UNIT_WORDS.items() if re.search(f"(?:{words})$", heading)), None)


def _likely_unit(table: Table, values: Floats, known_s: Floats, *, rounded: bool) -> str:
    if not (values > 0).any():
        return "s"
    both = (values > 0) & (known_s >= 0 if rounded else known_s > 0)
    if known_s[both].any() and both.sum() >= (30 if rounded else 1):
        ratio = known_s[both].sum() / values[both].sum() if rounded else np.median(known_s[both] / values[both])
        return min(_UNIT_S, key=lambda unit: abs(np.log(ratio / _UNIT_S[unit])))
    typical = float(np.median(values[values > 0]))
    unit, word = (
        ("min", "minutes") if typical < 150 else ("s", "seconds") if typical < 50_000 else ("ms", "milliseconds")
    )
    advice = "if not, give --duration-unit (in params.yaml: reading.duration_unit)"
    table.note(None, f"a typical duration is {typical:g}, which is taken for {word}; {advice}")
    return unit


def read_lengths(table: Table) -> Floats:
    """Read lengths in kilometres. The cells, the header or a setting give the unit, or else the numbers' size does."""
    if not table.has("km"):
        return np.full(len(table), np.nan)
    if any(_WITH_UNIT.fullmatch(shape.strip()) for shape in table.column("km").texts.shapes()[0]):
        return numbers(table, "km", _kilometres, _LONGEST, optional=True)
    heading = header_key(table.heading("km"))
    named = next((unit for unit, words in _LENGTH_WORDS.items() if re.search(f"(?:{words})$", heading)), None)
    unit = table.reading.distance_unit or named
    values = measures(table, "km", "", _LONGEST, optional=True, fractional=unit != "m")
    typical = float(np.median(values[values > 0])) if (values > 0).any() else 0
    likely = "m" if typical >= _TYPICAL_METRES else "km"
    if typical and not table.reading.distance_unit and (not named or (likely == "m" and named != "m")):
        word = {"m": "metres", "km": "kilometres", "mi": "miles"}[unit or likely]
        advice = "if not, give --distance-unit m|km|mi (in params.yaml: reading.distance_unit)"
        table.note("km", f"a typical length is {typical:g}, which is taken for {word}; {advice}")
    km = _in_km(values, unit or likely)
    table.fault_rows(km > _LONGEST_KM, "km", f"is more than {_LONGEST_KM:,} km; --distance-unit sets another unit")
    return np.where(km > _LONGEST_KM, np.nan, km)


def _in_km(values: Floats, unit: str) -> Floats:
    return values / 1000 if unit == "m" else (values * _MILE_KM).round(6) if unit == "mi" else values


def _kilometres(text: str) -> float:
    if not (found := _WITH_UNIT.fullmatch(text)):
        raise ValueError("is not a length such as 2.1 km, like the others")
    unit = "km" if found[2].lower() == "km" else "m" if found[2].lower() == "m" else "mi"
    digits = re.sub(r"^([1-9]\d{0,2})[.,](\d{3})$", r"\1\2", found[1]) if unit == "m" else found[1]
    return float(_in_km(np.array(within(0, _LONGEST)(digits)), unit))
