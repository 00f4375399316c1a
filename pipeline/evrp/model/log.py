"""What an operator's systems recorded: the trips that were served, and perhaps snapshots and searches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NOWHERE = -1
"""Stands for the site of a place that is at none."""


class Places(NamedTuple):
    """A column of places. `site` indexes the distance table's sites; `lat` and `lon` are NaN where not recorded."""

    site: NDArray[np.int64]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]


@dataclass(frozen=True)
class TripRecords:
    """A log of served trips, as columns. Times are seconds since 1970 on the local wall clock.

    `car` indexes `car_names`, and is -1 where a row names no vehicle. A figure that a row lacks is NaN.
    """

    car: NDArray[np.int64]
    car_names: Sequence[str]
    depart_s: NDArray[np.int64]
    duration_s: NDArray[np.float64]
    start: Places
    end: Places
    km: NDArray[np.float64]
    start_charge_pct: NDArray[np.float64]
    end_charge_pct: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.depart_s)


class Sightings(NamedTuple):
    """Counts at places and times: parked cars in snapshots of the fleet, or customers' searches for a car."""

    time_s: NDArray[np.int64]
    place: Places
    number: NDArray[np.int64]
