"""OpenStreetMap's conditional tags, such as `no @ (Mo-Fr 07:30-19:30)`, seen from a weekday's working hours."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

Hours = tuple[int, int]
"""The first and last minute of the working day."""
Tags = Mapping[str, str]

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = rf"\b({'|'.join(_DAYS)})(?:n|es?|d|u|urs?|i|t|[a-z]*day)?\b"
_DAY_RANGE = re.compile(rf"{_DAY}(?: ?- ?{_DAY})?")
_TIME = r"(\d\d?)(?:[:.h](\d\d))?h?"
_TIMES = re.compile(rf"{_TIME} ?- ?{_TIME}")
_HARMLESS = re.compile(r"\b(ph|sh|off|and)\b|24/7|[\s,()]")
_SUN_MIN = {"dawn": 330, "sunrise": 360, "sunset": 1080, "dusk": 1110}
"""The sun's times at an equinox. The network is built for no date."""
_SUN = re.compile(rf"\(({'|'.join(_SUN_MIN)}) ?([+-]) ?(\d\d?):(\d\d)\)|({'|'.join(_SUN_MIN)})")
_WORKDAYS, _DAY_MIN = range(5), 1440


class Value(NamedTuple):
    """What a tag says for some of the working hours. It is `timed` if a condition says so."""

    text: str
    timed: bool


def values_at_work(tags: Tags, keys: Iterable[str], hours: Hours) -> list[Value | None]:
    """List each value that holds at some time in working hours, and None if at some time no tag speaks.

    An earlier key overrides a later one, and `<key>:conditional` overrides its key. A condition on anything but the
    day of the week and the time, such as a weight or a season, is taken not to hold.
    """
    found: list[Value | None] = []
    undecided = _working(hours)
    for key in keys:
        for value, minutes in _clauses(tags.get(f"{key}:conditional", "")):
            if undecided & minutes:
                found.append(Value(value, timed=True))
                undecided &= ~minutes
        if not undecided:
            return found
        if text := tags.get(key):
            return [*found, Value(text.strip().lower(), timed=False)]
    return [*found, None]


def older_condition(tags: Tags) -> str | None:
    """Turn `day_on`, `day_off`, `hour_on` and `hour_off` into a condition. None if there are none that can be read."""
    days, times = (
        ",".join(map("{}-{}".format, tags.get(f"{unit}_on", "").split(";"), tags.get(f"{unit}_off", "").split(";")))
        if f"{unit}_on" in tags and f"{unit}_off" in tags
        else ""
        for unit in ("day", "hour")
    )
    condition = f"({days or tags.get('day_on', '')} {times})"
    return condition if re.search(r"\w", condition) and _clauses(f"x @ {condition}")[0][1] else None


@functools.cache
def _working(hours: Hours) -> int:
    return _week(_WORKDAYS, [hours])


def _week(days: Iterable[int], spans: list[tuple[int, int]]) -> int:
    """Set one bit for each minute of the week. A span that ends before it begins runs into the next day."""
    bits = 0
    for day in days:
        for first, last in spans:
            bits |= ((1 << max(last - first + _DAY_MIN * (last <= first), 0)) - 1) << (day * _DAY_MIN + first)
    return bits | bits >> (7 * _DAY_MIN)


@functools.lru_cache(maxsize=4096)
def _clauses(tag: str) -> list[tuple[str, int]]:
    """List each value with its minutes. The last comes first, since it overrides the others."""
    text = _SUN.sub(_on_the_clock, re.sub("[\N{EN DASH}\N{EM DASH}]", "-", tag.lower()))
    found = re.findall(r"([^@;]+)@\s*(\([^@]*\)|[^;]*)", text)
    return [(value.strip(), _minutes(condition)) for value, condition in reversed(found)]


def _on_the_clock(sun: re.Match[str]) -> str:
    event, sign, hours, minutes, plain = sun.groups()
    minute = _SUN_MIN[plain] if plain else _SUN_MIN[event] + int(f"{sign}{60 * int(hours) + int(minutes)}")
    return "{:02}:{:02}".format(*divmod(minute % _DAY_MIN, 60))


def _minutes(condition: str) -> int:
    held = 0
    # A comma after a time and before a day begins a further rule, as a semicolon does.
    for rule in re.split(r";|(?<=\d),\s*(?=[a-z])", condition):
        if _HARMLESS.sub("", _DAY_RANGE.sub("", _TIMES.sub("", rule))) or not re.search(r"\w", rule):
            continue
        days = set()
        for first, last in _DAY_RANGE.findall(rule):
            start = _DAYS.index(first)
            days |= {(start + step) % 7 for step in range((_DAYS.index(last or first) - start) % 7 + 1)}
        if not days and re.search(r"\bph\b", rule):
            continue
        spans = [(60 * int(a) + int(b or 0), 60 * int(c) + int(d or 0)) for a, b, c, d in _TIMES.findall(rule)]
        chosen = _week(days or range(7), spans or [(0, _DAY_MIN)])
        held = held & ~chosen if re.search(r"\boff\b", rule) else held | chosen
    return held
