"""The trips that found no car or no space at a station."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints
from evrp.demand.factors import Table
from evrp.demand.period import Drawn, Period, choose_in_rows, require_plausible, systematic_draw
from evrp.demand.scheme import Scheme
from evrp.demand.stations.likelihood import SLOT_MINUTES, Pressure
from evrp.demand.stations.moves import MoveSampler
from evrp.demand.stations.rates import SLOT_S, SLOTS, Rates, half_of
from evrp.demand.stations.stocks import MINUTE_S, Stocks, minute_of
from evrp.model.log import NOWHERE, Sightings, TripRecords

_ROUNDS = 2
_STAGES, _WORK = (4, 12), 20_000_000
"""A stage refits the rates and redraws the moves. A period gets as many as this many site-minutes allow."""
_LEAST_MINUTES_A_TRIP = 0.5
_SURELY_FULL = 8
"""A station is full at the most cars that it ever had, if this many more should have come while it had them."""
_CHUNK_CELLS = 2_000_000


class Openings(NamedTuple):
    """Whether each site had a car, and a space, in each minute of a period."""

    car: NDArray[np.bool_]
    space: NDArray[np.bool_]

    def shares(self, period: Period) -> tuple[Table, Table]:
        """Give the share of each day's slots in which each site had a car, and had a space."""
        car, space = (_by_slot(table) for table in self)
        return car * period.logged[:, None, None], space


def _by_slot(minutes: NDArray[np.bool_]) -> Table:
    flags = minutes.view(np.uint8)
    count = sum(flags[:, offset::SLOT_MINUTES] for offset in range(1, SLOT_MINUTES)) + flags[:, ::SLOT_MINUTES]
    return np.ascontiguousarray(count.T).reshape(-1, SLOTS, len(minutes)) / np.float32(SLOT_MINUTES)


def _by_site(table: Table) -> Table:
    return np.ascontiguousarray(table.reshape(-1, table.shape[2]).T)


