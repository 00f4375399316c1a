"""Distances along the earth's surface: which station is near a place, and straight lines in place of roads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evrp.common.errors import InputError
from evrp.model.distances import Distances
from evrp.model.station import Station

_MOST_DETOUR = 10
EARTH_RADIUS_M = 6_371_009


class Nearby:
    """Measures from any place to some stations, along the earth's surface."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.stations = stations
        self._lat, self._lon = np.radians([(station.lat, station.lon) for station in stations]).T

    def metres(self, lat: float, lon: float) -> NDArray[np.float64]:
        """Give the distance to each station."""
        lat, lon = np.radians([lat, lon])
        chord = (
            np.sin((self._lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(self._lat) * np.sin((self._lon - lon) / 2) ** 2
        )
        return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(chord.clip(0, 1))))

    def nearest(self, lat: float, lon: float) -> tuple[str, float]:
        """Give the nearest station's name, and how far it is."""
        metres = self.metres(lat, lon)
        return self.stations[int(metres.argmin())].name, float(metres.min())


def straight_line_distances(sites: Sequence[Station], detour: float) -> Distances:
    """Take every drive and every ride to be `detour` times the straight line, to the nearest metre."""
    if not 1 <= detour <= _MOST_DETOUR:
        raise InputError(
            f"the detour (--detour) must lie from 1 to {_MOST_DETOUR}, not {detour:g}; 1.3 suits most cities"
        )
    nearby = Nearby(sites)
    metres = np.rint(detour * np.array([nearby.metres(site.lat, site.lon) for site in sites]))
    return Distances([site.name for site in sites], metres, metres)
