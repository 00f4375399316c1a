"""The bound that sees the clock: column generation over whole days.

The master programme mixes days so that each request is served at most once. Two kinds of row carry the shift, which
the pricing does not see: travel fits in the shift, and whoever has left by a mark is back a shift after it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.arcs import EvArcs, bike_arcs, node_windows
from evrp.actions.graph import ActionGraph, Ints, worker_classes
from evrp.solver.bounds.flow import FlowPrices
from evrp.solver.bounds.linear import PRICE_UNIT, Programme, whole_prices
from evrp.solver.bounds.pricing import ARC, LABEL, UNREACHED, Network, best_days
from evrp.solver.goal import travel
from evrp.solver.run import Run

MOST_REQUESTS = 320
"""Past this, the master programme does not converge in the time that people give it."""

_BUCKETS = 900
_MOST_BUCKETS = 6000
_MARKS = 24
_DAYS_A_ROUND = 12
_SMOOTHING = 0.85


class _Team(NamedTuple):
    """Interchangeable workers. Their rows begin at `row`: their number, their travel, and one for each mark."""

    worker: int
    size: int
    row: int
    left_by: NDArray[np.bool_]
    back_by: NDArray[np.bool_]
    """By bucket and mark: whether leaving then is leaving by the mark, and returning then is in time for it."""


class _Column(NamedTuple):
    """A column of the master programme."""

    value: int
    usage: NDArray[np.float64]


class _Pricing:
    """Finds the days that pay best at given prices, and the bound that those prices prove."""

    def __init__(self, graph: ActionGraph, arcs: EvArcs, width: int, first: int, last: int) -> None:
        self.graph, self.width, self.origin = graph, width, first // width
        self.buckets = last // width - self.origin + 1
        self.hour = 3600 / graph.step_s
        self.network = self._network(arcs)
        self.teams: list[_Team] = []
        limits = [1.0] * len(graph.nodes)
        every = np.arange(self.buckets)[:, None]
        for workers in worker_classes(graph):
            span = -(-int(graph.shifts["span"][workers[0]]) // width)
            marks = np.unique(np.linspace(0, self.buckets - span - 2, _MARKS).astype(int))
            marks = marks[marks >= 0]
            self.teams.append(_Team(workers[0], len(workers), len(limits), every <= marks, every <= marks + span))
            limits += [len(workers)] + [0] * (1 + len(marks))
        self.limits = np.array(limits)

    def _bucket(self, time: Ints) -> Ints:
        return time // self.width - self.origin

    def _network(self, arcs: EvArcs) -> Network:
        count = len(self.graph.nodes)
        delivery, pickup, ride = bike_arcs(self.graph, arcs)
        earliest, latest = node_windows(self.graph, arcs)
        origin = np.concatenate([arcs.pickup, delivery])
        table = np.zeros(len(origin), ARC)
        table["to"] = np.concatenate([arcs.delivery, pickup])
        table["steps"] = np.concatenate([arcs.duration, ride])
        table["buckets"] = table["steps"] // self.width
        table["earliest"] = self._bucket(np.concatenate([arcs.earliest, earliest[pickup] - ride]))
        table["latest"] = self._bucket(np.concatenate([arcs.latest, latest[pickup] - ride]))
        order = np.lexsort((-table["latest"], origin))
        first = np.searchsorted(origin[order], np.arange(count + 1))
        labels = np.zeros((self.buckets, count, 2), LABEL)
        return Network(self.graph.pickups, first, table[order], labels, np.zeros((count, 2), LABEL))

    def price(self, duals: NDArray[np.float64]) -> tuple[int, list[_Column]]:
        """Give the bound in `PRICE_UNIT`s, and the best days."""
        prices = whole_prices(np.maximum(duals, 0), limit=2.0**19)
        total, days = sum(prices[: len(self.graph.nodes)].tolist()), []
        for team in self.teams:
            profit, found = self._price_team(team, prices)
            total += team.size * max(profit, 0)
            days += found
        return total, days

    def _price_team(self, team: _Team, prices: Ints) -> tuple[int, list[_Column]]:
        graph, shift = self.graph, self.graph.shifts[team.worker]
        per_step = min(round(int(prices[team.row + 1]) / self.hour), 1 << 36)
        mark_prices = prices[team.row + 2 : team.row + 2 + team.left_by.shape[1]]
        every = np.arange(self.buckets)[:, None]
        out = graph.ride_out[team.worker, graph.nodes["site"][: graph.pickups]]
        home = graph.ride_home[team.worker, graph.nodes["site"][graph.pickups :]]
        left, back = every - out // self.width, every + home // self.width
        opening = per_step * (shift["span"] - out) - (team.left_by @ mark_prices)[left.clip(0)]
        opening[left < max(0, self._bucket(shift["earliest"]))] = UNREACHED
        gain = graph.nodes["priority"] * PRICE_UNIT - prices[: len(graph.nodes)]
        best_days(self.network, gain, per_step, opening)
        arrived = self.network.labels["profit"][:, graph.pickups :, 0]
        profit = arrived + (team.back_by @ mark_prices)[back.clip(max=self.buckets - 1)] - per_step * home
        profit[(arrived == UNREACHED) | (back > min(self.buckets - 1, self._bucket(shift["latest"])))] = UNREACHED
        when, best = profit.argmax(axis=0), profit.max(axis=0)
        ends = [end for end in np.argsort(-best, kind="stable")[:_DAYS_A_ROUND] if best[end] > UNREACHED]
        return int(best.max()), [self._trace(team, when[end], graph.pickups + end) for end in ends]

    def _trace(self, team: _Team, bucket: int, node: int) -> _Column:
        graph, count = self.graph, len(self.graph.nodes)
        trails = self.network.labels.reshape(-1)["trail"]
        trail, backwards = (bucket * count + node) * 2, []
        while trail >= 0:
            backwards.append(trail // 2 % count)
            trail = int(trails[trail])
        route = np.array(backwards[::-1])
        sites = graph.nodes["site"][route]
        out, home = graph.ride_out[team.worker, sites[0]], graph.ride_home[team.worker, sites[-1]]
        overtime = travel(graph, team.worker, route) - graph.shifts["span"][team.worker]
        marks = team.left_by[-1 - trail - out // self.width].astype(int) - team.back_by[bucket + home // self.width]
        usage = np.bincount(route, minlength=len(self.limits)).astype(float)
        usage[team.row : team.row + 2 + len(marks)] = [1, overtime / self.hour, *marks]
        return _Column(int(graph.nodes["priority"][route].sum()), usage)

    def duals_like(self, flow: FlowPrices) -> NDArray[np.float64]:
        """Translate the flow bound's prices, which prove at least as much here."""
        duals = np.zeros(len(self.limits))
        usable = np.diff(self.network.first) > 0
        usable[self.network.arcs["to"]] = True
        duals[: len(usable)] = (self.graph.nodes["priority"] - flow.of_node / PRICE_UNIT).clip(0) * usable
        duals[[team.row + 1 for team in self.teams]] = flow.per_step / PRICE_UNIT * self.hour
        return duals


