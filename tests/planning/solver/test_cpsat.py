from types import SimpleNamespace

import pytest
from ortools.sat.python import cp_model

from evrp import SolveOptions, solve
from evrp.planning.solve import solve_compiled
from evrp.planning.solver.run import Transcript
from evrp.stages import solve as stage
from support import brute, days


def transcribed(problem, **options):
    transcript = Transcript()
    return solve_compiled(problem, None, SolveOptions(**options), None, transcript), transcript


def test_by_default_cpsat_proves_all_three_goals_from_a_complete_hint():
    plan, transcript = transcribed(days.milan(20, 2, pattern="paper"))
    assert plan.proofs == (
        "Proven: most served by CP-SAT, with the matching bound as a cut; "
        "fewest workers by CP-SAT; least travel by CP-SAT."
    )
    assert transcript.log.count("status: OPTIMAL") == transcript.log.count("hint is complete and is feasible") == 3


def test_the_kept_model_solves_to_the_plans_travel():
    problem = days.milan(20, 2, pattern="paper")
    (plan, transcript), model, solver = transcribed(problem), cp_model.CpModel(), cp_model.CpSolver()
    assert model.proto.parse_text_format(transcript.model)
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == brute.travel_of(plan, problem)


@pytest.mark.parametrize(("size", "workers", "method"), [(20, 2, "search"), (120, 40, "auto")])
def test_the_quick_path_and_larger_days_do_without_it(size, workers, method):
    plan, transcript = transcribed(days.milan(size, workers, pattern="paper"), method=method)
    assert (plan.status, transcript) == ("optimal", Transcript())
    assert plan.proofs.startswith("Proven: most served by the matching bound")


def test_a_plan_that_is_not_proven_names_no_prover():
    plan = solve(days.milan(150, 2), SolveOptions(time_limit_s=0.001))
    assert (plan.status, plan.proven_by, plan.proofs) == ("feasible", None, "")


def test_the_stage_leaves_either_the_model_and_its_log_or_a_note(tmp_path):
    params = SimpleNamespace(solve=SolveOptions())
    city = SimpleNamespace(build=tmp_path, params=params, is_dispatched=False, problem=days.small)
    city.record = lambda _: {"kind": "extract"}
    for method, files in (("search", {"note.txt"}), ("auto", {"model.txt", "log.txt"}), ("search", {"note.txt"})):
        params.solve = SolveOptions(method=method)
        stage.run(city)
        assert {path.name for path in (tmp_path / "cpsat").iterdir()} == files
