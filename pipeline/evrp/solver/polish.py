"""A short, fixed effort to find the plan that the goal prefers among those of the best value."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from evrp.solver.goal import Goal
from evrp.solver.run import Run
from evrp.solver.search.annealer import Annealer, Cooling

_STEPS_A_NODE = 1200
_MOST_STEPS = 1_500_000
_CUTTING_TRAVEL = (Cooling((0.3, 0.01), (1.0, 10.0), 0.0), Cooling((0.02, 0.002), (10.0, 30.0), 0.0))
# The first lets travel lead the way; in the others, changes and unevenness outweigh any travel.
_BREAKING_TIES = (
    Cooling((0.3, 0.02), (2.0, 10.0), 0.0, 0.1),
    Cooling((3.0, 0.05), (20.0, 100.0), 0.0, 2.0),
    Cooling((0.2, 0.002), (1e4, 1e5), 0.0, 50.0),
)


def polish(run: Run, fits: NDArray[np.bool_], goal: Goal, seed: int) -> None:
    """Anneal with the value held."""
    if not run.value:
        return
    coolings = _BREAKING_TIES if goal.balance or len(goal.earlier) else _CUTTING_TRAVEL
    with ThreadPoolExecutor(1) as threads:
        annealer = Annealer(run.graph, fits, goal, seed, threads)
        for number, cooling in enumerate(coolings):
            if run.out_of_time:
                return
            steps = min(_STEPS_A_NODE * annealer.size, _MOST_STEPS)
            if number == len(coolings) - 1:
                steps //= 3
            *_, (_, fetch) = annealer.anneal(run.routes, cooling, steps, 2, run.seconds_left / (len(coolings) - number))
            run.offer_tie(fetch(), goal)
