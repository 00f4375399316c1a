"""When the operator's unlogged moves happened.

Each move's time is drawn in turn, given all the others (Gibbs sampling). A time is unlikely if it leaves a station
with a car that no customer took for long, or with more cars than spaces. A car that the log shows for the first or
the last time is a move from or to nowhere, which need not have happened at all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, compiled, inner
from evrp.demand.factors import Table
from evrp.demand.gaps import is_changed
from evrp.demand.period import Period
from evrp.demand.stations.rates import SLOT_S
from evrp.demand.stations.stocks import DAY_MINUTES, MINUTE_S, Stocks, Timeline, minute_of

_SLOT_MINUTES = SLOT_S // MINUTE_S
_HOURS = 24
_OVERFULL = 0.5
"""What each minute with more cars than spaces takes off the logarithm of a time's likelihood."""
_ODDS_OF_RETIRING = 0.02
"""The odds that a car left the fleet after its last trip, or joined it before its first, if nothing tells."""


class Windows(NamedTuple):
    """For each move: its sites, the minutes between which it was made, and the minute that is now assumed."""

    origin: Ints
    destination: Ints
    first: Ints
    last: Ints
    ready: Ints
    """When the car had enough charge at its origin."""
    drive: Ints
    minute: Ints
    usual: Ints
    """The minute that stands for no move at all, or -1."""


class Pressure(NamedTuple):
    """The customers a minute who would leave or reach each site in each slot, and each site's spaces."""

    leaving: Table
    arriving: Table
    spaces: Ints


class MoveSampler:
    """Keeps the times of a period's moves, and learns the hours at which the operator works."""

    def __init__(self, timeline: Timeline, leave_s: Ints, period: Period) -> None:
        gaps, self._period = timeline.gaps, period
        anchor_s = np.where(gaps.before < 0, gaps.until_s, np.where(gaps.after < 0, gaps.from_s, leave_s))
        self._rows = rows = np.flatnonzero(is_changed(gaps) & (anchor_s >= period.start_s) & (anchor_s < period.end_s))
        first, last = minute_of(gaps.from_s[rows], period), minute_of(timeline.gone_s[rows], period)
        drive = np.minimum(-(-timeline.drive_s[rows] // MINUTE_S), last - first).clip(0)
        self._windows = Windows(
            gaps.left.site[rows],
            gaps.found.site[rows],
            first,
            np.maximum(last, first),
            minute_of(timeline.ready_s[rows], period),
            drive,
            minute_of(leave_s[rows], period).clip(first, np.maximum(last - drive, first)),
            np.where(gaps.before[rows] < 0, first, np.where(gaps.after[rows] < 0, last, -1)),
        )
        self._leave_s, self._gaps = leave_s, gaps
        self.hours = np.ones(_HOURS)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def leave_s(self) -> Ints:
        """When each of the log's gaps ends at its first place."""
        windows, gaps, rows, times = self._windows, self._gaps, self._rows, self._leave_s.copy()
        drawn = (self._period.start_s + windows.minute * MINUTE_S).clip(gaps.from_s[rows], gaps.until_s[rows])
        times[rows] = np.where(windows.minute == windows.usual, times[rows], drawn)
        return times

    def sweep(self, stocks: Stocks, pressure: Pressure, random: np.random.Generator, times: int = 2) -> None:
        """Draw every time again, and keep the stocks in step."""
        windows, weights = self._windows, np.zeros(stocks.ready.shape[1] + 1)
        moved = (windows.origin >= 0) & (windows.destination >= 0)
        for _ in range(times):
            by_chance = np.zeros(_HOURS)
            _sweep(windows, stocks, pressure, self.hours, random.random(len(self)), weights, by_chance)
            drawn = np.bincount(windows.minute[moved] % DAY_MINUTES // 60, minlength=_HOURS)
            self.hours = self.hours * (drawn + 1) / (by_chance + 1)
            self.hours = np.maximum(self.hours / self.hours.max(), 1e-3)


@inner
def _place(windows: Windows, move: int, stocks: Stocks, cars: int) -> None:
    """Put a move's car into the stocks, or take it out."""
    origin, destination, leaves = windows.origin[move], windows.destination[move], windows.minute[move]
    if origin >= 0:
        for minute in range(windows.first[move], leaves):
            stocks.taken[origin, minute] += cars
            stocks.ready[origin, minute] += cars * (minute >= windows.ready[move])
    if destination >= 0:
        for minute in range(leaves, windows.last[move]):
            stocks.taken[destination, minute] += cars
            stocks.ready[destination, minute] += cars * (minute >= leaves + windows.drive[move])


@inner
def _for_car(site: int, minute: int, stocks: Stocks, pressure: Pressure) -> float:
    """Give the change in the log-likelihood if one more car is ready at a site for a minute."""
    if site < 0 or stocks.ready[site, minute] > 0:
        return 0.0
    return float(-pressure.leaving[site, minute // _SLOT_MINUTES])


@inner
def _for_space(site: int, minute: int, stocks: Stocks, pressure: Pressure) -> float:
    """Give the change in the log-likelihood if one more space is taken at a site for a minute."""
    if site < 0 or stocks.taken[site, minute] < pressure.spaces[site] - 1:
        return 0.0
    if stocks.taken[site, minute] >= pressure.spaces[site]:
        return -_OVERFULL
    return float(pressure.arriving[site, minute // _SLOT_MINUTES])


@compiled
def _sweep(
    windows: Windows,
    stocks: Stocks,
    pressure: Pressure,
    hours: Floats,
    luck: Floats,
    weights: Floats,
    by_chance: NDArray[np.float64],
) -> None:
    """Draw each move's minute. `by_chance` gets the moves that each hour would have by `hours` alone."""
    for move in range(len(luck)):
        origin, destination, drive = windows.origin[move], windows.destination[move], windows.drive[move]
        first, last = windows.first[move], windows.last[move] - drive
        _place(windows, move, stocks, -1)
        level = best = weights[first] = 0.0
        for minute in range(first, last):
            level += _for_space(origin, minute, stocks, pressure) - _for_space(destination, minute, stocks, pressure)
            level -= _for_car(destination, minute + drive, stocks, pressure)
            if minute >= windows.ready[move]:
                level += _for_car(origin, minute, stocks, pressure)
            weights[minute + 1] = level
            best = max(best, level)
        prior = total = 0.0
        for minute in range(first, last + 1):
            prior += hours[minute % DAY_MINUTES // 60]
        for minute in range(first, last + 1):
            share = hours[minute % DAY_MINUTES // 60] / prior
            if origin >= 0 and destination >= 0:
                by_chance[minute % DAY_MINUTES // 60] += share
            if minute == windows.usual[move]:
                share = 1 / _ODDS_OF_RETIRING
            total += share * math.exp(weights[minute] - best)
            weights[minute] = total
        minute = first
        while minute < last and weights[minute] <= luck[move] * total:
            minute += 1
        windows.minute[move] = minute
        _place(windows, move, stocks, 1)
