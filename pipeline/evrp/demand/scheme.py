"""A sharing scheme's sites and rules, as the estimate needs them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from evrp.model.distances import Distances
from evrp.model.log import Places
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.model.travel import drive_steps
from evrp.model.zones import Zones


@dataclass(frozen=True)
class Scheme:
    """Every array has an entry for each site of the distance table."""

    stations: Sequence[Station]
    distances: Distances
    rules: Rules = field(default_factory=Rules)
    reserve_pct: float = 10
    round_trip_km: float = 5
    day_start_s: int = 0
    zones: Zones | None = None
    need_share: float = 1
    """Scales the charge that customers need, where the log shows that they set out with less."""

    def column(self, name: str, *, unset: float = np.inf, absent: float = 0) -> NDArray[np.float64]:
        """Give a field of the stations: `unset` where it is None, and `absent` for a site that is no station."""
        values = np.full(len(self.distances.sites), absent, np.float64)
        for station in self.stations:
            value = getattr(station, name)
            values[self.distances.index[station.name]] = unset if value is None else value
        return values

    def with_coordinates(self, places: Places) -> Places:
        """Give each place that only names its site the coordinates of that site."""
        lats, lons = (np.append(self.column(name, absent=np.nan), np.nan) for name in ("lat", "lon"))
        site, lat, lon = places
        return Places(site, np.where(np.isnan(lat), lats[site], lat), np.where(np.isnan(lat), lons[site], lon))

    @cached_property
    def drive_s(self) -> NDArray[np.int64]:
        """How long a worker takes to move a car between every two sites."""
        return drive_steps(self.distances, self.rules)

    @property
    def pct_per_s(self) -> float:
        """How fast a plugged car charges."""
        return 100 / (60 * self.rules.recharge_min)

    def needed_pct(self, km: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give the charge that a customer needs to set out on trips of these lengths."""
        return self.need_share * (self.reserve_pct + 100 * km / self.rules.range_km)

    def table_km(self, origin: NDArray[np.int64], destination: NDArray[np.int64]) -> NDArray[np.float64]:
        """Give the length that a trip is taken to have if the log gives none."""
        return np.where(origin == destination, self.round_trip_km, self.distances.car_m[origin, destination] / 1000)
