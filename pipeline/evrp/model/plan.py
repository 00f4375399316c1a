"""A plan, as `plan.json` holds it."""

import datetime as dt
import json
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt

from evrp.common.clock import CLOCK_PATTERN
from evrp.model.calendar import Calendar, known_zone
from evrp.model.rules import Rules
from evrp.model.sentences import plan_sentence, trips_sentence

Clock = Annotated[str, Field(pattern=CLOCK_PATTERN)]
Cause = Literal["time", "charge", "competition", "workers", "reach", "lock", "withdrawn"]
_GOALS = {"requests": "most served", "changes": "fewest changes", "workers": "fewest workers", "travel": "least travel"}
_BOUNDS = {
    "all requests": "serving every request",
    "matching": "the matching bound",
    "station flow": "the station-flow bound",
    "routes": "the route bound",
}


class _Part(BaseModel):
    # Fields that other tools add to a plan are kept.
    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True, defer_build=True)


class Waypoint(_Part):
    """A site that a worker was cycling to when the plan changed, and when they leave it."""

    site: str
    leave: Clock
    reported: bool | None = None
    """Set if the worker said that they were there, which stands whatever the distance table says."""


class Move(_Part):
    """One car taken to one need. Loading begins at `pickup_time`, and parking is done at `delivery_time`."""

    pickup: str
    delivery: str
    pickup_time: Clock
    delivery_time: Clock
    pickup_station: str | None = None
    delivery_station: str | None = None
    reported: bool | None = None
    """In a re-plan: the move's times follow from what its worker reported, and stand even if they break a rule."""
    take: Literal["fullest", "emptiest"] | None = None
    """In a plan for trips, which of the station's cars to take; the fullest by default."""
    via: tuple[Waypoint, ...] | None = None
    car: str | None = None
    """In a plan for trips: the car, its charge at the pickup, when it is first needed, and the two spots on a map."""
    charge_pct: float | None = None
    needed_by: Clock | None = None
    pickup_lat: float | None = None
    pickup_lon: float | None = None
    pickup_approximate: bool | None = None
    pickup_map: str | None = None
    delivery_lat: float | None = None
    delivery_lon: float | None = None
    delivery_map: str | None = None


class Route(_Part):
    """One worker's day."""

    worker: str
    start: Clock
    end: Clock
    start_site: str | None = None
    end_site: str | None = None
    moves: tuple[Move, ...]
    home_via: tuple[Waypoint, ...] | None = None
    break_time: Clock | None = None
    """When the worker's break begins, if it lies between `start` and `end`."""
    missed_break: bool | None = None
    """In a re-plan: by now there is no time left for the break."""
    excused: str | None = None
    """In a re-plan, why a worker who gets no further move is outside the roster."""


class Remedy(_Part):
    """The least change to an unserved request that makes it fit `partner`."""

    partner: str
    minutes: int | None = None
    """To add to the request's time."""
    charge_pct: int | None = None
    """To add to the request's charge."""


class Unserved(_Part):
    """A request that the plan leaves, and why."""

    id: str
    reason: str
    cause: Cause | None = None
    remedies: tuple[Remedy, ...] | None = None


class Change(_Part):
    """What a re-plan changes for one worker."""

    worker: str
    added: tuple[tuple[str, str], ...] = ()
    removed: tuple[tuple[str, str], ...] = ()
    retimed: tuple[tuple[str, str], ...] = ()
    moved: tuple[str, ...] | None = None
    """The requests of kept moves that are now at another station."""
    text: str


class Report(_Part):
    """What a worker said: the move of a `pickup` is `done` or has `failed`, or they are free `at` a `site`."""

    worker: str
    time: Clock
    event: Literal["done", "failed", "at"]
    pickup: str | None = None
    site: str | None = None


class Expected(_Part):
    """The trips that a plan gains, over days that it was not planned on."""

    gain: float
    sd: float | None = None
    least: int
    most: int
    days: int
    dates: tuple[dt.date, ...] | None = None


class TripCount(_Part):
    """What a plan does for the trips. Where they are not known, the counts are means over the days of `expected`."""

    total: int
    served: int
    without: int
    bound: int | None = None
    unplayable: int | None = None
    threshold: int | None = None
    """In a backtest, what the same crew serves by the rule of thumb."""
    expected: Expected | None = None
    snapshot: Clock | None = None
    reserve_pct: float | None = None
    basis: Literal["known trips", "forecast", "backtest"] | None = None
    served_only: bool | None = None
    """The trips look like a log of those that were served, which lacks the customers whom a crew would save."""

    def __str__(self) -> str:
        return trips_sentence(self.model_dump(exclude_none=True))


class ProvenBy(_Part):
    """Who proved each goal, given those before it."""

    requests: str | None = None
    changes: str | None = None
    workers: str | None = None
    travel: str | None = None


class Plan(_Part):
    """Each worker's day, and how far from the best it can be. docs/formats.md describes the fields."""

    format: Literal[1] = 1
    status: Literal["optimal", "feasible"]
    served: StrictInt
    bound: StrictInt
    bound_by: str | None = None
    proven_least: tuple[str, ...] | None = None
    """Among plans that serve as much, which of `changes`, `workers` and `travel` are proven least, in that order."""
    proven_by: ProvenBy | None = None
    priority: StrictInt | None = None
    priority_bound: StrictInt | None = None
    solve_seconds: float | None = None
    interrupted: bool | None = None
    replanned_at: Clock | None = None
    trips: TripCount | None = None
    day: dt.date | None = None
    utc_offset_min: int | None = Field(default=None, ge=-840, le=840)
    time_zone: Annotated[str, AfterValidator(known_zone)] | None = None
    rules: Rules | None = None
    fingerprint: str | None = None
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    changes: tuple[Change, ...] | None = None
    reports: tuple[Report, ...] | None = None
    amended: tuple[str, ...] | None = None
    withdrawn: tuple[str, ...] | None = None
    """In a re-plan: all reports so far, the workers whose past they last changed, and the requests that they ended."""

    @property
    def calendar(self) -> Calendar:
        """The date and the clock that the plan's times count on."""
        return Calendar(self.day, self.utc_offset_min, self.time_zone)

    @property
    def proofs(self) -> str:
        """A sentence on who proved what, or nothing if the plan does not say."""
        provers = self.proven_by.model_dump(exclude_none=True) if self.proven_by else {}
        if provers.get("requests") == self.bound_by and self.bound_by in _BOUNDS:
            provers["requests"] = _BOUNDS[self.bound_by]
        elif "requests" in provers and self.bound_by not in (None, "all requests", provers["requests"]):
            provers["requests"] += f", with {_BOUNDS.get(str(self.bound_by), self.bound_by)} as a cut"
        parts = [f"{words} by {provers[goal]}" for goal, words in _GOALS.items() if goal in provers]
        return f"Proven: {'; '.join(parts)}." if parts else ""

    def __str__(self) -> str:
        return plan_sentence(self.model_dump(exclude_none=True))

    def __repr__(self) -> str:
        return f"<Plan: {self}>"

    def to_json(self) -> str:
        """Give the text of `plan.json`."""
        return json.dumps(self.model_dump(mode="json", exclude_none=True), indent=1, ensure_ascii=False) + "\n"
