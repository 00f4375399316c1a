"""The station-flow bound: pair cars with needs, and balance the workers at each site throughout the day.

Workers may be split into fractions. docs/solver.md gives the proof of the formula in `_Relaxation.certify`.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, Records
from evrp.planning.solver.bounds.network import COLUMN, FREE, TRAVEL, Prices, new_network, price_drives, price_rides
from evrp.planning.solver.bounds.pdhg import VARIABLE, Rows, improve
from evrp.planning.solver.run import Run

_WIDEST_BITS, _MEAN_PRICE, _MOST_PRICE = 17, 1 << 24, 1 << 40
"""Prices are integers. Kept within these limits, none of their products can overflow."""
_CLOSEST_KNOTS_S, _MOST_ROWS = 256, 60_000
_STEPS_A_ROUND, _MOST_ROUNDS, _CELLS_A_CALL = 300, 25, 5_000_000
_PAIRS_A_SAMPLE = 3_000_000
_FIRST_HOURLY_PRICE = 3.0
_NEARLY, _HOPELESS = 0.1, 0.3
"""What a column may lose and still be added, and what it must lose to be dropped."""
_SETTLED, _EXACT = 0.005, 0.0002
"""The share of the bound by which the programme may differ from it before more knots are added, and at the end."""


class FlowPrices(NamedTuple):
    """What the requests, and a step of travel, are worth; and for each team, being home at some `times`."""

    of_node: Floats
    per_step: float
    times: Ints
    at_base: Floats


class _Relaxation:
    """The programme, whose drives and rides are added as they are found to pay. Its unit is the mean priority."""

    def __init__(self, run: Run, fits: NDArray[np.bool_]) -> None:
        self.run, self.fits, self.network = run, fits, new_network(run.graph, fits)
        network, nodes = self.network, run.graph.nodes
        self.rules, self.hour = len(network.limits), 3600 / run.graph.step_s
        self.bits = int(np.clip(network.length.bit_length() - 1, 1, _WIDEST_BITS))
        self.unit = float(nodes["priority"][network.limits[: len(nodes)] > 0].mean())
        self.scale = max(1, int(_MEAN_PRICE / self.unit))
        self.profits = np.append(nodes["priority"] / self.unit, np.zeros(self.rules - len(nodes)))
        hours = (np.arange(self.knots) << self.bits) / self.hour
        self.duals = np.append(np.zeros(self.rules), np.tile(-_FIRST_HOURLY_PRICE * hours, len(network.places)))
        self.columns, self.amounts = np.zeros(0, COLUMN), np.zeros(0)

    @property
    def knots(self) -> int:
        return (self.network.length >> self.bits) + 2

    def refine(self) -> None:
        """Put a knot between each two."""
        potentials, self.bits = self.duals[self.rules :].reshape(-1, self.knots), self.bits - 1
        knots = np.arange(self.knots)
        self.duals = np.append(
            self.duals[: self.rules], (potentials[:, knots // 2] + potentials[:, -(-knots // 2)]) / 2
        )

    def certify(self, stride: int, offset: int) -> tuple[int, FlowPrices, Records] | None:
        """Change the prices until no arc gains. Give their bound, the prices, and the arcs that gained before.

        With a `stride` above 1, only a sample of the EV arcs is tried, and the bound is not proven.
        """
        network, graph, scale, found = self.network, self.run.graph, self.scale, []
        whole = np.rint(self.duals * self.unit * scale).clip(-_MOST_PRICE, _MOST_PRICE).astype(np.int64)
        rules, potentials = whole[: self.rules].clip(0), whole[self.rules :].reshape(-1, self.knots)
        rules[FREE], rules[TRAVEL] = 0, min(rules[TRAVEL] / self.hour, _MOST_PRICE / (network.length + 1))
        prices = Prices(rules, potentials, self.bits, scale)
        for origins in (np.arange(network.needs, len(potentials)), np.arange(network.cars, network.needs)):
            best, reached = self._unfound(potentials.shape), potentials[: origins[0]]
            for some in self._batches(origins, network.needs * self.knots):
                price_rides(network, prices, some, best)
            # A worker may wait, so these potentials must not rise with time.
            reached[:] = np.minimum.accumulate(reached - best["gain"][: len(reached)].clip(0), axis=1)
            found.append(best.ravel())
        best, cars = self._unfound(len(graph.nodes)), np.flatnonzero(network.limits[: graph.pickups])
        cars = cars[np.argsort(network.place_of[cars], kind="stable")]
        for some in self._batches(cars, len(graph.nodes) // stride + potentials.size):
            price_drives(graph, self.fits, network, prices, some, (np.empty_like(potentials), best), (stride, offset))
        if self.run.over:
            return None
        raised = np.maximum(best["gain"], -rules[: len(best)]) * network.limits[: len(best)]
        side = min(slice(graph.pickups), slice(graph.pickups, len(best)), key=lambda side: sum(raised[side].tolist()))
        rules[side] += raised[side]
        total = sum(price * limit for price, limit in zip(rules.tolist(), network.limits.tolist(), strict=True))
        times, at_base = network.start + (np.arange(self.knots) << self.bits), potentials[network.cars : network.needs]
        proof = FlowPrices(rules[: len(best)] / scale, rules[TRAVEL] / scale, times, at_base / scale)
        return total // scale, proof, np.concatenate([*found, best])

    def _unfound(self, shape: int | tuple[int, ...]) -> Records:
        best = np.zeros(shape, COLUMN)
        best["origin"], best["gain"] = -1, -(_NEARLY if len(self.columns) else 100) * self.unit * self.scale
        return best

    def _batches(self, rows: Ints, cells: int) -> Iterator[Ints]:
        return (some for some in np.array_split(rows, 1 + len(rows) * cells // _CELLS_A_CALL) if not self.run.over)

    def solve(self, found: Records) -> float:
        """Add the columns that were found, go on solving, and drop those that do not pay. Give the value so far."""
        waits = np.zeros((self.network.needs, self.knots - 1), COLUMN)
        waits["origin"], waits["time"] = np.indices(waits.shape) * np.array([1, 1 << self.bits])[:, None, None]
        waits["to"], waits["steps"], waits["one"], waits["other"] = waits["origin"], 1 << self.bits, FREE, FREE
        columns = np.concatenate([self.columns, waits.ravel(), found[found["origin"] >= 0]])
        keys = np.zeros(len(columns), np.int64)
        for field in ("origin", "to", "time", "steps", "one", "other"):
            keys = keys * 1_000_003 + columns[field]
        kept = np.unique(keys, return_index=True)[1]
        columns, amounts = np.take(columns, kept), np.append(self.amounts, np.zeros(len(keys)))[kept]
        variables, balances = self._variables(columns), np.zeros(len(self.duals) - self.rules)
        rows = Rows(np.append(self.network.limits, balances), np.append(np.zeros(self.rules), balances - np.inf))
        improve(variables, rows, amounts, self.duals, _STEPS_A_ROUND)
        gains = variables["profit"] - (variables["entries"] * self.duals[variables["rows"]]).sum(axis=1)
        hopeless = max(-_HOPELESS, np.sort(gains)[-2 * len(self.duals) :][0])
        kept = np.flatnonzero((amounts > 0) | (gains >= hopeless))
        self.columns, self.amounts = np.take(columns, kept), amounts[kept]
        return float(variables["profit"] @ amounts * self.unit)

    def _variables(self, columns: Records) -> Records:
        """Give each column's entries. Leaving or arriving between two knots counts for each by how near it is."""
        # Without breaks the potentials keep travel within the shifts, and a price on it only slows the method.
        resting = self.network.places["rest"].any()
        variables, width = np.zeros(len(columns), VARIABLE), 1 << self.bits
        rows = [columns["one"] % self.rules, columns["other"] % self.rules, np.full(len(columns), self.rules + TRAVEL)]
        entries = [columns["one"] != FREE, columns["other"] != FREE, columns["travel"] * resting / self.hour]
        for place, when, sign in (("origin", columns["time"], 1), ("to", columns["time"] + columns["steps"], -1)):
            knot = np.minimum(when >> self.bits, self.knots - 2)
            row, share = self.rules + columns[place] * self.knots + knot, (when / width - knot).clip(max=1)
            rows, entries = [*rows, row, row + 1], [*entries, sign * (1 - share), sign * share]
        variables["rows"], variables["entries"] = np.transpose(rows), np.transpose(entries)
        variables["profit"] = self.profits[columns["one"]] + self.profits[columns["other"]]
        return variables


