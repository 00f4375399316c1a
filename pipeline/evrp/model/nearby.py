"""Which station is near a place."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evrp.model.station import Station

_EARTH_RADIUS_M = 6_371_009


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
        return np.asarray(2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(chord.clip(0, 1))))

    def nearest(self, lat: float, lon: float) -> tuple[str, float]:
        """Give the nearest station's name, and how far it is."""
        metres = self.metres(lat, lon)
        return self.stations[int(metres.argmin())].name, float(metres.min())
