"""Running the paper's MILP, with any of its speed-ups."""

import contextlib
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evrp.config.solve import SolveOptions
from evrp.planning.solver.milp.data import DEPOT, Data
from evrp.planning.solver.milp.model import Milp, OutOfTimeError, Tour
from evrp.planning.solver.run import Run, stoppable
from evrp.planning.solver.schedule import timetable

_SPEED_UP_SHARE = 0.25
"""The most of the remaining time that each of the two preliminary steps may take."""


def solve_milp(run: Run, data: Data, fits: NDArray[np.bool_], options: SolveOptions) -> None:
    """Serve the most. The speed-ups' own time counts against the limit."""
    K = len(run.graph.shifts)
    if not data.d:
        run.offer_bound(0, "MILP")
        return
    with contextlib.suppress(OutOfTimeError):
        milp = Milp(data, K, stop=run.stop)
        if options.milp_symmetry:
            milp.break_symmetry()
        if options.milp_upper_bound:
            relaxation = safe_relaxation(data, fits, K)
            U = _solve(run, relaxation, run.seconds_left * _SPEED_UP_SHARE, options.seed)
            if U is not None:
                milp.cap(U)
                run.offer_bound(U, "MILP, one-worker relaxation")
        if options.milp_start and K > 1:
            tours = _worker_by_worker(run, data, K, options.seed)
            milp.start_from(tours)
            _offer(run, tours)
        if not run.over:
            tours, bound = _valid_tours(run, milp, 1.0, options.seed)
            _offer(run, tours)
            if bound is not None:
                run.offer_bound(bound, "MILP")


def printed_relaxation(data: Data, K: int) -> Milp:
    """Build the model of U as printed: one worker, a shift of K·T, no 7 and 8. Its optimum can be too low."""
    return Milp(replace(data, T=K * data.T), 1, windows=False)


def safe_relaxation(data: Data, fits: NDArray[np.bool_], K: int) -> Milp:
    """Build the model of a U that always holds: compatible pairs, every bike arc, and no clock but the long shift."""
    d = {(i, j): km for (i, j), km in data.d.items() if fits[i - 1, j - data.deliveries.start]}
    c = {arc: data.c[arc] for arc in d} | data.ride
    if K > 1:
        # Where one route ends and the next begins, the way through the depot may be the shorter.
        c |= {(j, i): min(c[j, i], c[j, DEPOT] + c[DEPOT, i]) for j in data.deliveries for i in data.pickups}
    return Milp(replace(data, c=c, d=d, T=K * data.T), 1, windows=False, battery=False)


def _worker_by_worker(run: Run, data: Data, K: int, seed: int) -> list[Tour]:
    tours: list[Tour] = []
    for _ in range(K):
        taken = {node for tour in tours for node in tour}
        d = {arc: km for arc, km in data.d.items() if taken.isdisjoint(arc)}
        if not d:
            break
        rest = replace(data, c={arc: c for arc, c in data.c.items() if taken.isdisjoint(arc)}, d=d)
        found, _ = _valid_tours(run, Milp(rest, 1, stop=run.stop), _SPEED_UP_SHARE / K, seed)
        if not found:
            break
        tours += found
    return tours


def _valid_tours(run: Run, milp: Milp, share: float, seed: int) -> tuple[list[Tour], int | None]:
    """Solve until every tour holds in whole seconds; a tour may hold only by a fraction, or by SCIP's tolerance."""
    while (bound := _solve(run, milp, run.seconds_left * share, seed)) is not None:
        cycles = milp.cycles()
        broken = [c for c in cycles if c[0] != DEPOT or not timetable(run.graph, 0, [node - 1 for node in c[1:]])]
        if not broken or run.stop():
            return [cycle[1:] for cycle in cycles if cycle not in broken], bound
        for cycle in broken:
            milp.forbid(list(pairwise([*cycle, cycle[0]])))
    return [], None


def _solve(run: Run, milp: Milp, seconds: float, seed: int) -> int | None:
    return stoppable(lambda: milp.solve(seconds, seed), milp.solver.InterruptSolve, run.stop)


def _offer(run: Run, tours: list[Tour]) -> None:
    idle = len(run.graph.shifts) - len(tours)
    run.offer_plan([[node - 1 for node in tour] for tour in tours] + [[] for _ in range(idle)])
