"""What an operator has: cars, and the trips that customers want."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Car:
    """A car as the snapshot finds it."""

    name: str
    station: str
    charge_pct: float


@dataclass(frozen=True, slots=True)
class Trip:
    """A booking. Without `arrive_s` or `km`, it takes the shortest way at the rules' speed."""

    id: str
    origin: str
    destination: str
    depart_s: int
    arrive_s: int | None = None
    km: float | None = None


@dataclass(frozen=True, slots=True)
class Flow:
    """The mean number of trips between two stations that leave in one hour of the day."""

    origin: str
    destination: str
    hour: int
    trips: float
    km: float | None = None
