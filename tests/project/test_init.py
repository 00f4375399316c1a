import gzip

import pytest
from ruamel.yaml import YAML

from evrp.stages import run_stage
from evrp.tables.params import read_params
from support.paths import ROOT
from support.running import record

TOWN, FLOATING = ROOT / "data/cities/station_town", ROOT / "data/cities/floating_town"


def test_init_makes_a_safe_name_adds_cities_and_overwrites_none(cli, here):
    stations = ("--stations", ROOT / "data/cities/milan/stations.csv")
    assert cli("init", "p", "--city", "São Paulo; $(ls)", *stations, "--workers", 3).status == 0
    assert cli("init", "p", "--city", "other", *stations, "--depot", "duomo").status == 0
    assert cli("init", "p", "--city", "other", *stations).status == 2
    assert "share solve.workers" in cli("init", "p", "--city", "third", *stations, "--workers", 1).err
    params = read_params("p/params.yaml")
    assert ({key: city.depot for key, city in params.cities.items()}, params.solve.workers) == (
        {"sao_paulo_ls": "Depot", "other": "Duomo"},
        3,
    )
    assert "pipeline/" not in (here / "p/dvc.yaml").read_text()


def test_a_log_in_several_files_is_copied_whole_and_read_as_one(cli, here, monkeypatch):
    header, *rows = (TOWN / "history.csv").read_text().splitlines(keepends=True)
    for name, part in (("april", rows[:1000]), ("later", rows[1000:])):
        (here / name).mkdir()
        (here / name / "log.csv.gz").write_bytes(gzip.compress("".join([header, *part]).encode()))
    files = ("--stations", TOWN / "stations.csv", "--history", "*/log.csv.gz")
    assert cli("init", "town", *files, "--detour", 1.3, "--whole-demand").status == 0
    assert len(list((here / "town/data/cities/town/history").iterdir())) == 2
    monkeypatch.chdir(here / "town")
    for stage in ("inputs", "zones", "roads", "network", "distances", "demand"):
        run_stage(stage, "town")
    assert record(here / "town", "town", "demand/origin.json")["log"]


def test_flags_and_a_parameter_file_end_up_in_a_form_that_dvc_can_read(cli, here):
    (here / "mine.yaml").write_text("reading: {day: 2026-04-27}\nrequests: {snapshot: 11:20}\nmoney: {trip: 11}\n")
    files = [part for name in ("stations", "history", "fleet") for part in (f"--{name}", FLOATING / f"{name}.csv")]
    assert cli("init", "p", *files, "--free-floating", "--detour", 1.4, "--offers", "--params", "mine.yaml").status == 0
    params = YAML(typ="safe").load(here / "p/params.yaml")
    assert params["cities"] == {"p": {"depot": "Depot", "detour": 1.4, "free_floating": True}}
    assert (params["reading"]["day"], params["requests"]["snapshot"]) == ("2026-04-27", "11:20")
    assert (params["money"]["trip"], params["offers"]["enabled"], params["zones"]["free_floating"]) == (11, True, False)
    assert "DVC cannot read a bare date" in (here / "p/params.yaml").read_text()


def test_examples_of_both_kinds_share_a_project(cli, here):
    for name in ("station_town", "floating_town"):
        assert cli("init", "p", "--example", name).status == 0
    params = read_params(here / "p/params.yaml")
    assert [params.for_city(name).zones.free_floating for name in params.cities] == [False, True]
    assert (here / "p/data/cities/floating_town/history.csv").read_bytes() == (FLOATING / "history.csv").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "give your stations"),
        (("--example", "atlantis"), "there is no example 'atlantis'; there are floating_town"),
        (("--example", "milan", "--detour", 1.3), "brings its own files"),
        (("--stations", TOWN / "stations.csv", "--detour", 1.3, "--place", "Milano"), "only one of"),
        (("--stations", TOWN / "stations.csv", "--free-floating"), "--free-floating needs --history"),
        (("--stations", TOWN / "stations.csv", "--history", "none-*.csv"), "matches no file"),
        (("--stations", FLOATING / "stations.csv", "--history", FLOATING / "history.csv"), "give --free-floating"),
    ],
)
def test_a_refused_init_says_why_and_writes_nothing(cli, here, flags, message):
    ran = cli("init", "p", *flags)
    assert (ran.status, message in ran.err, (here / "p").exists()) == (2, True, False)
