"""Checking a plan against the rules, in fractions.

This plays each route through as the rules are worded, battery and all. It shares no arithmetic with the action graph
or the solvers, and must not import them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from evrp.common.clock import exact_seconds, format_clock
from evrp.common.errors import BrokenPlanError
from evrp.model.plan import Move, Plan, Route, TripCount, Waypoint
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.worker import Worker


def check(plan: Plan, problem: Problem, *, earlier: Plan | None = None) -> list[str]:
    """List the rules that a plan breaks, a sentence each. Given the plan that it replaced, check a re-plan too."""
    faults = list(_unknown_names(plan, problem))
    if faults:
        return faults
    faults += _accounts(plan, problem)
    faults += _staffing(plan, problem)
    for route, worker in _staffed(plan, problem):
        faults += [f"worker {route.worker}: {fault}" for fault in _RouteCheck(plan, problem, route, worker).faults()]
    if earlier is not None:
        faults += _rewritten_history(plan, earlier)
    return faults


def require_valid(plan: Plan, problem: Problem, *, earlier: Plan | None = None) -> None:
    """Raise `BrokenPlanError` unless `check` finds nothing."""
    if faults := check(plan, problem, earlier=earlier):
        if plan.rules and plan.rules != problem.rules:
            other = ", ".join(f"{key} {value}" for key, value in plan.rules if getattr(problem.rules, key) != value)
            faults.append(f"(The plan was made with {other}. To check it by those rules, give them with --params.)")
        raise BrokenPlanError("\n".join(faults))


def faults_so_far(routes: Sequence[Route], problem: Problem, now_s: int) -> list[str]:
    """List the rules that the moves begun by `now_s` break."""
    past = [
        route.model_copy(update={"moves": begun, "end": "999:00", "home_via": None, "excused": "past"})
        for route in routes
        if (begun := tuple(move for move in route.moves if exact_seconds(move.pickup_time) <= now_s))
    ]
    served = 2 * sum(len(route.moves) for route in past)
    return check(
        Plan(status="optimal", served=served, bound=served, replanned_at=format_clock(now_s), routes=tuple(past)),
        problem,
    )


def has_break(route: Route, worker: Worker, problem: Problem, now_s: int, *, by_s: int | None = None) -> bool:
    """Tell whether a route of a re-plan at `now_s` has time for its worker's break, or has had by a given time."""
    empty = Plan(status="optimal", served=0, bound=0, replanned_at=format_clock(now_s), routes=())
    walk = _RouteCheck(empty, problem, route, worker)
    list(walk.faults())
    return walk.has_break(worker.break_until_s if by_s is None else min(by_s, worker.break_until_s))


def _exact(number: float) -> Fraction:
    return Fraction(str(number))


def _unknown_names(plan: Plan, problem: Problem) -> Iterator[str]:
    for route in plan.routes:
        for move in route.moves:
            for name, kind in ((move.pickup, "pickup"), (move.delivery, "delivery")):
                if name not in problem.by_id:
                    yield f"worker {route.worker}: {name} is not among the requests"
                elif problem.by_id[name].kind != kind:
                    yield f"worker {route.worker}: {name} is not a {kind}"
        stops = [stop.site for via in (route.home_via, *(move.via for move in route.moves)) for stop in via or ()]
        for site in (route.start_site, route.end_site, *stops):
            if site is not None and site not in problem.distances.index:
                yield f"worker {route.worker}: {site} is not in the distance table"


def _accounts(plan: Plan, problem: Problem) -> Iterator[str]:
    served = Counter(name for route in plan.routes for move in route.moves for name in (move.pickup, move.delivery))
    yield from (f"{name} is served {count} times" for name, count in served.items() if count > 1)
    if plan.served != len(served):
        yield f"the plan claims {plan.served} requests served, but serves {len(served)}"
    if plan.bound < len(served):
        yield f"the bound of {plan.bound} is under the {len(served)} requests served"
    reached, bound = len(served), plan.bound
    if plan.priority is not None or plan.priority_bound is not None:
        reached, bound = sum(problem.by_id[name].priority for name in served), plan.priority_bound or 0
        if plan.priority != reached:
            yield f"the plan claims a total priority of {plan.priority}, but serves {reached}"
        if bound < reached:
            yield f"the priority bound of {bound} is under the {reached} served"
    if plan.trips:
        yield from _trip_accounts(plan.trips, plan.status)
    elif (plan.status == "optimal") != (reached == bound):
        yield f"the status {plan.status} does not fit {reached} served and a bound of {bound}"
    yield from (f"{name} is served, but was withdrawn" for name in plan.withdrawn or () if name in served)
    listed = {entry.id for entry in plan.unserved}
    yield from (f"{name} is listed as unserved, but is served" for name in sorted(listed & served.keys()))
    yield from (f"{name} is listed as unserved, but is no request" for name in sorted(listed - problem.by_id.keys()))
    if listed:
        yield from (
            f"{name} is neither served nor listed"
            for name in problem.by_id
            if name not in listed and name not in served
        )


