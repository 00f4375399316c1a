"""The part of the earth that a set of stations needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from evrp.model.station import Station

_KM_A_DEGREE = 111.2


class Box(NamedTuple):
    """Bounds in degrees."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, lon: float, lat: float) -> bool:
        """Tell whether a point is inside."""
        return self.west <= lon <= self.east and self.south <= lat <= self.north

    def grown(self, km: float) -> "Box":
        """Add a margin all round."""
        tall, wide = km / _KM_A_DEGREE, km / self._km_a_degree_east
        sides = (
            max(self.west - wide, -180),
            max(self.south - tall, -90),
            min(self.east + wide, 180),
            min(self.north + tall, 90),
        )
        return Box(*(round(side, 6) for side in sides))

    def joined(self, other: "Box") -> "Box":
        """Give the box around both."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    @property
    def km2(self) -> float:
        """The area."""
        return (self.east - self.west) * self._km_a_degree_east * (self.north - self.south) * _KM_A_DEGREE

    @property
    def _km_a_degree_east(self) -> float:
        return _KM_A_DEGREE * max(math.cos(math.radians((self.south + self.north) / 2)), 0.01)


def box_around(stations: Sequence[Station], margin_km: float) -> Box:
    """Give the box around all stations, with a margin."""
    lons, lats = [station.lon for station in stations], [station.lat for station in stations]
    return Box(min(lons), min(lats), max(lons), max(lats)).grown(margin_km)


def swap_hint(stations: Sequence[Station], box: Box) -> str:
    """Say so if the stations lie outside a box, but would lie inside with their coordinates exchanged."""
    if any(box.holds(s.lon, s.lat) for s in stations) or not any(box.holds(s.lat, s.lon) for s in stations):
        return ""
    return " The stations' latitude and longitude look swapped."
