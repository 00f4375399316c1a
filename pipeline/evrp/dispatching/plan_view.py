"""Turning a crew's orders into an ordinary plan, with a pickup and a delivery for each move."""

import math
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from evrp.common.clock import HORIZON_S, format_clock
from evrp.common.compiled import Records
from evrp.model.exact import decimal
from evrp.model.operations import Operations
from evrp.model.plan import Move, Plan, Route, TripCount
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import SERVED, Schedule

_USUAL_GRACE_S, _MOST_GRACE_S = 900, 3600


def as_plan(
    operations: Operations,
    scenario: Scenario,
    shifts: Records,
    schedule: Schedule,
    count: TripCount,
    played: SimulatedDay | None,
) -> tuple[Plan, Problem]:
    """Name orders that are held to their times. `played` is their day, if it is known."""
    env, sites = scenario.env, operations.distances.sites
    buffer_s = math.ceil(decimal(operations.rules.buffer_min) * 60)
    requests: list[Request] = []
    routes = []
    for number, (worker, shift) in enumerate(zip(operations.crew, shifts, strict=True)):
        row, moves = schedule.moves[number, : schedule.sizes[number]].tolist(), []
        for place, (origin, to, taken_s, emptiest) in enumerate(row):
            parked_s, drain = taken_s + int(env.drive[origin, to]), int(env.drain[origin, to])
            left = int(played.log.moves["charge"][number, place]) if played else 0
            # Hundredths of a percent: never more than the car has, unless the drive needs that little more.
            charge = max(10_000 * (left + drain) // env.full, math.ceil(Fraction(10_000 * drain, env.full))) / 100
            due_s = _needed_by(scenario, played, to, parked_s) if played else parked_s + _USUAL_GRACE_S
            name = f"m{len(requests) // 2 + 1}"
            car = Request(f"p-{name}", "pickup", sites[origin], taken_s, charge)
            need = Request(f"d-{name}", "delivery", sites[to], min(max(due_s, parked_s + buffer_s), HORIZON_S), 0)
            requests += [car, need]
            times: dict[str, Any] = {"pickup_time": format_clock(taken_s), "delivery_time": format_clock(parked_s)}
            ends: dict[str, Any] = {"pickup_station": car.station, "delivery_station": need.station}
            moves.append(Move(pickup=car.id, delivery=need.id, take="emptiest" if emptiest else None, **times, **ends))
        if moves:
            start_s, end_s = _hours(
                shift,
                row[0][2],
                env.ride[shift["start_site"], row[0][0]],
                parked_s,
                env.ride[to, shift["end_site"]],
            )
            bases: dict[str, Any] = {"start_site": worker.start_site, "end_site": worker.end_site}
            routes.append(
                Route(
                    worker=worker.name,
                    start=format_clock(start_s),
                    end=format_clock(end_s),
                    moves=tuple(moves),
                    **bases,
                )
            )
    rules = operations.rules.model_copy(update={"bike_arcs": "complete"})
    problem = Problem(requests, operations.distances, operations.crew, rules=rules, calendar=operations.calendar)
    settings = {"snapshot": format_clock(operations.snapshot_s), "reserve_pct": operations.reserve_pct}
    return Plan(
        status="optimal" if count.served == count.bound else "feasible",
        served=len(requests),
        bound=len(requests),
        trips=count.model_copy(update={**settings, "unplayable": operations.unplayable or None}),
        **asdict(operations.calendar),
        rules=rules,
        fingerprint=problem.fingerprint,
        routes=tuple(routes),
    ), problem


def _hours(shift: np.void, first_s: int, out_s: int, last_s: int, home_s: int) -> tuple[int, int]:
    """Give when a worker leaves and is home, without riding in their break."""
    start_s, end_s = first_s - out_s, last_s + home_s
    if start_s < shift["break_until"] <= first_s and out_s:
        start_s = min(start_s, shift["break_from"] - out_s)
    if last_s <= shift["break_from"] < min(end_s, shift["break_until"]):
        end_s = shift["break_until"] + home_s
    return int(start_s), int(end_s)


def _needed_by(scenario: Scenario, played: SimulatedDay, station: int, parked_s: int) -> int:
    """Give when a customer first takes a station's last car after a delivery, within an hour."""
    trips, tried = scenario.trips, played.log.trips
    last = (
        (trips["origin"] == station)
        & (trips["depart"] >= parked_s)
        & (tried["outcome"] == SERVED)
        & (tried["able"] == 1)
    )
    return int(trips["depart"][last].min(initial=parked_s + _MOST_GRACE_S))
