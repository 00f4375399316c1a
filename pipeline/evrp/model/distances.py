"""Metres between every two sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from evrp.errors import InputError

MAX_METRES = 20_000_000


class Distances:
    """Square tables by car and by bike, with a row for each origin. Neither need be symmetric or metric."""

    def __init__(self, sites: Sequence[str], car_m: ArrayLike, bike_m: ArrayLike) -> None:
        self.sites = tuple(sites)
        self.car_m = np.array(car_m, dtype=np.float64)
        self.bike_m = np.array(bike_m, dtype=np.float64)
        self.index = {site: number for number, site in enumerate(self.sites)}
        if len(self.index) < len(self.sites):
            raise InputError("distances: a site is named twice")
        for name, table in (("car_m", self.car_m), ("bike_m", self.bike_m)):
            if table.shape != (len(self.sites),) * 2:
                raise InputError(f"distances: {name} must have a row and a column for each of {len(self.sites)} sites")
            if not ((table >= 0) & (table <= MAX_METRES)).all():
                raise InputError(f"distances: {name} must lie from 0 to {MAX_METRES}")
            table.flags.writeable = False

    def __repr__(self) -> str:
        return f"Distances({len(self.sites)} sites)"

    def car(self, origin: str, destination: str) -> float:
        """Give the metres by car."""
        return float(self.car_m[self.index[origin], self.index[destination]])

    def bike(self, origin: str, destination: str) -> float:
        """Give the metres by bike."""
        return float(self.bike_m[self.index[origin], self.index[destination]])
