import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from evrp import read_plan
from evrp.tables.stations import write_stations
from support.paths import REFERENCE, needs_reference
from support.streets import town

SITES = ("--stations", "stations.csv", "--distances", "distances.csv")
DAY = ("--fleet", "fleet.csv", "--trips", "trips.csv")
DERIVE = ("requests", "stations.csv", "--distances", "distances.csv", *DAY, "--out", "requests.csv")
SOLVE = ("solve", "requests.csv", "--distances", "distances.csv", "--out", "plan.json")


@pytest.fixture(autouse=True)
def operator(here):
    write_stations(town([]).stations, here / "stations.csv")
    Path("fleet.csv").write_text("car,station,charge_pct\nc1,C,90\n")
    Path("trips.csv").write_text("id,from,to,depart\nt1,A,B,2026-05-04 19:00\n")


def table(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def test_a_plan_for_trips_is_checked_replayed_and_reported(cli):
    ran = cli("dispatch", *SITES, *DAY, "--workers", 1, "--out", "plan.json", "--time-limit", 1)
    assert ran.out.startswith("1 move by 1 worker; 1 of 1 trips served, against 0 with no crew: proven best."), ran.err
    files = ("--requests", "plan_requests.csv", "--distances", "distances.csv", "--workers", 1)
    assert cli("check", "plan.json", *files).out == "Valid: 2 requests served.\n"
    assert "saves 1 trips and loses 0" in cli("replay", "plan.json", *SITES, *DAY).out
    assert cli("report", "plan.json", *files, "--out", "again.html").status == 0
    assert {"station": "A", "hour": "18", "trips_without_crew": "1", "trips_with_crew": "0"} in table("plan_worth.csv")
    assert "What one more car is worth" in Path("plan_report.html").read_text(encoding="utf-8")


def test_a_backtest_plays_several_days_of_one_log(cli):
    Path("log.csv").write_text(
        "bike,from,to,depart\n" + "".join(f"b{day},A,B,2026-05-{day:02} 09:00\n" for day in range(4, 9))
    )
    log = ("--trips", "log.csv", "--history", "log.csv", "--day", "2026-05-07", "--days", 2, "--crew-sizes", "2")
    ran = cli("backtest", *SITES, *log, "--workers", 1, "--out", "b.json", "--time-limit", 2)
    assert [(run["day"][-1], run["workers"], run["served"]) for run in table("b_runs.csv")] == [
        (day, size, "1") for day in "78" for size in "12"
    ], ran.err
    assert str(read_plan("b_2026-05-08.json").day) == "2026-05-08"


@pytest.mark.parametrize("depart", ["2026-05-04 19:00", "19:00"])
def test_solve_reads_what_requests_has_written(cli, depart):
    Path("trips.csv").write_text(f"id,from,to,depart\nt1,A,B,{depart}\n")
    assert cli(*DERIVE, "--snapshot", "05:00").status == 0
    assert cli(*SOLVE, "--workers", 1).out.startswith("2 of 2")


def test_the_date_and_the_time_zone_reach_the_roster_the_plan_and_the_sheets(cli):
    Path("trips.csv").write_text("id,from,to,depart\nt1,A,B,2026-10-24T09:00+02:00\nt2,B,A,2026-10-25T09:00+01:00\n")
    Path("crew.csv").write_text("worker,from,until\nw,2026-10-25 07:00,2026-10-25 10:00\n")
    assert cli(*DERIVE, "--time-zone", "Europe/Rome").status == cli(*SOLVE, "--crew", "crew.csv").status == 0
    plan = read_plan("plan.json")
    assert (str(plan.day), plan.time_zone, plan.routes[0].moves[0].delivery) == ("2026-10-24", "Europe/Rome", "d-t2")
    assert plan.routes[0].start >= "32:00:00"
    cli(
        "report",
        "plan.json",
        "--requests",
        "requests.csv",
        "--distances",
        "distances.csv",
        "--crew",
        "crew.csv",
        "--out",
        "r.html",
        "--team-seconds",
        0,
    )
    assert [table("r_sheets.csv")[0][key] for key in ("due", "day")] == ["33:00:00", "2026-10-24"]


def test_replay_uses_the_rules_that_the_plan_records(cli):
    Path("trips.csv").write_text("id,from,to,depart,km\nt1,A,B,08:30,12\nt2,B,C,09:10,12\n")
    Path("params.yaml").write_text("rules: {range_km: 20}")
    cli(*DERIVE, "--params", "params.yaml")
    cli(*SOLVE, "--workers", 1, "--params", "params.yaml")
    assert "saves 1 trips" in cli("replay", "plan.json", *SITES, *DAY).out


@needs_reference
@pytest.mark.parametrize("command", ["dispatch", "backtest"])
def test_the_independent_simulation_gives_the_figure_that_a_plan_claims(cli, command):
    city = REFERENCE / "trips/san_francisco"
    Path("params.yaml").write_text("rules: {range_km: 30}\ndispatch: {crew_sizes: [], time_limit_s: 2}")
    hard = ("--stations", city / "stations_few_chargers.csv", "--fleet", city / "fleet_low_charge.csv")
    files = (
        "--distances",
        city / "distances.csv",
        "--trips",
        city / "trips_2014-10-07.csv",
        "--crew",
        city / "crew_4.csv",
    )
    past = ("--history", city / "history.csv") * (command == "backtest")
    assert (
        cli(command, *hard, *files, *past, "--snapshot", "05:00", "--params", "params.yaml", "--out", "p.json").status
        == 0
    )
    arguments = [
        REFERENCE / "trips/replay.py",
        city,
        "2014-10-07",
        city / "crew_4.csv",
        "p.json",
        *hard,
        "--range-km",
        "30",
    ]
    tally = json.loads(subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout)
    count = read_plan("p.json").trips
    assert (tally["served"], tally.get("skipped moves"), count.without) == (count.served, None, 873)
    assert count.served > 950


def test_ctrl_c_while_the_report_is_written_leaves_the_plan_and_its_sheets(cli, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("evrp.report.files.write_review_tables", press)
    ran = cli("dispatch", *SITES, *DAY, "--workers", 1, "--out", "plan.json", "--time-limit", 1)
    assert (ran.status, table("plan_sheets.csv")[0]["car"]) == (130, "c1")
    assert cli("check", "plan.json", "plan_requests.csv", "--distances", "distances.csv", "--workers", 1).status == 0
