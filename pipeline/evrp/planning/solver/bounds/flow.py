"""The station-flow bound: pair cars, balance the bikes at each station, and fit it all in the crew's useful hours.

It ignores the order of events. docs/solver.md gives the proof of the formula in `certify`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats
from evrp.planning.actions.graph import ActionGraph, Ints, worker_classes
from evrp.planning.solver.bounds.hours import useful_hours
from evrp.planning.solver.bounds.linear import PRICE_UNIT, Programme, whole_prices
from evrp.planning.solver.run import Run

_MOST_GROUPS, _GROUPS_IN_A_SECOND = 4000, 800
"""Grouping loosens the bound, so there are as many groups as there is time for. The time grows with their square."""
_MOST_CREW_COLUMNS = 30_000


class FlowPrices(NamedTuple):
    """Prices that prove a bound, in `PRICE_UNIT`s. A plan's value is at most `total` less the slack of its arcs."""

    total: int
    per_step: int
    of_node: Ints
    at_node: Ints
    """The potential of each node's station."""

    def drive_slack(self, pickup: Ints, delivery: Ints, duration: Ints) -> Ints:
        """Give what these EV arcs take off the total."""
        margin = self.at_node - self.of_node
        return margin[pickup] + margin[delivery] + self.per_step * duration

    def ride_slack(self, delivery: Ints, pickup: Ints, duration: Ints) -> Ints:
        """Give what these bike arcs take off the total."""
        return self.per_step * duration - self.at_node[delivery] - self.at_node[pickup]


class _Side:
    """The usable pickups, or deliveries, in groups that share a station and so a row of the programme."""

    def __init__(self, graph: ActionGraph, nodes: Ints, size: int, programme: Programme) -> None:
        self.nodes = nodes = nodes[np.lexsort((graph.nodes["empty_at"][nodes], graph.nodes["site"][nodes]))]
        self.sites, first, place = np.unique(graph.nodes["site"][nodes], return_index=True, return_inverse=True)
        begins = (np.arange(len(nodes)) - first[place]) % size == 0
        self.group, self.starts, self.place = np.cumsum(begins) - 1, np.flatnonzero(begins), place[begins]
        """Each node's group; each group's first node; and each group's station, as an index into `sites`."""
        self.served_rows = programme.add_rows(len(self.starts), exactly=0)
        """A group has as many requests served as it has drives."""
        self.bike_rows = programme.add_rows(len(self.sites), exactly=0)
        """A station has as many rides as it has drives."""
        for node, row in zip(nodes.tolist(), self.served_rows[self.group].tolist(), strict=True):
            programme.add(graph.nodes["priority"][node], [(row, 1)], most=1)