def _trip_accounts(trips: TripCount, status: str) -> Iterator[str]:
    if trips.served > min(trips.total, trips.total if trips.bound is None else trips.bound):
        yield f"{trips.served} trips served is more than their total or their bound"
    if (status == "optimal") != (trips.served == trips.bound):
        yield f"the status {status} does not fit {trips.served} trips served and a bound of {trips.bound}"


def _interchangeable(crew: Sequence[Worker]) -> bool:
    return len({replace(worker, name="") for worker in crew}) == 1


def _staffing(plan: Plan, problem: Problem) -> Iterator[str]:
    working = [route.worker for route in plan.routes if route.moves and not route.excused]
    if len(working) > len(problem.crew):
        yield f"{len(working)} routes for {len(problem.crew)} workers"
    counts = Counter(route.worker for route in plan.routes if route.moves)
    yield from (f"worker {name} has {count} routes" for name, count in counts.items() if count > 1)
    if not _interchangeable(problem.crew):
        names = {worker.name for worker in problem.crew}
        yield from (f"worker {name} is not in the crew" for name in working if name not in names)


def _staffed(plan: Plan, problem: Problem) -> Iterator[tuple[Route, Worker]]:
    """Pair each route with its worker. Where all are alike, the names do not matter."""
    crew, alike = {worker.name: worker for worker in problem.crew}, _interchangeable(problem.crew)
    for route in plan.routes:
        if route.moves and (route.worker in crew or alike or route.excused):
            yield route, crew.get(route.worker, problem.crew[0])


