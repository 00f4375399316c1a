"""CP-SAT on one part of a plan, for problems that are too large for it whole."""

import numpy as np
from numpy.typing import NDArray

from evrp.actions.arcs import arcs_between, bike_arcs
from evrp.actions.graph import Routes, with_workers
from evrp.solver.circuit import Circuit
from evrp.solver.cpsat import FOUND, new_solver
from evrp.solver.run import Run, stoppable, value_of

_FREED_MOVES = 6
_FREED_UNSERVED = 5
_EFFORT = 0.05


def improve_part(run: Run, fits: NDArray[np.bool_], random: np.random.Generator) -> None:
    """Free a stretch of one route and some unserved requests that suit it, and ask for a route that serves more."""
    graph = run.graph
    worker = int(random.integers(len(run.routes)))
    route = np.array(run.routes[worker], np.int64)
    first = 2 * int(random.integers(max(1, len(route) // 2 - _FREED_MOVES + 1)))
    free = np.zeros(len(graph.nodes), np.bool_)
    free[route[first : first + 2 * _FREED_MOVES]] = True
    free[_unserved_near(run, fits, free, random)] = True
    pickup, column = np.nonzero(fits & free[: graph.pickups, None] & free[graph.pickups :])
    kept = route[~free[route]]
    part = with_workers(graph, [worker])
    drives = arcs_between(part, np.append(pickup, kept[::2]), np.append(column + graph.pickups, kept[1::2]))
    if not len(pickup):
        return
    following = np.full(len(graph.nodes), -1)
    following[route[:-1]] = route[1:]
    open_ends = free.copy()
    open_ends[route[max(0, first - 1) : first + 2 * _FREED_MOVES + 1]] = True
    rides = bike_arcs(part, drives)
    rides = rides.where(
        (following[rides.delivery] == rides.pickup) | (open_ends[rides.delivery] & open_ends[rides.pickup])
    )
    if not (circuit := Circuit(part, drives, rides, give_up=lambda: run.over)).complete:
        return
    circuit.limit_total_travel()
    circuit.model.add(circuit.value > value_of(graph, [route.tolist()]))
    circuit.hint([route.tolist()])
    solver = new_solver(run, int(random.integers(2**31)), effort=_EFFORT)
    if stoppable(run, lambda: solver.solve(circuit.model), solver.stop_search) in FOUND:
        routes: Routes = list(run.routes)
        routes[worker] = circuit.routes(solver.boolean_value)[0]
        run.offer_plan(routes)


def _unserved_near(
    run: Run, fits: NDArray[np.bool_], stretch: NDArray[np.bool_], random: np.random.Generator
) -> list[int]:
    """Draw unserved requests of each kind, preferring those a short ride from the stretch."""
    graph, sites = run.graph, run.graph.nodes["site"]
    unserved = np.concatenate([fits.any(axis=1), fits.any(axis=0)])
    unserved[[node for route in run.routes for node in route]] = False
    ride = graph.legs["ride"][np.ix_(sites[stretch], sites)].min(axis=0, initial=1 << 30)
    order = np.argsort((ride + 1 + ride.mean() / 4) * random.random(len(sites)))
    order = order[unserved[order]]
    return [
        int(n) for side in (order[order < graph.pickups], order[order >= graph.pickups]) for n in side[:_FREED_UNSERVED]
    ]
