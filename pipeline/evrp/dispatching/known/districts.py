"""A part of a large day, small enough to anneal: a few workers, and the stations around their routes.

The rest of the city is frozen. A journey into the district leaves if it found a car in the whole day's simulation, and
one out of it has a space if it had one there. That is exact until a change reaches beyond the district, so the whole
day has the last word on each result.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints, Records
from evrp.simulation.environment import START, TRIP, UNLIMITED
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import SERVED

DISTRICT_TRIPS = 1200
"""A district grows until about this many trips leave from it."""
_LEAST_WORKERS, _MOST_WORKERS = 2, 8
_MOST_SHARE = 0.4
"""A district with more of the day's trips than this is annealed no quicker than the whole day."""


class District(NamedTuple):
    """The workers whose moves may change, and the stations that they may use."""

    workers: Ints
    sites: Ints


def has_districts(scenario: Scenario, shifts: Records, played: SimulatedDay) -> bool:
    """Tell whether districts are small enough to pay. They are not if trips cross much of the city, or people walk."""
    if len(scenario.trips) * _MOST_SHARE < DISTRICT_TRIPS or len(scenario.env.catchments):
        return False
    random = np.random.default_rng(0)
    drawn = (choose_district(scenario, shifts, played, random.permutation(len(shifts)), random) for _ in range(5))
    sizes = [len(district_scenario(scenario, played, district).trips) for district in drawn]
    return bool(np.median(sizes) <= len(scenario.trips) * _MOST_SHARE)


def choose_district(
    scenario: Scenario, shifts: Records, played: SimulatedDay, free: Ints, random: np.random.Generator
) -> District:
    """Make a district around the first of the `free` workers, with those of the others who work nearest to it."""
    env, moves, sizes = scenario.env, played.schedule.moves, played.schedule.sizes
    routes = [np.append(moves["origin"][n, : sizes[n]], moves["to"][n, : sizes[n]]) for n in free]
    centre = _centre(scenario, played, routes[0], int(shifts["start_site"][free[0]]), random)
    ride = env.ride[centre]
    # A worker with no moves yet may as well work here as at home.
    away = [ride[r].mean() if len(r) else ride[s] / 2 for r, s in zip(routes, shifts["start_site"][free], strict=True)]
    count = np.clip(round(len(shifts) * DISTRICT_TRIPS / len(scenario.trips)), _LEAST_WORKERS, _MOST_WORKERS)
    chosen = np.append(0, 1 + np.argsort(away[1:] * random.uniform(0.7, 1.3, len(free) - 1)))[:count]
    visited = np.concatenate([routes[n] for n in chosen])
    # Nearest to the whole of the routes, and not to one point, keeps to a town where a city has several.
    order = np.argsort(ride + (env.ride[visited].mean(axis=0) if len(visited) else 0), kind="stable")
    order = order[env.spaces[order] > 0]
    trips = np.bincount(scenario.trips["origin"], minlength=len(ride))[order].cumsum()
    near = order[: max(int(np.searchsorted(trips, DISTRICT_TRIPS)) + 1, 8)]
    return District(free[chosen], np.union1d(near, visited))


def _centre(scenario: Scenario, played: SimulatedDay, route: Ints, home: int, random: np.random.Generator) -> int:
    """Draw a station on a worker's route or, if they have none, one where a trip is lost, not too far from home."""
    lost = scenario.trips["origin"][played.log.trips["outcome"] != SERVED]
    if len(route) or not len(lost):
        return int(random.choice(route)) if len(route) else home
    drawn = random.choice(lost, 16)
    return int(drawn[scenario.env.ride[home, drawn].argmin()])


def district_scenario(scenario: Scenario, played: SimulatedDay, district: District) -> Scenario:
    """Cut a district out of a simulated day. The other workers' moves become trips."""
    env, schedule = scenario.env, played.schedule
    inside = np.zeros(len(env.spaces), np.bool_)
    inside[district.sites] = True
    made = (np.arange(schedule.moves.shape[1]) < schedule.sizes[:, None]) & (played.log.moves["outcome"] == SERVED)
    made[district.workers] = False
    moves, entries = schedule.moves[made], played.log.moves[made]
    driven, ends = np.zeros(len(moves), TRIP), (moves["origin"], moves["to"])
    driven["origin"], driven["to"], driven["depart"] = *ends, entries["time"]
    driven["arrive"], driven["drain"] = entries["time"] + env.drive[ends], env.drain[ends]
    journeys, entries = _joined(driven, scenario.trips), _joined(entries, played.log.trips)
    leaves, enters = inside[journeys["origin"]], inside[journeys["to"]]
    kept = np.where(leaves, enters | (entries["room"] > 0), enters & (entries["able"] > 0))
    coming = np.flatnonzero(kept & ~leaves)
    visitors = np.zeros(len(coming), START)
    visitors["station"] = journeys["origin"][coming]
    known = entries["outcome"][coming] == SERVED
    visitors["charge"] = np.where(known, entries["charge"][coming] + journeys["drain"][coming], env.full)
    cars = _joined(scenario.cars[inside[scenario.cars["station"]]], visitors)
    cut = env._replace(spaces=np.where(inside, env.spaces, UNLIMITED), chargers=env.chargers * inside)
    return Scenario(cut, cars, journeys.compress(kept), scenario.start_s)


def _joined(first: Records, second: Records) -> Records:
    """Put records end to end, as plain integers, which is many times quicker."""
    return np.concatenate([np.ascontiguousarray(part).view(np.int64) for part in (first, second)]).view(first.dtype)
