"""A proven limit on the trips that any plan can serve.

No station may have fewer than no cars, or more than its spaces. Put a price on each of those rules at the end of each
period, and the day falls apart: every trip is served if it pays at these prices, and every worker takes the walk
through stations and time that pays best. The total is a bound for any prices that are not negative, and is added up
in integers. Gradient steps only look for good prices. Charge is left out, but for trips that no battery could make.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression

from evrp.common.compiled import Ints, Records, compiled, inner
from evrp.simulation.environment import UNLIMITED
from evrp.simulation.scenario import Scenario

_UNIT = 1 << 12
"""Prices are whole numbers, with this many to a trip."""
_UNREACHED = -(1 << 30)
_MOST_VALUE = 1 << 29
"""No walk may be worth more, so that sums of 32-bit integers cannot overflow."""
_PERIOD_S = 120
_MOST_CELLS = 6_000_000
_FIRST_RATE, _LAST_RATE, _MOMENTUM, _BLUR_PERIODS = 0.6, 0.04, 0.8, 4
Small = NDArray[np.int32]


class _Grid(NamedTuple):
    """Time in steps. Durations round down, so every real route is among the walks."""

    drive: Ints
    ride: Ints
    free: Small
    """By station and step: the best value of being free there, from then on."""
    loading: Small
    """The same, for being about to take a car."""
    parking: Small
    """The same, for having a car parked."""
    take: Small
    hold: Small
    bring: Small
    """By station and step: the price of taking a car, of holding a space for one, and the value of its arrival."""
    row: Small


@inner
def _best_drive(grid: _Grid, origin: int, step: int, last: int) -> tuple[int, int]:
    best, choice = _UNREACHED, -1
    for to in range(len(grid.drive)):
        end = step + grid.drive[origin, to]
        if end <= last and grid.parking[to, end] - grid.hold[to, step] > best:
            best, choice = grid.parking[to, end] - grid.hold[to, step], to
    return best, choice


@compiled
def _fill(grid: _Grid, home: Ints, ending: Small, first: int, last: int, block: int) -> None:
    """Work backwards through the steps, a `block` at a time. No drive is shorter than a block."""
    sites, row = len(grid.drive), grid.row
    grid.free[:], grid.loading[:], grid.parking[:] = _UNREACHED, _UNREACHED, _UNREACHED
    for top in range(last + 1, first, -block):
        low = max(first, top - block)
        size = top - low
        for origin in range(sites):
            row[:size] = _UNREACHED
            for to in range(sites):
                ends, hold = grid.parking[to, low + grid.drive[origin, to] :], grid.hold[to, low:]
                for step in range(size):
                    row[step] = max(row[step], np.int32(ends[step] - hold[step]))
            for step in range(size):
                reached = row[step] > _UNREACHED // 2
                grid.loading[origin, low + step] = row[step] - grid.take[origin, low + step] if reached else _UNREACHED
        for site in range(sites):
            row[:size] = _UNREACHED
            for origin in range(sites):
                starts = grid.loading[origin, low + grid.ride[site, origin] :]
                for step in range(size):
                    row[step] = max(row[step], starts[step])
            for step in range(top - 1, low - 1, -1):
                value = max(row[step - low], grid.free[site, step + 1])
                if step + home[site] <= last:
                    value = max(value, ending[step + home[site]])
                grid.free[site, step] = value
                grid.parking[site, step] = value + grid.bring[site, step] if value > _UNREACHED // 2 else _UNREACHED


@compiled
def _trace(grid: _Grid, home: Ints, ending: Small, origin: int, step: int, last: int, walk: Ints) -> tuple[int, int]:
    """Follow the best walk from a first pickup. Write its moves, and give their number and when it is home."""
    for moves in range(len(walk)):
        site = _best_drive(grid, origin, step, last)[1]
        walk[moves, 0], walk[moves, 1], walk[moves, 2] = origin, step, site
        walk[moves, 3] = step = step + grid.drive[origin, site]
        value, origin = grid.free[site, step], -1
        while origin < 0:
            if step + home[site] <= last and value == ending[step + home[site]]:
                return moves + 1, step + home[site]
            for other in range(len(grid.ride)):
                if grid.loading[other, step + grid.ride[site, other]] == value:
                    origin = other
            step += 1 if origin < 0 else grid.ride[site, origin]
    return len(walk), last


class _Relaxation:
    """The day with its stock rules priced. Prices have three parts: empty stations, full ones, and shifts."""

    def __init__(self, scenario: Scenario, shifts: Records, trips: Records, step_s: int) -> None:
        env, cars = scenario.env, scenario.cars
        self.step_s, self.start_s = step_s, scenario.start_s
        self.steps_a_period = max(1, _PERIOD_S // step_s)
        self.periods = (int(trips["depart"].max()) - self.start_s) // step_s // self.steps_a_period + 1
        # Nothing has a price once the last trip has left, but a move that began before must have time to end.
        self.steps = self.periods * self.steps_a_period + _longest_move(scenario, shifts) // step_s + 2
        self.teams, self.sizes = np.unique(shifts[shifts["begins"] <= shifts["until"]], return_counts=True)
        drive, ride = (np.minimum(table // step_s, self.steps) for table in (env.drive, env.ride))
        # The tables are padded, so that the longest leg from the last step still lands in them.
        shape = len(drive), self.steps + int(max(drive.max(), ride.max())) + 1
        self.grid = _Grid._make([drive, ride, *np.zeros((6, *shape), np.int32), np.zeros(self.steps, np.int32)])
        self.block, self.walk = int(drive.min()), np.zeros((self.steps, 4), np.int64)
        self.trips = trips["origin"], self._period(trips["depart"]), trips["to"], self._period(trips["arrive"])
        parks, leaves = cars[cars["booked"] == 0], cars[cars["booked"] > 0]
        self.parked = self._running(parks["station"], self._period(parks["arrives"]))
        taken = np.bincount(cars["station"], minlength=len(drive))
        self.room = (np.maximum(env.spaces, taken) - taken)[:, None] + self._running(
            leaves["station"], self._period(leaves["arrives"])
        )
        self.limited = (env.spaces < UNLIMITED)[:, None]

    def _period(self, time_s: Ints) -> Ints:
        return np.minimum((time_s - self.start_s) // self.step_s // self.steps_a_period, self.periods)

    def _running(self, sites: Ints, periods: Ints) -> Ints:
        """Count what has happened at each station by the end of each period."""
        width = self.periods + 1
        counts = np.bincount(sites * width + periods, minlength=len(self.grid.drive) * width)
        return counts.reshape(-1, width).cumsum(axis=1)[:, :-1]

    def evaluate(self, car: Ints, space: Ints, second: Ints) -> tuple[int, Ints, Ints, Ints]:
        """Give the bound in `_UNIT`s, and by how much each rule is kept.

        `car` and `space` are what one is worth from each period on, which never rises and ends at zero.
        """
        origin, leaves, to, parks = self.trips
        profit = _UNIT - car[origin, leaves] + car[to, parks] + space[origin, leaves] - space[to, leaves]
        total = int(np.maximum(profit, 0).sum() - (np.diff(car) * self.parked + np.diff(space) * self.room).sum())
        journeys, spare_s = [np.column_stack(self.trips)[profit > 0]], np.zeros(len(self.teams), np.int64)
        period = np.minimum(np.arange(self.steps) // self.steps_a_period, self.periods)
        grid = self.grid
        grid.take[:, : self.steps] = (car - space)[:, period]
        grid.hold[:, : self.steps], grid.bring[:, : self.steps] = space[:, period], car[:, period]
        for number, (team, size) in enumerate(zip(self.teams, self.sizes.tolist(), strict=True)):
            value, walk, spare_s[number] = self._best_walk(team, int(second[number]))
            total += size * value
            journeys += [walk // [1, self.steps_a_period, 1, self.steps_a_period]] * size
        origin, leaves, to, parks = np.concatenate(journeys).T
        leaves, parks = np.minimum(leaves, self.periods), np.minimum(parks, self.periods)
        gone = self._running(origin, leaves)
        parked, room = self.parked + self._running(to, parks) - gone, self.room + gone - self._running(to, leaves)
        return total, parked, room * self.limited, spare_s

    def _best_walk(self, team: np.void, per_step: int) -> tuple[int, Ints, int]:
        """Find the walk that pays best when each step on duty beyond the shift's length costs `per_step`."""
        grid, nothing = self.grid, (0, self.walk[:0], 0)
        first, last = ((int(team[key]) - self.start_s) // self.step_s for key in ("begins", "until"))
        last, span = min(last, self.steps - 1), -(-int(team["span"]) // self.step_s)
        if first > last:
            return nothing
        home, out = np.ascontiguousarray(grid.ride[:, team["end_site"]]), grid.ride[team["start_site"]]
        # Whoever may work past the last step is cut off there, wherever they are.
        home = home * (last < self.steps - 1)
        ending = (-per_step * np.arange(self.steps)).astype(np.int32)
        _fill(grid, home, ending, first, last, self.block)
        left = np.arange(self.steps) - out[:, None]
        loading = grid.loading[:, : self.steps]
        values = np.where((left >= first) & (loading > _UNREACHED // 2), loading + per_step * (left + span), 0)
        origin, step = np.unravel_index(values.argmax(), values.shape)
        if values[origin, step] <= 0:
            return nothing
        moves, back = _trace(grid, home, ending, int(origin), int(step), last, self.walk)
        return int(values[origin, step]), self.walk[:moves].copy(), int(span - back + left[origin, step])


def _longest_move(scenario: Scenario, shifts: Records) -> int:
    return max(0, min(int(scenario.env.drive.max()), int(shifts["span"].max(initial=0))))


def servable(scenario: Scenario) -> Records:
    """Give the trips that a full battery could make."""
    return scenario.trips.compress(scenario.trips["drain"] + scenario.env.reserve <= scenario.env.full)


def trip_bound(
    scenario: Scenario, shifts: Records, *, rounds: int, progress: Callable[[], float], offer: Callable[[int], None]
) -> None:
    """Offer the bound as it falls, for a number of rounds or until `progress` reaches 1."""
    trips, env = servable(scenario), scenario.env
    offer(len(trips))
    if not len(trips):
        return
    length_s = int(trips["depart"].max()) + _longest_move(scenario, shifts) - scenario.start_s
    step_s = min(int(env.drive.min()), 15 if len(env.drive) <= 100 else 60)
    if not step_s or length_s // step_s * len(env.drive) > _MOST_CELLS:
        return
    _descend(_Relaxation(scenario, shifts, trips, step_s), rounds, progress, offer)


def _descend(relaxation: _Relaxation, rounds: int, progress: Callable[[], float], offer: Callable[[int], None]) -> None:
    """Step against the rules' breaches, blurred in time, and keep what a car or a space is worth from rising."""
    sites, periods = relaxation.parked.shape
    worth, second = np.zeros((2, sites, periods + 1)), np.zeros(len(relaxation.teams))
    momentum = np.zeros((2, sites, periods))
    most = _MOST_VALUE // 8 // (relaxation.steps // relaxation.block + 1)
    for number in range(rounds):
        if (done := max(number / rounds, progress())) >= 1:
            return
        whole = np.minimum(np.rint(worth * _UNIT), most).astype(np.int64)
        per_step = np.minimum(np.rint(second * _UNIT), _MOST_VALUE // 8 // relaxation.steps).astype(np.int64)
        total, parked, room, spare = relaxation.evaluate(whole[0], whole[1], per_step)
        offer(total // _UNIT)
        rate = _FIRST_RATE * (_LAST_RATE / _FIRST_RATE) ** done
        momentum = _MOMENTUM * momentum + (1 - _MOMENTUM) * np.stack([parked, room])
        worth[..., :-1] -= rate * gaussian_filter1d(np.diff(momentum, prepend=0), _BLUR_PERIODS, mode="constant")
        for row in worth.reshape(-1, periods + 1):
            row[:-1] = np.maximum(isotonic_regression(row[:-1], increasing=False).x, 0)
        second = np.maximum(second - rate * spare / relaxation.steps * 0.01, 0)
