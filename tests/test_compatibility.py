"""What was written against a release, or saved by one, still works.

The first release, d2263f9, made all of `data/release_0_1/`. The second made `data/release_a9f10d6/`, with the outputs
of its stages.
"""

import shutil

import pytest
from ruamel.yaml import YAML

import evrp
from evrp.project.template import params_text, pipeline_text
from evrp.stages import run_stage
from evrp.tables.params import read_params
from support.interface import names
from support.paths import ROOT
from support.running import record, run

FIRST, SECOND = ROOT / "tests/data/release_0_1", ROOT / "tests/data/release_a9f10d6"
each_release = pytest.mark.parametrize("saved", [FIRST, SECOND], ids=lambda path: path.name)


def project(saved, tmp_path):
    """Copy a release's project. Its pipelines are stored under other names, since DVC would take them for ours."""
    folder = shutil.copytree(saved / "project", tmp_path / "project")
    for path in folder.rglob("dvc.yaml.txt"):
        path.rename(path.with_suffix(""))
    (folder / "data/osm").mkdir(exist_ok=True)
    (folder / ".dvc").mkdir()
    (folder / ".dvc/config").write_text("[core]\nno_scm = true\nanalytics = false\ncheck_update = false\n")
    return folder


@each_release
def test_every_name_argument_flag_and_parameter_is_still_there(saved):
    lines = (line.split(": ") for line in (saved / "interface.txt").read_text().splitlines())
    assert {(group, name) for group, listed in lines for name in listed.split()} - set(names()) == set()


def test_a_plan_of_format_1_opens_checks_and_is_replanned():
    problem = evrp.read_problem(FIRST / "requests.csv", FIRST / "project/data/cities/town/distances.csv", workers=1)
    plan = evrp.read_plan(FIRST / "plan.json")
    assert (plan.served, plan.fingerprint, evrp.check(plan, problem)) == (4, problem.fingerprint, [])
    later = evrp.replan(plan, problem, 9 * 3600)
    assert (later.served, evrp.check(later, problem, earlier=plan)) == (4, [])


def test_a_project_of_the_first_release_runs_with_its_own_pipeline_and_parameters(tmp_path):
    folder = project(FIRST, tmp_path)
    assert "Relocating saves 2 of 2 trips" in run(folder, "dvc", "repro")
    assert record(folder, "town", "metrics.json")["status"] == "optimal"


def test_a_project_of_the_second_release_runs_with_its_own_pipeline_and_parameters(tmp_path):
    folder = project(SECOND, tmp_path)
    shutil.rmtree(folder / "data/build")
    assert "town: 4 of 4 requests served by 1 worker: proven best" in run(folder, "dvc", "repro")
    assert record(folder, "logged", "metrics.json")["trips"]["served"] > 0


@pytest.mark.parametrize("city", ["town", "logged"])
def test_each_stage_runs_on_what_the_second_release_built(tmp_path, monkeypatch, city):
    """DVC does not see an upgrade of evrp, so after one it reruns a stage on the older outputs of the others."""
    monkeypatch.chdir(folder := project(SECOND, tmp_path))
    stages = YAML(typ="safe").load(folder / "dvc.yaml")["stages"]
    before = record(folder, city, "plan.json")
    for name in reversed([name for name in stages if name != "summary"]):
        run_stage(name, city)
        declared = stages[name]["do"]
        for out in declared.get("outs", []) + declared.get("metrics", []):
            assert (folder / out.replace("${key}", city)).exists()
    assert record(folder, city, "plan.json")["served"] == before["served"]


@each_release
def test_an_upgrade_adds_what_is_new_and_keeps_every_setting(saved, tmp_path, cli):
    folder = project(saved, tmp_path)
    params, pipeline = folder / "params.yaml", (folder / "dvc.yaml").read_text()
    params.write_text(params.read_text().replace("day: null", "day: 2026-05-08  # Ours.").replace("300", "280"))
    params.write_bytes(params.read_bytes().replace(b"\n", b"\r\n"))
    before = read_params(params)
    assert cli("upgrade", folder).status == 0
    after = read_params(params)
    assert after.dispatch.enabled == (saved == SECOND)
    assert after.model_copy(update={"dispatch": before.dispatch}).model_dump() == before.model_dump()
    listed, shipped = (YAML(typ="safe").load(text) for text in (params.read_text(), params_text()))
    assert all(listed[name].keys() == shipped[name].keys() for name in shipped.keys() - {"cities"})
    assert (listed["reading"]["day"], "# Ours." in params.read_text()) == ("2026-05-08", True)
    assert [(folder / name).read_text() for name in ("dvc.yaml", "dvc.yaml.old")] == [pipeline_text(), pipeline]
    assert b"\r" not in params.read_bytes()
    assert not (folder / "study/dvc.yaml").exists()
    assert cli("upgrade", folder).out.startswith("The project is up to date.")
