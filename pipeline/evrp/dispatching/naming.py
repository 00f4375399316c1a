"""From the simulation's arrays to a shift's plan: workers, cars and places by name, with breaks and deadlines."""

from typing import NamedTuple

import numpy as np

from evrp.common.clock import format_clock
from evrp.common.compiled import Ints
from evrp.dispatching.hours import Leg, place_break
from evrp.model.operations import Operations
from evrp.model.plan import TripCount
from evrp.model.shift_plan import Basis, CarMove, Place, ShiftPlan, WorkerSchedule
from evrp.simulation.environment import UNLIMITED, compile_crew
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import NONE, SERVED, Schedule


class _Attempts(NamedTuple):
    """Columns with a row for each car that leaves, in the order in which they do."""

    time: Ints
    site: Ints
    car: Ints
    able: Ints
    move: Ints
    """The move's number among all moves, or `NONE` for a customer's trip."""


def name_forecast_plan(operations: Operations, now: Scenario, schedule: Schedule, count: TripCount) -> ShiftPlan:
    """Name moves that are held to their times, by the cars that they would take if only booked customers came."""
    # Customers will free spaces, so a station that is full now does not keep a move from being named.
    env = now.env._replace(spaces=np.where(now.env.spaces > 0, UNLIMITED, 0))
    shifts = compile_crew(operations, operations.crew)
    shifts["until"] = shifts["span"] = UNLIMITED
    shifts["break_until"] = shifts["break_from"]
    quiet = Scenario(env, now.cars, now.trips, now.start_s)
    return name_plan(operations, quiet, quiet.simulate(shifts, schedule), count, basis="forecast")


def name_plan(
    operations: Operations, scenario: Scenario, played: SimulatedDay, count: TripCount, *, basis: Basis
) -> ShiftPlan:
    """Name the moves of a played day, whose schedule holds each of them to its time."""
    env, sizes = scenario.env, played.schedule.sizes
    planned = played.schedule.moves[np.arange(played.schedule.moves.shape[1]) < sizes[:, None]]
    moves = _name_moves(operations, scenario, played, deadlines=basis == "known trips")
    site, schedules = operations.distances.index, list[WorkerSchedule]()
    for worker, shift, last in zip(
        operations.crew, compile_crew(operations, operations.crew), sizes.cumsum(), strict=True
    ):
        first = sum(len(schedule.moves) for schedule in schedules)
        if own := moves[first:last]:
            before = [site[worker.start_site], *planned["to"][first:last]]
            rides = env.ride[before, [*planned["origin"][first:last], site[worker.end_site]]].tolist()
            legs = [Leg(ride, move.pickup_s, move.delivery_s) for ride, move in zip(rides, own, strict=False)]
            hours = place_break(worker, shift, legs, rides[-1])
            schedules.append(
                WorkerSchedule(
                    worker=worker.name,
                    start_site=worker.start_site,
                    end_site=worker.end_site,
                    moves=tuple(own),
                    **hours._asdict(),
                )
            )
    settings = {"snapshot": format_clock(operations.snapshot_s), "reserve_pct": operations.reserve_pct}
    return ShiftPlan(
        schedules=tuple(schedules),
        trips=count.model_copy(update={**settings, "unplayable": operations.unplayable or None, "basis": basis}),
        basis=basis,
        crew=operations.crew,
        distances=operations.distances,
        rules=operations.rules,
        calendar=operations.calendar,
    )


def _name_moves(operations: Operations, scenario: Scenario, played: SimulatedDay, *, deadlines: bool) -> list[CarMove]:
    env, listed = scenario.env, np.arange(played.schedule.moves.shape[1]) < played.schedule.sizes[:, None]
    planned, entries = played.schedule.moves[listed], played.log.moves[listed]
    located = {station.name: Place(station.name, station.lat, station.lon) for station in operations.stations}
    places = [located.get(name, Place(name)) for name in operations.distances.sites]
    attempts = _attempts(scenario, played)
    parked_s = planned["not_before"] + env.drive[planned["origin"], planned["to"]]
    moves = []
    for number, (origin, to, pickup_s, emptiest) in enumerate(planned.tolist()):
        car = int(entries[number]["car"]) if entries[number]["outcome"] == SERVED else NONE
        charge = int(entries[number]["charge"]) + int(env.drain[origin, to])
        moves.append(
            CarMove(
                id=f"m{number + 1}",
                car=None if car == NONE else operations.cars[car].name,
                origin=places[origin] if car == NONE else _where(operations, attempts, number, places[origin]),
                destination=places[to],
                pickup_s=pickup_s,
                delivery_s=int(parked_s[number]),
                take="emptiest" if emptiest else "fullest",
                charge_pct=None if car == NONE else 10_000 * charge // env.full / 100,
                needed_s=_needed_s(attempts, to, int(parked_s[number]), parked_s[planned["to"] == to])
                if deadlines
                else None,
            )
        )
    return moves


def _attempts(scenario: Scenario, played: SimulatedDay) -> _Attempts:
    listed = np.arange(played.schedule.moves.shape[1]) < played.schedule.sizes[:, None]
    entries = np.concatenate([played.log.moves[listed], played.log.trips])
    moves = np.append(np.arange(listed.sum()), np.full(len(scenario.trips), NONE))
    order = np.argsort(entries["time"], kind="stable")
    order = order[entries["outcome"][order] == SERVED]
    return _Attempts._make([*(entries[key][order] for key in ("time", "origin", "car", "able")), moves[order]])


def _where(operations: Operations, attempts: _Attempts, move: int, site: Place) -> Place:
    """Find the spot at which a move's car stands: its own until it first leaves, and then that of its site."""
    row = int(np.flatnonzero(attempts.move == move)[0])
    car, earlier = operations.cars[attempts.car[row]], attempts.move[:row][attempts.car[:row] == attempts.car[row]]
    if not len(earlier) and car.lat is not None and car.lon is not None:
        return Place(site.site, car.lat, car.lon)
    in_zone = operations.zones is not None and any(zone.name == site.site for zone in operations.zones.sites)
    return site._replace(approximate=in_zone and (not len(earlier) or bool(earlier[-1] == NONE)))


def _needed_s(attempts: _Attempts, site: int, parked_s: int, deliveries_s: Ints) -> int | None:
    """Find when a site first has no car to give but those that the crew brought from `parked_s` on."""
    later = (attempts.site == site) & (attempts.time >= parked_s)
    brought = np.searchsorted(np.sort(deliveries_s[deliveries_s >= parked_s]), attempts.time[later], side="right")
    needed = attempts.time[later][attempts.able[later] <= brought]
    return int(needed[0]) if len(needed) else None
