"""The service's time. Moments are whole seconds since 1970 in UTC, so a change of the clocks moves none of them."""

import datetime as dt
import time
from zoneinfo import ZoneInfo

from evrp.common.clock import DAY_S
from evrp.model.calendar import Calendar

_WEEK_S = 7 * DAY_S
_DRIFT_S = 300
"""Two machines' clocks may differ by this much with no fault."""


class Clock:
    """Tells the time, and converts between moments and the scheme's local time.

    With `by_calls`, the time is the latest that a call has given, and 0 before the first. A `zone` of None stands
    for the machine's own, unless the clock goes by calls and the first has an offset: it then follows their offsets.
    """

    def __init__(self, calendar: Calendar, *, by_calls: bool = False) -> None:
        self.by_calls, self.latest_s = by_calls, 0
        self._day = calendar.day or dt.date(2024, 1, 1)
        self.zone: dt.tzinfo | None = None
        self._follows: bool | None = None
        if calendar.time_zone:
            self.zone = ZoneInfo(calendar.time_zone)
        elif calendar.utc_offset_min is not None:
            self.zone = dt.timezone(dt.timedelta(minutes=calendar.utc_offset_min))

    @property
    def now_s(self) -> int:
        """The present moment."""
        return self.latest_s if self.by_calls else int(time.time())

    def moment_s(self, given: dt.datetime) -> int:
        """Read a call's time. A local time that occurs twice, when the clocks go back, is the one nearer to now."""
        if given.tzinfo is not None:
            return int(given.timestamp())
        both = (int(given.replace(tzinfo=self.zone, fold=fold).timestamp()) for fold in (0, 1))
        return min(both, key=lambda moment_s: abs(moment_s - self.now_s))

    def heard(self, given: dt.datetime | None) -> int:
        """Take note of a call's time, and give its moment. A real clock believes no time that is yet to come."""
        if given is None:
            return self.now_s
        moment_s = self.moment_s(given)
        if self.by_calls:
            self._follows = (self.zone is None and bool(given.utcoffset())) if self._follows is None else self._follows
            if self._follows and given.utcoffset() and moment_s >= self.latest_s:
                self.zone = given.tzinfo
            self.latest_s = max(self.latest_s, moment_s)
        return min(moment_s, self.now_s)

    def ahead_note(self, given: dt.datetime) -> str | None:
        """Warn of a time that is well ahead of the present, as one in the wrong zone is."""
        if (ahead_s := self.moment_s(given) - self.now_s) <= _DRIFT_S:
            return None
        return (
            f"The time is {round(ahead_s / 60):,} minutes ahead of the service's clock ({self.text(self.now_s)}), "
            "and is taken as now. Check its time zone."
        )

    def local(self, moment_s: int) -> dt.datetime:
        """Give a moment in local time."""
        return dt.datetime.fromtimestamp(moment_s, dt.UTC).astimezone(self.zone)

    def text(self, moment_s: int | None) -> str | None:
        """Write a moment in ISO 8601, in local time with its offset."""
        return None if moment_s is None else self.local(moment_s).isoformat()

    def at(self, day: dt.date, wall_s: int = 0, *, zone: dt.tzinfo | None = None) -> int:
        """Give the moment at which the local clocks, or those of `zone`, show `wall_s` from a day's midnight."""
        return int((dt.datetime.combine(day, dt.time(), zone or self.zone) + dt.timedelta(seconds=wall_s)).timestamp())

    def wall_s(self, moment_s: int) -> int:
        """Give what the clocks show, in seconds from the midnight of the calendar's day, as a dispatcher counts.

        An earlier moment is moved on by whole weeks, which keeps its weekday and its hour.
        """
        shown = self.local(moment_s).replace(tzinfo=None) - dt.datetime.combine(self._day, dt.time())
        seconds = int(shown.total_seconds())
        return seconds if seconds >= 0 else seconds % _WEEK_S
