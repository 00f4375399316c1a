"""A flat map of one city, in metres."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrp.model.nearby import EARTH_RADIUS_M

_DEGREE_M = math.radians(EARTH_RADIUS_M)


class Plane(NamedTuple):
    """Metres east and north of a point. Within 30 km of it, lengths are right to 1% up to the polar circles."""

    lat: float
    lon: float

    def points(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
        """Give a row of east and north for each place."""
        east = ((np.asarray(lon) - self.lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return np.asarray(_DEGREE_M * np.column_stack([east, np.asarray(lat) - self.lat]))

    def degrees(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give a row of latitude and longitude for each point."""
        lon = self.lon + points[:, 0] / _DEGREE_M / math.cos(math.radians(self.lat))
        return np.column_stack([self.lat + points[:, 1] / _DEGREE_M, (lon + 180) % 360 - 180])
