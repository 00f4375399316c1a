"""When the operator's unlogged moves happened.

Each move's time is drawn in turn, given all the others (Gibbs sampling). A time is unlikely if it leaves a station
with a car that no customer took for long, or with more cars than spaces. A car that the log shows for the first or
the last time is a move from or to nowhere, which need not have happened at all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, bool8, compiled, inner
from evrp.demand.gaps import is_changed
from evrp.demand.period import Period
from evrp.demand.stations.hidden import HiddenCars
from evrp.demand.stations.likelihood import Pressure, log_likelihood
from evrp.demand.stations.stocks import DAY_MINUTES, MINUTE_S, Stocks, Timeline, minute_of

_HOURS = 24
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


class MoveSampler:
    """Keeps the times of a period's moves, and learns the hours at which the operator works."""

    def __init__(self, timeline: Timeline, leave_s: Ints, period: Period, stocks: Stocks) -> None:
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
        left, sites = gaps.left.site[gaps.left.site >= 0], len(stocks.ready)
        moved = np.bincount(gaps.left.site[gaps.moved], minlength=sites)
        self._hidden = HiddenCars(stocks, moved / np.bincount(left, minlength=sites).clip(1))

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
            if moved.any():
                both = (self._by_hour(site, moved, len(stocks.ready)) for site in (windows.origin, windows.destination))
                self._hidden.sweep(stocks, pressure, (next(both), next(both)), random)

    def _by_hour(self, site: Ints, moved: NDArray[np.bool_], sites: int) -> Floats:
        """Give the moves a minute at each site in each hour of the day."""
        cell = site[moved] * _HOURS + self._windows.minute[moved] % DAY_MINUTES // 60
        return np.bincount(cell, minlength=sites * _HOURS).reshape(sites, _HOURS) / (60 * self._period.logged.sum())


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
def _one_more(site: int, minute: int, stocks: Stocks, pressure: Pressure, is_ready: bool) -> float:
    """Give the change in the log-likelihood if one more car holds a space at a site for a minute."""
    if site < 0:
        return 0.0
    ready, taken = stocks.ready[site, minute], stocks.taken[site, minute]
    with_car = log_likelihood(pressure, site, minute, ready + is_ready, taken + 1)
    return with_car - log_likelihood(pressure, site, minute, ready, taken)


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
            level += _one_more(origin, minute, stocks, pressure, minute >= windows.ready[move])
            # One minute later, the car holds its space for one minute less, and is ready for one minute less.
            level -= _one_more(destination, minute, stocks, pressure, bool8(False))
            level -= _one_more(destination, minute + drive, stocks, pressure, bool8(True))
            level += _one_more(destination, minute + drive, stocks, pressure, bool8(False))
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
