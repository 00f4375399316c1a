"""How a plan fares when legs take longer than planned, and where it overfills a station."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.model.problem import Problem
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.report.itinerary import Itinerary, Job

Times = NDArray[np.float64]
DRAWS, SIGMA = 1000, 0.2
TIGHT_CHANCE = 0.1
"""A move that is late at least this often is marked."""


class Risk(NamedTuple):
    """Means over the draws. `chances` holds each move's chance of being late, by the id of its delivery."""

    late: float
    overtime: float
    chances: dict[str, float]
    tightest: list[tuple[str, Job]]


def simulate_delays(
    itinerary: Itinerary, rules: Rules, random: np.random.Generator, now_s: int = 0
) -> tuple[dict[int, Times], Times]:
    """Draw when each move's car is parked, by the move's number, and when the worker is home.

    Each leg after `now_s` is stretched by a lognormal factor with median 1. No car is taken before its planned time.
    """
    clock, parked_s = np.full(DRAWS, float(itinerary.start_s)), {}
    for step in itinerary.steps:
        seconds = step.end_s - step.start_s
        if step.activity == "wait" or step.end_s <= now_s:
            clock = np.maximum(clock, step.end_s)
        elif step.activity == "break":
            clock = np.maximum(clock, step.start_s) + seconds
        else:
            fixed_s = min(60 * (rules.load_min + rules.park_min), seconds) * (step.activity == "drive")
            clock = np.maximum(clock, step.start_s) + fixed_s + (seconds - fixed_s) * random.lognormal(0, SIGMA, DRAWS)
        if step.activity == "drive" and step.end_s > now_s:
            parked_s[step.move] = clock
    return parked_s, clock


def delay_risk(itineraries: Sequence[Itinerary], problem: Problem, now_s: int = 0) -> Risk:
    """Count the late deliveries and the overtime that delays after `now_s` would cause."""
    random, rules, chances, overtime = np.random.default_rng(0), problem.rules, {}, 0.0
    crew = {worker.name: worker for worker in problem.crew}
    for itinerary in itineraries:
        parked_s, clock = simulate_delays(itinerary, rules, random, now_s)
        for number, times_s in parked_s.items():
            need = itinerary.jobs[number - 1].need
            chances[need.id] = float((times_s > need.time_s).mean())
        worker = crew.get(itinerary.worker, problem.crew[0])
        overtime += float(
            (clock > min(worker.until_s, itinerary.start_s + 60 * (worker.max_minutes or rules.shift_min))).mean()
        )
    tight = [
        (itinerary.worker, job)
        for itinerary in itineraries
        for job in itinerary.jobs
        if chances.get(job.need.id, 0) >= TIGHT_CHANCE
    ]
    return Risk(sum(chances.values()), overtime, chances, sorted(tight, key=lambda pair: -chances[pair[1].need.id]))


def overfilled(
    itineraries: Sequence[Itinerary], problem: Problem, stations: Sequence[Station]
) -> list[tuple[Station, int, int]]:
    """Find the stations that a delivery overfills, with the time and the cars then.

    Only the cars that the requests tell of are counted: those on offer, and those delivered until they are due.
    """
    changes: dict[str, list[tuple[int, int, bool]]] = defaultdict(list)
    for request in problem.requests:
        changes[request.station] += [(request.time_s, 1, False)] * (request.kind == "pickup")
    for job in (job for itinerary in itineraries for job in itinerary.jobs):
        changes[job.car.station].append((job.pickup_s, -1, False))
        changes[job.need.station] += [(job.delivery_s, 1, True), (job.need.time_s + 1, -1, False)]
    found = []
    for station in stations:
        cars = 0
        for time_s, change, delivered in sorted(changes[station.name]) if station.capacity is not None else ():
            cars += change
            if delivered and cars > (station.capacity or 0):
                found.append((station, time_s, cars))
                break
    return found
