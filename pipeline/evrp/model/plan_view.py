"""A shift's plan in the form of a plan for requests, which `plan.json` has and `check`, `report` and `replan` read.

Each move becomes a pickup and a delivery. Nothing is planned on them.
"""

import math
from dataclasses import asdict
from fractions import Fraction

from evrp.common.clock import HORIZON_S, format_clock, whole_seconds
from evrp.model.exact import decimal
from evrp.model.plan import Move, Plan, Route
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.shift_plan import Basis, CarMove, Place, ShiftPlan, WorkerSchedule

_LEEWAY_S: dict[Basis, int] = {"known trips": 3600, "forecast": 900, "backtest": 900}
"""A request must have a time. This is how far, beyond the buffer, a re-plan may put off a move at the most."""


def as_plan(shift_plan: ShiftPlan) -> tuple[Plan, Problem]:
    """Give the plan file's contents, and the requests that its moves serve."""
    requests = [request for move in shift_plan.moves for request in _requests(shift_plan, move)]
    rules = shift_plan.rules.model_copy(update={"bike_arcs": "complete"})
    problem = Problem(requests, shift_plan.distances, shift_plan.crew, rules=rules, calendar=shift_plan.calendar)
    plan = Plan(
        status="optimal" if shift_plan.is_optimal else "feasible",
        served=len(requests),
        bound=len(requests),
        solve_seconds=shift_plan.solve_seconds,
        interrupted=shift_plan.interrupted or None,
        trips=shift_plan.trips,
        **asdict(shift_plan.calendar),
        rules=rules,
        fingerprint=problem.fingerprint,
        routes=tuple(map(_route, shift_plan.schedules)),
    )
    return plan, problem


def request_ids(move: CarMove) -> tuple[str, str]:
    """Name a move's pickup and its delivery."""
    return f"p-{move.id}", f"d-{move.id}"


def _requests(shift_plan: ShiftPlan, move: CarMove) -> tuple[Request, Request]:
    rules, origin, destination = shift_plan.rules, move.origin.site, move.destination.site
    # With no car named, the pickup states the least charge that the drive needs.
    drive_pct = decimal(shift_plan.distances.car(origin, destination)) / decimal(rules.range_km) / 10
    charge_pct = max(move.charge_pct or 0, float(Fraction(math.ceil(drive_pct * 100), 100)))
    latest_s = move.delivery_s + math.ceil(decimal(rules.buffer_min) * 60) + _LEEWAY_S[shift_plan.basis]
    due_s = min(latest_s, HORIZON_S, HORIZON_S if move.needed_s is None else move.needed_s)
    pickup, delivery = request_ids(move)
    return (
        Request(pickup, "pickup", origin, move.pickup_s, min(charge_pct, 100)),
        Request(delivery, "delivery", destination, due_s, 0),
    )


def _route(schedule: WorkerSchedule) -> Route:
    return Route(
        worker=schedule.worker,
        start=format_clock(schedule.start_s),
        end=format_clock(schedule.end_s),
        start_site=schedule.start_site,
        end_site=schedule.end_site,
        moves=tuple(map(_move, schedule.moves)),
        break_time=format_clock(schedule.break_s[0]) if schedule.break_s else None,
    )


def _move(move: CarMove) -> Move:
    pickup, delivery = request_ids(move)
    return Move(
        pickup=pickup,
        delivery=delivery,
        pickup_time=format_clock(move.pickup_s),
        delivery_time=format_clock(move.delivery_s),
        pickup_station=move.origin.site,
        delivery_station=move.destination.site,
        take="emptiest" if move.take == "emptiest" else None,
        car=move.car,
        charge_pct=move.charge_pct,
        needed_by=None if move.needed_s is None else format_clock(move.needed_s),
        pickup_lat=move.origin.lat,
        pickup_lon=move.origin.lon,
        pickup_approximate=move.origin.approximate or None,
        pickup_map=move.origin.map_url,
        delivery_lat=move.destination.lat,
        delivery_lon=move.destination.lon,
        delivery_map=move.destination.map_url,
    )


def from_plan(plan: Plan, problem: Problem) -> ShiftPlan:
    """Read a valid plan for trips back. What an older file does not hold, such as the cars' names, stays unknown."""
    if plan.trips is None:
        raise ValueError("the plan is not one for trips")
    basis: Basis = "forecast" if plan.trips.bound is None else "known trips"
    return ShiftPlan(
        schedules=tuple(_schedule(route, problem) for route in plan.routes if route.moves),
        trips=plan.trips,
        basis=plan.trips.basis or (basis if plan.trips.threshold is None else "backtest"),
        crew=problem.crew,
        distances=problem.distances,
        rules=problem.rules,
        calendar=problem.calendar,
        solve_seconds=plan.solve_seconds,
        interrupted=bool(plan.interrupted),
    )


def _schedule(route: Route, problem: Problem) -> WorkerSchedule:
    worker = next((worker for worker in problem.crew if worker.name == route.worker), problem.crew[0])
    break_from_s = whole_seconds(route.break_time) if route.break_time else None
    return WorkerSchedule(
        worker=route.worker,
        start_site=route.start_site or worker.start_site,
        end_site=route.end_site or worker.end_site,
        start_s=whole_seconds(route.start),
        end_s=whole_seconds(route.end),
        moves=tuple(_car_move(move, problem) for move in route.moves),
        break_s=None if break_from_s is None else (break_from_s, break_from_s + worker.break_s),
    )


def _car_move(move: Move, problem: Problem) -> CarMove:
    origin, destination = (problem.by_id[name].station for name in (move.pickup, move.delivery))
    return CarMove(
        id=move.pickup.removeprefix("p-"),
        car=move.car,
        origin=Place(origin, move.pickup_lat, move.pickup_lon, bool(move.pickup_approximate)),
        destination=Place(destination, move.delivery_lat, move.delivery_lon),
        pickup_s=whole_seconds(move.pickup_time),
        delivery_s=whole_seconds(move.delivery_time),
        take=move.take or "fullest",
        charge_pct=move.charge_pct,
        needed_s=whole_seconds(move.needed_by) if move.needed_by else None,
    )
