"""One solve, from an action graph to routes and a bound, by any method."""

import functools
import logging
import threading

import numpy as np
from numpy.typing import NDArray

from evrp.actions.arcs import compatible_pairs, ev_arcs, lateness
from evrp.actions.graph import ActionGraph, compile_graph
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.solver.auto import Ingredients, solve_auto
from evrp.solver.bounds.flow import flow_bound
from evrp.solver.bounds.matching import Matching, best_matching
from evrp.solver.bounds.routes import route_bound
from evrp.solver.cpsat import break_ties, solve_cpsat
from evrp.solver.goal import Goal
from evrp.solver.milp.data import Data
from evrp.solver.milp.method import solve_milp
from evrp.solver.options import SolveOptions
from evrp.solver.polish import polish
from evrp.solver.run import Run

log = logging.getLogger(__name__)

_EXACT_TIES_EV_ARCS = 150
"""Up to this many EV arcs, CP-SAT has the last word on how little a re-plan can change."""


def serve_most(
    run: Run,
    fits: NDArray[np.bool_],
    goal: Goal,
    options: SolveOptions,
    *,
    paper: Data | None = None,
    matching: Matching | None = None,
    use: Ingredients = Ingredients(),  # noqa: B008
) -> None:
    """Raise the run's plan and lower its bound. Method `milp` needs the `paper` data."""
    if paper is not None:
        solve_milp(run, paper, fits, options)
        return
    matching = matching or best_matching(run.graph, fits)
    run.offer_bound(matching.bound, "matching")
    if options.method == "cpsat":
        solve_cpsat(run, fits, seed=options.seed, threads=options.cores)
    else:
        solve_auto(run, fits, matching, goal, options, use)


def prefer(run: Run, fits: NDArray[np.bool_], goal: Goal, options: SolveOptions) -> None:
    """Keep the run's value, and move towards the plan that the goal prefers."""
    polish(run, fits, goal, options.seed)
    small_replan = len(goal.earlier) > 0 and fits.sum() <= _EXACT_TIES_EV_ARCS
    if (options.method == "cpsat" or small_replan) and not goal.balance:
        break_ties(run, fits, goal, seed=options.seed, effort=0.3)


def quick_bound(graph: ActionGraph, deadline: float) -> Run:
    """Bound a graph by matching and by station flow."""
    run, fits = Run(graph, deadline), compatible_pairs(graph)
    run.offer_bound(best_matching(graph, fits).bound, "matching")
    flow_bound(run, fits)
    return run


@functools.cache
def load_compiled_code() -> None:
    """Load the compiled code, or on first use compile it, by solving a toy problem. This precedes any time limit."""
    notice = threading.Timer(
        2, log.info, ["Compiling the search. This happens once, and takes about a quarter of a minute."]
    )
    notice.daemon = True
    notice.start()
    requests = [Request("p", "pickup", "Depot", 0, 100), Request("d", "delivery", "Depot", 3600, 0)]
    graph = compile_graph(Problem(requests, Distances(["Depot"], [[0]], [[0]]), 1))
    run, fits = Run(graph, np.inf), compatible_pairs(graph)
    lateness(graph, np.array([0]), np.array([1]))
    if prices := flow_bound(run, fits):
        route_bound(run, ev_arcs(graph), prices)
    serve_most(run, fits, Goal(), SolveOptions())
    polish(run, fits, Goal(earlier=np.zeros((1, 3), np.int64)), 0)
    notice.cancel()