class StationFit:
    """One period's rates, fitted in turn with the times of the unlogged moves."""

    def __init__(self, records: TripRecords, depart_s: Floats, stocks: Stocks, scheme: Scheme, period: Period) -> None:
        known = (records.start.site != NOWHERE) & (records.end.site != NOWHERE)
        self._rows = rows = np.flatnonzero(known & period.holds(records.depart_s))
        self._records, self._stocks, self._period = records, stocks, period
        self._origin, self._destination = records.start.site[rows], records.end.site[rows]
        self._minute = minute_of(depart_s[rows], period).clip(0, stocks.taken.shape[1] - 1)
        slot = (records.depart_s[rows] - period.start_s) // SLOT_S
        self.rates = Rates(slot, self._origin, self._destination, period, scheme.distances.car_m)
        sites = len(scheme.distances.sites)
        ends = slot * sites + self._origin, (slot * sites + self._destination)[self._origin != self._destination]
        self._cells = [np.unique(cell, return_counts=True) for cell in ends]
        self._listed = scheme.column("capacity").clip(0, np.iinfo(np.int16).max).astype(np.int64)
        self.spaces = self._listed.copy()

    @property
    def openings(self) -> Openings:
        """When each site had a car, and a space."""
        return Openings(self._stocks.ready > 0, self._stocks.taken < self.spaces[:, None].astype(np.int16))

    def _shares(self) -> tuple[Table, Table]:
        """Give the share of each slot with a car, and with a space. Each trip shows that there was one for a while."""
        has_car, has_space = self.openings.shares(self._period)
        for share, (cell, trips) in zip((has_car, has_space), self._cells, strict=True):
            share.ravel()[cell] = np.maximum(
                share.ravel()[cell], (trips * _LEAST_MINUTES_A_TRIP / SLOT_MINUTES).clip(max=1)
            )
        return has_car, has_space

    def fit(self, sampler: MoveSampler | None, random: np.random.Generator) -> None:
        """Fit the rates. A sampler changes the stocks as it goes."""
        rates = self.rates
        if not sampler:
            self._allow_overfilling()
        stages = int(np.clip(_WORK / self._stocks.taken.size, *_STAGES))
        for stage in range(stages + 1):
            has_car, has_space = self._shares()
            rates.fit(has_car, has_space, _ROUNDS * (1 + (stage in (0, stages))), learn=stage < stages)
            if stage == stages:
                break
            arriving = _by_site(rates.ends.rate * rates.inward(rates.starts.rate * has_car)) / SLOT_MINUTES
            if sampler:
                leaving = rates.starts.rate * rates.onward(rates.ends.rate * has_space)
                leaving *= self._period.logged[:, None, None]
                sampler.sweep(self._stocks, Pressure(_by_site(leaving) / SLOT_MINUTES, arriving, self.spaces), random)
            if stage == 1:
                self._allow_overfilling()
                self._find_full(arriving)

    def _allow_overfilling(self) -> None:
        """Raise the spaces of a station to which trips often went when it seemed full."""
        level = self._stocks.taken[self._destination, self._minute]
        order = np.lexsort((level, self._destination))
        sites, firsts, trips = np.unique(self._destination[order], return_index=True, return_counts=True)
        self.spaces[sites] = np.maximum(self._listed[sites], level[order][firsts + (0.95 * trips).astype(np.int64)])

    def _find_full(self, arriving: Table) -> None:
        """Lower the spaces of a station that filled sooner: some are closed, or hold cars that the log never shows."""
        most = self._stocks.taken.max(axis=1)
        at_most = _by_site(_by_slot(self._stocks.taken == most[:, None]))
        full = (most < self.spaces) & ((at_most * arriving).sum(axis=1) * SLOT_MINUTES > _SURELY_FULL)
        self.spaces[full] = most[full]

    def draw_lost(self, searches: Sightings | None, random: np.random.Generator) -> Drawn:
        """Draw the trips that were wanted in a minute when they were impossible."""
        rates, openings = self.rates, self.openings
        has_car, has_space = openings.shares(self._period)
        wanted, possible = rates.onward(rates.ends.rate), rates.onward(rates.ends.rate * has_space)
        no_space = rates.starts.rate * has_car * (wanted - possible).clip(0)
        no_car = rates.starts.rate * (1 - has_car) * wanted * self._period.logged[:, None, None]
        require_plausible(no_space.sum() + no_car.sum(), len(self._rows))
        slot, origin = _draw_cells(no_space, random)
        parts = [self._complete(slot, origin, None, openings, random)]
        if searches is None:
            slot, origin = _draw_cells(no_car, random)
            minutes = _minutes_of(slot)
            minute = minutes[np.arange(len(slot)), choose_in_rows(~openings.car[origin[:, None], minutes], random)]
        else:
            minute, origin = self._failed_searches(searches, openings, len(self._rows) + no_space.sum(), random)
        parts.append(self._complete(minute // SLOT_MINUTES, origin, minute, openings, random))
        return Drawn.join(parts)

    def _failed_searches(
        self, searches: Sightings, openings: Openings, set_out: float, random: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """Take searches that found no car for trips, as often as those that found one became trips."""
        rows = self._period.holds(searches.time_s) & (searches.place.site != NOWHERE)
        site, number = searches.place.site[rows], searches.number[rows]
        # The minute's middle just before the search, when the car that it led to had not left yet.
        minute = (minute_of(searches.time_s[rows], self._period) - 1).clip(0)
        found = openings.car[site, minute]
        order = np.flatnonzero(~found)[np.argsort(site[~found], kind="stable")]
        expected = number[order] * set_out / max(number[found].sum(), 1)
        require_plausible(expected.sum(), len(self._rows))
        chosen = order[systematic_draw(expected, random)]
        return minute[chosen], site[chosen]

    def _complete(
        self, slot: Ints, origin: Ints, minute: Ints | None, openings: Openings, random: np.random.Generator
    ) -> Drawn:
        """Give each trip a destination. With no `minute`, it is one that was full, and the minute is drawn too."""
        sites = len(self.spaces)
        pull = self.rates.ends.rate.reshape(-1, sites)
        if minute is None:
            pull = pull * _by_slot(~openings.space).reshape(-1, sites)
        destination = np.zeros(len(slot), np.int64)
        for part in np.array_split(np.arange(len(slot)), len(slot) * sites // _CHUNK_CELLS + 1):
            weights = self.rates.pairs[half_of(slot[part]), origin[part]] * pull[slot[part]]
            if minute is not None:
                weights[np.arange(len(part)), origin[part]] = self.rates.loops[half_of(slot[part]), origin[part]]
            destination[part] = choose_in_rows(weights, random)
        if minute is None:
            minutes = _minutes_of(slot)
            full = ~openings.space[destination[:, None], minutes] * (openings.car[origin[:, None], minutes] + 1e-3)
            minute = minutes[np.arange(len(slot)), choose_in_rows(full, random)]
        depart_s = self._period.start_s + minute * MINUTE_S + MINUTE_S // 2
        return Drawn(depart_s, origin, destination, *self._like_logged(origin * sites + destination, random))

    def _like_logged(self, pair: Ints, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the duration and the length of some logged trip between the same stations."""
        logged = self._origin * len(self.spaces) + self._destination
        order = np.argsort(logged, kind="stable")
        first, last = (np.searchsorted(logged[order], pair, side) for side in ("left", "right"))
        row = self._rows[
            order[np.minimum(first + (random.random(len(pair)) * (last - first)).astype(int), len(order) - 1)]
        ]
        duration_s, km = (
            np.where(first < last, column[row], np.nan) for column in (self._records.duration_s, self._records.km)
        )
        return duration_s, km


def _minutes_of(slot: Ints) -> Ints:
    return np.asarray(slot[:, None] * SLOT_MINUTES + np.arange(SLOT_MINUTES))


def _draw_cells(expected: Table, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Draw slots and sites. Each site gets its due at each time of day, and chance decides the days."""
    site, slot = np.divmod(systematic_draw(expected.sum(axis=0).T.ravel(), random), SLOTS)
    return choose_in_rows(expected[:, slot, site].T, random) * SLOTS + slot, site
