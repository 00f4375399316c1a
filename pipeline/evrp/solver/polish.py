"""A short, fixed effort to find the plan that the goal prefers among those of the best value."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from evrp.solver.goal import Goal
from evrp.solver.run import Run
from evrp.solver.search.annealer import Annealer, Cooling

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


def polish(run: Run, fits: NDArray[np.bool_], goal: Goal, seed: int) -> None:
    """Anneal from the best plan, and keep what is of equal value and costs less."""
    if not run.value:
        return
    coolings = [_LOOSE] if run.proven else []
    if goal.balance or len(goal.earlier):
        coolings += _BREAKING_TIES
    else:
        coolings += [_WARM] if len(run.graph.nodes) <= _SMALL else [_WARM, _COLD]
    with ThreadPoolExecutor(1) as threads:
        annealer = Annealer(run.graph, fits, goal, seed, threads)
        annealer.calibrate(run.routes)
        steps = min(max(_STEPS_A_NODE * annealer.size, _FEWEST_STEPS), _MOST_STEPS)
        for number, cooling in enumerate(coolings):
            if run.out_of_time:
                return
            seconds = run.seconds_left / (len(coolings) - number)
            *_, (_, fetch) = annealer.anneal(run.routes, cooling._replace(polishing=True), steps, 2, seconds)
            run.offer_tie(fetch(), goal)
