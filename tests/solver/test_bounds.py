import math

import numpy as np
import pytest

from evrp import SolveOptions, solve
from evrp.actions.arcs import compatible_pairs, ev_arcs
from evrp.actions.graph import compile_graph
from evrp.solver.bounds import flow, linear, matching, routes
from evrp.solver.cpsat import close_gap
from evrp.solver.run import Run
from support import brute, days


def bounds(problem):
    """Work out each bound on its own."""
    graph = compile_graph(problem)
    fits = compatible_pairs(graph)
    found = {"matching": matching.best_matching(graph, fits).bound}
    by_flow, by_routes = Run(graph, math.inf), Run(graph, math.inf)
    if prices := flow.flow_bound(by_flow, fits):
        routes.route_bound(by_routes, ev_arcs(graph), prices)
        found |= {"flow": by_flow.bound, "routes": by_routes.bound}
    return found


@pytest.mark.parametrize(
    "kind", [{}, {"crew": True}, {"priorities": True}, {"crew": True, "priorities": True}, {"bike_arcs": "printed"}]
)
def test_no_bound_lies_under_the_optimum(kind):
    tighter = 0
    for seed in range(120):
        problem = days.seeded(seed, **kind)
        found = bounds(problem)
        assert min(found.values()) >= brute.best(problem).value, (seed, found)
        tighter += found.get("routes", math.inf) < min(found["matching"], found.get("flow", 0))
    assert tighter


def test_the_shortcuts_for_large_problems_give_true_bounds_too(monkeypatch):
    monkeypatch.setattr(flow, "_MOST_GROUPS", 2)
    monkeypatch.setattr(matching, "_ASSIGNMENT_CELLS", 0)
    monkeypatch.setattr(routes, "_BUCKETS", 20)
    for seed in range(120):
        problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3)
        assert min(bounds(problem).values()) >= brute.best(problem).value, seed


def test_bounds_hold_even_if_the_linear_solver_gives_wrong_prices(monkeypatch):
    random, honest, calls = np.random.default_rng(0), linear.Programme.duals, iter(range(10**9))

    def noisy(self, seconds):
        duals = honest(self, seconds)
        return None if next(calls) % 7 == 6 else duals + random.normal(0, random.choice([0.01, 0.3]), len(duals))

    monkeypatch.setattr(linear.Programme, "duals", noisy)
    for seed in range(100):
        problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3)
        assert min(bounds(problem).values()) >= brute.best(problem).value, seed


def test_cpsat_on_the_arcs_that_the_prices_leave_reaches_the_optimum():
    for seed in range(80):
        problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3 == 0)
        graph = compile_graph(problem)
        run = Run(graph, math.inf)
        if prices := flow.flow_bound(run, compatible_pairs(graph)):
            close_gap(run, ev_arcs(graph), prices, seed=0, effort=10)
            assert run.value == run.bound == brute.best(problem).value, seed


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_on_longer_routes_than_brute_force_can_list(seed):
    problem = days.milan(14, 1 + seed % 2, seed, shift_min=100)
    plan = solve(problem, SolveOptions(method="cpsat", time_limit_s=120))
    assert min(bounds(problem).values()) >= plan.served > 0
