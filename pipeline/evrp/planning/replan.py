"""Planning the rest of a day that is under way."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evrp.common.clock import HORIZON_S, exact_seconds, format_clock
from evrp.common.errors import InputError
from evrp.config.solve import SolveOptions
from evrp.model.exact import decimal
from evrp.model.plan import Plan, Report, Route, Waypoint
from evrp.model.problem import Problem
from evrp.model.worker import Worker
from evrp.planning.actions.arcs import compatible_pairs, ev_arcs
from evrp.planning.actions.graph import ActionGraph, Ints, Routes, compile_graph, node_requests
from evrp.planning.assemble import assemble, named_route
from evrp.planning.budget import TimeBudget
from evrp.planning.changes import changes_between
from evrp.planning.checker import faults_so_far, has_break
from evrp.planning.position import Position, position
from evrp.planning.reports import Amended, amend
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.run import Progress
from evrp.planning.solver.schedule import timetable

DEFAULT_TIME_LIMIT_S = 1.5


def replan(
    plan: Plan,
    problem: Problem,
    now_s: int,
    options: SolveOptions | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    reports: Sequence[Report] | None = None,
) -> Plan:
    """Plan the day from `now_s` on, for the requests and crew as they now stand, changing `plan` as little as will do.

    Moves that have begun stay as they are, and the bound holds for all plans that keep them. Given workers' `reports`,
    even none, the past is first amended to what happened. Without, it must still fit `problem`.
    """
    options = options or SolveOptions(time_limit_s=DEFAULT_TIME_LIMIT_S)
    if options.method == "milp" or problem.rules.bike_arcs == "printed":
        raise InputError("the paper does not model re-planning: use method auto or cpsat, and the complete bike arcs")
    if options.time_step_s != 1 or not 0 <= now_s <= HORIZON_S:
        raise InputError("re-planning needs a time_step_s of 1, and a time within the plan's week")
    budget = TimeBudget(options, len(problem.requests), on_progress)
    with budget.stop.on_ctrl_c():
        return budget.deliver(_replanned(plan, problem, now_s, reports, budget, balance=options.balance))


def _replanned(
    plan: Plan, problem: Problem, now_s: int, reports: Sequence[Report] | None, budget: TimeBudget, *, balance: bool
) -> Plan:
    routes = _with_sites(plan, problem, now_s)
    if reports is not None:
        past = amend(plan, routes, problem, reports, now_s)
    elif faults := faults_so_far(routes, problem, now_s):
        advice = "keep their requests and sites as they were, or say what happened with --progress"
        raise InputError([*faults, f"moves that have begun stay fixed: {advice}"])
    else:
        past = Amended(routes, set(), set(plan.withdrawn or ()))
    rest = _Rest(plan, past, problem, now_s)
    start, goal = rest.start(), Goal(balance, rest.earlier())
    outcome = budget.spend(rest.graph, rest.graph, goal, start=start)
    whole = rest.whole_routes(outcome.routes)
    result = assemble(
        problem, compile_graph(problem), whole, outcome, now_s=now_s, begun=rest.done, withdrawn=past.withdrawn
    )
    as_driven = {route.worker: route for route in past.routes}
    history = {
        "changes": changes_between(plan, result),
        "reports": tuple(dict.fromkeys([*(plan.reports or ()), *(reports or ())])) or None,
        "amended": tuple(
            sorted({r.worker for r in (*routes, *past.routes) if r not in routes or as_driven.get(r.worker) != r})
        )
        or None,
        "withdrawn": tuple(sorted(past.withdrawn)) or None,
    }
    return result.model_copy(update=history)


def _with_sites(plan: Plan, problem: Problem, now_s: int) -> list[Route]:
    """Give the plan's routes with their start and end sites, which a plan from another tool may lack."""
    if plan.replanned_at and now_s < exact_seconds(plan.replanned_at):
        raise InputError(f"the plan was last changed at {plan.replanned_at}, which is after {format_clock(now_s)}")
    crew = {worker.name: worker for worker in problem.crew}
    routes = []
    for route in plan.routes:
        worker = crew.get(route.worker, problem.crew[0])
        sites = {"start_site": route.start_site or worker.start_site, "end_site": route.end_site or worker.end_site}
        routes.append(route.model_copy(update=sites))
    named = {site for r in routes for site in (r.start_site, r.end_site)}
    named |= {site for r in routes for move in r.moves for site in (move.pickup_station, move.delivery_station)}
    if faults := [
        f"{site} is not in the distance table" for site in named if site and site not in problem.distances.index
    ]:
        raise InputError(sorted(faults))
    return routes


