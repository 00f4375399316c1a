"""Stations, cars and trips as integer arrays.

Charge is counted in units of which a second on a charger and a millimetre of driving are both whole multiples, so the
usual figures are exact. Anything finer is rounded against the battery.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from evrp.common.clock import HORIZON_S
from evrp.common.compiled import Ints, Records
from evrp.model.exact import decimal, round_up
from evrp.model.fleet import UNKNOWN, Trips
from evrp.model.operations import Operations
from evrp.model.travel import drive_steps, ride_steps
from evrp.model.worker import Worker
from evrp.simulation.walking import NO_WALKING, Catchments, car_catchments

UNLIMITED = 1 << 30
"""The spaces, or chargers, of a station that has no figure for them."""


def record(names: str) -> np.dtype[np.void]:
    """Make a record type whose fields are all 64-bit integers."""
    return np.dtype([(name, "i8") for name in names.split()])


TRIP = record("origin to depart arrive drain")
# A car with `arrives` after the snapshot is under way. One that is `booked` only holds its space, until `arrives`.
START = record("station charge plugged arrives booked")
# Nobody travels from `break_from` to `break_until`.
DUTY = record("start_site end_site begins until span break_from break_until")


class Environment(NamedTuple):
    """What stays the same all day. Without `batteries`, cars are only counted, which is several times quicker."""

    spaces: Ints
    chargers: Ints
    drive: Ints
    ride: Ints
    drain: Ints
    full: int
    per_second: int
    reserve: int
    batteries: bool
    catchments: Catchments = NO_WALKING


def compile_environment(operations: Operations) -> Environment:
    """Compile the stations and the ways between them. A site that is no station has no space."""
    rules, distances = operations.rules, operations.distances
    spaces, chargers = np.zeros((2, len(distances.sites)), np.int64)
    for station in operations.stations:
        site = distances.index[station.name]
        spaces[site], chargers[site] = (UNLIMITED if n is None else n for n in (station.capacity, station.chargers))
    recharge_s, range_mm = math.ceil(decimal(rules.recharge_min) * 60), math.floor(decimal(rules.range_km) * 10**6)
    full = recharge_s * range_mm
    drain = round_up(distances.car_m, Fraction(1000), Fraction(), range_mm + 1) * recharge_s
    reserve = math.ceil(full * decimal(operations.reserve_pct) / 100)
    drive, ride = drive_steps(distances, rules), ride_steps(distances, rules)
    return Environment(spaces, chargers, drive, ride, drain, full, range_mm, reserve, True, car_catchments(operations))


def compile_trips(operations: Operations, env: Environment, trips: Trips) -> Records:
    """Compile trips, in their own order."""
    distances, ends = operations.distances, (trips.origin, trips.destination)
    km = np.where(np.isnan(trips.km) & (trips.origin == trips.destination), operations.round_trip_km, trips.km)
    given = ~np.isnan(km)
    table = np.zeros(len(trips), TRIP)
    table["origin"], table["to"], table["depart"], table["drain"] = *ends, trips.depart_s, env.drain[ends]
    millimetres = round_up(km[given], Fraction(10**6), Fraction(), env.per_second + 1)
    table["drain"][given] = millimetres * (env.full // env.per_second)
    pace = 3600 / decimal(operations.rules.car_kmh)
    seconds = round_up(distances.car_m[ends], pace / 1000, Fraction(), HORIZON_S)
    seconds[given] = round_up(km[given], pace, Fraction(), HORIZON_S)
    if distances.car_s is not None:
        timed = ~np.isnan(distances.car_s[ends]) & (trips.origin != trips.destination)
        seconds[timed] = np.ceil(distances.car_s[ends][timed])
    table["arrive"] = np.where(trips.arrive_s == UNKNOWN, trips.depart_s + seconds, trips.arrive_s)
    return table


def compile_fleet(operations: Operations, env: Environment) -> Records:
    """Compile the cars. At each station, the emptiest of those that are parked have the chargers."""
    cars = np.zeros(len(operations.cars), START)
    for number, car in enumerate(operations.cars):
        charge = math.floor(env.full * decimal(car.charge_pct) / 100)
        arrives = max(car.booked_s or car.arrives_s or 0, operations.snapshot_s)
        cars[number] = operations.distances.index[car.station], charge, 0, arrives, car.booked_s is not None
    free = env.chargers.copy()
    for number in np.argsort(cars["charge"], kind="stable"):
        start = cars[number]
        if start["arrives"] == operations.snapshot_s and not start["booked"] and free[start["station"]]:
            start["plugged"] = 1
            free[start["station"]] -= 1
    return cars


def compile_crew(operations: Operations, crew: Sequence[Worker]) -> Records:
    """Compile the workers' hours, less the buffer. A break that is not over is put in the middle of what is left."""
    site, buffer_s = operations.distances.index, math.ceil(decimal(operations.rules.buffer_min) * 60)
    shifts = np.zeros(len(crew), DUTY)
    for number, worker in enumerate(crew):
        begins, until = max(worker.from_s, operations.snapshot_s), worker.until_s - buffer_s
        span = math.floor(decimal(worker.max_minutes or operations.rules.shift_min) * 60) - buffer_s
        rest = 0, 0
        if worker.break_s and begins < worker.break_from_s + worker.break_s:
            first = (worker.break_from_s + worker.break_until_s - worker.break_s) // 2
            first = worker.break_until_s - worker.break_s if until <= worker.break_until_s - worker.break_s else first
            rest = first, first + worker.break_s
        shifts[number] = site[worker.start_site], site[worker.end_site], begins, until, span, *rest
    return shifts
