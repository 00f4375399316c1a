from dataclasses import replace

from evrp import Problem, solve, team_curve
from support import brute, days


def test_the_team_curve_is_exact_on_small_days_and_runs_until_it_is_flat():
    for seed in range(12):
        problem = days.seeded(seed, "shift")
        points = team_curve(problem, time_limit_s=120, plan=solve(problem))
        for workers, served, bound in points:
            team = Problem(problem.requests, problem.distances, workers, rules=problem.rules)
            assert served == bound == brute.best(team).value
        assert points[-1].served == points[-2].served


def test_a_plan_in_which_one_worker_does_all_that_any_team_could_needs_no_search():
    problem = days.small().replace(workers=3)
    assert team_curve(problem, time_limit_s=0, plan=solve(problem)) == [(1, 4, 4), (2, 4, 4), (3, 4, 4)]


def test_that_does_not_hold_if_the_first_worker_is_not_the_one():
    first, second = days.small().replace(workers=2).crew
    problem = days.small().replace(workers=[replace(first, until_s=3600), second])
    assert team_curve(problem, plan=solve(problem))[:2] == [(1, 0, 0), (2, 4, 4)]
