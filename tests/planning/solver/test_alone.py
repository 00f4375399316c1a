import pytest

from evrp.common.stopping import Stop
from evrp.planning.actions.arcs import workable_pairs
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver import branching
from evrp.planning.solver.alone import can_branch, least_travel_alone, serve_most_alone
from evrp.planning.solver.cpsat import solve_cpsat, solve_goals
from evrp.planning.solver.goal import Goal, called_out, total_travel
from evrp.planning.solver.run import Run
from evrp.planning.solver.schedule import timetable
from support import brute, days


def begun(problem):
    graph = compile_graph(problem)
    return Run(graph, Stop()), workable_pairs(graph)


def varied(seed):
    bike_arcs = "printed" if seed % 5 == 0 else "complete"
    problem = days.seeded(seed, crew=seed % 2, priorities=seed % 3, bike_arcs=bike_arcs)
    return days.with_street_rules(problem, seed, "locks", "unplugged", "times") if seed % 4 == 1 else problem


@pytest.mark.parametrize("seen_bits", [18, 0], ids=["remembering", "forgetting"])
def test_one_workers_best_route_is_that_of_brute_force(seen_bits, monkeypatch):
    monkeypatch.setattr(branching, "_SEEN_BITS", seen_bits)
    for seed in range(150):
        problem = days.seeded(
            seed, crew=seed % 2, priorities=seed % 3, bike_arcs=["complete", "printed"][seed % 5 == 0]
        )
        problem = problem.replace(workers=problem.crew[:1])
        (run, fits), best = begun(problem), brute.best(problem)
        if can_branch(run.graph, fits):
            serve_most_alone(run, fits, 10**6)
            assert run.value == run.bound == best.value, seed
            assert least_travel_alone(run, fits, Goal(travel_first=True), 10**6)
            assert total_travel(run.graph, run.routes) == best.travel_s, seed


def test_one_of_a_crew_takes_all_the_work_exactly_when_brute_force_says_that_one_can():
    outcomes = set()
    for seed in range(150):
        problem = varied(seed)
        (run, fits), best = begun(problem), brute.best(problem)
        solve_cpsat(run, fits, seed=0, threads=1)
        if run.value:
            assert least_travel_alone(run, fits, Goal(travel_first=True), 10**6)
            outcomes.add(alone := called_out(run.graph, run.routes) == 1)
            assert alone == (best.team == 1), seed
            assert not alone or total_travel(run.graph, run.routes) == best.travel_s, seed
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_cpsat_on_longer_routes_than_brute_force_can_list(seed):
    problem, goal = days.milan(16, 1, seed, shift_min=[140, 300][seed % 2]), Goal(travel_first=True)
    (ours, fits), (theirs, _) = begun(problem), begun(problem)
    serve_most_alone(ours, fits, 10**7)
    assert least_travel_alone(ours, fits, goal, 10**7)
    assert timetable(ours.graph, 0, ours.routes[0])
    solve_cpsat(theirs, fits, seed=0, threads=1)
    solve_goals(theirs, fits, goal, seed=0, effort=60, value=False)
    assert list(theirs.proven_by) == ["workers", "travel"]
    assert (ours.bound, total_travel(ours.graph, ours.routes)) == (
        theirs.bound,
        total_travel(ours.graph, theirs.routes),
    )


def test_a_search_that_is_cut_short_proves_nothing():
    run, fits = begun(days.milan(60, 1))
    serve_most_alone(run, fits, 1)
    assert run.value < run.bound == 60
