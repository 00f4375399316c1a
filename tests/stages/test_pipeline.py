"""The pipeline as users run it: through DVC, in a copy of the checkout."""

import json
import os
import re
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

import nbclient
import nbformat
import pytest
from ruamel.yaml import YAML

from evrp.roads.extract import write_extract
from evrp.tables.stations import write_stations
from support import maps
from support.paths import REFERENCE, ROOT, needs_reference
from support.running import record, run

# The tests share one run, so they stay on one worker.
pytestmark = pytest.mark.xdist_group("pipeline")


def stages_run(output):
    return set(re.findall(r"(?:Running stage|Stage) '(\S+)'(?::| is cached)", output))


def copy_checkout(folder):
    for name in ("pipeline", "notebooks", "data/cities"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "dvc.lock"))
    for name in (
        "dvc.yaml",
        "params.yaml",
        ".dvcignore",
        ".gitignore",
        ".gitattributes",
        ".dvc/config",
        ".dvc/.gitignore",
        "data/osm/.gitignore",
    ):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    run(folder, "git", "init", "-q")
    return folder


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    folder = copy_checkout(tmp_path_factory.mktemp("default") / "project")
    params = folder / "params.yaml"
    # DVC's own time grows with the square of the cities, and the towns with a log have quicker tests of their own.
    shorter = re.sub(r"  \w+_town:\n(    .*\n)+", "", params.read_text()).replace(
        "time_limit_s: null", "time_limit_s: 2"
    )
    params.write_text(shorter.replace("time_limit_s: 60", "time_limit_s: 4"))
    return folder, run(folder, "dvc", "repro")


def test_the_default_run_plans_both_cities_offline_and_says_where_the_roads_came_from(default_run):
    folder, output = default_run
    for city, roads in (("milan", "fallback table"), ("helsinki", "extract")):
        metrics = record(folder, city, "metrics.json")
        assert (metrics["status"], metrics["requests"], metrics["roads"].split(";")[0]) == ("optimal", 40, roads)
        assert "solve_seconds" not in record(folder, city, "plan.json")
        assert f"Report: {Path('data/build', city, 'report.html')}" in output.rpartition("Running stage")[2]
    trips = record(folder, "milan_day", "metrics.json")["trips"]
    assert trips["served"] - trips["without"] == record(folder, "milan_day", "check.json")["trips_saved"] > 0
    shown = (
        output,
        run(folder, "dvc", "metrics", "show"),
        (folder / "data/build/milan/report.html").read_text(encoding="utf-8"),
    )
    assert all("dvc repro --force --downstream roads@milan" in text for text in shown)


def stale(folder):
    return set(json.loads(run(folder, "dvc", "status", "--json")))


def shared_clone(folder):
    """Hand a project over as a colleague would get it, whose git is set up for Windows."""
    run(folder, "dvc", "remote", "add", "--default", "store", folder.parent / "store")
    run(folder, "git", "add", ".")
    run(folder, "git", "commit", "-qm", "First run")
    run(folder, "dvc", "push")
    run(folder.parent, "git", "clone", "-q", "-c", "core.autocrlf=true", folder, clone := folder.parent / "clone")
    run(clone, "dvc", "pull")
    return clone


def test_a_clone_is_up_to_date_after_a_pull_until_code_changes_and_the_report_does_not_touch_the_roads(default_run):
    clone = shared_clone(default_run[0])
    (clone / "pipeline/evrp/roads/__pycache__").mkdir()
    (clone / "pipeline/evrp/roads/__pycache__/snap.nbi").write_text("compiled")
    assert stale(clone) == set()
    (clone / "pipeline/evrp/report/colours.py").write_text("")
    changed = {name.partition("@")[0] for name in stale(clone)}
    assert "report" in changed
    assert not changed & {"inputs", "zones", "roads", "network", "distances", "demand"}


def test_dvc_can_draw_the_pipeline_and_its_plots(default_run):
    folder, _ = default_run
    assert '"solve@milan" -> "check@milan"' in run(folder, "dvc", "dag", "--dot")
    assert len(json.loads(run(folder, "dvc", "plots", "show", "--json"))["data"]) == 6


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb")))
def test_the_notebook_runs_on_the_default_run(default_run, name, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])
    folder = default_run[0] / "notebooks"
    notebook = nbclient.execute(nbformat.read(folder / name, 4), cwd=str(folder), timeout=300)
    assert sum(bool(cell.get("outputs")) for cell in notebook.cells) >= 3