class _Rest:
    """What is left of the day, as a problem of its own."""

    def __init__(self, plan: Plan, past: Amended, problem: Problem, now_s: int) -> None:
        self.problem, self.now_s, self.before = problem, now_s, {route.worker: route for route in plan.routes}
        found = (position(problem, route, now_s, stopped=route.worker in past.stopped) for route in past.routes)
        self.positions = {at.route.worker: at for at in found if at}
        self.done = {
            name for at in self.positions.values() for move in at.begun for name in (move.pickup, move.delivery)
        }
        rest = problem.replace(
            requests=[
                request
                for request in problem.requests
                if request.id not in self.done and request.id not in past.withdrawn
            ]
        )
        self.requests = node_requests(rest)
        self.graph = compile_graph(rest)
        for number, worker in enumerate(problem.crew):
            if worker.name in self.positions:
                self._go_on(number, self.positions[worker.name])
            else:
                self.graph.shifts["earliest"][number] = max(worker.from_s, now_s)
        node = {request.id: number for number, request in enumerate(self.requests)}
        fits, count = compatible_pairs(self.graph), self.graph.pickups
        moves = {route.worker: route.moves for route in plan.routes}
        self.planned: Routes = []
        """Each worker's moves of the earlier plan that have not begun and can still be made."""
        for worker in problem.crew:
            pairs = [(node.get(move.pickup, -1), node.get(move.delivery, -1)) for move in moves.get(worker.name, ())]
            valid = [(car, need) for car, need in pairs if 0 <= car < count <= need and fits[car, need - count]]
            self.planned.append([end for pair in valid for end in pair])

    def _ride(self, origin: str) -> Ints:
        rides: Ints = self.graph.legs["ride"][self.problem.distances.index[origin]]
        return rides

    def _arrivals(self, at: Position) -> Ints:
        """Give when a worker can be at each site. No detour counts as a short cut."""
        return np.maximum(at.free_s + self._ride(at.site), at.last_s + self._ride(at.last_site))

    def _go_on(self, number: int, at: Position) -> None:
        worker = self.problem.crew[number]
        rules, shift = self.problem.rules, self.graph.shifts[number]
        shift_end = exact_seconds(at.route.start) + decimal(worker.max_minutes or rules.shift_min) * 60
        latest = math.floor(min(decimal(worker.until_s), shift_end) - decimal(rules.buffer_min) * 60)
        so_far = at.route.model_copy(
            update={"moves": at.begun, "home_via": at.via, "end": "999:00", "end_site": at.site, "excused": "past"}
        )
        if at.free_s > shift["rest_last"] or has_break(so_far, worker, self.problem, self.now_s, by_s=at.free_s):
            shift["rest"] = 0
        home_s = self._arrivals(at)[self.problem.distances.index[worker.end_site]]
        # Hours that now begin later hold back new moves, but not the way home.
        at = replace(at, free_s=max(at.free_s, worker.from_s))
        self.graph.ride_out[number] = self._arrivals(at) - at.free_s
        shift["earliest"], shift["latest"], shift["span"] = at.free_s, latest, max(0, latest - at.free_s)
        shift["under_way"], shift["idle_travel"] = 1, max(0, home_s - at.free_s)

    def earlier(self) -> Ints:
        """Describe the earlier plan as `Goal.earlier` wants it."""
        table = np.full((self.graph.pickups, 3), -1, np.int64)
        for worker, route in enumerate(self.planned):
            for place in range(0, len(route), 2):
                table[route[place]] = worker, route[place + 1], route[place - 1] if place else -1
        return table

    def start(self) -> Routes:
        """Keep what still works of the earlier plan, and hold on to a car for whoever needs one to get home in time."""
        graph = self.graph
        routes = [_trimmed(graph, worker, route) for worker, route in enumerate(self.planned)]
        for worker, shift in enumerate(graph.shifts):
            if shift["under_way"] and shift["earliest"] + shift["idle_travel"] > shift["latest"]:
                routes[worker] = routes[worker] or _lift_home(graph, worker, routes)
                shift["must_move"] = bool(routes[worker])
        return routes

    def whole_routes(self, routes: Routes) -> list[Route]:
        """Join the past of each worker to their new route."""
        whole = []
        for number, (worker, route) in enumerate(zip(self.problem.crew, routes, strict=True)):
            at = self.positions.get(worker.name)
            new = self._named(number, route) if route else None
            if at and new:
                first = new.moves[0].model_copy(update={"via": _detour(at, str(new.moves[0].pickup_station))})
                past = {"start": at.route.start, "start_site": at.route.start_site}
                taken = (
                    at.route.break_time
                    if at.route.break_time and exact_seconds(at.route.break_time) < at.free_s
                    else None
                )
                joined = {**past, "moves": (*at.begun, first, *new.moves[1:]), "break_time": new.break_time or taken}
                whole.append(self._noting_break(new.model_copy(update=joined), worker))
            elif at:
                home = self._noting_break(self._sent_home(at, worker.end_site), worker)
                late = exact_seconds(home.end) > self.graph.shifts["latest"][number]
                whole.append(home.model_copy(update={"excused": "cannot be back in time" if late else None}))
            elif new:
                whole.append(new)
        names = {worker.name for worker in self.problem.crew}
        gone = [self._sent_home(at, str(at.route.end_site)) for name, at in self.positions.items() if name not in names]
        return whole + [route.model_copy(update={"excused": "has left the crew"}) for route in gone]

    def _named(self, number: int, route: list[int]) -> Route:
        """Name a new route. It keeps what it can of the earlier one: when to leave, and which car to take."""
        worker = self.problem.crew[number]
        before = self.before.get(worker.name)
        start = math.ceil(exact_seconds(before.start)) if before and route[:2] == self.planned[number][:2] else None
        new = named_route(self.graph, number, route, worker, self.requests, start=start)
        take = {move.pickup: move.take for earlier in self.before.values() for move in earlier.moves if move.take}
        return new.model_copy(
            update={"moves": tuple(m.model_copy(update={"take": take.get(m.pickup)}) for m in new.moves)}
        )

    def _noting_break(self, route: Route, worker: Worker) -> Route:
        missed = bool(route.moves) and not has_break(route, worker, self.problem, self.now_s)
        return route.model_copy(update={"missed_break": missed or None, **({"break_time": None} if missed else {})})

    def _sent_home(self, at: Position, home: str) -> Route:
        if len(at.begun) == len(at.route.moves) and at.route.end_site == home:
            return at.route
        end = format_clock(int(self._arrivals(at)[self.problem.distances.index[home]]))
        return at.route.model_copy(
            update={"moves": at.begun, "end": end, "end_site": home, "home_via": _detour(at, home)}
        )


