import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from evrp import Problem, SolveOptions, solve
from evrp.common.stopping import Stop
from evrp.planning.actions import arcs
from evrp.planning.actions.arcs import compatible_pairs, workable_pairs
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver.bounds import flow, linear, matching, prices
from evrp.planning.solver.cpsat import close_gap
from evrp.planning.solver.run import Run
from support import brute, days


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    monkeypatch.setattr(prices, "_MOST_STEPS", 15)


def bounds(problem):
    """Work out each bound on its own."""
    graph = compile_graph(problem)
    fits = workable_pairs(graph)
    found = {"matching": matching.best_matching(graph, fits).bound}
    by_flow, by_routes = Run(graph, Stop()), Run(graph, Stop())
    if by_flow_prices := flow.flow_bound(by_flow, fits):
        prices.route_bound(by_routes, fits, by_flow_prices, 100)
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


@pytest.mark.parametrize("names", [*([name] for name in days.STREET_RULES), days.STREET_RULES], ids=" ".join)
def test_no_bound_lies_under_the_optimum_with_the_rules_of_the_street(names):
    for seed in range(50):
        problem = days.with_street_rules(days.seeded(seed, crew=seed % 2, priorities=seed % 3), seed, *names)
        assert min(bounds(problem).values()) >= brute.best(problem).value, seed


def test_the_matching_is_as_good_as_an_assignment_solvers():
    for seed in range(60):
        graph = compile_graph(days.seeded(seed, priorities=seed % 2, pairs=14))
        fits, (cars, needs) = compatible_pairs(graph), np.split(graph.nodes["priority"], [graph.pickups])
        values, found = (cars[:, None] + needs) * fits, matching.best_matching(graph, fits)
        assert found.bound == values[linear_sum_assignment(values, maximize=True)].sum()
        assert fits[found.pickup, found.delivery - graph.pickups].all()
        assert len(set(found.pickup)) == len(found.pickup)


def test_a_matching_that_is_cut_short_still_gives_a_true_bound():
    graph = compile_graph(days.milan(9000, 1, pattern="paper"))
    fits = compatible_pairs(graph)
    assert matching.best_matching(graph, fits, lambda: True).bound > matching.best_matching(graph, fits).bound


def test_the_bounds_see_a_crews_hours():
    problem = days.milan(60, 3)
    early = problem.replace(workers=[replace(worker, from_s=6 * 3600, until_s=10 * 3600) for worker in problem.crew])
    assert max(bounds(early).values()) < min(bounds(problem).values()) / 2


def test_the_shortcuts_for_large_problems_give_true_bounds_too(monkeypatch):
    monkeypatch.setattr(flow, "_CELLS_A_CALL", 10)
    monkeypatch.setattr(flow, "_PAIRS_A_SAMPLE", 4)
    monkeypatch.setattr(arcs, "_MOST_WAY_CELLS", 0)
    monkeypatch.setattr(prices, "_MOST_EXACT_REQUESTS", 0)
    monkeypatch.setattr(prices, "_COARSE_BUCKETS", 20)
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


@pytest.mark.parametrize("error", [0, 0.003, 0.3, 1e9])
def test_the_flow_bound_holds_for_any_prices_and_any_number_of_knots(monkeypatch, error):
    random, honest, tight = np.random.default_rng(0), flow.improve, 0

    def noisy(columns, rows, amounts, duals, steps):
        honest(columns, rows, amounts, duals, steps)
        duals += random.normal(0, error, len(duals))

    monkeypatch.setattr(flow, "improve", noisy)
    monkeypatch.setattr(flow, "_MOST_ROUNDS", 3)
    for seed in range(40):
        problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3)
        problem = days.with_street_rules(problem, seed, *days.STREET_RULES) if seed % 4 > 1 else problem
        graph, best = compile_graph(problem), brute.best(problem).value
        flow.flow_bound(run := Run(graph, Stop()), workable_pairs(graph), math.inf)
        assert run.bound >= best, seed
        tight += run.bound == best > 0
    assert tight > 10 or error


def test_more_knots_show_the_flow_bound_a_rush_that_one_worker_cannot_serve():
    requests = [days.car("late car", "A", "12:00"), days.need("late need", "A", "12:03")]
    for number in range(20):
        requests += [days.car(f"car {number}", "A", "08:00"), days.need(f"need {number}", "A", "08:03")]
    graph = compile_graph(Problem(requests, days.TOWN, 1))
    coarse, fine = Run(graph, Stop()), Run(graph, Stop())
    flow.flow_bound(coarse, workable_pairs(graph))
    flow.flow_bound(fine, workable_pairs(graph), math.inf)
    assert 4 <= fine.bound < coarse.bound / 3


def test_the_flow_bound_is_as_tight_for_huge_priorities_as_for_small_ones():
    problem, found = days.milan(100, 1), []
    for priority in (1, 100_000):
        graph = compile_graph(problem.replace(requests=[replace(r, priority=priority) for r in problem.requests]))
        flow.flow_bound(run := Run(graph, Stop()), workable_pairs(graph))
        found.append(run.bound / priority)
    assert found[0] == found[1] < 80


def test_cpsat_closes_the_gap_from_an_empty_plan():
    for seed in range(80):
        problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3 == 0)
        graph = compile_graph(problem)
        if (fits := compatible_pairs(graph)).any():
            close_gap(run := Run(graph, Stop()), fits, seed=0, effort=10)
            assert run.value == run.bound == brute.best(problem).value, seed


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_on_longer_routes_than_brute_force_can_list(seed):
    problem = days.milan(14, 1 + seed % 2, seed, shift_min=100)
    plan = solve(problem, SolveOptions(method="cpsat", time_limit_s=120))
    assert min(bounds(problem).values()) >= plan.served > 0
