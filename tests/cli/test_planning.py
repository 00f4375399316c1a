import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from evrp import read_plan
from evrp.tables.distances import write_distances
from evrp.tables.requests import write_requests
from support import days
from support.paths import REFERENCE, ROOT, needs_reference

pytestmark = pytest.mark.usefixtures("here")
SOLVE = ("solve", "requests.csv", "--distances", "distances.csv", "--out", "plan.json")
FILES = ("--requests", "requests.csv", "--distances", "distances.csv")
EXAMPLE = ROOT / "data/cities/milan_day"


def test_a_plan_is_solved_checked_replanned_and_reported(cli):
    assert cli(*SOLVE, "--workers", 1)[:2] == (0, "4 of 5 requests served by 1 worker: proven best.\n")
    plan = json.loads(Path("plan.json").read_text())
    assert {"format", "status", "served", "bound", "bound_by", "solve_seconds", "routes", "unserved"} <= plan.keys()
    assert cli("check", "plan.json", *FILES, "--workers", 1)[:2] == (0, "Valid: 4 requests served.\n")
    Path("requests.csv").write_text(Path("requests.csv").read_text().replace("09:00", "09:20"))
    broken = cli("check", "plan.json", *FILES, "--workers", 1)
    assert (broken.status, "not yet free" in broken.err) == (1, True)
    later = cli("replan", "plan.json", "--now", "8:35", *FILES, "--workers", 1, "--out", "later.json")
    assert "Worker 1: p2 -> d2 now at 09:20:00; back at 09:44:00" in later.out
    assert cli("check", "later.json", *FILES, "--workers", 1, "--earlier", "plan.json").status == 0
    assert cli("report", "later.json", *FILES, "--workers", 1, "--out", "r.html").status == 0
    assert "Changes from 08:35 on" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*SOLVE,), "--workers"),
        ((*SOLVE, "--workers", 0), "workers must lie from 1"),
        ((*SOLVE, "--workers", 1, "--time-limit", -1), "time_limit_s"),
        ((*SOLVE, "--workers", 1, "--depot", "Depto"), "did you mean 'Depot'"),
        ((*SOLVE, "--workers", 1, "--symmetry"), "need --method milp"),
        ((*SOLVE, "--workers", 1, "--column", "x"), "OURS=YOURS"),
        ((*SOLVE, "--crew", "nobody.csv"), "nobody.csv: cannot be read"),
        ((*SOLVE[:-1], "requests.csv", "--workers", 1), "is also an input"),
        ((*SOLVE[:-1], "requests.csv/plan.json", "--workers", 1), "cannot be written"),
        (("init", "p", "--city", "x", "--stations", "requests.csv"), "no column lat or lon"),
        (("stage", "solve", "x"), "params.yaml: cannot be read"),
    ],
)
def test_bad_input_gives_status_2_and_changes_nothing(cli, here, arguments, message):
    before = {path: path.read_bytes() for path in here.iterdir()}
    ran = cli(*arguments)
    assert (ran.status, message in ran.err, ran.out) == (2, True, ""), ran.err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_a_night_plan_keeps_its_day_when_it_is_replanned(cli):
    rows = ["p0,pickup,C,2026-05-04T23:00,9", "p1,pickup,A,2026-05-05T01:00,90", "d1,delivery,B,2026-05-05T02:00,9"]
    rows += ["d0,delivery,A,2026-05-04T23:50,9"]
    Path("requests.csv").write_text("\n".join(["id,kind,station,time,charge_pct", *rows]))
    assert cli(*SOLVE, "--workers", 1).status == 0
    Path("requests.csv").write_text("\n".join(["id,kind,station,time,charge_pct", *rows[1:3]]))
    replan = ("replan", "plan.json", *FILES, "--workers", 1, "--out", "later.json", "--now")
    assert "write 24:30" in cli(*replan, "00:30").err
    assert cli(*replan, "22:00").status == 0
    assert read_plan("later.json").routes[0].moves[0].pickup_time == "25:00:00"


def test_the_faults_of_several_files_come_together(cli):
    Path("requests.csv").write_text(Path("requests.csv").read_text().replace(",80", ",180"))
    Path("distances.csv").write_text(Path("distances.csv").read_text().replace("A,B,2500,2500\n", ""))
    assert [line.split()[1] for line in cli(*SOLVE, "--workers", 1).err.splitlines()] == [
        "distances.csv:",
        "requests.csv,",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_saves_the_best_plan_and_fails_the_command(cli):
    problem = days.milan(400, 3)
    write_requests(problem.requests, "requests.csv")
    write_distances(problem.distances, "distances.csv")
    command = [sys.executable, "-m", "evrp", *SOLVE, "--workers", "3", "--time-limit", "600"]

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c) as process:  # noqa: PLW1509
        next(line for line in process.stderr if line.startswith("Best plan"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, read_plan("plan.json").interrupted) == (130, True)
    assert cli("check", "plan.json", *FILES, "--workers", 3).status == 0


@pytest.mark.parametrize("trips", ["--trips", "--od"])
def test_an_operators_day_runs_from_fleet_to_trips_saved(cli, trips):
    table = EXAMPLE / "trips.csv" if trips == "--trips" else EXAMPLE / "alternatives/od.csv"
    distances = ("--distances", EXAMPLE / "fallback_distances.csv")
    day = ("--fleet", EXAMPLE / "fleet.csv", trips, table, *distances)
    assert cli("requests", EXAMPLE / "stations.csv", *day, "--out", "r.csv").status == 0
    assert (
        cli("solve", "r.csv", *distances, "--crew", EXAMPLE / "crew.csv", "--out", "p.json", "--time-limit", 2).status
        == 0
    )
    words = cli("replay", "p.json", "--stations", EXAMPLE / "stations.csv", *day).out.split()
    assert int(words[2]) > int(words[6].rstrip(":"))


@needs_reference
def test_the_reference_checker_agrees(cli):
    bench = REFERENCE / "bench"
    files = [bench / "requests/city200_1.csv", bench / "distances_113.csv"]
    assert (
        cli("solve", files[0], "--distances", files[1], "--workers", 4, "--time-limit", 1, "--out", "p.json").status
        == 0
    )
    verdict = subprocess.run(
        [sys.executable, bench / "check_plan.py", "p.json", *files, "4"], capture_output=True, text=True, check=False
    )
    assert verdict.stdout.startswith("valid")
