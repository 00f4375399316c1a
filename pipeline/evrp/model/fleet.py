"""What an operator has: cars, and the trips that customers want."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNKNOWN = -1
"""Stands for an arrival time that a table does not give."""


@dataclass(frozen=True, slots=True)
class Car:
    """A car as the snapshot finds it. With `arrives_s` it is under way, and parks at `station` then.

    A car with `booked_s` is spoken for: it only holds its space, until then.
    """

    name: str
    station: str
    charge_pct: float
    arrives_s: int | None = None
    booked_s: int | None = None
    lat: float | None = None
    lon: float | None = None
    """Just where it stands, in a fleet that parks anywhere."""


@dataclass(frozen=True)
class Trips:
    """Customers' trips, as columns. `origin` and `destination` index the distance table's sites.

    A trip whose `arrive_s` is `UNKNOWN`, or whose `km` is NaN, takes the table's drive.
    """

    id: NDArray[Any]
    origin: NDArray[np.int64]
    destination: NDArray[np.int64]
    depart_s: NDArray[np.int64]
    arrive_s: NDArray[np.int64]
    km: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, chosen: NDArray[Any] | slice) -> "Trips":
        return Trips(*(getattr(self, column.name)[chosen] for column in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["Trips"]) -> "Trips":
        """Put tables end to end. No tables give no trips."""
        kinds = zip(fields(cls), (object, np.int64, np.int64, np.int64, np.int64, np.float64), strict=True)
        return cls(
            *(np.concatenate([np.zeros(0, kind), *(getattr(p, column.name) for p in parts)]) for column, kind in kinds)
        )


@dataclass(frozen=True, slots=True)
class Flow:
    """The mean number of trips between two stations that leave in one hour of the day."""

    origin: str
    destination: str
    hour: int
    trips: float
    km: float | None = None
