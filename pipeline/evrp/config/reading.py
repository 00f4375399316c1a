"""Settings for what a file cannot say about itself."""

import codecs
import datetime as dt
from typing import Annotated, Literal

from pydantic import Field, field_validator

from evrp.model.calendar import Calendar, known_zone
from evrp.model.settings import Flag, Settings

OUR_COLUMNS = {
    "stations": "name lat lon role capacity chargers id",
    "requests": "id kind station station_id time charge_pct priority plugged worker day utc_offset_min time_zone",
    "distances": "from to car_m bike_m car_s bike_s",
    "crew": "worker start_site end_site from until max_minutes break_from break_until break_minutes day weekday hours "
    "monday tuesday wednesday thursday friday saturday sunday",
    "fleet": "car station station_id charge_pct lat lon arrives available_until",
    "trips": "id from to from_id to_id depart arrive depart_day arrive_day duration km car "
    "from_lat from_lon to_lat to_lon start_charge_pct end_charge_pct",
    "od": "from to hour trips km from_lat from_lon to_lat to_lon",
    "snapshots": "time day station station_id lat lon car cars",
    "searches": "time day station station_id lat lon searches",
    "progress": "worker time event pickup site",
}


class Reading(Settings):
    """How to read users' tables. Each setting settles one ambiguity, and an error names it when it is needed."""

    columns: Annotated[dict[str, str], Flag("--column", "OURS=YOURS")] = Field(default_factory=dict)
    """Your header for each of ours that is not found by itself: `{name: AREA_SOSTA}`, or `trips.id` for one table."""
    encoding: str | None = None
    """The code page of files that are neither UTF-8 nor UTF-16, such as `cp1250`."""
    charge_unit: Literal["percent", "fraction"] | None = None
    """What a bare number in a charge column means."""
    day: Annotated[dt.date | None, Flag("--day", "YYYY-MM-DD")] = None
    """The date to plan, whose midnight is 00:00. It picks that day from a log. By default, the earliest date read."""
    time_zone: str | None = None
    """Where the day is, such as `Europe/Rome`. Unix times and a change of the clocks need it."""
    utc_offset_min: int | None = Field(default=None, ge=-840, le=840)
    """The clock that times with a time zone are put on. By default, that of `time_zone`, or of the earliest time."""
    day_starts: Annotated[str | None, Flag("--day-starts", "HH:MM")] = Field(
        default=None, pattern=r"^([01]?\d|2[0-3]):[0-5]\d$"
    )
    """Times without a date that are earlier than this lie after midnight. A day in a log begins then."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether `4/5/2026` has the day or the month first. By default, the whole column decides."""
    duration_unit: Literal["ms", "s", "min", "h"] | None = None
    """What a bare number in a trip's duration means. By default, the header or the size of the numbers decides."""
    distance_unit: Literal["m", "km", "mi"] | None = None
    """What a bare number in a trip's length means. By default, the header or the size of the numbers decides."""
    unplayable: Literal["refuse", "report"] | None = None
    """What to do with trips at unknown stations or with impossible times. By default, only a log may have any."""

    @property
    def calendar(self) -> Calendar:
        """The date and the time zone, as far as they are known."""
        return Calendar(self.day, self.utc_offset_min, self.time_zone)

    def on(self, calendar: Calendar) -> "Reading":
        """Take from a calendar what these settings leave open."""
        known = {key: getattr(calendar, key) for key in ("day", "utc_offset_min", "time_zone")}
        return self.model_copy(update={key: value for key, value in known.items() if getattr(self, key) is None})

    @field_validator("columns")
    @classmethod
    def _our_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        for key in columns:
            table, _, name = key.rpartition(".")
            ours = dict.fromkeys(OUR_COLUMNS.get(table, "" if table else " ".join(OUR_COLUMNS.values())).split())
            if not ours:
                raise ValueError(f"there is no table {table!r}; ours are: {' '.join(OUR_COLUMNS)}")
            if name not in ours:
                raise ValueError(f"no table has a column {key!r}; ours are: {' '.join(ours)}")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("is no known encoding") from None

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return known_zone(name) if name else None


OWN_FILES = Reading(charge_unit="percent", day_starts="00:00")
"""For tables that an earlier stage wrote."""
