from dataclasses import replace
from itertools import product

import pytest

from evrp import InputError, Problem, SolveOptions, check, solve
from evrp.common.clock import whole_seconds
from evrp.planning.actions.arcs import ev_arcs
from evrp.planning.actions.graph import compile_graph, node_requests
from support import brute, days

SEEDS = range(12)
METHODS = ["auto", "search", "cpsat", "milp"]


def solved(problem, **options):
    plan = solve(problem, SolveOptions(time_limit_s=60, **options))
    assert check(plan, problem) == []
    return plan


@pytest.mark.parametrize("regime", ["range", "charge before", "charge after", "full battery", "waiting", "shift"])
def test_each_rule_changes_the_optimum_of_some_seeded_day(regime):
    problems = [days.seeded(seed, regime) for seed in SEEDS]
    assert any(brute.best(problem, ignore=regime).value > brute.best(problem).value for problem in problems)


@pytest.mark.parametrize("regime", days.REGIMES)
def test_the_compiled_windows_are_exactly_the_valid_times(regime):
    for seed in SEEDS:
        problem = days.seeded(seed, regime)
        graph, requests = compile_graph(problem), node_requests(problem)
        compiled = {(p, d): tuple(rest) for p, d, *rest in zip(*ev_arcs(graph), strict=True)}
        for p in range(graph.pickups):
            for d in range(graph.pickups, len(requests)):
                assert compiled.get((p, d)) == brute.window(problem, requests[p], requests[d])


@pytest.mark.parametrize("bike_arcs", ["complete", "printed"])
@pytest.mark.parametrize("regime", days.REGIMES)
def test_every_method_proves_the_optimum_and_then_travels_least(regime, bike_arcs):
    for seed in SEEDS:
        problem = days.seeded(seed, regime, bike_arcs=bike_arcs)
        best = brute.best(problem)
        for method in ("auto", "milp", "search" if seed % 2 else "cpsat"):
            plan = solved(problem, method=method)
            assert (plan.status, plan.served, plan.bound) == ("optimal", best.value, best.value), (seed, method)
            assert brute.travel_of(plan, problem) == best.travel_s, (seed, method)


@pytest.mark.parametrize("method", ["auto", "cpsat"])
@pytest.mark.parametrize(("crew", "priorities"), [(True, False), (False, True), (True, True)])
def test_crews_and_priorities_get_the_optimum(method, crew, priorities):
    for seed in range(40):
        problem = days.seeded(seed, crew=crew, priorities=priorities)
        best, plan = brute.best(problem), solved(problem, method=method)
        assert (plan.status, plan.served if plan.priority is None else plan.priority) == ("optimal", best.value), seed
        assert plan.bound >= best.most_served
        assert brute.travel_of(plan, problem) == best.travel_s, seed


@pytest.mark.parametrize("names", [*([name] for name in days.STREET_RULES), days.STREET_RULES], ids=" ".join)
def test_the_rules_of_the_street_get_the_optimum_alone_and_mixed(names):
    binding = 0
    for seed in range(40):
        plain = days.seeded(seed, crew=seed % 2, priorities=seed % 3 == 0)
        problem = days.with_street_rules(plain, seed, *names)
        best = brute.best(problem)
        binding += best.value < brute.best(plain).value
        for method in ("auto", "search" if seed % 4 < 2 else "cpsat"):
            plan = solved(problem, method=method)
            assert (plan.status, plan.priority or plan.served, len(plan.routes)) == (
                "optimal",
                best.value,
                best.team,
            ), (seed, method)
            assert brute.travel_of(plan, problem) == best.travel_s, (seed, method)
            assert not plan.served or plan.proven_least == ("workers", "travel")
    assert binding


@pytest.mark.parametrize(
    ("name", "word"), [("buffer", "buffer"), ("breaks", "breaks"), ("locks", "locked"), ("unplugged", "not plugged in")]
)
def test_the_papers_model_refuses_each_rule_of_the_street_by_name(name, word):
    with pytest.raises(InputError, match=word):
        solve(days.with_street_rules(days.small(), 1, name), SolveOptions(method="milp"))


