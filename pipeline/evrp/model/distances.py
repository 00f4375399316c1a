"""Metres, and perhaps seconds, between every two sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrp.common.clock import HORIZON_S
from evrp.common.errors import InputError

MAX_METRES = 20_000_000


class Distances:
    """Square tables by car and by bike, with a row for each origin. None need be symmetric or metric.

    `car_s` and `bike_s` are seconds on the road. Where one is left out or NaN, the rules' speed applies.
    """

    def __init__(
        self,
        sites: Sequence[str],
        car_m: ArrayLike,
        bike_m: ArrayLike,
        *,
        car_s: ArrayLike | None = None,
        bike_s: ArrayLike | None = None,
    ) -> None:
        self.sites = tuple(sites)
        self.index = {site: number for number, site in enumerate(self.sites)}
        if len(self.index) < len(self.sites):
            raise InputError("distances: a site is named twice")
        self.car_m, self.bike_m = self._square("car_m", car_m, MAX_METRES), self._square("bike_m", bike_m, MAX_METRES)
        self.car_s = None if car_s is None else self._square("car_s", car_s, HORIZON_S, gaps=True)
        self.bike_s = None if bike_s is None else self._square("bike_s", bike_s, HORIZON_S, gaps=True)

    def __repr__(self) -> str:
        return f"Distances({len(self.sites)} sites)"

    def _square(self, name: str, values: ArrayLike, most: int, *, gaps: bool = False) -> NDArray[np.float64]:
        table = np.array(values, dtype=np.float64)
        if table.shape != (len(self.sites),) * 2:
            raise InputError(f"distances: {name} must have a row and a column for each of {len(self.sites)} sites")
        if not (((table >= 0) & (table <= most)) | (gaps & np.isnan(table))).all():
            raise InputError(f"distances: {name} must lie from 0 to {most}")
        table.flags.writeable = False
        return table

    @property
    def tables(self) -> dict[str, NDArray[np.float64]]:
        """The tables that there are, by their column names."""
        named = {"car_m": self.car_m, "bike_m": self.bike_m, "car_s": self.car_s, "bike_s": self.bike_s}
        return {name: table for name, table in named.items() if table is not None}

    def car(self, origin: str, destination: str) -> float:
        """Give the metres by car."""
        return float(self.car_m[self.index[origin], self.index[destination]])

    def bike(self, origin: str, destination: str) -> float:
        """Give the metres by bike."""
        return float(self.bike_m[self.index[origin], self.index[destination]])

    def seconds(self, mode: str, origin: str, destination: str) -> float | None:
        """Give the seconds by `car` or by `bike`, if the table has them."""
        table = self.car_s if mode == "car" else self.bike_s
        if table is None or np.isnan(seconds := table[self.index[origin], self.index[destination]]):
            return None
        return float(seconds)
