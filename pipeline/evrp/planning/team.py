"""How many workers are worth having. The solver is loaded only if the plan at hand does not tell."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from evrp.common.stopping import Stop
from evrp.config.solve import SolveOptions
from evrp.model.plan import Plan
from evrp.model.problem import Problem
from evrp.model.team import TeamPoint, flat_curve, one_suffices
from evrp.model.worker import MAX_WORKERS

if TYPE_CHECKING:
    from evrp.planning.actions.graph import ActionGraph

log = logging.getLogger(__name__)

_POINTS = 10


def team_curve(
    problem: Problem,
    *,
    time_limit_s: float = 20,
    seed: int = 0,
    plan: Plan | None = None,
    threads: int = 0,
) -> list[TeamPoint]:
    """Solve for growing teams until more workers add nothing, or the time is up.

    A smaller team is the top of the crew's list, and a larger one repeats the list. A `plan` of this very problem
    saves solving for that size again.
    """
    known = plan if plan is not None and plan.replanned_at is None and plan.fingerprint == problem.fingerprint else None
    if known and one_suffices(problem, known):
        return flat_curve(len(problem.crew), known.priority or known.served)
    return _search(problem, known, time_limit_s, seed, threads)


def _point(size: int, plan: Plan) -> TeamPoint:
    return TeamPoint(size, plan.priority or plan.served, plan.priority_bound or plan.bound)


def _search(problem: Problem, plan: Plan | None, time_limit_s: float, seed: int, threads: int) -> list[TeamPoint]:
    from evrp.planning.actions.arcs import workable_pairs
    from evrp.planning.actions.graph import compile_graph, with_team
    from evrp.planning.solver.bounds.matching import best_matching
    from evrp.planning.solver.goal import Goal
    from evrp.planning.solver.optimise import load_compiled_code, serve_most
    from evrp.planning.solver.run import Run

    load_compiled_code()
    stop = Stop(time_limit_s)
    graph, crew = compile_graph(problem), len(problem.crew)
    # Every team is part of this one, or is made of the same kinds of worker.
    fits = workable_pairs(with_team(graph, 2 * crew), stop=stop)
    matching = best_matching(graph, fits, stop)
    points = {crew: _point(crew, plan)} if plan else {}
    stride = _stride(graph, len(matching.pickup))
    routes: list[list[int]] = []
    last = None
    for number, size in enumerate(range(stride, MAX_WORKERS + 1, stride)):
        seconds = stop.seconds_left / max(_POINTS - number, 3)
        if size not in points:
            if seconds < time_limit_s / 200:
                break
            run = Run(with_team(graph, size), stop.within(seconds))
            run.offer_plan(routes + [[] for _ in range(size - len(routes))])
            serve_most(
                run,
                fits,
                Goal(),
                SolveOptions(method="search", time_limit_s=seconds, seed=seed, threads=threads),
                matching=matching,
            )
            points[size], routes = TeamPoint(size, run.value, run.bound), run.routes
        log.info("A team of %d serves %d, and at most %d.", *points[size])
        flat = last is not None and size > crew and points[size].served == last.served
        if flat or (last is not None and last.served == matching.bound):
            break
        last = points[size]
    return _monotone(sorted(points.values()))


def _stride(graph: "ActionGraph", moves: int) -> int:
    """Space the sizes so that about `_POINTS` of them reach a team that could make every move."""
    sites = np.unique(graph.nodes["site"])
    legs = graph.legs[np.ix_(sites, sites)]
    typical_s = float(np.quantile(legs["drive"] + legs["ride"], 0.25)) if moves else 0.0
    return max(1, round(moves * typical_s / max(float(graph.shifts["span"].mean()), 1) / _POINTS))


def _monotone(points: list[TeamPoint]) -> list[TeamPoint]:
    """Share results between sizes: a larger team can copy a smaller one's plan, and its bound holds for the smaller."""
    served = np.maximum.accumulate([point.served for point in points]).tolist()
    bounds = np.minimum.accumulate([point.bound for point in reversed(points)])[::-1].tolist()
    return [TeamPoint(point.workers, *pair) for point, *pair in zip(points, served, bounds, strict=True)]