def test_an_experiment_with_other_workers_reruns_only_the_solver_and_what_follows(default_run):
    folder, _ = default_run
    run(folder, "git", "add", ".")
    run(folder, "git", "commit", "--allow-empty", "-qm", "Default run")
    output = run(folder, "dvc", "exp", "run", "-S", "solve.workers=1", "report@milan")
    assert stages_run(output) == {f"{stage}@milan" for stage in ("dispatch", "solve", "check", "team", "report")}
    assert record(folder, "milan", "metrics.json")["workers_used"] == 1


def test_a_broken_plan_fails_the_check_stage(default_run):
    folder, _ = default_run
    path = folder / "data/build/helsinki/plan.json"
    path.write_text(re.sub(r'"end": "\d\d', '"end": "23', path.read_text()))
    assert "longer than 300 minutes" in run(folder, "evrp", "stage", "check", "helsinki", status=1)


def test_the_study_is_one_dvc_command_apart_from_the_default_run(default_run):
    folder, output = default_run
    assert "study@milan" not in stages_run(output)
    params = YAML().load(folder / "params.yaml")
    params["study"].update(cities=["milan"], sizes=[10], instances=1)
    YAML().dump(params, folder / "params.yaml")
    assert re.findall(r"\| (\d+) \| 3 \|", run(folder, "dvc", "repro", "study")) == ["10"]


@needs_reference
def test_milan_on_real_roads_is_proven_and_repeats_byte_for_byte(tmp_path):
    folder = copy_checkout(tmp_path / "project")
    shutil.copy(REFERENCE / "osm/milan.osm.pbf", folder / "data/osm")
    run(folder, "dvc", "repro", "report@milan")
    build = folder / "data/build/milan"
    assert (record(folder, "milan", "metrics.json")["roads"], record(folder, "milan", "plan.json")["status"]) == (
        "extract",
        "optimal",
    )
    assert (build / "report.html").stat().st_size < 5_000_000
    files = [
        build / name
        for name in ("distances.csv", "requests.csv", "plan.json", "network/car.gpkg", "roads/roads.osm.pbf")
    ]
    before = [path.read_bytes() for path in files]
    assert "roads@milan" in stages_run(run(folder, "dvc", "repro", "--force", "solve@milan"))
    assert [path.read_bytes() for path in files] == before


def test_a_built_wheel_plans_an_operators_day_in_a_new_city_in_an_empty_folder(tmp_path):
    run(ROOT, sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "installed")
    installed = {"PYTHONPATH": str(tmp_path / "installed")}
    assert "installed" in run(tmp_path, sys.executable, "-c", "import evrp; print(evrp.__file__)", **installed)
    run(tmp_path, "evrp", "init", "tryout", "--example", "floating_town", **installed)
    assert (tmp_path / "tryout/data/cities/floating_town/history.csv").exists()
    write_extract(maps.town(), tmp_path / "town.osm")
    write_stations([maps.site("Depot", 1, 1), maps.site("A", 4, 2), maps.site("B", 2, 4)], tmp_path / "stations.csv")
    (tmp_path / "fleet.csv").write_bytes(b"car,station,charge_pct\r\nx,A,80\r\n")
    (tmp_path / "trips.csv").write_text("id,from,to,depart\nt1,B,A,2026-05-04T23:50\nt2,B,A,2026-05-04T07:00\n")
    (tmp_path / "crew.csv").write_text("worker,from,until\nnight,2026-05-04T22:00,2026-05-05T02:00\n")
    files = [part for name in ("stations", "fleet", "trips", "crew") for part in (f"--{name}", f"{name}.csv")]
    run(tmp_path, "evrp", "init", "new", "--city", "New Town", "--osm", "town.osm", *files, **installed)
    assert "1 of 2 trips served, against 0 with no crew" in run(tmp_path / "new", "dvc", "repro", **installed)
    assert record(tmp_path / "new", "new_town", "plan.json")["routes"][0]["worker"] == "night"
    clone = shared_clone(tmp_path / "new")
    (clone / "data/osm/new_town.osm").unlink()
    shutil.rmtree(clone / "data/build")
    assert "run `dvc pull`" in run(clone, "evrp", "stage", "inputs", "new_town", status=2, **installed)
    run(clone, "dvc", "checkout")
    assert stale(clone) == set()
