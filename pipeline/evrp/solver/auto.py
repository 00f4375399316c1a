"""The default method: search, bounds and CP-SAT in turn, until the plan meets the bound or time is up.

Everything that makes plans runs in a fixed order with fixed effort, and a plan is replaced only by one that serves
more. The route bound runs alongside and only decides when to stop. So a proven run repeats itself.
"""

import itertools
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.arcs import ev_arcs
from evrp.actions.graph import Routes
from evrp.solver.bounds import routes as route_bounds
from evrp.solver.bounds.flow import FlowPrices, flow_bound
from evrp.solver.bounds.matching import Matching
from evrp.solver.cpsat import close_gap
from evrp.solver.goal import Goal
from evrp.solver.options import SolveOptions
from evrp.solver.run import Run
from evrp.solver.search.annealer import Annealer, Cooling

# Travel matters most where workers are scarce, and the count where compatible cars are.
_THRIFTY = Cooling((0.26, 0.02), (0.75, 4.0), 4.8)
_EAGER = Cooling((0.6, 0.08), (0.5, 4.0), 25.0)
_REHEAT = Cooling((0.07, 0.015), (1.5, 4.0), 5.0)
_CHANGE_WEIGHT = 0.03

_STEPS_A_SECOND = 4_000_000
"""A cautious guess at one core's speed, which sizes the longest run without a look at the clock."""
_MOST_STEPS_A_NODE = 200_000
_SMALL = 120
"""Up to this many usable requests, many varied runs beat a few long ones."""
_CPSAT_EV_ARCS = 450
"""Past this many EV arcs, CP-SAT adds nothing to the search and the bounds."""
_CPSAT_EFFORT = {4: 0.2, 8: 3.2, 16: 50.0, 32: 800.0}
"""Before which rounds CP-SAT has a turn, and for how many of its deterministic seconds."""


class Ingredients(NamedTuple):
    """Switches for the ablation in `benchmarks/`."""

    matching_start: bool = True
    flow: bool = True
    route_bound: bool = True
    cpsat: bool = True


class _Round(NamedTuple):
    cooling: Cooling
    steps: int
    from_best: bool = False


def _rounds(size: int, time_limit_s: float) -> Iterator[_Round]:
    """Yield ever longer runs, and then runs of the longest length that pays."""
    longest = int(
        min(_MOST_STEPS_A_NODE * size, max(time_limit_s, 1) * _STEPS_A_SECOND * (0.25 if size <= _SMALL else 0.9))
    )
    steps = 200 * size
    while steps * 5 <= longest:
        yield _Round(_THRIFTY, steps)
        if size <= _SMALL or steps <= 1000 * size:
            yield _Round(_EAGER, steps)
        steps *= 5
    for cooling in itertools.cycle((_THRIFTY, _EAGER) if size <= _SMALL else (_THRIFTY,)):
        yield _Round(cooling, longest)
        for _ in range(1 if size <= _SMALL else 3):
            yield _Round(_REHEAT, longest // 4, from_best=True)


class _Auto:
    def __init__(
        self, run: Run, fits: NDArray[np.bool_], annealer: Annealer, options: SolveOptions, use: Ingredients
    ) -> None:
        self.run, self.fits, self.annealer, self.options, self.use = run, fits, annealer, options, use
        self.prices: FlowPrices | None = None
        self.route_bound: Future[None] | None = None

    def search(self, matching: Matching, threads: Executor) -> None:
        run, annealer = self.run, self.annealer
        order = np.argsort(run.graph.nodes["time"][matching.delivery], kind="stable")
        pairs = matching.pickup[order], matching.delivery[order]
        given = crammed = run.routes
        if self.use.matching_start:
            run.offer_plan(annealer.with_moves(given, *pairs))
            # The whole matching, late or not: it is easier to make time for pairs than to find them again.
            crammed = given if run.over else annealer.with_moves(run.routes, *pairs, force=True)
        for number, round_ in enumerate(_rounds(annealer.size, self.options.time_limit_s)):
            if number == 1 and self.use.flow:
                self.prices = flow_bound(run, self.fits)
            if number == 4:
                self._start_route_bound(threads)
            if number in _CPSAT_EFFORT:
                self._close_gap(_CPSAT_EFFORT[number])
            if run.over:
                return
            if annealer.size > _SMALL:
                annealer.calibrate(run.routes)
            keeps_to_earlier = len(annealer.goal.earlier) > 0 and number % 3 != 2
            start = run.routes if round_.from_best or keeps_to_earlier else crammed
            self._anneal(
                start, round_._replace(cooling=round_.cooling._replace(tie_weight=_CHANGE_WEIGHT * keeps_to_earlier))
            )

    def _anneal(self, start: Routes, round_: _Round) -> None:
        run = self.run
        # Short runs take two chains on any machine, so that small problems get the same plan everywhere.
        chains = 2 if round_.steps < _STEPS_A_SECOND // 4 else self.options.cores
        for value, fetch in self.annealer.anneal(start, round_.cooling, round_.steps, chains, run.seconds_left * 0.98):
            if value > run.value:
                run.offer_plan(fetch())
            if run.over:
                return

    def _start_route_bound(self, threads: Executor) -> None:
        if (
            self.use.route_bound
            and self.prices
            and not self.run.over
            and len(self.run.graph.nodes) <= route_bounds.MOST_REQUESTS
        ):
            self.route_bound = threads.submit(
                route_bounds.route_bound, self.run, ev_arcs(self.run.graph, self.fits), self.prices
            )

    def _close_gap(self, effort: float) -> None:
        if self.use.cpsat and self.prices and self.fits.sum() <= _CPSAT_EV_ARCS:
            arcs = ev_arcs(self.run.graph, self.fits)
            close_gap(self.run, arcs, self.prices, seed=self.options.seed, effort=effort)


def solve_auto(
    run: Run,
    fits: NDArray[np.bool_],
    matching: Matching,
    goal: Goal,
    options: SolveOptions,
    use: Ingredients = Ingredients(),  # noqa: B008
) -> None:
    """Serve the most."""
    if run.over:
        return
    with ThreadPoolExecutor(options.cores + 1) as threads:
        auto = _Auto(run, fits, Annealer(run.graph, fits, goal, options.seed, threads), options, use)
        try:
            auto.search(matching, threads)
        except BaseException:
            run.stopped = True
            raise
    if auto.route_bound:
        auto.route_bound.result()
