"""The bodies of calls and of their answers. The OpenAPI page is made from these."""

import datetime as dt
import re
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from evrp.model.operations import MAX_CARS
from evrp.service.clock import Clock
from evrp.service.fleet import Latitude, Longitude, Name, ReportedCar
from evrp.service.records import Cause, Event, Place, State, TaskRecord

_YEARS = range(1971, 3000)
_WEEK_S = 604_800


def _iso_8601(given: Any) -> dt.datetime:
    try:
        # In a query, the plus of an offset turns into a space unless it is escaped.
        time = dt.datetime.fromisoformat(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", given))
    except (TypeError, ValueError):
        raise ValueError("is no ISO 8601 time, such as 2026-05-04T08:15:00") from None
    if time.year not in _YEARS:
        raise ValueError(f"lies outside the years {_YEARS[0]} to {_YEARS[-1]}")
    return time


Time = Annotated[dt.datetime, BeforeValidator(_iso_8601), Field(description="ISO 8601, and local if it has no zone.")]


class _Body(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True)


class Fleet(_Body):
    """The whole fleet at one moment. A car that is under way may be left out."""

    time: Time
    cars: list[ReportedCar] = Field(max_length=MAX_CARS)

    @field_validator("cars")
    @classmethod
    def _whole(cls, cars: list[ReportedCar]) -> list[ReportedCar]:
        for number, car in enumerate(cars):
            if car.get("charge_pct") is None and not car.get("under_way"):
                raise ValueError(f"the parked car {car['car']!r} (number {number}) has no charge_pct")
        if len({car["car"] for car in cars}) < len(cars):
            raise ValueError(f"the car {Counter(car['car'] for car in cars).most_common(1)[0][0]!r} is listed twice")
        return cars


class Asking(_Body):
    """When and where a worker asks for a task."""

    time: Time
    lat: Latitude
    lon: Longitude


class Position(_Body):
    """Where a phone is, if it knows."""

    lat: Latitude | None = None
    lon: Longitude | None = None

    @property
    def place(self) -> Place | None:
        """The position, if it is whole."""
        return None if self.lat is None or self.lon is None else Place(self.lat, self.lon)


class Report(_Body):
    """What a worker did, with either `time` or `age_s`. `begun` means that they drive off in the car."""

    event: Event
    time: Time | None = None
    age_s: int | None = Field(default=None, ge=0, le=_WEEK_S)
    """How many seconds ago it happened, for a phone whose clock cannot be trusted."""
    cause: Cause | None = None
    """Why a task failed."""

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if (self.time is None) == (self.age_s is None):
            raise ValueError("give either time or age_s")
        return self


class Destination(Position):
    """A station's name, or a point."""

    station: Name | None = None

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not (self.station or self.place):
            raise ValueError("give a station, or both lat and lon")
        return self


class NewTask(_Body):
    """A task that a person gives."""

    worker: Name
    car: Name
    to: Destination
    replace: bool = False
    """Cancel a task that the worker has and has not begun."""


class PlaceOut(_Body):
    """A point, with the name of the station or charging site if it is one."""

    lat: float
    lon: float
    station: str | None = None


class TaskOut(_Body):
    """Ride to `car`, which stands at `from`, and drive it `to` a place. Times are local, with their offset."""

    id: str
    worker: str
    state: State
    car: str
    charge_pct: float
    origin: PlaceOut = Field(alias="from")
    to: PlaceOut
    km: float
    by_hand: bool
    charging: bool
    """Whether the car is moved in order to charge."""
    assigned: str
    due: str
    """When the car should be parked."""
    begun: str | None
    ended: str | None
    cause: str | None
    """Why it failed or was cancelled."""


class NextOut(_Body):
    """A worker's task, or else when to ask again."""

    task: TaskOut | None
    ask_again_s: int


class TasksOut(_Body):
    """Tasks, the oldest first."""

    tasks: list[TaskOut]


class FleetOut(_Body):
    """What became of a snapshot."""

    taken: bool
    """False if the service already has a later one."""
    warning: str | None
    """Tells of a time ahead of the clock, and names any cars that are too far from every site to be dispatched."""


class OffersOut(_Body):
    """The places at which a return earns `reward`, in one half hour."""

    offers: list[PlaceOut]
    begins: str = Field(alias="from")
    until: str
    reward: float
    radius_m: float
    """How near to a place that is no station a car must be left."""


class HealthOut(_Body):
    """The service has started. `fleet` says how fresh its snapshot is."""

    status: Literal["ok"]
    fleet: Literal["none", "fresh", "stale"]


class ErrorOut(_Body):
    """Why a call was refused."""

    detail: str


def task_json(task: TaskRecord, clock: Clock) -> dict[str, Any]:
    """Give a task in the form of `TaskOut`."""
    times = {"assigned": task.assigned_s, "due": task.due_s, "begun": task.begun_s, "ended": task.ended_s}
    return {
        "id": str(task.id),
        "worker": task.worker,
        "state": task.state,
        "car": task.car,
        "charge_pct": task.charge_pct,
        "from": task.origin.as_json(),
        "to": task.to.as_json(),
        "km": task.km,
        "by_hand": bool(task.by_hand),
        "charging": bool(task.charging),
        **{name: clock.text(moment_s) for name, moment_s in times.items()},
        "cause": task.cause,
    }