def route_bound(run: Run, arcs: EvArcs, flow: FlowPrices) -> None:
    """Offer the bound as it falls, until it can fall no further or the run is over."""
    graph = run.graph
    first = max(0, int(arcs.earliest.min() - graph.ride_out.max()))
    last = int((arcs.latest + arcs.duration).max() + graph.ride_home.max())
    width = min(-(-(last - first + 1) // _BUCKETS), int(arcs.duration.min()))
    if last - first >= width * _MOST_BUCKETS:
        return
    days = _Pricing(graph, arcs, width, first, last)
    master = Programme(days.limits)
    # Pricing between the best prices so far and the master's keeps the prices from swinging (Wentges, 1997).
    centre = duals = days.duals_like(flow)
    best, smoothing, solved = None, _SMOOTHING, False
    while not run.over:
        trial = smoothing * centre + (1 - smoothing) * duals
        total, found = days.price(trial)
        if best is None or total < best:
            best, centre = total, trial
            run.offer_bound(total // PRICE_UNIT, "routes")
        gainful = [day for day in found if not solved or day.value - day.usage @ duals > 1e-6]
        if not gainful:
            if not smoothing:
                return
            smoothing = max(0.0, smoothing - 0.25)
            continue
        for day in gainful:
            master.add(day.value, ((row, day.usage[row]) for row in np.flatnonzero(day.usage).tolist()))
        answer = master.duals(run.seconds_left)
        if answer is None or master.value > run.bound - 1e-6:
            return
        duals, smoothing, solved = answer, _SMOOTHING, True
