"""Search, bounds and exact methods in turns, until the plan meets the bound or time is up.

A first plan comes before any costly bound. Everything that makes plans runs in a fixed order with fixed effort, and a
plan is replaced only by one that serves more. The bounds run alongside, and only decide when to stop.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.config.solve import SolveOptions
from evrp.planning.actions.graph import Routes
from evrp.planning.solver.alone import can_branch, serve_most_alone
from evrp.planning.solver.bounds.flow import flow_bound
from evrp.planning.solver.bounds.matching import Matching
from evrp.planning.solver.bounds.prices import is_affordable, route_bound
from evrp.planning.solver.goal import Goal, fills_shifts
from evrp.planning.solver.run import Run
from evrp.planning.solver.search.annealer import Annealer
from evrp.planning.solver.search.chains import Cooling
from evrp.planning.solver.search.genetic import count_children, evolve

# Travel matters most where workers are scarce, and the count where compatible cars are.
_LOW_PRIZE = Cooling((0.38, 0.045), (0.8, 10.0), 5.2)
_ADAPTIVE = Cooling((0.13, 0.007), (1.3, 4.0), 3.0, adaptive=True)
_HIGH_PRIZE = Cooling((0.6, 0.08), (0.5, 4.0), 25.0)
_REHEAT = Cooling((0.12, 0.03), (2.0, 10.0), 5.2, prize_quantile=0.1)
_RECREATE = Cooling((3.0, 0.3), (1.0, 1.0), 6.0, recreating=True, prize_quantile=0.5)
_RECREATE_REHEAT = Cooling((0.6, 0.05), (1.0, 1.0), 6.0, recreating=True, prize_quantile=0.02)
_CHANGE_WEIGHT = 0.03

_STEPS_A_SECOND = 5_000_000
"""A cautious guess at one core's speed, which sizes the longest run without a look at the clock."""
_MOST_STEPS_A_NODE = 200_000
PAPER_SIZE = 40
"""Up to this many usable requests, CP-SAT solves the day by default."""
_SMALL = 120
"""Up to this many usable requests, many varied runs beat a few long ones."""
_CPSAT_EV_ARCS = 450
"""Past this many EV arcs, CP-SAT adds nothing to the search and the bounds."""
_CPSAT_EFFORT = {6: 0.2, 12: 3.2, 24: 50.0, 48: 800.0}
"""Before which rounds CP-SAT has a turn, and for how many of its deterministic seconds."""
_BRANCHES = {1: 10_000, 6: 150_000}
"""Before which rounds a crew of one is searched by branch and bound, and for how many branches."""
_IN_THE_RACE = 0.85
"""On a large day, a style is given up once it ends under this share of the best."""
_FEW_PARTNERS = 1
"""With up to this many EV arcs for each request there is little to re-pair, and ruin and recreate leads."""
_FLOW_SHARES, _ROUTE_SHARES = (0.6, 0.0), (0.9, 0.15)
"""The share of the time left that each bound gets: as a rule, and where ruin and recreate leads."""


def cpsat_solves(fits: NDArray[np.bool_], options: SolveOptions) -> bool:
    """Tell whether CP-SAT solves this day, goal by goal."""
    if options.method != "auto" or np.count_nonzero(fits) > PAPER_SIZE**2:
        return options.method == "cpsat"
    return bool(0 < fits.any(axis=0).sum() + fits.any(axis=1).sum() <= PAPER_SIZE)


class _Round(NamedTuple):
    cooling: Cooling
    steps: int
    from_best: bool = False


