"""Requests from one play of a day with no crew."""

import logging
import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np

from evrp.model.fleet import UNKNOWN, Trips
from evrp.model.operations import Operations
from evrp.model.request import Request
from evrp.simulation.scenario import Scenario, SimulatedDay, compile_scenario
from evrp.simulation.state import NO_CAR, NO_CHARGE, SERVED
from evrp.simulation.timeline import ARRIVAL, DEPARTURE, second_of

log = logging.getLogger(__name__)


def with_drawn_trips(operations: Operations, seed: int) -> Operations:
    """Stand in for trips that are not known: a Poisson number for each flow, each at a uniform minute of its hour."""
    if operations.trips is not None:
        return operations
    random, site = np.random.default_rng(seed), operations.distances.index
    drawn = sorted(
        (flow.hour * 3600 + 60 * minute, flow.origin, flow.destination, math.nan if flow.km is None else flow.km)
        for flow in operations.flows
        for minute in random.integers(60, size=random.poisson(flow.trips)).tolist()
    )
    trips = Trips(
        np.array([f"t{number + 1}" for number in range(len(drawn))], object),
        np.array([site[row[1]] for row in drawn], np.int64),
        np.array([site[row[2]] for row in drawn], np.int64),
        np.array([row[0] for row in drawn], np.int64),
        np.full(len(drawn), UNKNOWN, np.int64),
        np.array([row[3] for row in drawn], np.float64),
    )
    return replace(operations, trips=trips[trips.depart_s >= operations.snapshot_s])


def derive_requests(operations: Operations) -> list[Request]:
    """Give a pickup `p-<car>` for each car left over, and a delivery `d-<trip>` for each trip that lacks one."""
    scenario = compile_scenario(operations)
    played, env, sites = scenario.simulate(), scenario.env, operations.distances.sites
    deliveries, ids = [], operations.trips.id if operations.trips else np.zeros(0, object)
    lacking = np.flatnonzero(np.isin(played.log.trips["outcome"], (NO_CAR, NO_CHARGE)))
    too_long = []
    for number in lacking[np.argsort(scenario.trips["depart"][lacking], kind="stable")].tolist():
        origin, _, depart_s, _, drain = scenario.trips[number].tolist()
        if (need := math.ceil(Fraction(100 * (drain + env.reserve), env.full))) <= 100:
            plugged = bool(env.chargers[origin])
            deliveries.append(Request(f"d-{ids[number]}", "delivery", sites[origin], depart_s, need, plugged=plugged))
        else:
            too_long.append(ids[number])
    if too_long:
        log.warning(
            "%d trips need more than a full battery, with the reserve: %s", len(too_long), ", ".join(too_long[:5])
        )
    return _pickups(operations, scenario, played) + deliveries


def _pickups(operations: Operations, scenario: Scenario, played: SimulatedDay) -> list[Request]:
    """Offer a station's nth car from the moment after which it never has fewer than n."""
    env, log_, spare = scenario.env, played.log.trips, defaultdict(list)
    for number in np.lexsort((scenario.cars["charge"], scenario.cars["arrives"])).tolist():
        station, charge, _, arrives_s, booked = scenario.cars[number].tolist()
        if not booked and arrives_s == scenario.start_s:
            spare[station].append((arrives_s, number, charge))
    pending = np.flatnonzero((scenario.cars["arrives"] > scenario.start_s) | (scenario.cars["booked"] > 0))
    for key, _, origin, to, kind, slot, trip in scenario.events.tolist():
        if trip >= 0 and log_["outcome"][trip] != SERVED:
            continue
        if kind == DEPARTURE:
            spare[origin].pop()
        elif kind == ARRIVAL:
            number = int(log_["car"][trip] if trip >= 0 else pending[slot])
            spare[to].append(
                (second_of(key), number, int(log_["charge"][trip] if trip >= 0 else scenario.cars["charge"][number]))
            )
    pickups, at_the_end = [], played.state.cars
    for station, levels in spare.items():
        here = np.flatnonzero((at_the_end["station"] == station) & (at_the_end["since"] >= 0)).tolist()
        others = iter(sorted(set(here) - {number for _, number, _ in levels}))
        named = set()
        for since_s, number, charge in levels:
            car = number if number in here and number not in named else next(others)
            named.add(car)
            name, site = operations.cars[car].name, operations.distances.sites[station]
            plugged = bool(at_the_end["plugged"][car])
            pickups.append(Request(f"p-{name}", "pickup", site, since_s, 100 * charge // env.full, plugged=plugged))
    return sorted(pickups, key=lambda request: (request.time_s, request.id))
