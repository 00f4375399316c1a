from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from evrp import Problem, SolveOptions, check, solve
from evrp.common.stopping import Stop
from evrp.planning.actions.arcs import workable_pairs
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver.bounds.matching import best_matching
from evrp.planning.solver.bounds.prices import is_affordable
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.run import Run, value_of
from evrp.planning.solver.search.annealer import Annealer
from evrp.planning.solver.search.chains import Cooling
from evrp.planning.solver.search.crossover import as_parent, cross
from evrp.planning.solver.search.edits import Weights, edited_cost, least_cost
from evrp.planning.solver.search.genetic import evolve
from evrp.planning.solver.search.greedy import drop_move
from evrp.planning.solver.search.proposals import propose
from evrp.planning.solver.search.state import read_routes
from support import brute, days

ADAPTIVE = Cooling((0.13, 0.007), (1.3, 4.0), 3.0, adaptive=True, augmenting=True)


def started(problem, force=False):
    graph = compile_graph(problem)
    fits = workable_pairs(graph)
    annealer, pairs = Annealer(Run(graph, Stop()), fits, Goal(), 0, ThreadPoolExecutor(1)), best_matching(graph, fits)
    return annealer, annealer.with_moves([[] for _ in graph.shifts], *pairs[:2], lambda: False, force=force)


def annealed(problem, cooling, steps):
    annealer, routes = started(problem)
    annealer.calibrate(routes)
    *_, (value, fetch) = annealer.anneal(routes, cooling, steps, 1, np.inf)
    assert not annealer.state(fetch()).routes["excess"].any()
    assert value == value_of(annealer.graph, fetch())
    return value


@numba.njit
def both_costs(graph, state, neighbours, weights, costs):
    for row in costs:
        edit = propose(graph, state, neighbours)[0]
        if edit.worker >= 0:
            row[0], row[1] = least_cost(graph, state, weights, edit, 0), edited_cost(graph, state, weights, edit, 0)[0]


def test_the_quick_look_at_an_edit_never_turns_down_one_that_the_full_look_would_take():
    problems = [days.seeded(seed, crew=True, priorities=True) for seed in range(30)] + [days.milan(150, 3)]
    costs = np.zeros((len(problems), 3000, 2))
    for problem, rows in zip(problems, costs, strict=True):
        annealer, routes = started(problem, force=True)
        if annealer.size:
            weights = Weights(900.0, 2.5, 3.0, 0.0, 50.0, 0.0, 20.0)
            both_costs(annealer.graph, annealer.state(routes), annealer.neighbours, weights, rows)
    least, full = costs.reshape(-1, 2).T
    assert (least <= full + 1e-6).all()
    assert np.isinf(least).any()
    assert ((least < full) & np.isfinite(full)).any()


def test_a_drop_may_hand_a_car_on_to_the_next_delivery():
    requests = [days.car("a", "A", "08:00"), days.car("b", "B", "08:00")]
    requests += [days.need("far", "B", "12:00"), days.need("near", "A", "12:00")]
    a, b, far, near = range(4)
    annealer, _ = started(Problem(requests, days.TOWN, 1))
    state = annealer.state([[a, far, b, near]])
    drop_move(annealer.graph, state, 0, 3.0)
    assert read_routes(state.nodes, state.routes["size"]) == [[a, near]]


def test_an_adaptive_run_ends_on_a_valid_plan_and_mostly_on_the_best():
    problems = [days.seeded(seed, crew=True, priorities=True) for seed in range(30)]
    pairs = [(annealed(p, ADAPTIVE, 20_000), best) for p in problems if (best := brute.best(p).value)]
    assert all(value <= best for value, best in pairs)
    assert sum(value == best for value, best in pairs) >= 0.9 * len(pairs) > 10


def test_an_adaptive_prize_fills_a_scarce_crews_hours_better_than_a_fixed_prize():
    problem, fixed = days.milan(600, 5, pattern="paper"), Cooling((0.38, 0.045), (0.8, 10.0), 5.2, augmenting=True)
    assert annealed(problem, ADAPTIVE, 2_000_000) > annealed(problem, fixed, 2_000_000)


