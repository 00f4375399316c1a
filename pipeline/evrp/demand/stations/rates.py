"""The rate of wanted trips between stations, fitted to the times at which each trip was possible.

A trip's rate is a product of a factor for its pair of stations, and of factors for its origin and its destination at
that time. Each of those is a product too, from whole days down to five minutes, so a station that is nearly always
empty at eight takes its rate from the few minutes when it is not, and from the hours around.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Ints
from evrp.demand.factors import Table, best_strength, shrunk
from evrp.demand.period import Period

SLOT_S = 300
SLOTS = DAY_S // SLOT_S
_PARTS = 2
"""Pairs of stations have a factor for each half of the day, since commuters go one way and then the other."""


class Level(NamedTuple):
    """A factor for each run of `slots`: on each day or each kind of day, and at each site or at all alike."""

    slots: int
    daily: bool = False
    local: bool = True


_CITY = (Level(SLOTS, local=False), Level(24, local=False), Level(6, local=False))
_SITE = (Level(SLOTS), Level(48), Level(12), Level(3), Level(1))
_DAYS = (Level(SLOTS, daily=True, local=False), Level(12, daily=True, local=False))
_SITE_DAYS = (Level(SLOTS, daily=True), Level(12, daily=True))


class End:
    """The factors of one end of the trips. Tables have axes for the day, the slot and the site."""

    def __init__(self, levels: tuple[Level, ...], seen: Table, kinds: Ints) -> None:
        self._kinds, self._levels = kinds, levels
        self._of_kind = np.eye(2, dtype=np.float32)[kinds].T
        by_kind = self._by_kind(seen)
        self._seen = [_totals(seen if level.daily else by_kind, level) for level in levels]
        self._factors = [np.ones_like(counts) for counts in self._seen]
        self.strengths = [4.0] * len(levels)
        self.rate: Table = np.ones_like(seen)

    def _by_kind(self, table: Table) -> Table:
        return np.asarray(np.tensordot(self._of_kind, table, 1))

    def fit(self, chances: Table, *, learn: bool) -> None:
        """Improve each factor once, given the trips that a rate of 1 would give in each cell."""
        expected = chances * self.rate
        usual = self._improve(self._by_kind(expected), daily=False, learn=learn)[self._kinds]
        hourly = _totals(expected * usual, _HOURLY)
        self.rate *= usual
        self.rate *= np.repeat(self._improve(hourly, daily=True, learn=learn), _HOURLY.slots, axis=1)

    def _improve(self, expected: Table, *, daily: bool, learn: bool) -> Table:
        """Refit the factors for days, or those for kinds of day, and give the change in their product."""
        change, unit = np.ones_like(expected), SLOTS // expected.shape[1]
        for number, level in enumerate(self._levels):
            if level.daily == daily:
                seen, old = self._seen[number], self._factors[number]
                without = _totals(expected * change, level._replace(slots=level.slots // unit)) / old
                if learn and (level.local or daily):
                    self.strengths[number] = best_strength(seen, without)
                strength = self.strengths[number] if level.local or daily else 0.5
                self._factors[number] = shrunk(seen, without, strength)
                change *= np.repeat(self._factors[number] / old, level.slots // unit, axis=1)
        return change


_HOURLY = Level(12, daily=True)


def _totals(table: Table, level: Level) -> Table:
    days, _, sites = table.shape
    totals = table.reshape(days, -1, level.slots, sites).sum(axis=2)
    return np.asarray(totals if level.local else totals.sum(axis=2, keepdims=True))


class Rates:
    """Wanted trips in a slot are `starts.rate[day, slot, from] * pairs[half, from, to] * ends.rate[day, slot, to]`.

    A round trip keeps its own space, so its rate has `loops[half, site]` in place of the last two factors.
    """

    def __init__(self, slot: Ints, origin: Ints, destination: Ints, period: Period, metres: Table) -> None:
        sites = len(metres)
        shape, half = (period.days, SLOTS, sites), half_of(slot)
        self.starts = End(_CITY + _SITE + _DAYS + _SITE_DAYS, _counts(slot * sites + origin, shape), period.kinds)
        one_way = origin != destination
        self.ends = End(_SITE + _SITE_DAYS, _counts((slot * sites + destination)[one_way], shape), period.kinds)
        self._seen = _counts(((half * sites + origin) * sites + destination)[one_way], (_PARTS, sites, sites))
        self._seen_loops = _counts((half * sites + origin)[~one_way], (_PARTS, sites))
        self._band = np.digitize(metres, 100 * 1.5 ** np.arange(20))
        # A site that no trip has used is a depot, or is closed.
        used = _counts(np.append(origin, destination), (sites,)).clip(max=1)
        self._open = np.outer(used, used) - np.diag(used)
        self.loops: Table = self._seen_loops / np.float32(SLOTS / _PARTS * period.days)
        self._rows, self._columns = np.ones((2, sites), np.float32)
        self._own, self._halves = np.ones_like(self._open), np.ones_like(self._seen)
        self._strengths = [2.0, 4.0]
        self.pairs: Table = self._halves * self._open * np.float32(len(slot) / used.sum() ** 2 / SLOTS / period.days)

    def fit(self, has_car: Table, has_space: Table, rounds: int, *, learn: bool = False) -> None:
        """Improve the fit, given the share of each slot in which each site had a car, and had a space."""
        for number in range(rounds):
            learning = learn and number == rounds - 1
            self.starts.fit(has_car * self.onward(self.ends.rate * has_space), learn=learning)
            leaving = self.starts.rate * has_car
            self.ends.fit(has_space * self.inward(leaving), learn=learning)
            arriving, loop_chances = self.ends.rate * has_space, np.array([a.sum(axis=0) for a in _by_half(leaving)])
            self.loops = self._seen_loops / (loop_chances + 1)
            chances = np.array([a.T @ b for a, b in zip(_by_half(leaving), _by_half(arriving), strict=True)])
            self._fit_pairs(chances * self._open, learn=learning)

    def onward(self, arriving: Table) -> Table:
        """Sum each origin's pairs, weighted by a table of destinations, and its round trips."""
        total = _through(arriving, self.pairs.transpose(0, 2, 1))
        total += np.repeat(self.loops, SLOTS // _PARTS, axis=0)
        return total

    def inward(self, leaving: Table) -> Table:
        """Sum each destination's pairs, weighted by a table of origins."""
        return _through(leaving, self.pairs)

    def _fit_pairs(self, chances: Table, *, learn: bool) -> None:
        """Fit a gravity model, and then how each pair and each half of its day differs from that."""
        seen, band = self._seen.sum(axis=0), self._band.ravel()
        exposure = (chances * self._halves).sum(axis=0)
        weights = exposure * self._own
        in_band = np.bincount(band, (weights * np.outer(self._rows, self._columns)).ravel())
        decay = (np.bincount(band, seen.ravel()) / np.maximum(in_band, 1e-9))[self._band].astype(np.float32)
        self._rows = shrunk(seen.sum(axis=1), (weights * decay) @ self._columns, 1)
        self._columns = shrunk(seen.sum(axis=0), self._rows @ (weights * decay), 1)
        gravity = decay * np.outer(self._rows, self._columns) * self._open
        if learn:
            self._strengths[0] = best_strength(seen, exposure * gravity)
        self._own = shrunk(seen, exposure * gravity, self._strengths[0])
        if learn:
            self._strengths[1] = best_strength(self._seen, chances * gravity * self._own)
        self._halves = shrunk(self._seen, chances * gravity * self._own, self._strengths[1])
        self.pairs = gravity * self._own * self._halves


def half_of(slot: Ints) -> Ints:
    """Give the half of its day that each slot of a period lies in."""
    return slot % SLOTS * _PARTS // SLOTS


def _counts(cell: Ints, shape: tuple[int, ...]) -> Table:
    return np.bincount(cell, minlength=int(np.prod(shape))).astype(np.float32).reshape(shape)


def _by_half(table: Table) -> list[Table]:
    return [half.reshape(-1, table.shape[2]) for half in np.split(table, _PARTS, axis=1)]


def _through(table: Table, pairs: Table) -> Table:
    days, _, sites = table.shape
    halves = [(half @ matrix).reshape(days, -1, sites) for half, matrix in zip(_by_half(table), pairs, strict=True)]
    return np.concatenate(halves, axis=1)
