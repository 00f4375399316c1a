"""Settings for what a file cannot say about itself."""

import codecs
import datetime as dt
from typing import Literal

from pydantic import Field, field_validator

from evrp.model.settings import Settings

_OUR_COLUMNS = (
    "name lat lon role capacity id kind station time charge_pct priority from to car_m bike_m "
    "worker start_site end_site until max_minutes car depart arrive km hour trips"
)


class Reading(Settings):
    """How to read users' tables. Each setting settles one ambiguity, and an error names it when it is needed."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Your header for each of ours that is not found by itself, such as `{name: AREA_SOSTA}`."""
    encoding: str | None = None
    """The code page of files that are neither UTF-8 nor UTF-16, such as `cp1250`."""
    charge_unit: Literal["percent", "fraction"] | None = None
    """What a bare number in a charge column means."""
    day: dt.date | None = None
    """The date whose midnight is 00:00. By default, the earliest date among the requests."""
    utc_offset_min: int | None = Field(default=None, ge=-840, le=840)
    """The clock that times with a time zone are put on. By default, that of the earliest request."""
    day_starts: str | None = Field(default=None, pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")
    """Times without a date that are earlier than this lie after midnight."""

    @field_validator("columns")
    @classmethod
    def _our_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        if strange := columns.keys() - _OUR_COLUMNS.split():
            raise ValueError(f"no table has a column {min(strange)!r}; ours are: {_OUR_COLUMNS}")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("is no known encoding") from None


OWN_FILES = Reading(charge_unit="percent", day_starts="00:00")
"""For tables that an earlier stage wrote."""
