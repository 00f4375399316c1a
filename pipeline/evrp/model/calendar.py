"""The date and the time zone that all times of one day share."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError


def known_zone(name: str) -> str:
    """Check the name of a time zone."""
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("is no time zone such as Europe/Rome or UTC") from None


@dataclass(frozen=True, slots=True)
class Calendar:
    """Times are seconds from the midnight of `day`, on a clock that stays `utc_offset_min` ahead of UTC.

    So a duration is a difference of times, even across a change of the clocks. `time_zone` says what they show.
    """

    day: dt.date | None = None
    utc_offset_min: int | None = None
    time_zone: str | None = None

    def shown_s(self, seconds: int) -> int:
        """Give what a clock on the wall shows at a time, counted on past 24:00."""
        if self.day is None or self.time_zone is None or self.utc_offset_min is None:
            return seconds
        offset = dt.timedelta(minutes=self.utc_offset_min)
        moment = dt.datetime.combine(self.day, dt.time(), dt.timezone(offset)) + dt.timedelta(seconds=seconds)
        there = moment.astimezone(ZoneInfo(self.time_zone)).utcoffset() or dt.timedelta()
        return max(0, seconds + round((there - offset).total_seconds()))

    def __str__(self) -> str:
        zone = self.time_zone
        if zone is None and self.utc_offset_min is not None:
            hours, minutes = divmod(abs(self.utc_offset_min), 60)
            zone = f"UTC{'-' if self.utc_offset_min < 0 else '+'}{hours:02d}:{minutes:02d}"
        return ", ".join(filter(None, [f"{self.day:%A} {self.day}" if self.day else None, zone]))
