"""A site on the map."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evrp.common.errors import InputError


@dataclass(frozen=True, slots=True)
class Station:
    """A station or a depot, in WGS 84 degrees.

    `capacity` counts its spaces, and `chargers` those that charge; None means no limit. Other tables may call it `id`.
    """

    name: str
    lat: float
    lon: float
    is_depot: bool = False
    capacity: int | None = None
    chargers: int | None = None
    id: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not (abs(self.lat) <= 90 and abs(self.lon) <= 180):
            raise InputError(f"station {self.name}: lat must lie within ±90 and lon within ±180")


def parking_stations(stations: Sequence[Station]) -> list[Station]:
    """Leave out the depots, unless there is nothing else."""
    return [station for station in stations if not station.is_depot] or list(stations)
