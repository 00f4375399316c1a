"""Spending a time limit."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from evrp.common.stopping import Stop
from evrp.config.solve import SolveOptions
from evrp.model.interrupted import Interrupted
from evrp.model.plan import Plan
from evrp.planning.actions.arcs import workable_pairs
from evrp.planning.actions.graph import ActionGraph, Routes
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.milp.data import Data
from evrp.planning.solver.optimise import has_exact_ties, load_compiled_code, prefer, quick_bound, serve_most
from evrp.planning.solver.run import Progress, Run, Transcript

_QUICK_FLOW_REQUESTS = 600
"""Up to this size, the flow bound is quick enough to come before the first plan."""


class Outcome(NamedTuple):
    """Routes, and how much more any other routes could serve."""

    routes: Routes
    value_gap: int
    count_gap: int
    bound_by: str
    proven_by: Mapping[str, str]


class TimeBudget:
    """The clock of one solve. It starts once the compiled code is loaded."""

    def __init__(self, options: SolveOptions, size: int, on_progress: Callable[[Progress], None] | None) -> None:
        load_compiled_code()
        self._began = time.perf_counter()
        self._options, self._on_progress = options, on_progress
        self.stop = Stop(options.time_limit_s)
        self._closing_s = min(0.25 * options.time_limit_s, 0.15 + size * 3e-4 + 0.02 * options.time_limit_s)
        """Time kept back for cutting travel and for writing the reasons."""

    def spend(
        self,
        graph: ActionGraph,
        exact: ActionGraph,
        goal: Goal,
        *,
        paper: Data | None = None,
        start: Routes | None = None,
        transcript: Transcript | None = None,
    ) -> Outcome:
        """Solve `graph`. The bounds hold for `exact`, the same problem in steps of one second."""
        options, stop = self._options, self.stop
        run = Run(graph, stop.within(stop.seconds_left - self._closing_s), self._report)
        run.transcript = transcript
        # A bound on a coarser graph says nothing of the plans that lie between its steps.
        proof = run if graph is exact else Run(exact, stop)
        count_bound = 2 * min(graph.pickups, len(graph.nodes) - graph.pickups)
        try:
            if start:
                run.offer_plan(start)
            fits = workable_pairs(graph, stop=stop.within(0.15 * options.time_limit_s))
            small = len(graph.nodes) <= _QUICK_FLOW_REQUESTS
            if graph is not exact:
                proof = quick_bound(exact, stop.within(0.15 * options.time_limit_s), flow=small)
            if (graph.nodes["priority"] != 1).any():
                count_bound = quick_bound(
                    _unweighted(exact), stop.within(0.15 * options.time_limit_s), flow=small
                ).bound
            goal = replace(goal, travel_first=has_exact_ties(fits, options))
            serve_most(run, fits, goal, options, paper=paper)
            run.stop = stop.within(stop.seconds_left - self._closing_s / 3)
            prefer(run, fits, goal, options)
        except KeyboardInterrupt:  # A second Ctrl-C, or one that the caller's own code raised.
            stop.interrupt()
        gaps = proof.bound - run.value, min(count_bound, proof.bound) - sum(map(len, run.routes))
        proven_by = {} if gaps[0] else {"requests": proof.bound_by} | (run.proven_by if graph is exact else {})
        return Outcome(run.routes, *gaps, proof.bound_by, proven_by)

    def deliver(self, plan: Plan) -> Plan:
        """Stamp the plan with its time, and hand it over: by `Interrupted` if Ctrl-C came."""
        plan = plan.model_copy(update={"solve_seconds": round(time.perf_counter() - self._began, 3)})
        if self.stop.interrupted:
            raise Interrupted(plan.model_copy(update={"interrupted": True}))
        return plan

    def _report(self, value: int, bound: int) -> None:
        if self._on_progress:
            self._on_progress(Progress(time.perf_counter() - self._began, value, bound))


def _unweighted(graph: ActionGraph) -> ActionGraph:
    nodes = graph.nodes.copy()
    nodes["priority"] = 1
    return graph._replace(nodes=nodes)
