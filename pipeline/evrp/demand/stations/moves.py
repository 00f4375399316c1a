"""When the operator's unlogged moves happened.

Each move's time is drawn in turn, given all the others (Gibbs sampling). A time is unlikely if it leaves a station
with a car that no customer took for long, or with more cars than spaces. A car that the log shows for the first or
the last time is a move from or to nowhere, which need not have happened at all.
"""

import math
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, compiled, inner
from evrp.demand.gaps import is_changed
from evrp.demand.period import Period
from evrp.demand.stations.hidden import HiddenCars
from evrp.demand.stations.likelihood import SLOT_MINUTES, Pressure, log_likelihood
from evrp.demand.stations.stocks import DAY_MINUTES, MINUTE_S, Counts, Stocks, Timeline, minute_of

_HOURS = 24
_HASTE = 1.5
"""Each sweep tells little of the hours, so their correction is overdone by this power."""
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

    def sweep(self, stocks: Stocks, pressure: Pressure, random: np.random.Generator) -> None:
        """Draw every time again, and keep the stocks in step."""
        windows, minutes = self._windows, stocks.ready.shape[1]
        moved = (windows.origin >= 0) & (windows.destination >= 0)
        prior = self.hours[np.arange(minutes + 1) % DAY_MINUTES // 60]
        reached = np.append(0, prior.cumsum())
        first, after = windows.first, windows.last - windows.drive + 1
        in_window = reached[after] - reached[first]
        _sweep(windows, stocks, pressure, prior, (in_window, random.random(len(self))), np.zeros(minutes + 1))
        if not moved.any():
            return
        # The moves that each minute would have by the hours alone, against those that it got.
        begun, ended = (np.bincount(edge[moved], 1 / in_window[moved], minutes + 2) for edge in (first, after))
        by_chance = ((begun - ended).cumsum()[:minutes] * prior[:minutes]).reshape(-1, _HOURS, 60).sum(axis=(0, 2))
        hour = windows.minute[moved] % DAY_MINUTES // 60
        self.hours = self.hours * ((np.bincount(hour, minlength=_HOURS) + 1) / (by_chance + 1)) ** _HASTE
        self.hours = np.maximum(self.hours / self.hours.max(), 1e-3)
        slots, cells = self._period.logged.sum() * 60 / SLOT_MINUTES, len(stocks.ready) * _HOURS
        out, into = (
            np.bincount(site[moved] * _HOURS + hour, minlength=cells).reshape(-1, _HOURS) / slots
            for site in (windows.origin, windows.destination)
        )
        self._hidden.sweep(stocks, pressure, out, into, random)


@inner
def _add(counts: Counts, site: int, first: int, after: int, cars: int) -> None:
    if site >= 0:
        row = counts[site, first:after]
        for minute in range(len(row)):
            row[minute] += cars


@inner
def _place(windows: Windows, move: int, stocks: Stocks, cars: int) -> None:
    """Put a move's car into the stocks, or take it out."""
    origin, destination, leaves = windows.origin[move], windows.destination[move], windows.minute[move]
    _add(stocks.taken, origin, windows.first[move], leaves, cars)
    _add(stocks.ready, origin, max(windows.first[move], windows.ready[move]), leaves, cars)
    _add(stocks.taken, destination, leaves, windows.last[move], cars)
    _add(stocks.ready, destination, leaves + windows.drive[move], windows.last[move], cars)


@inner
def _one_more(site: int, holds: int, is_ready: int, stocks: Stocks, pressure: Pressure) -> float:
    """Give the change in the log-likelihood if one more car holds a space in one minute, and is ready in one, or -1."""
    change = 0.0
    if site >= 0 and stocks.taken[site, holds] >= pressure.spaces[site] - 1:
        taken = stocks.taken[site, holds]
        change += log_likelihood(pressure, site, holds, 1, taken + 1) - log_likelihood(pressure, site, holds, 1, taken)
    if site >= 0 and is_ready >= 0 and stocks.ready[site, is_ready] <= 0:
        ready = stocks.ready[site, is_ready]
        change += log_likelihood(pressure, site, is_ready, ready + 1, -1)
        change -= log_likelihood(pressure, site, is_ready, ready, -1)
    return change


@compiled
def _sweep(
    windows: Windows, stocks: Stocks, pressure: Pressure, prior: Floats, each: tuple[Floats, Floats], weights: Floats
) -> None:
    """Draw each move's minute, given for `each` the sum of the prior in its window, and a random number."""
    in_window, luck = each
    for move in range(len(luck)):
        origin, destination, drive = windows.origin[move], windows.destination[move], windows.drive[move]
        first, last, ready, usual = (
            windows.first[move],
            windows.last[move] - drive,
            windows.ready[move],
            windows.usual[move],
        )
        _place(windows, move, stocks, -1)
        level = best = weights[first] = 0.0
        for minute in range(first, last):
            level += _one_more(origin, minute, minute if minute >= ready else -1, stocks, pressure)
            level -= _one_more(destination, minute, minute + drive, stocks, pressure)
            weights[minute + 1] = level
            best = max(best, level)
        level, likelihood, total = math.inf, 0.0, 0.0
        for minute in range(first, last + 1):
            if weights[minute] != level:
                level = weights[minute]
                likelihood = math.exp(level - best) if level > best - 30 else 0.0
            total += likelihood * (in_window[move] / _ODDS_OF_RETIRING if minute == usual else prior[minute])
            weights[minute] = total
        while first < last:
            middle = (first + last) // 2
            first, last = (middle + 1, last) if weights[middle] <= luck[move] * total else (first, middle)
        windows.minute[move] = first
        _place(windows, move, stocks, 1)
