"""A shift's plan for a fleet: which worker moves which car, when, and what that does for the trips."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from evrp.model.calendar import Calendar
from evrp.model.distances import Distances
from evrp.model.plan import TripCount
from evrp.model.rules import Rules
from evrp.model.worker import Worker

Basis = Literal["known trips", "forecast", "backtest"]


class Place(NamedTuple):
    """A site of the distance table and, if they are known, the coordinates of a spot at it."""

    site: str
    lat: float | None = None
    lon: float | None = None
    approximate: bool = False
    """The coordinates are only those of the zone, since a customer has yet to leave the car there."""

    @property
    def map_url(self) -> str | None:
        """A link that shows the spot on a map."""
        if self.lat is None or self.lon is None:
            return None
        lat, lon = f"{self.lat:.6f}", f"{self.lon:.6f}"
        return f"https://www.openstreetmap.org/?mlat={lat}&mlon={lon}#map=18/{lat}/{lon}"


@dataclass(frozen=True, kw_only=True)
class CarMove:
    """One car driven by a worker. Loading begins at `pickup_s`, and parking is done at `delivery_s`."""

    id: str
    car: str | None
    """From a forecast, this is a car that stands there unless a customer takes it, and None if there is none yet."""
    origin: Place
    destination: Place
    pickup_s: int
    delivery_s: int
    take: Literal["fullest", "emptiest"] = "fullest"
    """Which of the cars at the origin is meant, should the named one have gone."""
    charge_pct: float | None = None
    """The named car's charge at the pickup."""
    needed_s: int | None = None
    """With the trips known: when somebody would first find no car, had this one not come."""

    @property
    def slack_s(self) -> int | None:
        """How late the car may be, if anybody is known to wait for it."""
        return None if self.needed_s is None else self.needed_s - self.delivery_s


@dataclass(frozen=True, kw_only=True)
class WorkerSchedule:
    """A worker's moves, between leaving `start_site` at `start_s` and reaching `end_site` at `end_s`."""

    worker: str
    start_site: str
    end_site: str
    start_s: int
    end_s: int
    moves: tuple[CarMove, ...]
    break_s: tuple[int, int] | None = None
    """When their break begins and ends, if it lies between the start and the end."""


@dataclass(frozen=True, kw_only=True)
class ShiftPlan:
    """The schedules of the workers who go out, and the trips that are then served."""

    schedules: tuple[WorkerSchedule, ...]
    trips: TripCount
    basis: Basis
    crew: Sequence[Worker] = field(repr=False)
    distances: Distances = field(repr=False)
    rules: Rules = field(repr=False)
    calendar: Calendar = field(repr=False)
    solve_seconds: float | None = None
    interrupted: bool = False

    @property
    def moves(self) -> list[CarMove]:
        """All moves, worker by worker."""
        return [move for schedule in self.schedules for move in schedule.moves]

    @property
    def is_optimal(self) -> bool:
        """Whether it is proven that no plan serves more trips."""
        return self.trips.served == self.trips.bound
