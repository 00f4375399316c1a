"""What the service keeps about tasks and workers. Times are moments of the service's clock."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

State = Literal["assigned", "begun", "done", "failed", "cancelled"]
Event = Literal["begun", "done", "failed"]
Cause = Literal["gone", "will_not_go", "no_space", "other"]


class Place(NamedTuple):
    """A point, with the name of the station or charging site if it is one."""

    lat: float
    lon: float
    station: str | None = None

    def as_json(self) -> dict[str, object]:
        """Give the place as calls write it."""
        return {"lat": self.lat, "lon": self.lon} | ({"station": self.station} if self.station else {})


@dataclass(slots=True)
class TaskRecord:
    """A task, and what became of it. It is open while it is `assigned` or `begun`."""

    worker: str
    car: str
    charge_pct: float
    origin: Place
    to: Place
    km: float
    ride_s: int
    drive_s: int
    assigned_s: int
    by_hand: bool = False
    charging: bool = False
    """Whether the car is moved in order to charge."""
    state: State = "assigned"
    begun_s: int | None = None
    ended_s: int | None = None
    cause: str | None = None
    """Why it failed, as a `Cause`, or why it was cancelled, in words."""
    id: int = 0

    @property
    def is_open(self) -> bool:
        """Whether it still holds its worker and its car."""
        return self.state in ("assigned", "begun")

    @property
    def due_s(self) -> int:
        """When the car should be parked."""
        return (self.assigned_s + self.ride_s if self.begun_s is None else self.begun_s) + self.drive_s


@dataclass(slots=True)
class WorkerRecord:
    """What is known of a worker, beyond the roster."""

    name: str
    lat: float | None = None
    lon: float | None = None
    located_s: int = 0
    heard_s: int = 0
    ask_s: int = 0
    """When they were told to ask again."""
    out_s: int = 0
    """When they got the first task of their latest shift."""
    worked_s: int = 0
    """When they last ended a task."""
    dispatched_s: int = 0
    """When the dispatcher last gave them a task."""
    is_off: bool = False
    link: str | None = None
    """The SHA-256 of their link's token."""
