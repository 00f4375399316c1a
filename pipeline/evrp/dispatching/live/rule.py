"""The rule of thumb: what a dispatcher might do by hand, which ours is compared with."""

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints, Records
from evrp.dispatching.live.forecast import HOUR_S, Forecaster
from evrp.dispatching.live.interface import Decision, FleetState, Task, WorkerState, free_cars
from evrp.dispatching.live.tracking import Tracker
from evrp.simulation.environment import UNLIMITED, Environment

_FULL, _EMPTY = 0.7, 0.3
_LOW, _CHARGED, _IDLE_S, _BUSIEST = 0.3, 0.9, 12 * HOUR_S, 5
_PATIENCE_S = 600

Candidates = tuple[Ints, Ints, Floats, bool]
"""Rows of cars, destinations, the merit of each pair, and whether the cars go to be charged."""


class RuleOfThumb:
    """At stations, it takes a car from one over 70% full to one under 30%, evening out most a minute.

    Where cars park anywhere, it takes cars under 30% to a free charger, and those over 90% from a charger to one of
    the five busiest zones with no car near. With neither to do, it takes a car there that has stood for 12 hours.
    """

    def __init__(self, env: Environment, forecaster: Forecaster) -> None:
        trips, rates = forecaster.between(0, DAY_S).pool()
        self._env, self._tracker = env, Tracker(env, 0)
        wanted = np.bincount(trips["origin"], rates, len(env.spaces))
        self._busiest = np.argsort(-wanted, kind="stable")[: np.count_nonzero(wanted)]

    def decide(self, state: FleetState, worker: int) -> Decision:
        """Give the best of the moves that leave time for the worker's break and their ride home."""
        env, own = self._env, next(other for other in state.workers if other.id == worker)
        state = state._replace(workers=[other for other in state.workers if other is not own])
        free, best = np.flatnonzero(free_cars(state)), (0.0, Decision(None, _PATIENCE_S))
        for rows, sites, merit, charging in (self._at_the_kerb if len(env.catchments) else self._at_stations)(
            state, free
        ):
            cars = state.cars[rows]
            seconds = env.ride[own.site, cars["site"], None] + env.drive[np.ix_(cars["site"], sites)]
            able = cars["charge"][:, None] * env.full >= env.drain[np.ix_(cars["site"], sites)]
            scores = merit / (seconds + 1) * (able & self._in_time(own, state.now_s, seconds, sites))
            if scores.max(initial=0) > best[0]:
                row, column = np.unravel_index(scores.argmax(), scores.shape)
                task = Task(int(cars["id"][row]), int(cars["site"][row]), int(sites[column]), charging)
                best = float(scores.max()), Decision(task)
        return best[1]

    def _in_time(self, worker: WorkerState, now_s: int, seconds: Ints, sites: Ints) -> Records:
        done_s, home_s = now_s + seconds, self._env.ride[sites, worker.end_site]
        rests = now_s < worker.break_until_s and worker.break_from_s < worker.break_until_s
        sets_off_s = np.where(rests & (done_s + home_s > worker.break_from_s), worker.break_until_s, done_s)
        return np.asarray(
            (sets_off_s + home_s <= worker.until_s - self._env.buffer_s) & ~(rests & (done_s > worker.break_from_s))
        )

    def _stock(self, state: FleetState, counted: Records) -> Ints:
        """Count some cars by site, as they will stand once the other workers' tasks are done."""
        stock = np.bincount(state.cars["site"][counted], minlength=len(self._env.spaces))
        for task in (worker.task for worker in state.workers if worker.task):
            stock[task.origin] -= 1
            stock[task.to] += 1
        return stock

    def _at_stations(self, state: FleetState, free: Ints) -> list[Candidates]:
        spaces = self._env.spaces
        # A station with no figure for its spaces is taken to be half full with the mean number of cars.
        size = np.where(spaces < UNLIMITED, spaces, 2 * len(state.cars) / max((spaces > 0).sum(), 1))
        share = self._stock(state, np.ones(len(state.cars), np.bool_)) / np.maximum(size, 1)
        free = free[np.argsort(-state.cars["charge"][free], kind="stable")]
        sites, first = np.unique(state.cars["site"][free], return_index=True)
        full, empty = share[sites] > _FULL, np.flatnonzero((spaces > 0) & (share < _EMPTY))
        return [(free[first[full]], empty, share[sites[full], None] - share[empty], False)]

    def _at_the_kerb(self, state: FleetState, free: Ints) -> list[Candidates]:
        env, cars, idle_s = self._env, state.cars[free], state.now_s - self._tracker.see(state)[free]
        plugs = np.flatnonzero(self._stock(state, state.cars["plugged"] | ~state.cars["parked"]) < env.chargers)
        stocked = np.append(self._stock(state, state.cars["charge"] > _LOW / 2) > 0, False)
        # A zone has a car near if most of its customers can walk to one.
        served = stocked[env.catchments[self._busiest, ::4]].any(axis=2).mean(axis=1) > 0.7
        bare, one = self._busiest[~served][:_BUSIEST], np.ones((1, 1))
        return [
            (free[~cars["plugged"] & (cars["charge"] < _LOW)], plugs, one, True),
            (free[cars["plugged"] & (cars["charge"] >= _CHARGED)], bare, one, False),
            (free[(idle_s > _IDLE_S) & (cars["charge"] >= _LOW)], bare, one / DAY_S, False),
        ]
