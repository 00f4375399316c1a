"""OpenStreetMap's conditional tags, such as `no @ (Mo-Fr 07:30-19:30)`, seen from a weekday's working hours."""

import re
from collections.abc import Iterator

Hours = tuple[int, int]
"""The first and last minute of the working day."""

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = rf"\b({'|'.join(_DAYS)})\b"
_TIMES = re.compile(r"(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)")
_DAY_RANGE = re.compile(rf"{_DAY}(?: ?- ?{_DAY})?")
_HARMLESS = re.compile(r"\b(ph|sh|off|and)\b|24/7|[\s,()]")
_WORKDAYS, _DAY_MIN = range(5), 1440


def values_at_work(tag: str, hours: Hours) -> Iterator[tuple[str, bool]]:
    """Yield each value that holds at some time in working hours, and whether it holds throughout them.

    A condition on anything but the day of the week and the time, such as a weight or a season, is taken not to hold.
    """
    working = {(day, minute) for day in _WORKDAYS for minute in range(*hours)}
    for value, condition in re.findall(r"([^@;]+)@\s*(\([^)]*\)|[^;]*)", tag.lower()):
        if overlap := working & _minutes(condition):
            yield value.strip(), overlap == working


def _minutes(condition: str) -> set[tuple[int, int]]:
    held: set[tuple[int, int]] = set()
    # A comma after a time and before a day begins a further rule, as a semicolon does.
    for rule in re.split(r";|(?<=\d),\s*(?=[a-z])", condition):
        if _HARMLESS.sub("", _DAY_RANGE.sub("", _TIMES.sub("", rule))):
            continue
        days = set()
        for first, last in _DAY_RANGE.findall(rule):
            start = _DAYS.index(first)
            days |= {(start + step) % 7 for step in range((_DAYS.index(last or first) - start) % 7 + 1)}
        if not days and re.search(r"\bph\b", rule):
            continue
        spans = [(60 * int(a) + int(b), 60 * int(c) + int(d)) for a, b, c, d in _TIMES.findall(rule)] or [(0, _DAY_MIN)]
        minutes = {m % _DAY_MIN for first, last in spans for m in range(first, last + _DAY_MIN * (last <= first))}
        chosen = {(day, minute) for day in days or range(7) for minute in minutes}
        held = held - chosen if re.search(r"\boff\b", rule) else held | chosen
    return held
