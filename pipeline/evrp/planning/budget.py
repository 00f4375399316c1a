"""Spending a time limit."""

import time
from collections.abc import Callable
from typing import NamedTuple

from evrp.actions.arcs import compatible_pairs
from evrp.actions.graph import ActionGraph, Routes
from evrp.model.plan import Plan
from evrp.planning.interrupted import Interrupted
from evrp.solver.goal import Goal
from evrp.solver.milp.data import Data
from evrp.solver.optimise import load_compiled_code, prefer, quick_bound, serve_most
from evrp.solver.options import SolveOptions
from evrp.solver.run import Progress, Run


class Outcome(NamedTuple):
    """Routes, and how much more any other routes could serve."""

    routes: Routes
    value_gap: int
    count_gap: int
    bound_by: str


class TimeBudget:
    """The clock of one solve. It starts once the compiled code is loaded."""

    def __init__(self, options: SolveOptions, size: int, on_progress: Callable[[Progress], None] | None) -> None:
        load_compiled_code()
        self._began = time.perf_counter()
        self._options, self._on_progress = options, on_progress
        self._interrupted = False
        self._closing_s = min(0.25 * options.time_limit_s, 0.15 + size * 3e-4)
        """Time kept back for cutting travel and for writing the reasons."""

    def spend(
        self,
        graph: ActionGraph,
        exact: ActionGraph,
        goal: Goal,
        *,
        paper: Data | None = None,
        start: Routes | None = None,
    ) -> Outcome:
        """Solve `graph`. The bounds hold for `exact`, the same problem in steps of one second."""
        deadline = self._began + self._options.time_limit_s
        early = self._began + 0.25 * self._options.time_limit_s
        run, fits = Run(graph, deadline - self._closing_s, self._report), compatible_pairs(graph)
        # A bound on a coarser graph says nothing of the plans that lie between its steps.
        proof = run if graph is exact else Run(exact, deadline)
        count_bound = 2 * min(fits.shape)
        try:
            if start:
                run.offer_plan(start)
            if graph is not exact:
                proof = quick_bound(exact, early)
            if (graph.nodes["priority"] != 1).any():
                count_bound = quick_bound(_unweighted(exact), early).bound
            serve_most(run, fits, goal, self._options, paper=paper)
            run.deadline = deadline - self._closing_s / 3
            prefer(run, fits, goal, self._options)
        except KeyboardInterrupt:
            run.stopped = True
        self._interrupted = run.stopped
        served = sum(map(len, run.routes))
        return Outcome(run.routes, proof.bound - run.value, min(count_bound, proof.bound) - served, proof.bound_by)

    def deliver(self, plan: Plan) -> Plan:
        """Stamp the plan with its time, and hand it over: by `Interrupted` if Ctrl-C came."""
        plan = plan.model_copy(update={"solve_seconds": round(time.perf_counter() - self._began, 3)})
        if self._interrupted:
            raise Interrupted(plan.model_copy(update={"interrupted": True}))
        return plan

    def _report(self, value: int, bound: int) -> None:
        if self._on_progress:
            self._on_progress(Progress(time.perf_counter() - self._began, value, bound))


def _unweighted(graph: ActionGraph) -> ActionGraph:
    nodes = graph.nodes.copy()
    nodes["priority"] = 1
    return graph._replace(nodes=nodes)
