"""Times of day as plans write them: seconds since the first midnight, with hours that run past 24."""

import re
from fractions import Fraction

DAY_S = 86_400
HORIZON_S = 7 * DAY_S
"""No time lies past this, which keeps the numbers that CP-SAT sees small."""

CLOCK_PATTERN = r"^\d{1,3}:[0-5]\d(:[0-5]\d(\.\d+)?)?$"


def format_clock(seconds: int) -> str:
    """Write 29700 as `08:15:00`."""
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def format_short(seconds: int) -> str:
    """Write a time without its seconds where they are zero."""
    return format_clock(seconds).removesuffix(":00")


def exact_seconds(clock: str) -> Fraction:
    """Read `HH:MM`, `HH:MM:SS` or `HH:MM:SS.fff` without rounding."""
    if not re.match(CLOCK_PATTERN, clock):
        raise ValueError(f"{clock!r} is not a time such as 08:15:00")
    return sum((Fraction(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False)), Fraction())


def whole_seconds(clock: str) -> int:
    """Read a plan's time to the second."""
    return round(exact_seconds(clock))
