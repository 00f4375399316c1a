"""A proven limit on the trips that any plan can serve, by Lagrangian relaxation.

No station may have fewer than no cars, or more than its spaces. With a price on each of those rules in each period,
the problem separates: a trip is served if it pays at these prices, and each worker takes the walk through stations and
time that pays best. The total is a bound for any prices. Gradient steps on a coarse grid of time only look for good
prices; the bound is added up on a fine one, in integers. It leaves out breaks, and charge but for trips that no
battery could make. It does not hold where customers walk.
"""

import time
from collections.abc import Callable

import numpy as np

from evrp.common.compiled import Records
from evrp.common.stopping import Stop
from evrp.dispatching.known.legs import split_into_districts
from evrp.dispatching.known.prices import PriceSearch
from evrp.dispatching.known.relaxation import Day, Grid, Prices, Relaxation
from evrp.simulation.scenario import Scenario

_PERIOD_S, _COARSE_S, _FINE_S = 60, 30, 5
_COARSE_NEIGHBOURS, _FINE_NEIGHBOURS = 28, 120
_MOST_COARSE_CELLS, _MOST_FINE_CELLS = 3_000_000, 2_500_000
_TEAM_CELLS = 800_000
"""Workers are pooled into teams until the tables of all teams have about this many cells."""
_FACTORS = 1.5, 2.25
_ROUNDS, _PROOFS, _ROUNDS_A_PROOF = 1200, 4, 30


def servable(scenario: Scenario) -> Records:
    """Give the trips that a full battery could make. The drain and the reserve may each be a unit too high."""
    return scenario.trips.compress(scenario.trips["drain"] + scenario.env.reserve <= scenario.env.full + 1)


def trip_bound(
    scenario: Scenario,
    shifts: Records,
    *,
    stop: Stop,
    offer: Callable[[int], None],
    reached: Callable[[], int] = int,
    rounds: int = _ROUNDS,
) -> None:
    """Offer the bound as it falls: for a number of rounds, until `stop`, or until a plan has `reached` it."""
    trips, env = servable(scenario), scenario.env
    offer(len(trips))
    if not len(trips) or len(env.catchments) or not env.drive.min():
        return
    day = Day(scenario, trips, _PERIOD_S)
    site_seconds = len(env.spaces) * day.periods * day.period_s
    steps_s = [step for step in range(1, min(_COARSE_S, int(env.drive.min())) + 1) if not day.period_s % step]
    if site_seconds // steps_s[-1] > _MOST_COARSE_CELLS:
        return
    fine_s = next((s for s in steps_s if s >= _FINE_S and site_seconds // s <= _MOST_FINE_CELLS), steps_s[-1])
    teams = _pool(shifts[shifts["begins"] <= shifts["until"]], max(2, _TEAM_CELLS * steps_s[-1] // site_seconds))
    district = split_into_districts(env.ride)
    fine = Relaxation(day, teams, district, Grid(fine_s, _FINE_NEIGHBOURS, proving=True))
    search = PriceSearch(Relaxation(day, teams, district, Grid(steps_s[-1], _COARSE_NEIGHBOURS, proving=False)))
    best, proofs, proven_at, proof_s = len(trips), 0, 0, 0.0
    seconds = min(stop.seconds_left, 1e9)
    for number in range(rounds + 1):
        done = max(number / rounds, 1 - (stop.seconds_left - proof_s) / max(seconds, 1e-9))
        if stop.interrupted or reached() >= best:
            return
        # A proof costs as much as a dozen rounds, and the first few rounds prove nothing.
        if int(done * _PROOFS) > proofs and number - proven_at >= min(_ROUNDS_A_PROOF, rounds) * (
            done < 1 or not proofs
        ):
            proofs, proven_at, began = int(done * _PROOFS), number, time.perf_counter()
            offer(best := min(best, fine.bound(search.mean)))
            proof_s = time.perf_counter() - began
        if done >= 1:
            break
        search.step(done)
    # The search keeps prices low, which steadies it. Higher ones in the same proportions may prove more.
    for factor in _FACTORS if best < len(trips) else ():
        if stop.interrupted or (bound := fine.bound(Prices._make(factor * part for part in search.mean))) >= best:
            return
        offer(best := bound)


def _pool(shifts: Records, most: int) -> list[Records]:
    """Split the crew into at most `most` teams, and at least by whether a shift is shorter than a worker's hours.

    A team's workers may all work as late as any of them, and go to the nearest of their homes.
    """
    free, until = shifts["until"] - shifts["begins"] > shifts["span"], shifts["until"]
    keys, grain_s = np.column_stack([free, until, shifts["end_site"], shifts["span"] * free]), 1
    while len(np.unique(keys, axis=0)) > most:
        keys, grain_s = np.column_stack([free, until // grain_s]), max(2 * grain_s, 900)
    team = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return [shifts[team == number] for number in range(team.max(initial=-1) + 1)]