class _Relaxation:
    """The programme, whose drives and rides are added as they are found to pay."""

    def __init__(self, graph: ActionGraph, fits: NDArray[np.bool_], groups: int) -> None:
        size = -(-len(graph.nodes) // groups)
        self.graph, self.programme, self.hour = graph, Programme(), 3600 / graph.step_s
        self.cars = cars = _Side(graph, np.flatnonzero(fits.any(axis=1)), size, self.programme)
        self.needs = needs = _Side(graph, np.flatnonzero(fits.any(axis=0)) + graph.pickups, size, self.programme)
        (self.time_row,) = self.programme.add_rows(1, at_most=0)
        by_car = np.logical_or.reduceat(fits[cars.nodes], cars.starts, axis=0)
        self.fits = np.logical_or.reduceat(by_car[:, needs.nodes - graph.pickups], needs.starts, axis=1)
        self.drive = graph.legs["drive"][np.ix_(cars.sites[cars.place], needs.sites[needs.place])]
        self.ride = graph.legs["ride"][np.ix_(needs.sites, cars.sites)].T
        self.missing_drives, self.missing_rides = self.fits.copy(), np.ones(self.ride.shape, np.bool_)
        self.spans, late_start, early_end = useful_hours(graph, np.concatenate([cars.nodes, needs.nodes]))
        self.out, self.home = (
            (graph.ride_out + late_start)[:, cars.sites],
            (graph.ride_home + early_end)[:, needs.sites],
        )
        teams = worker_classes(graph)
        # The programme only suggests prices, so a crew of many kinds may stand in it as one.
        many = len(teams) * (len(cars.sites) + len(needs.sites)) > _MOST_CREW_COLUMNS
        for workers in [list(range(len(graph.shifts)))] if many else teams:
            self._add_team(workers)

    def _add_team(self, workers: list[int]) -> None:
        leaving, returning = self.programme.add_rows(2, exactly=0)
        shift = self.time_row, -self.spans[workers].mean() / self.hour
        self.programme.add(0, [(leaving, 1), (returning, 1), shift], most=len(workers))
        for row, side, rides in ((leaving, self.cars, self.out), (returning, self.needs, self.home)):
            for station, steps in zip(side.bike_rows, rides[workers].mean(axis=0), strict=True):
                self.programme.add(0, [(row, -1), (station, -1), (self.time_row, steps / self.hour)])

    def add_arcs(self, drive_gain: Floats, ride_gain: Floats) -> bool:
        """Add the most gainful missing arcs, and tell whether there were any."""
        cars, needs = self.cars, self.needs
        drives, rides = _best_cells(drive_gain, self.missing_drives), _best_cells(ride_gain, self.missing_rides)
        for car, need in drives:
            served = [(cars.served_rows[car], -1), (needs.served_rows[need], -1)]
            bikes = [(cars.bike_rows[cars.place[car]], 1), (needs.bike_rows[needs.place[need]], 1)]
            self.programme.add(0, [*served, *bikes, (self.time_row, self.drive[car, need] / self.hour)])
        for to, origin in rides:
            time = self.time_row, self.ride[to, origin] / self.hour
            self.programme.add(0, [(cars.bike_rows[to], -1), (needs.bike_rows[origin], -1), time])
        return bool(drives or rides)

    def add_priced_arcs(self, duals: Floats) -> bool:
        """Add arcs that would pay at these prices, and tell whether there were any."""
        cars, needs, per_step = self.cars, self.needs, duals[self.time_row] / self.hour
        car_margin, need_margin = (duals[s.served_rows] - duals[s.bike_rows[s.place]] for s in (cars, needs))
        drive_gain = car_margin[:, None] + need_margin - per_step * self.drive
        return self.add_arcs(drive_gain, duals[cars.bike_rows, None] + duals[needs.bike_rows] - per_step * self.ride)

    def certify(self, duals: Floats) -> FlowPrices:
        """Lower the cars' prices and potentials until no arc has negative slack, and add up the bound."""
        graph, cars, needs = self.graph, self.cars, self.needs
        need_price, at_need = whole_prices(duals[needs.served_rows]), whole_prices(duals[needs.bike_rows])
        per_step = int(whole_prices(max(duals[self.time_row], 0) / self.hour, limit=2.0**12))
        at_car = (per_step * self.ride - at_need).min(axis=1)
        ceilings = per_step * self.drive + at_need[needs.place] - need_price
        car_price = at_car[cars.place] + ceilings.min(axis=1, where=self.fits, initial=ceilings.max())
        of_node, at_node = np.zeros((2, len(graph.nodes)), np.int64)
        for side, price, potential in ((cars, car_price, at_car), (needs, need_price, at_need)):
            of_node[side.nodes], at_node[side.nodes] = price[side.group], potential[side.place[side.group]]
        usable = np.concatenate([cars.nodes, needs.nodes])
        surplus = graph.nodes["priority"][usable] * PRICE_UNIT - of_node[usable]
        earnings = per_step * self.spans + (at_car - per_step * self.out).max(axis=1)
        earnings += (at_need - per_step * self.home).max(axis=1)
        total = sum(np.maximum(np.concatenate([surplus, earnings]), 0).tolist())
        return FlowPrices(total, per_step, of_node, at_node)


def _best_cells(gain: Floats, missing: NDArray[np.bool_]) -> list[list[int]]:
    """Take the two best missing cells of each row and of each column, if they gain anything."""
    gain = np.where(missing, gain, 0)
    chosen = np.zeros_like(missing)
    for axis in (0, 1):
        count = min(2, gain.shape[axis])
        best = np.argpartition(-gain, count - 1, axis=axis).take(range(count), axis=axis)
        np.put_along_axis(chosen, best, True, axis=axis)
    chosen &= gain > 1e-7
    missing &= ~chosen
    cells: list[list[int]] = np.argwhere(chosen).tolist()
    return cells


def flow_bound(run: Run, fits: NDArray[np.bool_]) -> FlowPrices | None:
    """Offer the bound as it falls, and give the prices of the best; None if the run ended before there was one."""
    if not fits.any() or run.over:
        return None
    groups = min(int(_GROUPS_IN_A_SECOND * max(run.seconds_left, 1) ** 0.5), _MOST_GROUPS)
    relaxation = _Relaxation(run.graph, fits, groups)
    relaxation.add_arcs(1 / (1 + relaxation.drive), 1 / (1 + relaxation.ride))
    best = None
    while not run.over and (duals := relaxation.programme.duals(run)) is not None:
        prices = relaxation.certify(duals)
        if best is None or prices.total < best.total:
            best = prices
            run.offer_bound(prices.total // PRICE_UNIT, "station flow")
        if not relaxation.add_priced_arcs(duals):
            break
    return best
