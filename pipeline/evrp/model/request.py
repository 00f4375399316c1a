"""A car on offer, or a car that is needed."""

from dataclasses import dataclass
from typing import Literal

from evrp.common.clock import HORIZON_S
from evrp.common.errors import InputError

Kind = Literal["pickup", "delivery"]
MAX_PRIORITY = 100_000
MAX_REQUESTS = 20_000


@dataclass(frozen=True, slots=True)
class Request:
    """A pickup is free from `time_s` with `charge_pct`. A delivery is due by `time_s` with at least `charge_pct`.

    A car that is not `plugged` does not charge while it waits here. Given a `worker`, nobody else may serve it.
    """

    id: str
    kind: Kind
    station: str
    time_s: int
    charge_pct: float
    priority: int = 1
    plugged: bool = True
    worker: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("pickup", "delivery"):
            raise InputError(f"request {self.id}: kind must be pickup or delivery, not {self.kind!r}")
        for name, low, high in (("time_s", 0, HORIZON_S), ("priority", 1, MAX_PRIORITY)):
            value = getattr(self, name)
            if not low <= value <= high or value != int(value):
                raise InputError(f"request {self.id}: {name} must be a whole number from {low} to {high}, not {value}")
        if not 0 <= self.charge_pct <= 100:
            raise InputError(f"request {self.id}: charge_pct must lie from 0 to 100, not {self.charge_pct}")
