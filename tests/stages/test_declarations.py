"""dvc.yaml tells the truth about what each stage uses."""

import importlib
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from ruamel.yaml import YAML

from evrp.config.params import Params
from evrp.roads.extract import write_extract
from evrp.stages import run_stage
from evrp.stages.city import CityRun
from evrp.tables.stations import write_stations
from support import maps
from support.imports import reached_from
from support.paths import ROOT
from support.running import run

STAGES = {name: stage.get("do", stage) for name, stage in YAML(typ="safe").load(ROOT / "dvc.yaml")["stages"].items()}
# DVC parses params.yaml many times for each stage that names a key. These keys are in files that the stage depends on.
IN_ITS_INPUTS = {"report": ["rules", "solve.workers"], "evaluate": ["solve.workers"]}


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_depends_on_all_the_code_that_it_can_import(name):
    used = reached_from(f"evrp.stages.{name}") | reached_from("evrp.stages.__init__")
    assert [path for path in used if not any(Path(path).is_relative_to(dep) for dep in STAGES[name]["deps"])] == []


def test_the_stages_that_often_have_nothing_to_do_load_no_large_library():
    modules = ", ".join(
        f"evrp.stages.{name}" for name in ("zones", "demand", "dispatch", "team", "evaluate", "summary")
    )
    code = f"import sys, evrp.cli, {modules}; print(*{{'numpy', 'pydantic'}} & sys.modules.keys())"
    assert run(ROOT, sys.executable, "-c", code).split() == []


class Declared(SimpleNamespace):
    def model_copy(self, update):
        return Declared(**vars(self) | update)


def only(params, declared):
    """Copy the declared parameters, so that reading any other fails."""
    shown = Declared()
    for section, _, key in (name.partition(".") for name in declared):
        if key and section != "cities":
            setattr(vars(shown).setdefault(section, SimpleNamespace()), key, getattr(getattr(params, section), key))
        else:
            setattr(shown, section, getattr(params, section))
    return shown


def run_apart(tmp_path, monkeypatch, params):
    """Run each stage in a folder that holds only what it declares, and gather the outputs in `whole`."""
    whole = tmp_path / "whole"
    (whole / "data/osm").mkdir(exist_ok=True)
    for name, stage in STAGES.items():
        if name in ("summary", "study"):
            continue
        given = [dep.replace("${key}", "town") for dep in stage["deps"] if dep.startswith("data/")]
        # A stage that reads the user's own files finds them by the paths in source.json.
        for dep in given + ["data/osm"] * (name == "roads"):
            (tmp_path / name / dep).parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if (whole / dep).is_dir() else shutil.copy)(whole / dep, tmp_path / name / dep)
        monkeypatch.chdir(tmp_path / name)
        declared = only(params, stage.get("params", []) + IN_ITS_INPUTS.get(name, []))
        importlib.import_module(f"evrp.stages.{name}").run(CityRun("town", declared))
        shutil.copytree(tmp_path / name, whole, dirs_exist_ok=True)
    monkeypatch.chdir(whole)


@pytest.mark.parametrize("with_trips", [False, True])
def test_each_stage_runs_on_the_parameters_and_files_that_it_declares(tmp_path, monkeypatch, with_trips):
    whole, inputs = tmp_path / "whole", tmp_path / "whole/data/cities/town"
    write_stations([maps.site("Depot", 1, 1), maps.site("A", 4, 2), maps.site("B", 2, 4)], inputs / "stations.csv")
    write_extract(maps.town(), whole / "data/osm/town.osm")
    if with_trips:
        (inputs / "fleet.csv").write_text("car,station,charge_pct\nx,A,80\n")
        (inputs / "trips.csv").write_text("id,from,to,depart\nt1,B,A,09:00\n")
    params = Params(cities={"town": {}}, requests={"count": 6}, dispatch={"time_limit_s": 1})
    run_apart(tmp_path, monkeypatch, params)
    assert ("Trips saved and lost" in (whole / "data/build/town/report.html").read_text(encoding="utf-8")) == with_trips
    assert not (whole / "data/build/town/evaluation/report.html").exists()


def test_the_free_floating_example_ends_in_what_a_crew_is_worth(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data/cities/floating_town", tmp_path / "whole/data/cities/town")
    quick = {"evaluate": {"days": 1, "draws": 2}, "dispatch": {"crew_sizes": [], "threads": 1}}
    run_apart(
        tmp_path, monkeypatch, Params(cities={"town": {"detour": 1.3, "free_floating": True}}, **quick).for_city("town")
    )
    Path("params.yaml").write_text("cities: {town: }")
    run_stage("summary")
    page = Path("data/build/town/evaluation/report.html")
    assert capsys.readouterr().out.rstrip().endswith(f"What a crew is worth: {page}")
    assert all(part in page.read_text(encoding="utf-8") for part in ("<polygon", "What more plugs would gain"))
