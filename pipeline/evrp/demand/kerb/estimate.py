"""The customers who found no car with enough charge within their walk, and where the others stood."""

import numpy as np

from evrp.common.compiled import Floats, Ints
from evrp.demand.gaps import Gaps, Stays, lengths_km, some_stays
from evrp.demand.kerb.grid import Grid
from evrp.demand.kerb.moves import draw_times_s, window_s
from evrp.demand.kerb.nearest import RAYS, Customers, Street
from evrp.demand.kerb.rates import HOURS, Catchments, KerbRates
from evrp.demand.period import Drawn, Period, choose_in_rows, require_plausible, systematic_draw
from evrp.demand.scheme import Scheme
from evrp.model.log import NOWHERE, Sightings, TripRecords
from evrp.model.zones import Zones

_HOUR_S = 3600
_LOOKS_AN_HOUR = 3
_LENGTH_CLASSES = 6
_NEIGHBOURS = 15
"""A drawn customer takes after one of this many logged trips on either side, in an order of nearness."""
_MOST_TRIALS = 400_000
_SEARCH_LEAD_S = 60
_SURELY_TAKEN = 10


class KerbFit:
    """One period's rates. `fit` may be called again with better stays."""

    def __init__(self, records: TripRecords, scheme: Scheme, zones: Zones, grid: Grid, period: Period) -> None:
        known = (records.start.site != NOWHERE) & (records.end.site != NOWHERE)
        self.rows = rows = np.flatnonzero(known & period.holds(records.depart_s))
        self._records, self._scheme, self._zones, self._grid, self._period = records, scheme, zones, grid, period
        self._first_zone = len(scheme.stations) - len(zones.sites)
        self._start = grid.points(records.start.lat[rows], records.start.lon[rows])
        self._end = grid.points(records.end.lat[rows], records.end.lon[rows])
        self._km = lengths_km(records, scheme)[rows]
        self._hour = (records.depart_s[rows] - period.start_s) // _HOUR_S
        self._length_class = np.argsort(np.argsort(self._km, kind="stable")) * _LENGTH_CLASSES // len(rows)
        self._weights = np.ones(len(rows))
        """How many wanted trips each logged one stands for by its length, since long trips more often lack charge."""
        self.rates = KerbRates(grid, period, self._hour, grid.cell_at(*self._end.T))

    def fit(self, stays: Stays, random: np.random.Generator, rounds: int) -> None:
        """Fit the rates to the cars that stood on the street."""
        period = self._period
        stays = some_stays(stays, (stays.until_s > period.start_s) & (stays.from_s < period.end_s))
        self._street = Street(stays, self._grid, self._zones.walk_m, self._scheme.pct_per_s)
        self._catchments = self._find_catchments(random)
        self._weigh_lengths(random)
        hours = period.days * HOURS
        hour = np.repeat(np.arange(hours), _LOOKS_AN_HOUR)
        order = np.argsort(self._km)
        spread = (np.arange(len(hour)) * (5**0.5 - 1) / 2) % 1 * self._weights.sum()
        trip = order[np.searchsorted(np.cumsum(self._weights[order]), spread).clip(max=len(order) - 1)]
        cover = self._street.cover(self._looks(trip, random), hour, hours)
        self.rates.fit(self._catchments, cover / np.float32(_LOOKS_AN_HOUR), rounds)

    def _looks(self, trip: Ints, random: np.random.Generator) -> Customers:
        """Look at the street at evenly spread times, each with the needs of one trip."""
        period = self._period
        time_s = period.start_s + (np.arange(len(trip)) + random.random(len(trip))) / len(trip) * (
            period.end_s - period.start_s
        )
        x, y = self._grid.cell_m * random.random((2, len(trip)))
        return Customers(time_s.astype(np.int64), x, y, self._scheme.needed_pct(self._km[trip]))

    def _weigh_lengths(self, random: np.random.Generator) -> None:
        """Find how often customers with each class of length are served, at the same places and times."""
        cells = systematic_draw(self.rates.maps.mean(axis=0) / self.rates.maps.mean(axis=0).sum() * 20_000, random)
        x, y = (
            (self._grid.cells[random.permutation(cells)] + random.random((len(cells), 2))) * self._grid.cell_m
        ).T.copy()
        time_s = np.sort(random.choice(self._records.depart_s[self.rows], len(cells))) - _HOUR_S // 4
        for number in np.unique(self._length_class):
            members = self._length_class == number
            needed_pct = self._scheme.needed_pct(random.choice(self._km[members], len(cells)))
            served = self._street.willing(self._street.walks_m(Customers(time_s, x, y, needed_pct))).mean()
            self._weights[members] = 1 / max(served, 0.05)
        self._weights /= self._weights.mean()

    def _find_catchments(self, random: np.random.Generator) -> Catchments:
        """Try a point on each ray from each trip's car, as far out as that car is the nearest."""
        x, y = self._start.T.copy()
        turns, grid = random.random(len(x)), self._grid
        taken = Customers(self._records.depart_s[self.rows], x, y, self._scheme.needed_pct(self._km))
        reach_m = self._street.reaches_m(taken, turns)
        rays = np.arange(RAYS, dtype=np.float32)
        metres = reach_m * np.sqrt((rays * 3 % RAYS + random.random((len(x), 1), np.float32)) / RAYS)
        angle = (rays + turns[:, None].astype(np.float32)) * np.float32(2 * np.pi / RAYS)
        x32, y32 = self._start.T[:, :, None].astype(np.float32)
        cell = grid.cell_at(x32 + metres * np.cos(angle), y32 + metres * np.sin(angle)).astype(np.int32)
        weight = np.float32(np.pi / RAYS / grid.cell_m**2) * reach_m**2 * self._street.willing(metres) * (cell >= 0)
        if (none := ~weight.any(axis=1)).any():
            from scipy.spatial import KDTree

            cell[none], weight[none] = KDTree(grid.cells + 0.5).query(self._start[none] / grid.cell_m)[1][:, None], 0.01
        return Catchments(cell.clip(0), weight)

    def time_moves(self, gaps: Gaps, leave_s: Ints, random: np.random.Generator) -> Ints:
        """Draw again when the cars were moved whose next trip lies in the period."""
        at = np.searchsorted(self.rows, gaps.after).clip(max=len(self.rows) - 1)
        moved = np.flatnonzero(gaps.moved & (self.rows[at] == gaps.after))
        if not len(moved):
            return leave_s
        share = self.rates.shares(self._catchments).sum(axis=1)
        enough = np.searchsorted(np.sort(self._scheme.needed_pct(self._km)), gaps.from_pct[moved]) / len(self._km)
        on_charger = self._scheme.column("chargers")[gaps.left.site[moved]] > 0
        before = self._usual_shares(share)[gaps.left.site[moved]] * np.where(on_charger, 0, enough)
        first_s, last_s = window_s(gaps, self._scheme)
        times = leave_s.copy()
        times[moved] = draw_times_s((first_s[moved], last_s[moved]), (before, share[at[moved]]), self._passed, random)
        return times

    def in_service(self, stays: Stays) -> Stays:
        """Leave out each car that stood while many customers should have taken it: it was flat, broken or gone."""
        usual = self._usual_shares(self.rates.shares(self._catchments).sum(axis=1))
        customers = np.interp(stays.until_s, *self._passed) - np.interp(stays.from_s, *self._passed)
        # Cars at a charging site share their customers, and a car that is known to be low serves short trips.
        doubted = (stays.place.site >= self._first_zone) & ~(
            stays.from_pct < self._scheme.needed_pct(np.quantile(self._km, [0.9]))
        )
        return some_stays(stays, ~doubted | (usual[stays.place.site] * customers < _SURELY_TAKEN))

    def _usual_shares(self, share: Floats) -> Floats:
        """Give the share of the city's customers that a car at each site has, from the mean time until it is taken."""
        origin, sites = self._records.start.site[self.rows], len(self._scheme.stations)
        waits = np.bincount(origin, 1 / (share + share.mean() / 10), sites)
        return np.asarray(np.bincount(origin, minlength=sites) / waits.clip(1e-9))

    @property
    def _passed(self) -> tuple[Floats, Floats]:
        """The start of each hour, and how many customers the city had had by then."""
        level = self.rates.level
        return self._period.start_s + _HOUR_S * np.arange(len(level) + 1.0), np.append(0, level.cumsum())

    def draw_origins(self, random: np.random.Generator) -> Ints:
        """Draw the zone in which the customer of each of `rows` stood."""
        chosen = choose_in_rows(self.rates.shares(self._catchments), random)
        return np.asarray(self._first_zone + self._grid.zone[self._catchments.cell[np.arange(len(chosen)), chosen]])

    def draw_lost(self, searches: Sightings | None, random: np.random.Generator) -> Drawn:
        """Draw customers, from the rates or from the searches, and keep those who would have found no car."""
        grid, records = self._grid, self._records
        time_s, points, stands_for = self._from_rates(random) if searches is None else self._from_searches(searches)
        order = np.argsort(time_s, kind="stable")
        time_s, points, stands_for = time_s[order], points[order], stands_for[order]
        like = self._like_logged(time_s, points, random)
        driven_m, logged_m = (np.hypot(*(self._end[like] - start).T) for start in (points, self._start[like]))
        km = np.maximum(
            self._km[like] + (driven_m - logged_m) / 1000, np.minimum(self._km[like], driven_m / 1000)
        ).round(1)
        x, y = points.T.copy()
        walks_m = self._street.walks_m(Customers(time_s, x, y, self._scheme.needed_pct(km)))
        served = self._street.willing(walks_m)
        if searches is not None:
            stands_for = stands_for * len(self.rows) / max(float(stands_for @ served), 1)
        require_plausible(float(stands_for @ (1 - served)), len(self.rows))
        cell = grid.cell_at(*points.T)
        order = np.argsort(grid.zone[cell], kind="stable")
        lost = order[systematic_draw((stands_for * (1 - served))[order], random)]
        rows = self.rows[like[lost]]
        origin = self._first_zone + grid.zone[cell[lost]]
        return Drawn(time_s[lost], origin, records.end.site[rows], records.duration_s[rows], km[lost])

    def _from_rates(self, random: np.random.Generator) -> tuple[Ints, Floats, Floats]:
        rates, grid = self.rates, self._grid
        hourly = rates.level * rates.maps.sum(axis=1)[rates.group]
        require_plausible(hourly.sum() - len(self.rows), len(self.rows))
        times = float(np.clip(_MOST_TRIALS / hourly.sum(), 1, 8))
        hour = systematic_draw(times * hourly, random)
        cell = np.zeros(len(hour), np.int64)
        for group in np.unique(rates.group[hour]):
            members = np.flatnonzero(rates.group[hour] == group)
            drawn = systematic_draw(rates.maps[group] / rates.maps[group].sum() * len(members), random)
            cell[members] = random.permutation(np.resize(drawn, len(members)))
        time_s = self._period.start_s + hour * _HOUR_S + random.integers(_HOUR_S, size=len(hour))
        return time_s, (grid.cells[cell] + random.random((len(hour), 2))) * grid.cell_m, np.full(len(hour), 1 / times)

    def _from_searches(self, searches: Sightings) -> tuple[Ints, Floats, Floats]:
        points = self._grid.points(searches.place.lat, searches.place.lon)
        time_s = searches.time_s - _SEARCH_LEAD_S
        kept = self._period.holds(time_s) & (self._grid.cell_at(*np.nan_to_num(points).T) >= 0)
        return time_s[kept], points[kept], searches.number[kept].astype(np.float64)

    def _like_logged(self, time_s: Ints, points: Floats, random: np.random.Generator) -> Ints:
        """Choose for each customer a logged trip from near them, in the same part of the same kind of day."""
        logged = self._order_key(self._hour, self._start)
        order = np.argsort(logged, kind="stable")
        reached = np.append(0, np.cumsum(self._weights[order]))
        at = reached[
            np.searchsorted(logged[order], self._order_key((time_s - self._period.start_s) // _HOUR_S, points))
        ]
        at = np.abs(at + _NEIGHBOURS * random.uniform(-1, 1, len(at)))
        at = np.where(at > reached[-1], 2 * reached[-1] - at, at)
        return np.asarray(order[(np.searchsorted(reached, at) - 1).clip(0, len(order) - 1)])

    def _order_key(self, hour: Ints, points: Floats) -> Ints:
        """Order by the group of the hour, and then along a Z-shaped curve over the map."""
        i, j = (points / self._grid.cell_m).astype(np.int64).clip(0).T
        key = self.rates.group[hour]
        for bit in reversed(range(12)):
            key = key << 2 | (i >> bit & 1) << 1 | j >> bit & 1
        return np.asarray(key)


def stays_from_snapshots(snapshots: Sightings) -> Stays:
    """Stand each car that a snapshot shows there from halfway since the snapshot before until halfway to the next."""
    times, which = np.unique(snapshots.time_s, return_inverse=True)
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) // 2, times[-1:] + 1])
    unknown = np.full(len(which), np.nan)
    stays = Stays(np.full(len(which), -1), snapshots.place, edges[which], edges[which + 1], unknown, unknown)
    return some_stays(stays, snapshots.number > 0)
