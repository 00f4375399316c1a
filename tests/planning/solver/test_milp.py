import itertools

import pytest

from evrp import InputError, Problem, Rules, SolveOptions, Worker, check, solve
from evrp.planning.actions.arcs import compatible_pairs
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver.milp.data import paper_data
from evrp.planning.solver.milp.method import printed_relaxation, safe_relaxation
from evrp.planning.solver.milp.model import Milp
from support import brute, days

SPEED_UPS = ("milp_symmetry", "milp_upper_bound", "milp_start")


def upper_bounds(problem):
    data, workers, fits = paper_data(problem), len(problem.crew), compatible_pairs(compile_graph(problem))
    return printed_relaxation(data, workers).solve(60), safe_relaxation(data, fits, workers).solve(60)


@pytest.mark.parametrize("bike_arcs", ["complete", "printed"])
@pytest.mark.parametrize("switches", list(itertools.product([False, True], repeat=3)))
def test_no_speed_up_changes_the_optimum(switches, bike_arcs):
    options = SolveOptions(method="milp", **dict(zip(SPEED_UPS, switches, strict=True)))
    for seed in range(15):
        problem = days.seeded(seed, bike_arcs=bike_arcs)
        plan = solve(problem, options)
        assert check(plan, problem) == []
        assert (plan.status, plan.served) == ("optimal", brute.best(problem).value), seed


def test_the_printed_big_m_cuts_off_the_optimum_of_a_long_day():
    # Even on arcs that a worker does not use, 5 and 6 hold times within T of each other, so nobody can work at 08:00.
    requests = [days.car("p1", "A", "08:00"), days.need("d1", "B", "08:30")]
    requests += [days.car("p2", "A", "20:00"), days.need("d2", "B", "20:30")]
    problem = Problem(requests, days.TOWN, 2)
    assert brute.best(problem).value == Milp(paper_data(problem), 2).solve(60) == 4
    assert Milp(paper_data(problem), 2, printed_big_m=True).solve(60) == 2


def test_the_printed_big_m_is_safe_while_the_day_is_short():
    for seed in range(15):
        problem = days.seeded(seed, "charge after")
        assert Milp(paper_data(problem), len(problem.crew), printed_big_m=True).solve(60) == brute.best(problem).value


def test_the_printed_upper_bound_is_too_low_where_the_battery_ties_moves_to_the_clock():
    # Both cars are empty at 08:00, and the drive takes a whole battery: they must both leave at exactly 08:10.
    requests = [days.car("p1", "A", "08:00", 0), days.car("p2", "A", "08:00", 0)]
    requests += [days.need("d1", "B", "08:28", 100), days.need("d2", "B", "08:28", 100)]
    problem = Problem(requests, days.TOWN, 2, rules=Rules(range_km=2.5, recharge_min=10))
    assert (brute.best(problem).value, *upper_bounds(problem)) == (4, 2, 4)


def test_the_printed_upper_bound_is_too_low_where_the_bike_rule_cannot_chain_two_routes():
    requests = [days.car("p1", "A", "08:00"), days.car("p2", "A", "08:00")]
    requests += [days.need("d1", "B", "09:00"), days.need("d2", "B", "09:00")]
    problem = Problem(requests, days.TOWN, 2, rules=Rules(bike_arcs="printed"))
    assert (brute.best(problem).value, *upper_bounds(problem)) == (4, 2, 4)


def test_the_safe_upper_bound_never_lies_under_the_optimum():
    for seed in range(40):
        problem = days.seeded(seed, bike_arcs=["complete", "printed"][seed % 2])
        assert upper_bounds(problem)[1] >= brute.best(problem).value, seed


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (days.small([Worker("1", "A", "B")]), "one depot"),
        (Problem([days.car("p", "A", "08:00", priority=2)], days.TOWN, 1), "no priorities"),
        (days.milan(600, 2), "at most 150,000"),
    ],
)
def test_the_milp_says_what_it_does_not_take(problem, cause):
    with pytest.raises(InputError, match=cause):
        solve(problem, SolveOptions(method="milp"))
