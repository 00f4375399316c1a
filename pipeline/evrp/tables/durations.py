"""How long, and how far, the trips of a log were."""

import logging
import re

import numpy as np

from evrp.tables.header import header_key
from evrp.tables.numbers import Floats, measures, number, numbers, within
from evrp.tables.table import Table

log = logging.getLogger(__name__)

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
_MILE_KM = 1.609344


def _spelled_out(text: str) -> float | None:
    found = _CLOCK.fullmatch(text) or _WORDS.fullmatch(text)
    return (
        sum(float(part or 0) * unit for part, unit in zip(found.groups(), (86_400, 3600, 60, 1), strict=True))
        if found
        else None
    )


def read_durations(table: Table, known_s: Floats) -> Floats:
    """Read durations in seconds. `known_s` are those that the start and end give, or NaN."""
    if not table.has("duration"):
        return np.full(len(table), np.nan)
    if any(
        re.search(r"[:a-z]", shape, re.IGNORECASE) and _spelled_out(shape.strip()) is not None
        for shape in table.shapes("duration")[0]
    ):
        return numbers(table, "duration", _seconds, _LONGEST, optional=True)
    values = numbers(table, "duration", lambda text: float(number(text)), _LONGEST, optional=True)
    return values * _UNIT_S[_unit(table, values, known_s)]


def _seconds(text: str) -> float:
    if (seconds := _spelled_out(text)) is None:
        raise ValueError("is not a duration such as 00:14:05, like the others")
    return seconds


def _unit(table: Table, values: Floats, known_s: Floats) -> str:
    heading = header_key(table.heading("duration"))
    named = next((unit for unit, words in _UNIT_WORDS.items() if re.search(f"(?:{words})$", heading)), None)
    if unit := table.reading.duration_unit or named:
        return unit
    if not (values > 0).any():
        return "s"
    if (both := (values > 0) & (known_s > 0)).any():
        ratio = float(np.median(known_s[both] / values[both]))
        return min(_UNIT_S, key=lambda unit: abs(np.log(ratio / _UNIT_S[unit])))
    typical = float(np.median(values[values > 0]))
    unit, word = (
        ("min", "minutes") if typical < 150 else ("s", "seconds") if typical < 50_000 else ("ms", "milliseconds")
    )
    advice = "if not, give --duration-unit (in params.yaml: reading.duration_unit)"
    log.warning("%s: a typical duration is %g, which is taken for %s; %s.", table.source, typical, word, advice)
    return unit


def read_lengths(table: Table) -> Floats:
    """Read lengths in kilometres. The header says if they are metres or miles."""
    heading = header_key(table.heading("km")) if table.has("km") else "km"
    if re.search("(?<!kilo)met(re|er)s$|(?<!k)m$", heading):
        return measures(table, "km", "m", _LONGEST, optional=True) / 1000
    lengths = numbers(table, "km", within(0, 10_000), 10_000, optional=True)
    return (lengths * _MILE_KM).round(6) if re.search("(miles|mi)$", heading) else lengths