class _Auto:
    def __init__(self, run: Run, fits: NDArray[np.bool_], annealer: Annealer, options: SolveOptions) -> None:
        self.run, self.fits, self.annealer, self.options = run, fits, annealer, options
        self.small = annealer.size <= _SMALL
        self.bounding: Future[None] | None = None
        self._reached: dict[Cooling, int] = {}
        self._recreating_leads = not self.small and int(np.count_nonzero(fits)) <= _FEW_PARTNERS * annealer.size
        """Whether ruin and recreate is ahead on a large day, as it is when the crew can serve few requests."""

    def _rounds(self) -> Iterator[_Round]:
        """Yield ever longer runs of each style, and then the longest that pay: of all styles, or of the best."""
        size, styles = self.annealer.size, [_LOW_PRIZE if self.small else _ADAPTIVE, _HIGH_PRIZE, _RECREATE]
        styles = [_RECREATE] if self._recreating_leads else styles
        budget = max(self.options.time_limit_s, 1) * _STEPS_A_SECOND
        longest = int(min(_MOST_STEPS_A_NODE * size, budget * (0.15 if self.small else 0.7)))
        steps = min(200 * size, int(budget / 50))
        while steps * (5 if self.small else 34) <= longest:
            yield from (_Round(style, steps) for style in styles)
            steps *= 5
            if not self.small:
                best = max(self._reached.values())
                styles = [style for style in styles if self._reached[style] >= _IN_THE_RACE * best]
        while True:
            leader = max(styles, key=lambda style: self._reached.get(style, 0))
            # Under the printed rule, annealing overtakes it in the longer runs.
            self._recreating_leads = leader.recreating and not (self.small or self.run.graph.printed)
            for style in styles if self.small else [leader]:
                yield _Round(style, longest // (3 if style.recreating and not self._recreating_leads else 1))
            for style in (_REHEAT, _RECREATE_REHEAT):
                yield _Round(style, longest // 8, from_best=True)

    def search(self, matching: Matching, threads: Executor) -> None:
        run, annealer = self.run, self.annealer
        cars, needs = run.graph.nodes[matching.pickup], run.graph.nodes[matching.delivery]
        order = np.lexsort((needs["time"], -needs["priority"] - cars["priority"]))
        pairs = matching.pickup[order], matching.delivery[order]
        run.offer_plan(annealer.with_moves(run.routes, *pairs, run.stop))
        if not self.small:
            self.bounding = threads.submit(self._lower_bound)
        # The whole matching, late or not: it is easier to make time for pairs than to find them again.
        first = run.routes
        overfull = first if run.over else annealer.with_moves(first, *pairs, lambda: run.over, force=True)
        for number, round_ in enumerate(self._rounds()):
            self._bound(number, threads)
            if run.over:
                return
            annealer.calibrate(run.routes, travel=not self.small)
            keeps_to_earlier = len(annealer.goal.earlier) > 0 and number % 4 != 3
            afresh = (
                overfull if round_.cooling is _HIGH_PRIZE or (self.small and round_.cooling is _LOW_PRIZE) else first
            )
            start = run.routes if round_.from_best or keeps_to_earlier else afresh
            steps = round_.steps * self.options.cores
            children = count_children(run.routes, steps) * (self._recreating_leads and round_.cooling is _RECREATE)
            if children and not keeps_to_earlier:
                for routes in evolve(annealer, steps, children, run.seconds_left):
                    run.offer_plan(routes)
                    if run.over:
                        break
                self._reached[round_.cooling] = run.value
            else:
                cooling = round_.cooling._replace(tie_weight=_CHANGE_WEIGHT * keeps_to_earlier, augmenting=True)
                self._reached[round_.cooling] = self._anneal(start, cooling, round_.steps)

    def _anneal(self, start: Routes, cooling: Cooling, steps: int) -> int:
        run, value = self.run, 0
        # Short runs take two chains on any machine, so that small problems get the same plan everywhere.
        chains = 2 if steps < _STEPS_A_SECOND // 4 else self.options.cores

        def busy() -> bool:
            """Tell whether the bounds have a core. Only a long run looks whether they have, so the others repeat."""
            bounding = steps < _STEPS_A_SECOND or (self.bounding is not None and not self.bounding.done())
            return bounding and steps >= _STEPS_A_SECOND // 4 and not self.small

        for value, fetch in self.annealer.anneal(start, cooling, steps, chains, run.seconds_left * 0.95, busy):
            if value > run.value:
                run.offer_plan(fetch())
            if run.over:
                break
        return value

    def _bound(self, number: int, threads: Executor) -> None:
        """Give the bounds their turn before a round."""
        run = self.run
        one_worker = number in _BRANCHES and len(run.graph.shifts) == 1 and can_branch(run.graph, self.fits)
        cpsat_first = one_worker and cpsat_solves(self.fits, self.options) and not fills_shifts(run.graph, run.routes)
        if one_worker and not cpsat_first:
            serve_most_alone(run, self.fits, _BRANCHES[number])
        if number == 1 and self.small:
            self.bounding = threads.submit(self._lower_bound)
        if number in _CPSAT_EFFORT and self.small and not run.over and np.count_nonzero(self.fits) <= _CPSAT_EV_ARCS:
            from evrp.planning.solver.cpsat import close_gap  # Slow to import, and most days are proven before this.

            close_gap(run, self.fits, seed=self.options.seed, effort=_CPSAT_EFFORT[number])
        if cpsat_first and number in _CPSAT_EFFORT:
            serve_most_alone(run, self.fits, _BRANCHES[number])

    def _lower_bound(self) -> None:
        run = self.run
        prices = flow_bound(run, self.fits, _FLOW_SHARES[self.small or self._recreating_leads] * run.seconds_left)
        seconds = _ROUTE_SHARES[self._recreating_leads] * run.seconds_left
        if prices and is_affordable(run, self.fits, seconds):
            route_bound(run, self.fits, prices, seconds)


def solve_auto(run: Run, fits: NDArray[np.bool_], matching: Matching, goal: Goal, options: SolveOptions) -> None:
    """Serve the most."""
    if run.proven or run.stop.interrupted:
        return
    with ThreadPoolExecutor(options.cores + 1) as threads:
        auto = _Auto(run, fits, Annealer(run, fits, goal, options.seed, threads), options)
        try:
            auto.search(matching, threads)
        except BaseException:
            run.stop = run.stop.within(0)
            raise
    if auto.bounding:
        auto.bounding.result()
