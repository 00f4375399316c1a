"""Parameters of the requests stage."""

from typing import Annotated, Literal

from pydantic import Field

from evrp.common.clock import CLOCK_PATTERN
from evrp.model.request import MAX_REQUESTS
from evrp.model.settings import Flag, Settings

Pattern = Literal["paper", "imbalanced"]


class DemandOptions(Settings):
    """How to draw requests, or derive them from a fleet and its trips."""

    count: int = Field(default=40, ge=0, le=MAX_REQUESTS)
    """How many requests to draw; half are pickups."""
    pattern: Pattern = "paper"
    """`paper` draws everything uniformly; `imbalanced` gives half the stations spare cars and the others a lack."""
    seed: int = Field(default=1, ge=0)
    """Seeds the requests, and the trips drawn from an origin-destination matrix."""
    snapshot: Annotated[str | None, Flag("--snapshot", "HH:MM")] = Field(default=None, pattern=CLOCK_PATTERN)
    """When the fleet stands as listed. By default 07:00, or the start of the day if a trip leaves before that."""
    reserve_pct: float = Field(default=10, ge=0, le=100)
    """The charge that a trip must have left at its end."""
    form_factors: tuple[str, ...] = ("car",)
    """The GBFS form factors that count as the fleet."""
    station_radius_m: float = Field(default=300, ge=0)
    """A car that names none of our stations belongs to the nearest within this distance."""
    round_trip_km: float = Field(default=5, ge=0, le=10_000)
    """The length of a trip that returns to its station, where the table gives none."""