def _detour(at: Position, destination: str) -> tuple[Waypoint, ...] | None:
    """List the sites that a worker passes on the way, if they were heading elsewhere."""
    straight_there = at.site == destination and not (at.via and at.via[-1].reported)
    return (at.via[:-1] if straight_there else at.via) or None


def _trimmed(graph: ActionGraph, worker: int, route: list[int]) -> list[int]:
    """Drop one move if that is enough to make a route valid, and else its last moves."""
    while route and not timetable(graph, worker, route):
        shorter = (route[:place] + route[place + 2 :] for place in range(0, len(route), 2))
        route = next((other for other in shorter if other and timetable(graph, worker, other)), route[:-2])
    return route


def _lift_home(graph: ActionGraph, worker: int, routes: Routes) -> list[int]:
    """Find a move between requests that no route uses, which gets a worker home in time."""
    arcs, shift, sites = ev_arcs(graph), graph.shifts[worker], graph.nodes["site"]
    taken = np.maximum(arcs.earliest, shift["earliest"] + graph.ride_out[worker, sites[arcs.pickup]])
    home = taken + arcs.duration + graph.ride_home[worker, sites[arcs.delivery]]
    used = [node for route in routes for node in route]
    free = ~np.isin(arcs.pickup, used) & ~np.isin(arcs.delivery, used)
    found = arcs.where(free & (taken <= arcs.latest) & (home <= shift["latest"]))
    pairs = (list(pair) for pair in zip(found.pickup.tolist(), found.delivery.tolist(), strict=True))
    return next((pair for pair in pairs if timetable(graph, worker, pair)), [])