@pytest.mark.parametrize(("seconds", "affordable"), [(1, False), (60, True)])
def test_the_route_bound_gets_a_core_only_with_time_for_its_steps(seconds, affordable):
    graph = compile_graph(days.milan(1000, 16))
    assert is_affordable(Run(graph, Stop()), workable_pairs(graph), seconds) == affordable


@pytest.mark.parametrize("names", [(), days.STREET_RULES], ids=["plain", "with the rules of the street"])
def test_the_genetic_search_yields_only_valid_plans_and_mostly_ends_on_the_best(names):
    problems = [days.with_street_rules(days.seeded(s, crew=s % 2, priorities=True), s, *names) for s in range(25)]
    pairs = []
    for problem in problems:
        if best := brute.best(problem).value:
            annealer = started(problem)[0]
            plans = list(evolve(annealer, 40_000, 48, np.inf))
            assert not any(annealer.state(routes).routes["excess"].any() for routes in plans)
            pairs.append((value_of(annealer.graph, plans[-1]), best))
    assert all(value <= best for value, best in pairs)
    assert sum(value == best for value, best in pairs) >= 0.9 * len(pairs) > 10


def test_the_genetic_search_does_not_depend_on_the_number_of_threads():
    plans = []
    for threads in (1, 3):
        annealer = started(days.milan(200, 3))[0]
        annealer.threads = ThreadPoolExecutor(threads)
        plans.append(list(evolve(annealer, 200_000, 100, np.inf)))
    assert plans[0] == plans[1]
    assert value_of(annealer.graph, plans[0][-1]) > value_of(annealer.graph, plans[0][0])


def test_a_child_is_valid_and_has_moves_of_both_parents_and_no_others():
    annealer, routes = started(days.milan(200, 3))
    cooling = Cooling((3.0, 0.3), (1.0, 1.0), 6.0, recreating=True)
    *chains, child = annealer.new_chains(routes, cooling, 0, 3)
    for chain in chains:
        chain.stage(0, 50_000)
    parents = [as_parent(annealer.graph, chain.state, chain.record) for chain in chains]
    one, other = (moves_of(read_routes(parent.nodes, parent.sizes)) for parent in parents)
    mixed = 0
    for _ in range(40):
        cross(annealer.graph, child.state, *parents, np.zeros(3, np.int64))
        moves = moves_of(read_routes(child.state.nodes, child.state.routes["size"]))
        assert not child.state.routes["excess"].any()
        assert moves <= one | other
        assert len({node for move in moves for node in move}) == child.state.routes["size"].sum()
        mixed += bool(moves - one and moves - other)
    assert mixed > 30


def moves_of(routes):
    return {move for route in routes for move in zip(route[::2], route[1::2], strict=True)}


def test_a_first_plan_that_is_cut_short_still_takes_most_pairs(monkeypatch):
    annealer, whole = started(days.milan(400, 20))
    monkeypatch.setattr("evrp.planning.solver.search.annealer._PLACES_A_CALL", 1)
    pairs = best_matching(annealer.graph, workable_pairs(annealer.graph))
    hasty = annealer.with_moves([[] for _ in whole], *pairs[:2], lambda: True)
    assert not annealer.state(hasty).routes["excess"].any()
    assert value_of(annealer.graph, hasty) > 0.6 * value_of(annealer.graph, whole)


def test_the_genetic_search_may_take_even_the_first_run(monkeypatch):
    monkeypatch.setattr("evrp.planning.solver.auto._FEW_PARTNERS", 1000)
    monkeypatch.setattr("evrp.planning.solver.auto.count_children", lambda *_: 16)
    problem = days.milan(200, 1)
    plan = solve(problem, SolveOptions(time_limit_s=2))
    assert plan.served
    assert check(plan, problem) == []