def flow_bound(run: Run, fits: NDArray[np.bool_], seconds: float = 0) -> FlowPrices | None:
    """Offer the bound as it falls, with ever more knots while those take no more than about `seconds` in all.

    Give the prices of the best bound, or None if the run ended before there was one.
    """
    if not fits.any() or run.over:
        return None
    relaxation, began, least, best, rounds = _Relaxation(run, fits), time.perf_counter(), np.inf, None, 0
    widest, closest = relaxation.bits, max(1, (_CLOSEST_KNOTS_S // run.graph.step_s).bit_length() - 1)
    stride = sampling = 1 + fits.size // _PAIRS_A_SAMPLE
    bound = 0
    while found := relaxation.certify(stride, rounds):
        before, (bound, prices, columns) = bound, found
        if stride == 1:
            run.offer_bound(bound, "station flow")
            least, best = min((least, best), (bound, prices), key=lambda pair: pair[0])
        value, spent, rounds = relaxation.solve(columns), time.perf_counter() - began, rounds + 1
        # Twice the knots take about as long as all before them.
        last = 2 * spent > seconds or relaxation.bits <= closest or 2 * len(relaxation.duals) > _MOST_ROWS
        slack = bound * _EXACT if last else 1 + bound * _SETTLED
        settled = rounds == _MOST_ROUNDS or max(bound - bound % run.grain - value, abs(before - bound)) <= slack
        if (settled and last and stride == 1) or (spent > seconds and relaxation.bits < widest):
            break
        if settled and stride == 1:
            relaxation.refine()
        if settled:
            stride, rounds = sampling if stride == 1 else 1, 0
    return best
