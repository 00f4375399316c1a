import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys

import httpx
import pytest

import evrp
from evrp.project.examples import example_folder
from evrp.service.launch import Launch
from evrp.tables.distances import write_distances
from support.live import bearer

TOWN = example_folder("station_town")
FILES = ("--stations", TOWN / "stations.csv", "--detour", 1.3, "--history", TOWN / "history.csv", "--port", 0)


@contextlib.contextmanager
def process(folder, **variables):
    """Run the command, give its first line and a client, and kill it with no warning."""
    words = [sys.executable, "-m", "evrp", "serve", *FILES, "--crew", TOWN / "crew.csv", "--clock", "calls"]
    env = {name: value for name, value in os.environ.items() if name != "EVRP_TOKEN"} | variables
    with (folder / "log.txt").open("a") as log:
        service = subprocess.Popen(
            [*map(str, words), "--db", folder / "live.db"], env=env, stdout=subprocess.PIPE, stderr=log, text=True
        )
    with service:
        try:
            line = service.stdout.readline()
            assert line, (folder / "log.txt").read_text()
            with httpx.Client(
                base_url=re.search(r"http://127\.0\.0\.1:\d+", line)[0], trust_env=False, timeout=60
            ) as client:
                yield line, client
        finally:
            service.kill()


def test_the_real_dispatcher_gives_a_task_that_survives_a_kill_and_no_token_is_logged(tmp_path):
    place = {"lat": 45.47, "lon": 9.19}
    cars = [{"car": f"c{n}", **place, "station": "Old Town", "charge_pct": 90, "plugged": True} for n in range(8)]
    asking = {"time": "2026-04-27T07:00:00", **place}
    with process(tmp_path) as (line, client):
        client.headers.update(bearer(made := line.partition("#token=")[2].strip()))
        assert client.put("/api/fleet", json={"time": asking["time"], "cars": cars}).status_code == 200
        link = client.post("/api/workers/early/link").json()["token"]
        task = client.post("/api/workers/early/next", json=asking).json()["task"]
        assert task["to"]["station"] != "Old Town"
        begun = client.post(
            f"/api/tasks/{task['id']}/events", json={"time": "2026-04-27T07:01:00", "event": "begun"}
        ).json()
    with process(tmp_path, EVRP_TOKEN="my-own-secret") as (line, client):
        assert client.get("/api/tasks", headers=bearer(made)).status_code == 401
        assert client.post("/api/workers/early/next", json=asking, headers=bearer(link)).json()["task"] == begun
        assert len(client.get("/api/board", headers=bearer("my-own-secret")).json()["cars"]) == 7
    assert not [token for token in (made, link, "my-own-secret") if token in line + (tmp_path / "log.txt").read_text()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--port", 0), "run this in a project's folder, or try --demo"),
        ((*FILES, "--workers", 1), "give --db"),
        ((*FILES, "--db", "x.db"), "give the crew"),
        ((*FILES, "--db", "x.db", "--workers", 0, "--crew", "c.csv"), "either a number of workers"),
        ((*FILES, "--db", "x.db", "--workers", 0, "--gbfs-header", "hush"), "write it as 'Name: value'"),
        ((*FILES, "--db", "x.db", "--workers", 0, "--gbfs", "gbfs.json"), "http or https address"),
        ((*FILES, "--db", ".", "--workers", 0), "cannot be used as the service's database"),
        (("--history", "log.csv"), "--history needs --stations"),
        (("--demo", "--db", "x.db"), "leave out --db"),
    ],
)
def test_a_wrong_start_says_what_to_do(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    ran = cli("serve", *arguments)
    assert (ran.status, message in ran.err, "hush" in ran.err) == (2, True, False), ran.err


def test_a_file_of_rules_alone_makes_no_project(cli, here):
    (here / "params.yaml").write_text("rules: {load_min: 1}\n")
    assert "give --stations and the other files" in cli("serve", "--port", 0).err


def test_a_busy_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        ran = cli("serve", "--demo", "--port", port := busy.getsockname()[1])
    assert (ran.status, f"port {port}" in ran.err) == (2, True)


def test_a_project_gives_its_staged_distances_its_crew_and_its_parameters(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(TOWN, "data/cities/town")
    (tmp_path / "params.yaml").write_text("cities: {town: , other: }\nmoney: {reward: 3}\noffers: {walk_m: 100}\n")
    assert "run `dvc repro` first" in cli("serve", "--port", 0).err
    names = [station.name for station in evrp.read_stations(TOWN / "stations.csv")]
    metres = [[777 * (a != b) for a in names] for b in names]
    write_distances(evrp.Distances(names, metres, metres), "data/build/town/distances.csv")
    shutil.copy(TOWN / "stations.csv", "data/build/town")
    started = []
    monkeypatch.setattr(Launch, "serve", lambda _, setup, db, *_more, **_flags: started.extend([setup, db]))
    assert cli("serve", "--port", 0, "--offers").status == 0
    (operations, roster, params, *_), db = started
    assert (operations.distances.car("Park", "Mills"), roster.names, db.as_posix()) == (
        777,
        ["early", "late"],
        "data/service/town.db",
    )
    assert (params.offers.enabled, params.offers.walk_m, params.money.reward, operations.demand.estimated) == (
        True,
        100,
        3,
        True,
    )
