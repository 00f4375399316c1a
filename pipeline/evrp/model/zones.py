"""The zones of a fleet that parks anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from evrp.model.station import Station


class Locator(Protocol):
    """Finds the zone that a place lies in."""

    def __call__(self, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.int64]:
        """Give each place's index among the zones, or -1 for a place in none."""


@dataclass(frozen=True)
class Zones:
    """A division of the business area. Each zone is a site with no limit on spaces and no charger.

    A site's coordinates are a place within its zone where a worker can leave a car.
    """

    sites: Sequence[Station]
    centres: NDArray[np.float64]
    """Each zone's latitude and longitude."""
    across_m: NDArray[np.float64]
    """The side of a square of each zone's area."""
    outlines: Sequence[Sequence[tuple[float, float]]]
    """Each zone's outer ring, as latitudes and longitudes."""
    locate: Locator
    walk_m: tuple[float, float]
    """Each customer walks up to a distance of their own, spread evenly between these two."""
    site_radius_m: float = 25
    """A car that stands this near a charging site is at that site."""
    size_m: float | None = None
    """The side of each square, or None for the user's own polygons."""
