"""The bound that sees the order of events: each request has a price, and each worker takes their best route.

The pricing does not see the length of a shift. Two further kinds of price carry it: one on travel beyond the shift, and
one for each period on being out in it although the shift is over. Any prices that are not negative prove a bound.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, random_state
from evrp.planning.actions.arcs import EvArcs, bike_arcs, node_windows
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints, worker_classes
from evrp.planning.solver.bounds.flow import FlowPrices
from evrp.planning.solver.bounds.hours import useful_hours
from evrp.planning.solver.bounds.linear import PRICE_UNIT, whole_prices
from evrp.planning.solver.bounds.pricing import ARC, LABEL, UNREACHED, Network, Terms, fill_labels, follow
from evrp.planning.solver.run import Run

_MOST_LABELS = 6_000_000
_PERIODS_A_SHIFT, _MOST_PERIODS = 10, 120
_CELLS_A_CALL = 20_000_000
_LEAD_BUCKETS, _MOST_LEAD = 100, 1 << 50


class Team(NamedTuple):
    """Interchangeable workers, and where the prices of their travel and of their periods are."""

    worker: int
    size: int
    travel_row: int
    period_rows: Ints


class Offer(NamedTuple):
    """Routes that pay about best for a team. `usage` has a row for each, with its share of each priced rule."""

    team: Team
    profit: float
    usage: Floats


class Pricing:
    """Finds the routes that pay best at given prices, and the bound that those prices prove."""

    def __init__(self, graph: ActionGraph, arcs: EvArcs, first: int, last: int, width: int) -> None:
        self.graph, self.width, self.origin, self.hour = graph, width, first // width, 3600 / graph.step_s
        self.buckets = last // width - self.origin + 1
        self.network, self._random = self._network(arcs), np.random.default_rng(0)
        self._stream = random_state(0)
        self.usable = np.union1d(arcs.pickup, arcs.delivery)
        self.spans = useful_hours(graph, self.usable)
        periods = int(
            np.clip(_PERIODS_A_SHIFT * (last - first) // max(graph.shifts["span"].max(), 1), 1, _MOST_PERIODS)
        )
        self._edges = edges = np.linspace(0, self.buckets, periods + 1).astype(np.int64)
        self._elapsed = (np.arange(self.buckets + 1)[:, None] - edges[:-1]).clip(0, np.diff(edges))
        """By bucket and period, how much of the period has passed."""
        self.teams: list[Team] = []
        self.rows = len(graph.nodes)
        for workers in worker_classes(graph):
            shift = graph.shifts[workers[0]]
            count = periods * bool(min(shift["latest"], last) - max(shift["earliest"], first) > shift["span"])
            self.teams.append(Team(workers[0], len(workers), self.rows, self.rows + 1 + np.arange(count)))
            self.rows += 1 + count

    def _bucket(self, time: Ints) -> Ints:
        return time // self.width - self.origin

    def _network(self, arcs: EvArcs) -> Network:
        count = len(self.graph.nodes)
        delivery, pickup, ride = bike_arcs(self.graph, arcs)
        earliest, latest = node_windows(self.graph, arcs)
        origin = np.concatenate([arcs.pickup, delivery])
        table = np.zeros(len(origin), ARC)
        table["to"], table["steps"] = np.concatenate([arcs.delivery, pickup]), np.concatenate([arcs.duration, ride])
        table["buckets"] = table["steps"] // self.width
        table["earliest"][: len(arcs.pickup)] = self._bucket(arcs.earliest)
        table["latest"] = self._bucket(np.concatenate([arcs.latest, latest[pickup] - ride]))
        order = np.argsort(origin << 32 | table["steps"])
        first = np.searchsorted(origin[order], np.arange(count + 1))
        # Two roundings down can put a delivery one bucket before its own.
        opens = self._bucket(earliest) - (np.arange(count) >= self.graph.pickups)
        labels, ceiling = np.zeros((self.buckets, count), LABEL), np.zeros((self.buckets, 2), np.int64)
        lead = np.zeros(count, np.int64)
        return Network(self.graph.pickups, first, table[order], opens, self._bucket(latest), labels, lead, ceiling)

    def reorder(self, prices: Floats) -> None:
        """Take each node's lead from the last labels, and put first the arcs that then look best."""
        network, stride = self.network, 1 + self.buckets // _LEAD_BUCKETS
        labels, ceiling = network.labels["best"][::stride], network.ceiling[::stride]
        is_car = (np.arange(len(network.lead)) < network.pickups).astype(np.int64)
        reached = (labels != UNREACHED) & (ceiling[:, is_car] > UNREACHED // 2)
        lead = (labels - ceiling[:, is_car]).max(axis=0, where=reached, initial=-_MOST_LEAD)
        network.lead[:] = lead.clip(-_MOST_LEAD, _MOST_LEAD)
        known = ceiling[:, 1][ceiling[:, 1] > UNREACHED // 2]
        waning = np.median(-np.diff(known)) / (stride * self.width) if len(known) > 1 else 0
        per_step = waning + prices[[team.travel_row for team in self.teams]].mean() * PRICE_UNIT / self.hour
        origin = np.repeat(np.arange(len(lead)), np.diff(network.first))
        loss = per_step * network.arcs["steps"] - network.lead[network.arcs["to"]]
        network.arcs[:] = network.arcs[np.lexsort((loss, origin))]

    def prices_like(self, flow: FlowPrices) -> Floats:
        """Translate the flow bound's prices."""
        prices = np.zeros(self.rows)
        prices[self.usable] = flow.of_node[self.usable]
        edges = (self._edges + self.origin) * self.width
        for team, at_base in zip(self.teams, flow.at_base, strict=True):
            first_due = edges[0].clip(self.graph.shifts["earliest"][team.worker]) + self.spans[team.worker]
            falls = -np.diff(np.interp(edges.clip(first_due), flow.times, at_base)) / np.diff(edges).clip(1)
            # The buckets lose part of each leg, and only the price of travel makes up for that.
            travel = falls[falls > 0].mean() if (falls > 0).any() else 0
            prices[team.period_rows] = (falls[: len(team.period_rows)] - travel).clip(0) * self.hour
            prices[team.travel_row] = (flow.per_step + travel) * self.hour
        return prices

    def price(self, run: Run, prices: Floats, *, noise: float, routes: int) -> tuple[int, list[Offer]] | None:
        """Offer the bound that the prices prove. Give it in `PRICE_UNIT`s, and some routes for each team."""
        whole = whole_prices(np.maximum(prices, 0))
        total, offers = sum(whole[: len(self.graph.nodes)].tolist()), []
        for team in self.teams:
            first, terms, opening = self._terms(team, whole)
            stride = max(1, _CELLS_A_CALL // max(len(self.network.arcs), 1))
            for top in range(len(terms.ending), first, -stride):
                if run.over:
                    return None
                fill_labels(self.network, terms, max(first, top - stride), top)
            profit, usage = self._best_routes(
                team, terms, first, opening, noise=round(noise * PRICE_UNIT), count=routes
            )
            total += team.size * max(profit, 0)
            offers += [Offer(team, profit / PRICE_UNIT, usage)] if len(usage) else []
        run.offer_bound(total // PRICE_UNIT, "routes")
        return total, offers

    def _terms(self, team: Team, prices: Ints) -> tuple[int, Terms, Ints]:
        """Give a team's first bucket, its terms, and the profit of leaving in each bucket."""
        graph, shift = self.graph, self.graph.shifts[team.worker]
        per_step = min(round(int(prices[team.travel_row]) / self.hour), 1 << 36)
        per_bucket = np.minimum(np.rint(prices[team.period_rows] * self.width / self.hour), 1 << 44).astype(np.int64)
        paid = self._elapsed[:, : len(per_bucket)] @ per_bucket
        gain = graph.nodes["priority"] * PRICE_UNIT - prices[: len(graph.nodes)]
        gain[(graph.nodes["worker"] != ANYONE) & (graph.nodes["worker"] != team.worker)] = UNREACHED
        home, end = (
            graph.ride_home[team.worker, graph.nodes["site"]],
            np.clip(self._bucket(shift["latest"]) + 1, 0, self.buckets),
        )
        opening = paid[self._shift_end(team, np.arange(self.buckets))] + per_step * self.spans[team.worker]
        return (
            max(0, int(self._bucket(shift["earliest"]))),
            Terms(gain, per_step, home // self.width, home, -paid[:end]),
            opening,
        )

    def _shift_end(self, team: Team, left: Ints) -> Ints:
        return np.asarray(np.minimum(left - (-self.graph.shifts["span"][team.worker] // self.width), self.buckets))

    def _best_routes(
        self, team: Team, terms: Terms, first: int, opening: Ints, *, noise: int, count: int
    ) -> tuple[int, Floats]:
        graph = self.graph
        out = graph.ride_out[team.worker, graph.nodes["site"][: graph.pickups]]
        onward = self.network.labels["best"][first : len(terms.ending), : graph.pickups]
        left = first + np.arange(len(onward))[:, None] - out // self.width
        possible = (onward != UNREACHED) & (left >= first)
        if not possible.any():
            return 0, np.zeros((0, self.rows))
        profits = np.where(possible, onward + opening[left.clip(0)] - terms.per_step * out, UNREACHED)
        best = int(profits.max())
        if noise:
            near = np.flatnonzero(profits >= best - 5 * noise)
            weights = np.exp((profits.ravel()[near] - best) / noise)
            rows, pickups = np.divmod(self._random.choice(near, count, p=weights / weights.sum()), graph.pickups)
        else:
            pickups = np.argsort(-profits.max(axis=0), kind="stable")[: min(count, possible.any(axis=0).sum())]
            rows = profits.argmax(axis=0)[pickups]
        visits, ends = np.zeros((len(rows), len(graph.nodes)), np.int64), np.zeros((len(rows), 2), np.int64)
        follow(self.network, terms, np.column_stack([first + rows, pickups]), noise, self._stream, (visits, ends))
        usage = np.zeros((len(rows), self.rows))
        usage[:, : len(graph.nodes)] = visits
        usage[:, team.travel_row] = (ends[:, 1] + out[pickups] - self.spans[team.worker]) / self.hour
        overdue = self._elapsed[ends[:, 0]] - self._elapsed[self._shift_end(team, left[rows, pickups])]
        usage[:, team.period_rows] = overdue[:, : len(team.period_rows)] * self.width / self.hour
        return best, usage


def new_pricing(graph: ActionGraph, arcs: EvArcs, buckets: int) -> Pricing | None:
    """Cut the day into about this many buckets, unless its shortest drive would need far too many."""
    first = max(int(graph.shifts["earliest"].min()), int(arcs.earliest.min() - graph.ride_out.max()))
    last = min(int(graph.shifts["latest"].max()), int((arcs.latest + arcs.duration).max() + graph.ride_home.max()))
    width = min(-(-(last - first + 1) // buckets), int(arcs.duration.min()))
    if width <= 0 or (last - first) // width * len(graph.nodes) > _MOST_LABELS:
        return None
    return Pricing(graph, arcs, first, last, width)
