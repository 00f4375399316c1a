"""A short, fixed effort to find the plan that the goal prefers among those of the best value."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from evrp.common.stopping import Stop
from evrp.planning.actions.graph import ActionGraph, Routes
from evrp.planning.solver.goal import DISCOMFORT_WEIGHT, Goal, called_out, total_travel
from evrp.planning.solver.run import Run, value_of
from evrp.planning.solver.search.annealer import Annealer
from evrp.planning.solver.search.chains import Cooling

_STEPS_A_NODE = 500
_FEWEST_STEPS, _MOST_STEPS = 8_000, 700_000
# Dropping moves and taking others reaches pairings that no exchange can. It is for proven plans, which it cannot beat.
_LOOSE = Cooling((0.8, 0.03), (1.0, 10.0), 4.0)
_WARM = Cooling((0.3, 0.005), (1.0, 10.0), 0.0)
# In so few steps a large plan does not find its way back from the warmth, so it gets a cold run too.
_COLD, _SMALL = Cooling((0.03, 0.002), (10.0, 30.0), 0.0), 60
# The first lets travel lead the way; in the others, changes and unevenness outweigh any travel.
_BREAKING_TIES = (
    Cooling((0.3, 0.02), (2.0, 10.0), 0.0, 0.1),
    Cooling((3.0, 0.05), (20.0, 100.0), 0.0, 2.0),
    Cooling((0.2, 0.002), (1e4, 1e5), 0.0, 50.0),
)
_SQUEEZES = (
    Cooling((0.3, 0.03), (0.75, 4.0), 25.0, prize_quantile=0.0),
    Cooling((0.6, 0.08), (0.5, 4.0), 25.0, prize_quantile=0.0),
)
_COMFORT = Cooling((0.2, 0.005), (3.0, 30.0), 0.0, discomfort=DISCOMFORT_WEIGHT, worker_price=50)
_COMFORT_AT_EQUAL_TRAVEL = Cooling((0.01, 0.0002), (3.0, 30.0), 0.0, discomfort=0.002, worker_price=50)
_WORKER_PRICE = 20


def polish(run: Run, fits: NDArray[np.bool_], goal: Goal, seed: int) -> None:
    """Send home the workers who can be spared, and then anneal for less travel, change or unevenness."""
    if not run.value or run.stop():
        return
    with ThreadPoolExecutor(1) as threads:
        annealer = Annealer(run, fits, goal, seed, threads)
        annealer.calibrate(run.routes)
        coolings = [_LOOSE] if run.proven else []
        if goal.balance or len(goal.earlier):
            coolings += _BREAKING_TIES
        else:
            _spare_workers(run, annealer, goal)
            coolings += [_WARM] if len(run.graph.nodes) <= _SMALL else [_WARM, _COLD]
        for number, cooling in enumerate(coolings):
            price = 0 if goal.balance or len(goal.earlier) else _WORKER_PRICE
            _improve(
                run,
                annealer,
                goal,
                cooling._replace(worker_price=price),
                run.seconds_left / (len(coolings) + 1 - number),
            )


def add_comfort(run: Run, fits: NDArray[np.bool_], goal: Goal, seed: int) -> None:
    """Anneal for less paid time, and for slack where a delay would hurt."""
    if run.value and not (run.stop() or len(goal.earlier)):
        with ThreadPoolExecutor(1) as threads:
            annealer = Annealer(run, fits, goal, seed, threads)
            annealer.calibrate(run.routes)
            cooling = _COMFORT_AT_EQUAL_TRAVEL if goal.travel_first else _COMFORT
            cooling = cooling._replace(tie_weight=50, worker_price=0) if goal.balance else cooling
            _improve(run, annealer, goal, cooling, run.seconds_left)


def _steps(annealer: Annealer) -> int:
    return min(max(_STEPS_A_NODE * annealer.size, _FEWEST_STEPS), _MOST_STEPS)


def _improve(run: Run, annealer: Annealer, goal: Goal, cooling: Cooling, seconds: float) -> None:
    if run.stop():
        return
    for _, fetch in annealer.anneal(run.routes, cooling._replace(polishing=True), _steps(annealer), 2, seconds):  # noqa: B007
        if run.stop():
            break
    run.offer_tie(fetch(), goal)


def _spare_workers(run: Run, annealer: Annealer, goal: Goal) -> None:
    """Hand the shortest route's moves to the others, for as long as they can take them. It gets half the time left."""
    graph, stop = run.graph, run.stop.within(run.seconds_left / 2)
    while called_out(graph, run.routes) > 1 and not stop():
        working = sorted((w for w, route in enumerate(run.routes) if route), key=lambda w: len(run.routes[w]))
        free = [
            worker for worker in working if not graph.shifts["named"][worker] and not graph.shifts["under_way"][worker]
        ]
        # Better routes seldom save more than a third of the travel.
        others_hours = graph.shifts["span"][working].sum() - graph.shifts["span"][free[:1]].sum()
        if not free or total_travel(graph, run.routes) > 1.5 * others_hours:
            return
        before = run.routes
        annealer.graph = _only(graph, [worker for worker in working if worker != free[0]])
        run.offer_tie(_without(run, annealer, free[0], stop), goal)
        annealer.graph = graph
        if run.routes is before:
            return


def _only(graph: ActionGraph, workers: list[int]) -> ActionGraph:
    """Take away the hours of all but these workers."""
    shifts = graph.shifts.copy()
    shifts["latest"][np.setdiff1d(np.arange(len(shifts)), workers)] = -1
    return graph._replace(shifts=shifts)


def _without(run: Run, annealer: Annealer, spared: int, stop: Stop) -> Routes:
    """Give the best routes found that do without a worker."""
    pairs = np.array(run.routes[spared][::2]), np.array(run.routes[spared][1::2])
    routes = annealer.with_moves([[] if w == spared else route for w, route in enumerate(run.routes)], *pairs, stop)
    overfull = annealer.with_moves(routes, *pairs, stop, force=True)
    for effort, cooling in zip((1, 6), _SQUEEZES, strict=True):
        if value_of(run.graph, routes) >= run.value or stop():
            break
        for value, fetch in annealer.anneal(overfull, cooling, effort * _steps(annealer), 2, run.seconds_left / 4):
            routes = fetch() if value >= run.value else routes
            if value >= run.value or stop():
                break
    return routes
