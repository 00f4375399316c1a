"""What was written against version 0.1, or saved by it, still works. That version made all of `data/release_0_1/`."""

import shutil

import evrp
from support.interface import names
from support.paths import ROOT
from support.running import record, run

SAVED = ROOT / "tests/data/release_0_1"


def test_every_name_argument_flag_and_parameter_is_still_there():
    lines = (line.split(": ") for line in (SAVED / "interface.txt").read_text().splitlines())
    assert {(group, name) for group, listed in lines for name in listed.split()} - set(names()) == set()


def test_a_plan_of_format_1_opens_checks_and_is_replanned():
    problem = evrp.read_problem(SAVED / "requests.csv", SAVED / "project/data/cities/town/distances.csv", workers=1)
    plan = evrp.read_plan(SAVED / "plan.json")
    assert (plan.served, plan.fingerprint, evrp.check(plan, problem)) == (4, problem.fingerprint, [])
    later = evrp.replan(plan, problem, 9 * 3600)
    assert (later.served, evrp.check(later, problem, earlier=plan)) == (4, [])


def test_a_project_runs_with_its_own_pipeline_and_parameters(tmp_path):
    folder = shutil.copytree(SAVED / "project", tmp_path / "project")
    (folder / "dvc.yaml.txt").rename(folder / "dvc.yaml")
    (folder / "data/osm").mkdir()
    run(folder, "dvc", "init", "--no-scm")
    assert "Relocating saves 2 of 2 trips" in run(folder, "dvc", "repro")
    assert record(folder, "town", "metrics.json")["status"] == "optimal"
