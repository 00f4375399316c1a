"""The solvers under comparison. Each takes a problem, a limit and a seed, and gives a plan and its seconds.

`ours` and `search` are timed whole, as `evrp.solve`. The others are timed only until they know how much they serve:
they are spared cutting travel and writing reasons.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import evrp
from evrp.common.stopping import Stop
from evrp.planning.actions.arcs import EvArcs, arcs_between, workable_pairs
from evrp.planning.actions.graph import ActionGraph, compile_graph, node_requests, worker_classes
from evrp.planning.assemble import assemble, named_route
from evrp.planning.budget import Outcome
from evrp.planning.solver.bounds.matching import best_matching
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.milp.data import paper_data
from evrp.planning.solver.optimise import serve_most
from evrp.planning.solver.run import Run

Timed = tuple[evrp.Plan, float]
CORES = evrp.SolveOptions().cores


def ours(problem: evrp.Problem, limit_s: float, seed: int, method: str = "auto") -> Timed:
    """Solve as a user would."""
    began = time.perf_counter()
    plan = evrp.solve(problem, evrp.SolveOptions(method=method, time_limit_s=limit_s, seed=seed))
    return plan, time.perf_counter() - began


def _timed(problem: evrp.Problem, limit_s: float, work: Callable[[Run], None]) -> Timed:
    began = time.perf_counter()
    run = Run(compile_graph(problem), Stop(limit_s))
    work(run)
    seconds, requests, gap = time.perf_counter() - began, node_requests(problem), run.bound - run.value
    routes = [
        named_route(run.graph, k, route, problem.crew[k], requests) for k, route in enumerate(run.routes) if route
    ]
    return assemble(problem, run.graph, routes, Outcome(run.routes, gap, gap, run.bound_by, {})), seconds


def method(name: str, problem: evrp.Problem, limit_s: float, seed: int) -> Timed:
    """Serve the most by one of evrp's methods."""
    options = evrp.SolveOptions(method=name, time_limit_s=limit_s, seed=seed)

    def work(run: Run) -> None:
        paper = paper_data(problem) if name == "milp" else None
        serve_most(run, workable_pairs(run.graph), Goal(), options, paper=paper)

    return _timed(problem, limit_s, work)


@cache
def _processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(CORES)


def matching_then_pyvrp(problem: evrp.Problem, limit_s: float, seed: int) -> Timed:
    """Fix a largest, cheapest matching, and route its pairs as optional clients. Each core runs a seed of its own."""
    if (
        problem.rules.bike_arcs == "printed"
        or any(w.break_s for w in problem.crew)
        or any(r.worker for r in problem.requests)
    ):
        raise evrp.InputError("this peer has no breaks, locks or printed rule")

    def work(run: Run) -> None:
        matching = best_matching(run.graph, workable_pairs(run.graph))
        run.offer_bound(matching.bound, "matching")
        if not run.proven:
            moves = arcs_between(run.graph, matching.pickup, matching.delivery)
            search = partial(_pyvrp_routes, run.graph, moves, run.seconds_left)
            for routes in _processes().map(search, range(seed * CORES, (seed + 1) * CORES)):
                run.offer_plan(routes)

    return _timed(problem, limit_s, work)


def _pyvrp_routes(graph: ActionGraph, moves: EvArcs, limit_s: float, seed: int) -> list[list[int]]:
    deadline, teams = time.perf_counter() + limit_s, worker_classes(graph)
    cars, needs, depots = graph.nodes["site"][moves.pickup], graph.nodes["site"][moves.delivery], len(teams)
    ride, leaders = np.zeros((len(cars) + depots,) * 2, np.int64), [team[0] for team in teams]
    ride[:depots, depots:], ride[depots:, :depots] = (
        graph.ride_out[leaders][:, cars],
        graph.ride_home[leaders][:, needs].T,
    )
    ride[depots:, depots:] = graph.legs["ride"][np.ix_(needs, cars)]
    np.fill_diagonal(ride, 0)
    # A prize above any detour puts the count first, as for the others.
    prizes = 2 * int(ride.max() + 1) * (graph.nodes["priority"][moves.pickup] + graph.nodes["priority"][moves.delivery])
    clients = [
        pyvrp.Client(number, service_duration=duration, tw_early=early, tw_late=late, prize=prize, required=False)
        for number, (_, _, early, late, duration, prize) in enumerate(
            np.transpose([*moves, prizes]).tolist(), start=depots
        )
    ]
    crews = [
        pyvrp.VehicleType(len(team), start_depot=n, end_depot=n, tw_early=early, tw_late=late, shift_duration=span)
        for n, (team, (early, late, span)) in enumerate(
            zip(teams, graph.shifts[leaders][["earliest", "latest", "span"]].tolist(), strict=True)
        )
    ]
    places = [pyvrp.Location(0, 0)] * len(ride)
    data = pyvrp.ProblemData(places, clients, list(map(pyvrp.Depot, range(depots))), crews, [ride], [ride])

    best = None
    # Two short searches let an easy day end as soon as every pair is served. The third runs to the limit.
    for seconds in (0.02, 0.2, limit_s):
        stop = MaxRuntime(max(0, min(seconds, deadline - time.perf_counter())))
        found = pyvrp.solve(data, stop, seed=seed, collect_stats=False, initial_solution=best).best
        if found.is_feasible() and (best is None or found.num_clients() >= best.num_clients()):
            best = found
        if best and best.num_clients() == len(clients):
            break
    routes: list[list[int]] = [[] for _ in graph.shifts]
    for route in best.routes() if best else []:
        made = [visit.idx for visit in route if visit.is_client()]
        routes[teams[route.vehicle_type()].pop()] = (
            np.column_stack([moves.pickup, moves.delivery])[made].ravel().tolist()
        )
    return routes


PEERS = {
    "cpsat": partial(method, "cpsat"),
    "milp": partial(method, "milp"),
    "pyvrp": matching_then_pyvrp,
}
SOLVERS = {"ours": ours, "search": partial(ours, method="search"), **PEERS}
