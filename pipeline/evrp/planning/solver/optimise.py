"""One solve, from an action graph to routes and a bound, by any method."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import announcing
from evrp.config.solve import SolveOptions
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.planning.actions.arcs import ev_arcs, lateness, workable_pairs
from evrp.planning.actions.graph import ActionGraph, compile_graph
from evrp.planning.solver.alone import BRANCHES_A_SECOND, can_branch, least_travel_alone
from evrp.planning.solver.auto import Ingredients, solve_auto
from evrp.planning.solver.bounds.flow import flow_bound
from evrp.planning.solver.bounds.matching import Matching, best_matching
from evrp.planning.solver.goal import Goal, called_out
from evrp.planning.solver.polish import add_comfort, polish
from evrp.planning.solver.run import Run

if TYPE_CHECKING:
    from evrp.planning.solver.milp.data import Data

_EXACT_TIES_EV_ARCS = 200
"""Up to this many EV arcs, CP-SAT has the last word on the team and its travel, or on how little a re-plan changes."""
_TIES_EFFORT_A_SECOND, _MOST_TIES_EFFORT = 0.3, 3.0


def serve_most(
    run: Run,
    fits: NDArray[np.bool_],
    goal: Goal,
    options: SolveOptions,
    *,
    paper: "Data | None" = None,
    matching: Matching | None = None,
    use: Ingredients = Ingredients(),  # noqa: B008
) -> None:
    """Raise the run's plan and lower its bound. Method `milp` needs the `paper` data."""
    if paper is not None:
        from evrp.planning.solver.milp.method import solve_milp

        solve_milp(run, paper, fits, options)
        return
    stop_at = 0.7 * run.seconds_left
    matching = matching or best_matching(run.graph, fits, lambda: run.stopped or run.seconds_left <= stop_at)
    run.offer_bound(matching.bound, "matching")
    if options.method == "cpsat":
        from evrp.planning.solver.cpsat import solve_cpsat

        solve_cpsat(run, fits, seed=options.seed, threads=options.cores)
    else:
        solve_auto(run, fits, matching, goal, options, use)


def has_exact_ties(fits: NDArray[np.bool_]) -> bool:
    """Tell whether a day is small enough for CP-SAT to settle which of the best plans to take."""
    return bool(fits.sum() <= _EXACT_TIES_EV_ARCS)


def prefer(run: Run, fits: NDArray[np.bool_], goal: Goal, options: SolveOptions) -> list[str]:
    """Keep the run's value, and move towards the plan that the goal prefers. Name what is proven least."""
    polish(run, fits, goal, options.seed)
    proven = [] if goal.balance else _break_ties(run, fits, goal, options)
    add_comfort(run, fits, goal, options.seed)
    return proven


def _break_ties(run: Run, fits: NDArray[np.bool_], goal: Goal, options: SolveOptions) -> list[str]:
    """On a small day, search one worker's routes, and leave to CP-SAT what that does not settle."""
    graph, from_the_start = run.graph, not len(goal.earlier)
    effort = min(_TIES_EFFORT_A_SECOND * options.time_limit_s, _MOST_TIES_EFFORT)
    exact = run.value and not run.out_of_time and (options.method == "cpsat" or has_exact_ties(fits))
    branching = exact and from_the_start and run.proven and can_branch(graph, fits)
    settled = branching and least_travel_alone(run, fits, goal, int(effort * BRANCHES_A_SECOND))
    if settled and called_out(graph, run.routes) == 1:
        return ["workers", "travel"]
    fewest = 2 if settled else 1
    proven = ["workers"] if from_the_start and called_out(graph, run.routes) <= fewest else []
    if not exact or run.out_of_time:
        return proven
    from evrp.planning.solver.cpsat import break_ties

    return break_ties(run, fits, goal, seed=options.seed, effort=effort, fewest=fewest) or proven


def quick_bound(graph: ActionGraph, deadline: float, *, flow: bool = True) -> Run:
    """Bound a graph by matching and, if asked, by station flow."""
    run, fits = Run(graph, deadline), workable_pairs(graph)
    run.offer_bound(best_matching(graph, fits, lambda: run.out_of_time).bound, "matching")
    if flow:
        flow_bound(run, fits)
    if run.stopped:
        raise KeyboardInterrupt
    return run


@functools.cache
def load_compiled_code() -> None:
    """Load the compiled code, or on first use compile it, by solving a toy problem. This precedes any time limit."""
    from evrp.planning.solver.bounds.routes import new_pricing
    from evrp.planning.solver.search.annealer import Annealer
    from evrp.planning.solver.search.chains import Cooling
    from evrp.planning.solver.search.greedy import drop_move

    with announcing("the search"):
        requests = [Request("p", "pickup", "Depot", 0, 100), Request("d", "delivery", "Depot", 3600, 0)]
        graph = compile_graph(Problem(requests, Distances(["Depot"], [[0]], [[0]]), 1))
        run, fits = Run(graph, np.inf), workable_pairs(graph)
        lateness(graph, np.array([0]), np.array([1]))
        if pricing := new_pricing(graph, ev_arcs(graph), 10):
            pricing.price(run, np.zeros(pricing.rows), noise=0, routes=1)
        serve_most(run, fits, Goal(), SolveOptions())
        least_travel_alone(run, fits, Goal(), 1)
        with ThreadPoolExecutor(1) as threads:
            annealer = Annealer(graph, fits, Goal(), 0, threads)
            for recreating in (False, True):
                cooling = Cooling((1, 1), (1, 1), 1, recreating=recreating, augmenting=True)
                list(annealer.anneal(run.routes, cooling, 1000, 1, np.inf))
            drop_move(graph, annealer.state(run.routes), 0, 1.0)
        Goal(earlier=np.zeros((1, 3), np.int64)).cost(graph, run.routes)