class _RouteCheck:
    def __init__(self, plan: Plan, problem: Problem, route: Route, worker: Worker) -> None:
        self.problem, self.rules, self.route, self.worker = problem, problem.rules, route, worker
        self.now = exact_seconds(plan.replanned_at) if plan.replanned_at else None
        self.start, self.end = exact_seconds(route.start), exact_seconds(route.end)
        # What happened before a re-plan is history, whatever the roster says now.
        self.under_way = self.now is not None and self.start <= self.now
        self.place = route.start_site if self.under_way and route.start_site else worker.start_site
        self.clock, self.buffer_s = self.start, _exact(self.rules.buffer_min) * 60
        self.idle = [(Fraction(), self.start), (self.end, Fraction(10**9))]
        """The times at which the worker could stand at a site."""

    def faults(self) -> Iterator[str]:
        previous = None
        for move in self.route.moves:
            yield from (f"{move.pickup} -> {move.delivery}: {fault}" for fault in self._move(move, previous))
            previous = self.problem.by_id[move.delivery]
        home = self.route.end_site if self.route.excused and self.route.end_site else self.worker.end_site
        if not self._can_reach(home, self.end, self.route.home_via):
            yield f"cannot be back at {home} by {self.route.end}"
        yield from self._excuse() if self.route.excused else self._roster()

    def _excuse(self) -> Iterator[str]:
        if self.now is None or any(exact_seconds(move.pickup_time) > self.now for move in self.route.moves):
            yield "is excused from the roster, which only a re-plan may do, for a worker with no further move"

    def _roster(self) -> Iterator[str]:
        if self.start < self.worker.from_s and not self.under_way:
            yield f"starts at {self.route.start}, before their hours"
        elif any((self.now or 0) < exact_seconds(move.pickup_time) < self.worker.from_s for move in self.route.moves):
            yield "has a new move before their hours"
        # A re-plan cannot give back a break that the day has already made impossible.
        if not (self.has_break(self.worker.break_until_s) or (self.route.missed_break and self.under_way)):
            yield f"has no time for a break of {self.worker.break_minutes:g} minutes"
        if self.end + self.buffer_s > self.worker.until_s:
            yield f"ends at {self.route.end}, after their hours{self._less_buffer}"
        limit = self.worker.max_minutes or self.rules.shift_min
        if self.end + self.buffer_s - self.start > _exact(limit) * 60:
            shift = f"the shift from {self.route.start} to {self.route.end}"
            yield f"{shift} is longer than {limit:g} minutes{self._less_buffer}"

    @property
    def _less_buffer(self) -> str:
        return f" less the buffer of {self.rules.buffer_min:g}" if self.buffer_s else ""

    def has_break(self, by_s: int) -> bool:
        length, first_s = _exact(self.worker.break_minutes) * 60, self.worker.break_from_s
        return not length or any(
            min(until, Fraction(by_s)) - max(since, Fraction(first_s)) >= length for since, until in self.idle
        )

    def _travel_s(self, mode: str, origin: str, destination: str) -> Fraction:
        table = self.problem.distances
        if (seconds := table.seconds(mode, origin, destination)) is not None:
            return _exact(seconds)
        metres, kmh = (table.car, self.rules.car_kmh) if mode == "car" else (table.bike, self.rules.bike_kmh)
        return _exact(metres(origin, destination)) / (_exact(kmh) * 1000) * 3600

    def _cycling_s(self, origin: str, destination: str) -> Fraction:
        return self._travel_s("bike", origin, destination)

    def _can_reach(self, site: str, by: Fraction, via: Sequence[Waypoint] | None) -> bool:
        place, clock = self.place, self.clock
        for stop in via or ():
            ride_s, leave = self._cycling_s(place, stop.site), exact_seconds(stop.leave)
            if leave < clock + (0 if stop.reported and self._is_past(leave) else ride_s):
                return False
            self.idle += [(clock, leave - ride_s), (clock + ride_s, leave)]
            place, clock = stop.site, leave
            if stop.reported:
                self.place, self.clock = place, clock
        self.idle += [(clock, by - self._cycling_s(place, site)), (clock + self._cycling_s(place, site), by)]
        return by >= max(clock + self._cycling_s(place, site), self.clock + self._cycling_s(self.place, site))

    def _is_past(self, time: Fraction) -> bool:
        return self.now is not None and time <= self.now

    def _move(self, move: Move, previous: Request | None) -> Iterator[str]:
        car, need = self.problem.by_id[move.pickup], self.problem.by_id[move.delivery]
        taken, parked = exact_seconds(move.pickup_time), exact_seconds(move.delivery_time)
        faults = list(self._broken_rules(move, car, need, previous))
        self.place, self.clock = need.station, parked
        if not move.reported:
            yield from faults
        elif not (taken <= parked and self._is_past(taken)):
            yield "is marked as reported, which only a re-plan may do, for a move that has begun"

    def _broken_rules(self, move: Move, car: Request, need: Request, previous: Request | None) -> Iterator[str]:
        rules, taken, parked = self.rules, exact_seconds(move.pickup_time), exact_seconds(move.delivery_time)
        for request in (car, need):
            if request.worker not in (None, self.route.worker):
                yield f"{request.id} is locked to worker {request.worker}"
        if not self._can_reach(car.station, taken, move.via):
            yield f"the worker cannot reach {car.station} by {move.pickup_time}"
        if rules.bike_arcs == "printed" and previous:
            ride_s = self._cycling_s(previous.station, car.station)
            if car.time_s < previous.time_s + ride_s + _exact(rules.load_min) * 60:
                yield f"the printed bike rule has no arc from {previous.id}"
        if taken < car.time_s:
            yield f"the car is not yet free at {move.pickup_time}"
        if parked - taken < (_exact(rules.load_min) + _exact(rules.park_min)) * 60 + self._travel_s(
            "car", car.station, need.station
        ):
            yield f"the drive cannot be done by {move.delivery_time}"
        if parked + self.buffer_s > need.time_s:
            yield f"delivered late, at {move.delivery_time}" + ", given the buffer" * (parked <= need.time_s)
        yield from self._battery(car, need, taken, parked)

    def _battery(self, car: Request, need: Request, taken: Fraction, parked: Fraction) -> Iterator[str]:
        km, per_second = (
            _exact(self.problem.distances.car(car.station, need.station)) / 1000,
            1 / (_exact(self.rules.recharge_min) * 60),
        )
        on_leaving = min(Fraction(1), _exact(car.charge_pct) / 100 + car.plugged * (taken - car.time_s) * per_second)
        on_arrival = on_leaving - km / _exact(self.rules.range_km)
        when_due = min(Fraction(1), on_arrival + need.plugged * max(need.time_s - parked, Fraction()) * per_second)
        if on_arrival < 0:
            yield "the battery runs out on the way"
        if when_due < _exact(need.charge_pct) / 100:
            yield f"charged to {float(when_due):.1%} when due, but {need.charge_pct:g}% is needed"


def _rewritten_history(plan: Plan, earlier: Plan) -> Iterator[str]:
    if plan.replanned_at is None:
        yield "the plan is no re-plan: it has no replanned_at"
        return
    now, amended = exact_seconds(plan.replanned_at), plan.amended or ()

    def timed(some: Plan) -> dict[tuple[str, str, str, Fraction, Fraction], Fraction]:
        return {
            (r.worker, m.pickup, m.delivery, exact_seconds(r.start), exact_seconds(m.delivery_time)): exact_seconds(
                m.pickup_time
            )
            for r in some.routes
            if r.worker not in amended
            for m in r.moves
        }

    left = {r.worker: r for r in earlier.routes if exact_seconds(r.start) <= now}
    for route in (route for route in plan.routes if exact_seconds(route.start) < now and route.worker not in amended):
        was = left.get(route.worker)
        if was is None or was.start_site not in (None, route.start_site):
            yield f"worker {route.worker}: did not leave {route.start_site} at {route.start}"
    before, after = timed(earlier), timed(plan)
    for key, taken in before.items():
        if taken <= now and after.get(key) != taken:
            yield f"worker {key[0]}: {key[1]} -> {key[2]} had begun, but was changed"
    for key, taken in after.items():
        if taken < now and before.get(key) != taken:
            yield f"worker {key[0]}: {key[1]} -> {key[2]} is new, but begins before {plan.replanned_at}"
