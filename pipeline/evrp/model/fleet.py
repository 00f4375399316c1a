"""What an operator has: cars, and the trips that customers want."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrp.common.clock import HORIZON_S
from evrp.common.errors import InputError
from evrp.model.distances import Distances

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
    def between(
        cls,
        distances: Distances,
        origins: Sequence[str],
        destinations: Sequence[str],
        depart_s: ArrayLike,
        *,
        arrive_s: ArrayLike = UNKNOWN,
        km: ArrayLike = np.nan,
        ids: Sequence[str] | None = None,
    ) -> "Trips":
        """Make trips between named sites, with times in seconds from midnight. By default they are numbered from 1."""
        if unknown := [name for name in dict.fromkeys([*origins, *destinations]) if name not in distances.index]:
            raise InputError([f"trips: {name!r} is not in the distance table" for name in unknown[:20]])
        sites = [[distances.index[name] for name in names] for names in (origins, destinations)]
        names = [str(number + 1) for number in range(len(origins))] if ids is None else list(ids)
        columns = [np.asarray(column, float) for column in (depart_s, arrive_s, km)]
        if {len(names), len(destinations), *(column.size for column in columns if column.ndim)} != {len(origins)}:
            raise InputError(f"trips: there are {len(origins)} origins, so each other column needs as many values")
        depart, arrive, lengths = (np.broadcast_to(column, len(origins)).copy() for column in columns)
        arrive[np.isnan(arrive)] = UNKNOWN
        wrong = {
            f"depart_s must lie from 0 to {HORIZON_S}": ~((depart >= 0) & (depart <= HORIZON_S)),
            f"arrive_s must lie from depart_s to {HORIZON_S}": (arrive != UNKNOWN)
            & ((arrive < depart) | (arrive > HORIZON_S)),
            "km must be a length of 0 or more": (lengths < 0) | np.isinf(lengths),
        }
        if faults := [f"trip {names[rows.argmax()]}: {rule}" for rule, rows in wrong.items() if rows.any()]:
            raise InputError(faults)
        origin, destination, departs, arrives = np.array([*sites, depart, arrive], np.int64)
        return cls(np.array(names, object), origin, destination, departs, arrives, lengths)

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