def test_balance_shares_the_moves_as_evenly_as_any_plan_that_serves_as_much():
    evened = 0
    for seed in range(40):
        problem = days.seeded(seed, crew=seed % 2)
        problem = problem.replace(workers=[*problem.crew, replace(problem.crew[0], name="extra")])
        best, plan = brute.best(problem, balance=True), solved(problem, balance=True)
        assert (plan.served, sum(len(route.moves) ** 2 for route in plan.routes)) == (best.value, best.team), seed
        evened += len(plan.routes) > len(solved(problem).routes)
    assert evened


@pytest.mark.parametrize("method", METHODS)
def test_coarse_steps_give_valid_plans_and_no_false_bound(method):
    lost = 0
    for seed in range(25):
        problem = days.seeded(seed)
        best, plan = brute.best(problem), solved(problem, method=method, time_step_s=300)
        assert plan.served <= best.value <= plan.bound
        assert all(whole_seconds(move.pickup_time) % 300 == 0 for route in plan.routes for move in route.moves)
        lost += plan.served < best.value
    assert lost


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "requests",
    [
        [],
        [days.car("p", "A", "08:00")],
        [days.need("d", "A", "08:00")],
        [days.car("p", "A", "09:00"), days.need("d", "B", "08:00")],
        [days.car("p", "C", "00:00"), days.need("d", "B", "00:20")],
    ],
    ids=["no requests", "only a car", "only a need", "no pair", "no worker gets there"],
)
def test_a_day_with_no_possible_move_has_an_empty_optimal_plan(requests, method):
    plan = solved(Problem(requests, days.TOWN, 2), method=method)
    assert (plan.status, plan.served, plan.bound, plan.routes) == ("optimal", 0, 0, ())
    assert len(plan.unserved) == len(requests)


def test_the_small_day_comes_out_as_on_paper():
    (route,) = solved(days.small()).routes
    moves = [(move.pickup, move.delivery, move.pickup_time, move.delivery_time) for move in route.moves]
    assert (moves[0][:2], moves[1], route.end) == (("p1", "d1"), ("p2", "d2", "09:00:00", "09:14:00"), "09:24:00")
    assert "08:15:00" <= moves[0][3] <= "08:25:00", "d1 is due at 08:30, and slack is worth a few paid minutes"


def test_the_printed_bike_rule_forbids_a_valid_day():
    requests = [days.car("p1", "A", "08:00"), days.need("d1", "B", "10:00")]
    requests += [days.car("p2", "B", "09:30"), days.need("d2", "A", "10:00")]
    problem = Problem(requests, days.TOWN, 1)
    printed = problem.replace(rules=problem.rules.model_copy(update={"bike_arcs": "printed"}))
    assert (solved(problem).served, solved(printed).served) == (4, 2)


@pytest.mark.parametrize("recharge_min", [240, 327.272727, 3600 / 11, 1000 / 3, 100 / 7])
def test_a_car_with_exactly_enough_charge_is_not_rounded_away(recharge_min):
    ties = 0
    for seed in range(25):
        problem = days.on_a_grid(seed, recharge_min=recharge_min)
        graph, requests = compile_graph(problem), node_requests(problem)
        compiled = {(p, d): tuple(rest) for p, d, *rest in zip(*ev_arcs(graph), strict=True)}
        for p, d in product(range(graph.pickups), range(graph.pickups, len(requests))):
            car, need = requests[p], requests[d]
            assert compiled.get((p, d)) == brute.window(problem, car, need), (seed, car, need)
            a_hair_less = replace(car, charge_pct=max(car.charge_pct - 1e-9, 0))
            ties += compiled.get((p, d)) != brute.window(problem, a_hair_less, need)
    assert ties > 10


@pytest.mark.parametrize("method", ["auto", "search"])
def test_days_full_of_exact_ties_with_buffers_and_breaks_get_the_optimum(method):
    tied = 0
    for seed in range(40):
        problem = days.on_a_grid(seed, recharge_min=[240, 3600 / 11][seed % 2])
        best, plan = brute.best(problem), solved(problem, method=method)
        assert (plan.status, plan.served, len(plan.routes)) == ("optimal", best.value, best.team), seed
        assert brute.travel_of(plan, problem) == best.travel_s, seed
        a_hair_more = problem.rules.model_copy(update={"buffer_min": problem.rules.buffer_min + 0.01})
        tied += brute.best(problem.replace(rules=a_hair_more)).value < best.value
    assert tied
