"""What one worker can do alone, settled exactly. It takes milliseconds on many days where CP-SAT takes seconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.planning.actions.arcs import ev_arcs
from evrp.planning.actions.graph import ANYONE, ActionGraph, Routes, worker_classes
from evrp.planning.solver.branching import MOST_NODES, branch, new_tree, plant
from evrp.planning.solver.goal import Goal, called_out, total_travel
from evrp.planning.solver.run import BRANCH_AND_BOUND, Run

_BRANCHES_A_CALL = 10_000
BRANCHES_A_SECOND = 300_000
"""A cautious guess at the search's speed."""


class _Found(NamedTuple):
    routes: Routes | None
    complete: bool


def can_branch(graph: ActionGraph, fits: NDArray[np.bool_]) -> bool:
    """Tell whether a day is small enough, and has no breaks and nobody under way."""
    size = fits.any(axis=0).sum() + fits.any(axis=1).sum()
    return bool(0 < size <= MOST_NODES and not (graph.shifts["rest"].any() or graph.shifts["under_way"].any()))


def _search(run: Run, fits: NDArray[np.bool_], worker: int, value: int, travel: int, branches: int) -> _Found:
    """Look for the route of least travel among those that serve at least `value` with at most `travel`."""
    graph, arcs = run.graph, ev_arcs(run.graph, fits)
    allowed = np.isin(graph.nodes["worker"], [ANYONE, worker])
    tree = new_tree(worker, arcs.where(allowed[arcs.pickup] & allowed[arcs.delivery]))
    tree.target["value"], tree.target["travel"] = value, travel

    def room(price: int) -> int:
        tree.target["price"] = price
        return plant(graph, tree)

    # Any price gives a bound. Of equals, the highest is the first to notice that too little can be served.
    prices = np.unique(np.geomspace(1, graph.shifts["span"][worker] + 1, 40).astype(np.int64))[::-1]
    room(min(prices.tolist(), key=room))
    complete = False
    while branches > 0 and not (complete or run.stop()):
        complete, branches = branch(graph, tree, _BRANCHES_A_CALL), branches - _BRANCHES_A_CALL
    route = tree.best[: tree.target["size"][0]].tolist()
    return _Found([route * (other == worker) for other in range(len(graph.shifts))] if route else None, complete)


def serve_most_alone(run: Run, fits: NDArray[np.bool_], branches: int) -> None:
    """For a crew of one, find better plans or prove that there is none."""
    while not run.over:
        found = _search(run, fits, 0, run.value + run.grain, int(run.graph.shifts["span"][0]), branches)
        if not found.routes:
            if found.complete:
                run.offer_bound(run.value, BRANCH_AND_BOUND)
            return
        run.offer_plan(found.routes)


def least_travel_alone(run: Run, fits: NDArray[np.bool_], goal: Goal, branches: int) -> bool:
    """Let one worker do a proven plan's work, if one can, with the least travel. Tell whether that is settled."""
    graph, teams = run.graph, worker_classes(run.graph)
    settled = True
    for worker, *_ in teams:
        alone = called_out(graph, run.routes) == 1
        travel = total_travel(graph, run.routes) - 1 if alone else int(graph.shifts["span"][worker])
        found = _search(run, fits, worker, run.value, travel, branches // len(teams))
        if found.routes:
            run.offer_tie(found.routes, goal)
        settled &= found.complete
    return settled
