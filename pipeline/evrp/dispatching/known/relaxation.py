"""The Lagrangian relaxation of a day: the limits on each station's stock, replaced by prices."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, Records
from evrp.dispatching.known.legs import LONGEST_LEG_S, LegTable, node_count
from evrp.dispatching.known.walks import (
    UNREACHED,
    Network,
    Sampling,
    Team,
    Values,
    fill_values,
    sample_walks,
    team_value,
)
from evrp.simulation.scenario import Scenario

UNIT = 1 << 12
"""Prices are whole numbers, with this many to a trip."""
_MOST_VALUE = -UNREACHED // 16
"""Neither a walk's moves nor its time may be worth more, so that sums of 32-bit integers cannot overflow."""


class Prices(NamedTuple):
    """In trips: what a car and a free space are worth by site and period, and each team's second on duty.

    The first two never rise with time, and are 0 in the last period, which follows all trips.
    """

    car: Floats
    space: Floats
    second: Floats


class Grid(NamedTuple):
    """How finely walks are told apart. Only a grid that is `proving` takes no leg for slower than it is."""

    step_s: int
    neighbours: int
    proving: bool


class Day:
    """The trips and the fleet, by period."""

    def __init__(self, scenario: Scenario, trips: Records, period_s: int) -> None:
        # Trips are often logged to the minute, so a period ends with the first second of one, when their cars are due.
        self.env, self.period_s = scenario.env, period_s
        self.start_s = (scenario.start_s - 1) // period_s * period_s + 1
        self.periods = (int(trips["depart"].max()) - self.start_s) // period_s + 1
        self.shape = len(self.env.spaces), self.periods + 1
        self.leaves, self.holds = (self._cells(trips[end], trips["depart"]) for end in ("origin", "to"))
        self.parks = self._cells(trips["to"], trips["arrive"])
        cars = scenario.cars
        cells, booked = self._cells(cars["station"], cars["arrives"]), cars["booked"] > 0
        self.cars, self.spaces = self.count(cells[~booked]), self.count(cells[booked])
        self.spaces[:, 0] += np.maximum(self.env.spaces - np.bincount(cars["station"], minlength=self.shape[0]), 0)

    def _cells(self, sites: Ints, times_s: Ints) -> Ints:
        return sites * self.shape[1] + np.minimum((times_s - self.start_s) // self.period_s, self.periods)

    def count(self, cells: Ints, weights: Floats | None = None) -> Floats:
        """Add up by site and period."""
        return np.bincount(cells, weights, self.shape[0] * self.shape[1]).reshape(self.shape).astype(np.float64)

    def profits(self, car: Floats | Ints, space: Floats | Ints, trip: int) -> Floats | Ints:
        """Give what each trip earns, less the car and the space that it takes, plus those that it gives."""
        car, space = car.ravel(), space.ravel()
        return trip - car[self.leaves] + car[self.parks] + space[self.leaves] - space[self.holds]


class Relaxation:
    """A day, and its crew's walks in steps of `step_s`, which divides a period."""

    def __init__(self, day: Day, teams: list[Records], district: Ints, grid: Grid) -> None:
        step_s = grid.step_s
        self._tables = [
            LegTable(t, district, grid.neighbours, proving=grid.proving) for t in (day.env.drive, day.env.ride)
        ]
        self._random = np.random.default_rng(0)
        env, self.day, self.step_s = day.env, day, step_s
        # Nothing has a price once the last trip has left, but a move that began before must have time to end.
        longest = min(int(max(env.drive.max(), env.ride.max())), LONGEST_LEG_S) // step_s + 1
        self.steps = day.periods * day.period_s // step_s + longest
        rows, nodes = self.steps + LONGEST_LEG_S // step_s + 2, node_count(len(env.spaces), district)
        period = np.minimum(np.arange(rows + env.buffer_s // step_s) * step_s // day.period_s, day.periods)
        self.network = Network(
            drives=self._tables[0].in_steps(step_s),
            rides=self._tables[1].in_steps(step_s),
            ride_steps=env.ride // step_s,
            district=district,
            has_spaces=env.spaces > 0,
            nodes=nodes,
            period=period,
            buffer_steps=env.buffer_s // step_s,
        )
        self.values = Values._make(np.zeros(size * nodes, np.int32) for size in (*[day.periods + 1] * 2, *[rows] * 4))
        self.teams = [self._team(shifts) for shifts in teams]
        self._most_price = _MOST_VALUE // (self.steps // max(int(self.network.drives.steps.min()), 1) + 1)

    def _team(self, shifts: Records) -> Team:
        workers = shifts.copy()
        workers["begins"] = (shifts["begins"] - self.day.start_s) // self.step_s
        workers["span"] = np.minimum(-(-shifts["span"] // self.step_s), self.steps)
        last = min((int(shifts["until"].max()) - self.day.start_s) // self.step_s, self.steps - 1)
        # Whoever may work past the last step is cut off there, wherever they are.
        home = self.network.ride_steps[:, shifts["end_site"]].min(axis=1) * (last < self.steps - 1)
        return Team(workers, int(workers["begins"].min()), last, home, 0)

    def _set(self, prices: Prices) -> tuple[Ints, Ints, list[Team]]:
        """Round the prices, in a way that keeps them from rising."""
        car, space = (np.minimum(table * UNIT, self._most_price).astype(np.int64) for table in prices[:2])
        for table, whole in ((self.values.car, car), (self.values.space, space)):
            table.reshape(-1, self.network.nodes)[:, : len(whole)] = whole.T
        per_step = np.minimum(prices.second * self.step_s * UNIT, _MOST_VALUE // self.steps)
        return (
            car,
            space,
            [team._replace(per_step=int(price)) for team, price in zip(self.teams, per_step, strict=True)],
        )

    def bound(self, prices: Prices) -> int:
        """Give the limit on trips served that these prices prove, in whole numbers throughout."""
        day, (car, space, teams) = self.day, self._set(prices)
        total = int(np.maximum(day.profits(car, space, UNIT), 0).sum())
        total += int((car * day.cars.astype(np.int64)).sum() + (space * day.spaces.astype(np.int64)).sum())
        for team in teams:
            fill_values(self.network, self.values, team)
            total += team_value(self.network, self.values, team)
        return total // UNIT

    def sample_crew(self, prices: Prices, sampling: Sampling) -> Floats:
        """Add what the crew would do at these prices to `sampling`. Give each team's seconds beyond a shift."""
        drives, rides = (table.in_steps(self.step_s, self._random) for table in self._tables)
        network, overtime = self.network._replace(drives=drives, rides=rides), []
        for team in self._set(prices)[2]:
            fill_values(network, self.values, team)
            overtime.append(sample_walks(network, self.values, team, sampling) * self.step_s)
        return np.array(overtime)
