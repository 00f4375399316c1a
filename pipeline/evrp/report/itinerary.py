"""A route spelled out: each ride, wait and drive, and each car's charge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from evrp.common.clock import whole_seconds
from evrp.model.plan import Move, Plan, Route, Waypoint
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.shift_plan import ShiftPlan
from evrp.model.travel import on_the_road_s


class Step(NamedTuple):
    """One stretch of an itinerary. `move` is the number of the move that it belongs to, from 1; the way home has 0."""

    activity: Literal["cycle", "wait", "drive", "break"]
    move: int
    origin: str
    destination: str
    start_s: int
    end_s: int
    metres: float
    spot: tuple[float, float] | None = None
    """The longitude and latitude of the car itself: where a ride ends, or a drive begins."""
    ids: tuple[str, str] | None = None
    """A drive's pickup and delivery."""
    car: str | None = None


class Job(NamedTuple):
    """One move, as a worker's sheet gives it."""

    number: int
    car: Request
    need: Request
    set_off_s: int
    ride_m: float
    via: tuple[str, ...]
    pickup_s: int
    delivery_s: int
    drive_m: float
    leaving_pct: float
    arrival_pct: float
    due_pct: float
    take: str

    @property
    def slack_s(self) -> int:
        """The time between parking and the deadline."""
        return self.need.time_s - self.delivery_s


@dataclass
class Itinerary:
    """One worker's day."""

    worker: str
    start_site: str
    end_site: str
    start_s: int
    end_s: int
    steps: list[Step] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    place: str | None = None
    rest: tuple[int, int] | None = None
    """When the break begins and ends, if it lies within the route."""

    def km(self, activity: str, move: int | None = None) -> float:
        """Add up the kilometres cycled or driven, in all or for one move."""
        return sum(step.metres for step in self.steps if step.activity == activity and move in (None, step.move)) / 1000

    @property
    def free(self) -> tuple[str, int]:
        """Where and when the last step so far ends."""
        return self.place or self.start_site, self.steps[-1].end_s if self.steps else self.start_s

    def ride(
        self, day: Problem | ShiftPlan, move: int, site: str, leave_s: int, *, spot: tuple[float, float] | None = None
    ) -> None:
        """Cycle to a site, after any break that is in the way, and stay there until a time."""
        place, clock_s = self.free
        metres = day.distances.bike(place, site)
        ride_s = math.ceil(on_the_road_s(day.distances, day.rules, "bike", place, site))
        if self.rest and clock_s <= self.rest[0] < clock_s + ride_s and self.rest[1] <= leave_s:
            self.pause(move, clock_s := self.rest[1])
        arrival_s = min(leave_s, clock_s + ride_s)
        # A second lost to rounding is no wait.
        rests_there = self.rest is not None and arrival_s <= self.rest[0] < leave_s
        arrival_s = leave_s if leave_s - arrival_s <= 1 and not rests_there else arrival_s
        if metres:
            self.steps.append(Step("cycle", move, place, site, clock_s, arrival_s, metres, spot))
        self.place = site
        self.pause(move, leave_s)

    def pause(self, move: int, until_s: int) -> None:
        """Stand still until a time: waiting, and in any break that falls before it."""
        place, clock_s = self.free
        first, last = (
            self.rest if self.rest and clock_s <= self.rest[0] < self.rest[1] <= until_s else (until_s, until_s)
        )
        for activity, start_s, end_s in (("wait", clock_s, first), ("break", first, last), ("wait", last, until_s)):
            if start_s < end_s:
                self.steps.append(Step(activity, move, place, place, start_s, end_s, 0))  # type: ignore[arg-type]


def itineraries_of(plan: Plan, problem: Problem) -> list[Itinerary]:
    """Spell out each route of a valid plan. A worker sets off as soon as a car is parked, and waits at the next."""
    return [_itinerary(route, problem) for route in plan.routes if route.moves]


def total_km(itineraries: Sequence[Itinerary], activity: str) -> float:
    """Add up the kilometres that all workers cycle or drive."""
    return round(sum(itinerary.km(activity) for itinerary in itineraries), 1)


def _itinerary(route: Route, problem: Problem) -> Itinerary:
    worker = next((worker for worker in problem.crew if worker.name == route.worker), problem.crew[0])
    sites = route.start_site or worker.start_site, route.end_site or worker.end_site
    itinerary = Itinerary(route.worker, *sites, whole_seconds(route.start), whole_seconds(route.end))
    if route.break_time:
        itinerary.rest = whole_seconds(route.break_time), whole_seconds(route.break_time) + worker.break_s
    for number, move in enumerate(route.moves, start=1):
        _add_move(itinerary, problem, number, move)
    _add_ride(itinerary, problem, 0, route.home_via, (itinerary.end_site, itinerary.end_s))
    return itinerary


def _add_ride(
    itinerary: Itinerary, problem: Problem, move: int, via: Sequence[Waypoint] | None, end: tuple[str, int]
) -> None:
    for site, leave_s in [*((stop.site, whole_seconds(stop.leave)) for stop in via or ()), end]:
        itinerary.ride(problem, move, site, leave_s)


def _add_move(itinerary: Itinerary, problem: Problem, number: int, move: Move) -> None:
    car, need, rules = problem.by_id[move.pickup], problem.by_id[move.delivery], problem.rules
    set_off_s, pickup_s, delivery_s = (
        itinerary.free[1],
        whole_seconds(move.pickup_time),
        whole_seconds(move.delivery_time),
    )
    first = len(itinerary.steps)
    _add_ride(itinerary, problem, number, move.via, (car.station, pickup_s))
    metres = problem.distances.car(car.station, need.station)
    itinerary.steps.append(
        Step("drive", number, car.station, need.station, pickup_s, delivery_s, metres, ids=(car.id, need.id))
    )
    itinerary.place, set_off_s = (
        need.station,
        next((s.start_s for s in itinerary.steps[first:] if s.activity == "cycle"), set_off_s),
    )
    pct_a_second = 100 / (rules.recharge_min * 60)
    leaving = min(100, car.charge_pct + car.plugged * max(pickup_s - car.time_s, 0) * pct_a_second)
    arrival = max(0, leaving - metres / rules.range_km / 10)
    due = min(100, arrival + need.plugged * max(need.time_s - delivery_s, 0) * pct_a_second)
    ride_m, via = 1000 * itinerary.km("cycle", number), tuple(stop.site for stop in move.via or ())
    itinerary.jobs.append(
        Job(
            number,
            car,
            need,
            set_off_s,
            ride_m,
            via,
            pickup_s,
            delivery_s,
            metres,
            leaving,
            arrival,
            due,
            move.take or "fullest",
        )
    )
