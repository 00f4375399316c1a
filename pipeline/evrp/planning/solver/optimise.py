"""One solve, from an action graph to routes and a bound, by any method."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import announcing
from evrp.common.stopping import Stop
from evrp.config.solve import SolveOptions
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.planning.actions.arcs import ev_arcs, lateness, workable_pairs
from evrp.planning.actions.graph import ActionGraph, compile_graph
from evrp.planning.solver.alone import BRANCHES_A_SECOND, can_branch, least_travel_alone
from evrp.planning.solver.auto import cpsat_solves, solve_auto
from evrp.planning.solver.bounds.flow import flow_bound
from evrp.planning.solver.bounds.matching import Matching, best_matching
from evrp.planning.solver.goal import Goal, called_out, fills_shifts
from evrp.planning.solver.polish import add_comfort, polish
from evrp.planning.solver.run import BRANCH_AND_BOUND, Run

if TYPE_CHECKING:
    from evrp.planning.solver.milp.data import Data

_EXACT_TIES_EV_ARCS = 200
"""Up to this many EV arcs, exact methods have the last word on the team and its travel, or on a re-plan's changes."""
_TIES_EFFORT_A_SECOND, _MOST_TIES_EFFORT = 0.3, 3.0


def serve_most(
    run: Run,
    fits: NDArray[np.bool_],
    goal: Goal,
    options: SolveOptions,
    *,
    paper: "Data | None" = None,
    matching: Matching | None = None,
) -> None:
    """Raise the run's plan and lower its bound. Method `milp` needs the `paper` data."""
    if paper is not None:
        from evrp.planning.solver.milp.method import solve_milp

        solve_milp(run, paper, fits, options)
        return
    matching = matching or best_matching(run.graph, fits, run.stop.within(0.3 * run.seconds_left))
    run.offer_bound(matching.bound, "matching")
    if options.method == "cpsat":
        from evrp.planning.solver.cpsat import solve_cpsat

        solve_cpsat(run, fits, seed=options.seed, threads=options.cores)
    else:
        solve_auto(run, fits, matching, goal, options)


def has_exact_ties(fits: NDArray[np.bool_], options: SolveOptions) -> bool:
    """Tell whether exact methods settle which of the best plans to take."""
    return bool(np.count_nonzero(fits) <= _EXACT_TIES_EV_ARCS) or cpsat_solves(fits, options)


def prefer(run: Run, fits: NDArray[np.bool_], goal: Goal, options: SolveOptions) -> None:
    """Move towards the plan that the goal prefers, and enter what is proven in `run.proven_by`."""
    polish(run, fits, goal, options.seed)
    effort = min(_TIES_EFFORT_A_SECOND * options.time_limit_s, _MOST_TIES_EFFORT)
    by_cpsat = cpsat_solves(fits, options)
    if by_cpsat and fits.any() and not run.stop():
        from evrp.planning.solver.cpsat import solve_goals  # Slow to import, and most other days do without.

        full = options.method == "auto" and fills_shifts(run.graph, run.routes)
        share = 0.05 if full else 0.5 if len(goal.earlier) else 2.5
        solve_goals(run, fits, goal, seed=options.seed, effort=share * effort, value=True)
    if run.value and not goal.balance and "travel" not in run.proven_by:
        if not len(goal.earlier):
            _settle_one_worker(run, fits, goal, effort)
        if not (by_cpsat or "travel" in run.proven_by or run.stop()) and has_exact_ties(fits, options):
            from evrp.planning.solver.cpsat import solve_goals

            solve_goals(run, fits, goal, seed=options.seed, effort=effort / 2, value=False)
    add_comfort(run, fits, goal, options.seed)


def _settle_one_worker(run: Run, fits: NDArray[np.bool_], goal: Goal, effort: float) -> None:
    """Find out whether one worker can do it all, and with how little travel."""
    branching = run.proven and np.count_nonzero(fits) <= _EXACT_TIES_EV_ARCS and can_branch(run.graph, fits)
    settled = branching and least_travel_alone(run, fits, goal, int(effort * BRANCHES_A_SECOND))
    workers = called_out(run.graph, run.routes)
    if workers <= 1 + settled:
        run.proven_by.setdefault("workers", BRANCH_AND_BOUND if settled else "counting")
    if settled and workers == 1:
        run.proven_by["travel"] = BRANCH_AND_BOUND


def quick_bound(graph: ActionGraph, stop: Stop, *, flow: bool = True) -> Run:
    """Bound a graph by matching and, if asked, by station flow."""
    run, fits = Run(graph, stop), workable_pairs(graph, stop=stop)
    run.offer_bound(best_matching(graph, fits, run.stop).bound, "matching")
    if flow:
        flow_bound(run, fits)
    return run


@functools.cache
def load_compiled_code() -> None:
    """Load the compiled code, or on first use compile it, by solving a toy problem. This precedes any time limit."""
    from evrp.planning.solver.bounds.routes import new_pricing
    from evrp.planning.solver.search.annealer import Annealer
    from evrp.planning.solver.search.chains import Cooling
    from evrp.planning.solver.search.genetic import evolve
    from evrp.planning.solver.search.greedy import drop_move

    with announcing("the search"):
        requests = [Request("p", "pickup", "Depot", 0, 100), Request("d", "delivery", "Depot", 3600, 0)]
        graph = compile_graph(Problem(requests, Distances(["Depot"], [[0]], [[0]]), 1))
        run, fits = Run(graph, Stop()), workable_pairs(graph)
        lateness(graph, np.array([0]), np.array([1]))
        if pricing := new_pricing(graph, ev_arcs(graph), 10):
            pricing.price(run, np.zeros(pricing.rows), noise=0, routes=1)
        flow_bound(run, fits)
        serve_most(run, fits, Goal(), SolveOptions(method="search"))
        least_travel_alone(run, fits, Goal(), 1)
        with ThreadPoolExecutor(1) as threads:
            annealer = Annealer(run, fits, Goal(), 0, threads)
            list(annealer.anneal(run.routes, Cooling((1, 1), (1, 1), 1, augmenting=True), 1000, 1, np.inf))
            list(evolve(annealer, 1000, 9, np.inf))
            drop_move(graph, annealer.state(run.routes), 0, 1.0)
        Goal(earlier=np.zeros((1, 3), np.int64)).cost(graph, run.routes)
