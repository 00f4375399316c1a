"""What a dispatcher can tell from seeing the fleet again and again."""

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Ints, Records
from evrp.dispatching.live.futures import Fleet
from evrp.dispatching.live.interface import SEEN_CAR, FleetState
from evrp.simulation.environment import START, Environment


class Tracker:
    """Remembers since when each car has been as it is, and how many cars are usually in sight."""

    def __init__(self, env: Environment, usual_trip_s: int) -> None:
        self._env, self._usual_trip_s = env, usual_trip_s
        self._cars, self._since_s = np.zeros(0, SEEN_CAR), np.zeros(0, np.int64)
        self._most, self._most_s = 0, 0

    def see(self, state: FleetState) -> Ints:
        """Give for each car since when it has stood where it stands, or been on its way."""
        cars, since_s = state.cars, np.full(len(state.cars), state.now_s)
        if len(self._cars):
            row = np.searchsorted(self._cars["id"], cars["id"]).clip(max=len(self._cars) - 1)
            same = np.all([self._cars[field][row] == cars[field] for field in ("id", "site", "parked")], axis=0)
            since_s[same] = np.minimum(self._since_s[row[same]], state.now_s)
        order = np.argsort(cars["id"])
        self._cars, self._since_s = np.take(cars, order), since_s[order]
        if len(cars) >= self._most or abs(state.now_s - self._most_s) > DAY_S:
            self._most, self._most_s = len(cars), state.now_s
        return since_s

    def fleet(self, state: FleetState, since_s: Ints) -> Fleet:
        """Give the fleet as the simulation takes it, with a guess at when each car under way will park."""
        seen, now_s = state.cars, state.now_s
        cars: Records = np.zeros(len(seen), START)
        cars["station"], cars["charge"] = (
            seen["site"],
            np.nan_to_num(seen["charge"], nan=0.5).clip(0, 1) * self._env.full,
        )
        cars["plugged"], cars["booked"] = seen["plugged"] & seen["parked"], ~seen["usable"]
        # A customer who is long overdue is likely to be out for a good while yet.
        due_s = np.maximum(since_s + self._usual_trip_s // 2, now_s + 60 + (now_s - since_s) // 3)
        cars["arrives"] = np.where(~seen["usable"], now_s + DAY_S, np.where(seen["parked"], now_s, due_s))
        return Fleet(now_s, cars, self._most - len(seen))
