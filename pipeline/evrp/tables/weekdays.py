"""Days of the week and working hours, as rosters write them."""

import re

from evrp.tables.header import header_key
from evrp.tables.table import NO_VALUE

WEEKDAYS = {
    "monday": "mon mo lunedi lun montag lundi lunes",
    "tuesday": "tue tues tu martedi mar dienstag di mardi martes",
    "wednesday": "wed we mercoledi mer mittwoch mi mercredi miercoles",
    "thursday": "thu thur thurs th giovedi gio donnerstag do jeudi jueves",
    "friday": "fri fr venerdi ven freitag vendredi viernes",
    "saturday": "sat sa sabato sab samstag samedi sabado",
    "sunday": "sun su domenica dom sonntag so dimanche domingo",
}
OFF = (NO_VALUE - {""}) | {"off", "day off", "free", "rest", "leave", "holiday", "sick", "riposo", "frei"}
"""What a roster writes in place of hours, in lower case."""
_NUMBER = {word: number for number, (day, others) in enumerate(WEEKDAYS.items()) for word in (day, *others.split())}
_GROUPS = {"weekday": range(5), "workday": range(5), "weekend": (5, 6), "daily": range(7), "everyday": range(7)}
_LIST = re.compile(r" ?(?:[,;/+&]| and ) ?")
_RANGE = re.compile(r" ?(?:[-\u2013\u2014]| to ) ?")


def weekdays(text: str) -> frozenset[int]:
    """Read days such as `Tue`, `Mon-Fri`, `Sat, Sun` or `weekends`. Monday is 0."""
    days: set[int] = set()
    for part in _LIST.split(text.lower()):
        ends = [_number(word) for word in _RANGE.split(part)]
        if group := _GROUPS.get(header_key(part).removesuffix("s")):
            days.update(group)
        elif len(ends) <= 2 and min(ends) >= 0:
            days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
        elif min(ends := [_number(word) for word in part.split() or [""]]) >= 0:
            days.update(ends)
        else:
            raise ValueError("is no date or day of the week, such as 2026-05-04, Tue or Mon-Fri")
    return frozenset(days)


def _number(word: str) -> int:
    key = header_key(word)
    return _NUMBER.get(key, _NUMBER.get(key.removesuffix("s"), -1))


def hour_ranges(text: str) -> list[tuple[str, str]]:
    """Split `07:00-10:00, 16-19` into each shift's two times. A day off has none."""
    if text.lower() in OFF:
        return []
    ranges = [_RANGE.split(part) for part in _LIST.split(text)]
    if any(len(times) != 2 for times in ranges):
        raise ValueError("is not working hours such as 07:00-11:00, or off")
    return [(first + ":00" * first.isdigit(), last + ":00" * last.isdigit()) for first, last in ranges]
