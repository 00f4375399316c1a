"""Stations, cars and trips as integer arrays.

Charge is counted in units of which a second on a charger, a millimetre of driving and a percentage with several
decimals are all whole multiples, so a car with exactly enough charge has enough. A figure too fine for that is rounded
against the battery, by one such unit: under a billionth of a full charge.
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
# Nobody travels from `break_from` to `break_until`, or instead for as long from up to `break_slack` seconds later.
DUTY = record("start_site end_site begins until span break_from break_until break_slack")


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
    buffer_s: int = 0


def compile_environment(operations: Operations) -> Environment:
    """Compile the stations and the ways between them. A site that is no station has no space."""
    rules, distances = operations.rules, operations.distances
    spaces, chargers = np.zeros((2, len(distances.sites)), np.int64)
    for station in operations.stations:
        site = distances.index[station.name]
        spaces[site], chargers[site] = (UNLIMITED if n is None else n for n in (station.capacity, station.chargers))
    recharge_s, range_m = decimal(rules.recharge_min) * 60, decimal(rules.range_km) * 1000
    full = _charge_units(recharge_s, range_m * 1000)
    return Environment(
        spaces=spaces,
        chargers=chargers,
        drive=drive_steps(distances, rules),
        ride=ride_steps(distances, rules),
        drain=round_up(distances.car_m, full / range_m, Fraction(), full + 1),
        full=full,
        per_second=math.floor(full / recharge_s),
        reserve=math.ceil(full * decimal(operations.reserve_pct) / 100),
        batteries=True,
        catchments=car_catchments(operations),
        buffer_s=math.ceil(decimal(rules.buffer_min) * 60),
    )


def _charge_units(recharge_s: Fraction, range_mm: Fraction) -> int:
    """Choose the units of a full battery: as many as cannot overflow, and a multiple of all that fits."""
    full, most = 1, min(1 << 48, max(math.floor(recharge_s * (1 << 41)), 10**10))
    for factor in (10**6, range_mm.numerator, recharge_s.numerator):
        full = math.lcm(full, factor) if math.lcm(full, factor) <= most else full
    while 10 * full <= most:
        full *= 10
    return full


def compile_trips(operations: Operations, env: Environment, trips: Trips) -> Records:
    """Compile trips, in their own order."""
    distances, ends = operations.distances, (trips.origin, trips.destination)
    km = np.where(np.isnan(trips.km) & (trips.origin == trips.destination), operations.round_trip_km, trips.km)
    given = ~np.isnan(km)
    table = np.zeros(len(trips), TRIP)
    table["origin"], table["to"], table["depart"], table["drain"] = *ends, trips.depart_s, env.drain[ends]
    table["drain"][given] = round_up(km[given], env.full / decimal(operations.rules.range_km), Fraction(), env.full + 1)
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


def compile_crew(operations: Operations, crew: Sequence[Worker], *, fixed_breaks: bool = True) -> Records:
    """Compile the workers' hours, less the buffer. With `fixed_breaks`, each lies in the middle of its window."""
    site, buffer_s = operations.distances.index, math.ceil(decimal(operations.rules.buffer_min) * 60)
    shifts = np.zeros(len(crew), DUTY)
    for number, worker in enumerate(crew):
        begins, until = max(worker.from_s, operations.snapshot_s), worker.until_s - buffer_s
        span = math.floor(decimal(worker.max_minutes or operations.rules.shift_min) * 60) - buffer_s
        first, last, rest = worker.break_from_s, worker.break_until_s - worker.break_s, (0, 0, 0)
        if worker.break_s and begins < first + worker.break_s:
            if fixed_breaks:
                first = last = last if until <= last else (first + last) // 2
            rest = first, first + worker.break_s, last - first
        shifts[number] = site[worker.start_site], site[worker.end_site], begins, until, span, *rest
    return shifts
