"""The station-flow bound: pair cars, balance the bikes at each station, and fit it all in the crew's total time.

It ignores the clock. docs/solver.md gives the proof of the formula in `certify`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import ActionGraph, Ints, worker_classes
from evrp.solver.bounds.linear import PRICE_UNIT, Programme, whole_prices
from evrp.solver.run import Run

_MOST_GROUPS = 700
_NO_ARC = 1 << 60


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


class _Side(NamedTuple):
    """The usable pickups, or deliveries, in groups that share a station and so a row of the programme."""

    nodes: Ints
    group: Ints
    starts: Ints
    sites: Ints
    place: Ints
    """Each group's station, as an index into `sites`."""


def _side(graph: ActionGraph, nodes: Ints, size: int) -> _Side:
    nodes = nodes[np.lexsort((graph.nodes["empty_at"][nodes], graph.nodes["site"][nodes]))]
    sites, first, place = np.unique(graph.nodes["site"][nodes], return_index=True, return_inverse=True)
    begins = (np.arange(len(nodes)) - first[place]) % size == 0
    return _Side(nodes, np.cumsum(begins) - 1, np.flatnonzero(begins), sites, place[begins])


class _Relaxation:
    """The programme. Its rows: car groups, need groups, car stations, need stations, then the crew's rows and time."""

    def __init__(self, graph: ActionGraph, fits: NDArray[np.bool_]) -> None:
        self.graph = graph
        size = -(-len(graph.nodes) // _MOST_GROUPS)
        self.cars = cars = _side(graph, np.flatnonzero(fits.any(axis=1)), size)
        self.needs = needs = _side(graph, np.flatnonzero(fits.any(axis=0)) + graph.pickups, size)
        by_car = np.logical_or.reduceat(fits[cars.nodes], cars.starts, axis=0)
        self.fits = np.logical_or.reduceat(by_car[:, needs.nodes - graph.pickups], needs.starts, axis=1)
        self.drive = graph.legs["drive"][np.ix_(cars.sites[cars.place], needs.sites[needs.place])]
        self.ride = graph.legs["ride"][np.ix_(needs.sites, cars.sites)].T
        self.hour = 3600 / graph.step_s
        self.first_rows = np.cumsum([0, len(cars.starts), len(needs.starts), len(cars.sites), len(needs.sites)])
        classes = worker_classes(graph)
        self.time_row = int(self.first_rows[-1]) + 2 * len(classes)
        self.programme = Programme(np.zeros(self.time_row + 1), equalities=self.time_row)
        for side, first in ((cars, 0), (needs, self.first_rows[1])):
            for node, group in zip(side.nodes, side.group, strict=True):
                self.programme.add(graph.nodes["priority"][node], [(first + group, 1)], most=1)
        for number, workers in enumerate(classes):
            self._add_crew(workers, int(self.first_rows[-1]) + 2 * number)
        self.missing = self.fits.copy(), np.ones(self.ride.shape, np.bool_)

    def _add_crew(self, workers: list[int], row: int) -> None:
        graph, worker = self.graph, workers[0]
        shift = (self.time_row, -graph.shifts["span"][worker] / self.hour)
        self.programme.add(0, [(row, 1), (row + 1, 1), shift], most=len(workers))
        for end, (side, ride) in enumerate(((self.cars, graph.ride_out), (self.needs, graph.ride_home))):
            for place, site in enumerate(side.sites):
                station = self.first_rows[2 + end] + place
                self.programme.add(0, [(row + end, -1), (station, -1), (self.time_row, ride[worker, site] / self.hour)])

    def add_arcs(self, drive_gain: NDArray[np.float64], ride_gain: NDArray[np.float64]) -> bool:
        """Add the most gainful missing arcs, and tell whether there were any."""
        _, needs_at, car_sites_at, need_sites_at, _ = self.first_rows.tolist()
        drives, rides = _best_cells(drive_gain, self.missing[0]), _best_cells(ride_gain, self.missing[1])
        for car, need in drives:
            ends = [(car_sites_at + self.cars.place[car], 1), (need_sites_at + self.needs.place[need], 1)]
            time = (self.time_row, self.drive[car, need] / self.hour)
            self.programme.add(0, [(car, -1), (needs_at + need, -1), *ends, time])
        for to, origin in rides:
            time = (self.time_row, self.ride[to, origin] / self.hour)
            self.programme.add(0, [(car_sites_at + to, -1), (need_sites_at + origin, -1), time])
        return bool(drives or rides)

    def add_priced_arcs(self, duals: NDArray[np.float64]) -> bool:
        """Add arcs that would pay at these prices, and tell whether there were any."""
        car_price, need_price, at_car, at_need = np.split(duals, self.first_rows[1:])[:4]
        per_step = duals[-1] / self.hour
        margins = (car_price - at_car[self.cars.place])[:, None] + need_price - at_need[self.needs.place]
        return self.add_arcs(margins - per_step * self.drive, at_car[:, None] + at_need - per_step * self.ride)

    def certify(self, duals: NDArray[np.float64]) -> FlowPrices:
        """Lower the cars' prices and potentials until no arc has negative slack, and add up the bound."""
        graph, cars, needs = self.graph, self.cars, self.needs
        _, need_price, _, at_need = np.split(whole_prices(duals), self.first_rows[1:])[:4]
        per_step = int(whole_prices(max(duals[-1], 0) / self.hour, limit=2.0**12))
        at_car = (per_step * self.ride - at_need).min(axis=1)
        ceiling = np.where(self.fits, per_step * self.drive + at_need[needs.place] - need_price, _NO_ARC)
        car_price = at_car[cars.place] + ceiling.min(axis=1)
        of_node, at_node = np.zeros((2, len(graph.nodes)), np.int64)
        for side, price, potential in ((cars, car_price, at_car), (needs, need_price, at_need)):
            of_node[side.nodes], at_node[side.nodes] = price[side.group], potential[side.place[side.group]]
        usable = np.concatenate([cars.nodes, needs.nodes])
        surplus = graph.nodes["priority"][usable] * PRICE_UNIT - of_node[usable]
        earnings = (
            per_step * graph.shifts["span"]
            + (at_car - per_step * graph.ride_out[:, cars.sites]).max(axis=1)
            + (at_need - per_step * graph.ride_home[:, needs.sites]).max(axis=1)
        )
        total = sum(np.maximum(np.concatenate([surplus, earnings]), 0).tolist())
        return FlowPrices(total, per_step, of_node, at_node)


def _best_cells(gain: NDArray[np.float64], missing: NDArray[np.bool_]) -> list[list[int]]:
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
    relaxation = _Relaxation(run.graph, fits)
    relaxation.add_arcs(1 / (1 + relaxation.drive), 1 / (1 + relaxation.ride))
    best = None
    while not run.over and (duals := relaxation.programme.duals(run.seconds_left)) is not None:
        prices = relaxation.certify(duals)
        if best is None or prices.total < best.total:
            best = prices
            run.offer_bound(prices.total // PRICE_UNIT, "station flow")
        if not relaxation.add_priced_arcs(duals):
            break
    return best
