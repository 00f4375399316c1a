import _thread
import csv
import subprocess
import sys

import pytest

import evrp
from evrp import Problem, Rules, SolveOptions, check, solve
from support import days
from support.paths import REFERENCE, ROOT, needs_reference


@pytest.mark.parametrize("problem", [days.milan(40, 1, 4, "paper"), days.milan(60, 2, 2), days.milan(200, 12, 3)])
def test_a_proven_run_gives_the_same_plan_for_the_same_seed(problem):
    first, second = (solve(problem, SolveOptions(seed=5, time_limit_s=120)) for _ in range(2))
    assert first.status == "optimal"
    assert (first.routes, first.unserved) == (second.routes, second.unserved)


@pytest.mark.parametrize("limit_s", [0.001, 1.5])
@pytest.mark.parametrize(("method", "size"), [("auto", 2000), ("auto", 150), ("cpsat", 150), ("milp", 80)])
def test_a_run_that_hits_its_limit_still_gives_a_valid_plan(method, size, limit_s):
    problem = days.milan(size, 2)
    plan = solve(problem, SolveOptions(method=method, time_limit_s=limit_s))
    assert plan.status == "feasible"
    assert check(plan, problem) == []


def test_widely_different_priorities_do_not_stall_the_search():
    folder = ROOT / "tests/data/priority_stall"
    problem = evrp.read_problem(
        folder / "requests.csv", folder / "distances.csv", crew=folder / "crew.csv", rules=Rules(park_min=0, load_min=3)
    )
    assert solve(problem).priority == 1_399_998


def test_workers_who_are_not_needed_stay_at_home():
    problem = days.milan(120, 40, pattern="paper")
    plan = solve(problem)
    assert (plan.status, check(plan, problem)) == ("optimal", [])
    assert len(plan.routes) <= 4


def test_progress_only_improves_and_ends_at_the_plan():
    heard = []
    plan = solve(days.milan(40, 1, 4, "paper"), on_progress=heard.append)
    _, values, bounds = zip(*heard, strict=True)
    assert (list(values), list(bounds)) == (sorted(values), sorted(bounds, reverse=True))
    assert (values[-1], bounds[-1]) == (plan.served, plan.bound)


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_ctrl_c_hands_over_the_best_plan_so_far(method):
    problem, pressed = days.milan(300 if method == "auto" else 70, 2 if method == "auto" else 1), []

    def press_once(progress):
        if progress.value and not pressed:
            pressed.append(progress.value)
            _thread.interrupt_main()

    with pytest.raises(evrp.Interrupted) as stop:
        solve(problem, SolveOptions(method=method, time_limit_s=600), on_progress=press_once)
    assert stop.value.plan.interrupted
    assert stop.value.plan.served >= pressed[0]
    assert check(stop.value.plan, problem) == []


def test_a_problem_past_the_size_limit_is_refused():
    with pytest.raises(evrp.InputError, match="limit is 20,000"):
        Problem(evrp.draw_requests(["A"], 20_001), days.TOWN, 1)


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("evrp.solve", {"geopandas", "osmnx", "shapely", "igraph", "osmium", "pyproj", "evrp.tables"}),
        ("evrp.check", {"evrp.planning.actions", "evrp.planning.solver", "numba"}),
        ("import evrp.cli.app", {"numba", "ortools", "pandas", "matplotlib"}),
    ],
)
def test_each_part_loads_only_what_it_needs(statement, unwanted):
    code = f"import evrp, sys; {statement}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert unwanted.isdisjoint(loaded)


def test_every_public_name_can_be_imported():
    assert [getattr(evrp, name).__name__ for name in evrp.__all__] == evrp.__all__


@needs_reference
@pytest.mark.parametrize(
    ("method", "bike_arcs", "column"),
    [
        ("auto", "complete", "best_known"),
        ("cpsat", "complete", "best_known"),
        ("auto", "printed", "printed_optimum"),
        ("cpsat", "printed", "printed_optimum"),
        ("milp", "printed", "printed_optimum"),
    ],
)
def test_the_reference_optima_of_the_paper_set_are_reached(method, bike_arcs, column):
    bench = REFERENCE / "bench"
    runs = [run for run in csv.DictReader((bench / "runs.csv").read_text().splitlines()) if run["set"] == "paper"]
    # The MILP takes minutes on the largest. A step of 4 meets every size of day and of team.
    for run in {"auto": runs[::2], "cpsat": runs[::4], "milp": runs[:30:2]}[method]:
        files = bench / run["requests"], bench / run["distances"]
        problem = evrp.read_problem(*files, workers=int(run["workers"]), rules=Rules(bike_arcs=bike_arcs))
        plan = solve(problem, SolveOptions(method=method, time_limit_s=60))
        assert (plan.status, plan.served, check(plan, problem)) == ("optimal", int(run[column]), []), run


@pytest.fixture(autouse=True)
def _brief_ties(monkeypatch):
    """These tests are about what is served, and proving the travel least would take most of their time."""
    monkeypatch.setattr("evrp.planning.solver.optimise._MOST_TIES_EFFORT", 0.05)
