import csv
import datetime as dt
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from evrp.model.worker import Worker
from evrp.service import schemas
from support.live import B, C, at, bearer, car, served

DEPOT = {"lat": 45, "lon": 9}


def put(client, *cars, time="08:00"):
    return client.put("/api/fleet", json={"time": at(time), "cars": cars})


def ask(client, worker="w1", time="08:00", **more):
    return client.post(f"/api/workers/{worker}/next", json={"time": at(time), **DEPOT}, **more)


def tell(client, task, event, time="08:05", **more):
    return client.post(f"/api/tasks/{task}/events", json={"time": at(time), "event": event}, **more)


def test_a_task_from_the_first_call_to_the_export(client):
    assert client.get("/api/health", headers={"Authorization": ""}).json() == {"status": "ok", "fleet": "none"}
    assert put(client, car("=x"), {"car": 7, **DEPOT, "under_way": True}).json() == {"taken": True, "warning": None}
    answer = schemas.NextOut.model_validate(ask(client).json())
    assert (answer.task.car, answer.task.to.station, answer.task.assigned) == ("=x", "B", "2026-05-04T08:00:00+02:00")
    statuses = [
        tell(client, answer.task.id, event).status_code for event in ("begun", "begun", "done", "done", "failed")
    ]
    assert statuses == [200, 200, 200, 200, 409]
    assert [(task["worker"], task["state"]) for task in client.get("/api/tasks").json()["tasks"]] == [("w1", "done")]
    for query in ({"state": "failed"}, {"since": at("08:01")}):
        assert client.get("/api/tasks", params=query).json() == {"tasks": []}
    (row,) = csv.DictReader(io.StringIO(client.get("/api/tasks.csv").content.decode("utf-8-sig")))
    assert (row["id"], row["car"], row["to_station"], row["ended"]) == ("1", "'=x", "B", "2026-05-04T08:05:00+02:00")


def test_each_bad_call_is_told_its_cause_and_moves_no_clock(client, live):
    def fleet(text):
        return client.put("/api/fleet", content=text)

    far = {"time": at("09:00"), "lat": 91, "lon": 9}
    for reply, status, cause in [
        (ask(client, "nobody"), 404, "no worker 'nobody'"),
        *((tell(client, task, "done"), 404, "there is no task") for task in ("1", "abc", "9" * 30, "²")),
        (tell(client, 1, "parked"), 422, "event: Input should be 'begun', 'done' or 'failed'"),
        (client.post("/api/tasks/1/events", json={"event": "done"}), 422, "give either time or age_s"),
        (client.post("/api/workers/w1/next", json=far), 422, "lat: Input should be less than or equal to 90"),
        (ask(client, time="25:00"), 422, "time: is no ISO 8601 time"),
        (client.get("/api/offers?time=0001-01-01T00:00"), 422, "time: lies outside the years"),
        (put(client, car("x"), car("x")), 422, "'x' is listed twice"),
        (put(client, car("x", charge_pct=None)), 422, "has no charge_pct"),
        (put(client, car("x", charge_pct=101)), 422, "cars.0.charge_pct"),
        (fleet('{"time": "2026-05-04T08:00", "cars": [{"car": "x", "lat": NaN, "lon": 9}]}'), 422, "cars.0.lat"),
        (fleet('{"time": "2026-05-04T08:00", "cars": [{"car": "\\ud800", "lat": 1, "lon": 9}]}'), 422, "cars.0.car"),
        (fleet('{"time": 5, "cars": []}'), 422, "time: is no ISO 8601 time"),
        (fleet("{"), 422, "not JSON"),
        (fleet(b"\xff\xfe\xfa"), 422, "not JSON"),
        (fleet("[" * 100_000), 422, "not JSON"),
        (fleet(""), 422, "body: Field required"),
        (fleet(b" " * 4_000_001), 413, "limit of 4,000,000 bytes"),
        (fleet(iter([b" " * 1_000_000] * 5)), 413, "limit of 4,000,000 bytes"),
    ]:
        assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text
    assert live.service.clock.now_s == 0


def test_every_call_but_health_needs_the_token(client):
    paths = client.get("/openapi.json").json()["paths"] | {"/api/board": ["get"], "/api/ground": ["get"]}
    assert len(paths) > 15
    for path, methods in paths.items():
        for method in methods:
            for header in ("", "Bearer wrong", "Basic the-operators-token", "Bearer é".encode()):
                reply = client.request(method, path, headers={"Authorization": header})
                assert reply.status_code == (200 if path == "/api/health" else 401)


def test_a_link_acts_only_for_its_worker_until_it_is_replaced_or_revoked(client):
    put(client, car("x"), car("y"))
    old, own = (bearer(client.post("/api/workers/w1/link").json()["token"]) for _ in range(2))
    mine, theirs = ask(client, headers=own).json()["task"]["id"], ask(client, "w2").json()["task"]["id"]
    assert client.get("/api/me", headers=own).json()["task"]["id"] == mine
    assert tell(client, mine, "begun", headers=own).status_code == 200
    refused = [ask(client, "w2", headers=own), tell(client, theirs, "done", headers=own)]
    for path, methods in (
        client.get("/openapi.json").json()["paths"] | {"/api/board": {"get": {"tags": ["operator"]}}}
    ).items():
        refused += [
            client.request(m, path, headers=own) for m, about in methods.items() if about["tags"] == ["operator"]
        ]
    assert ({reply.status_code for reply in refused}, len(refused)) == ({403}, 16)
    assert client.get("/api/me", headers=old).status_code == 401
    client.delete("/api/workers/w1/link")
    assert client.get("/api/me", headers=own).status_code == 401


def test_no_car_goes_to_two_workers_and_no_worker_gets_two_tasks(start):
    names = [f"a/b ü{number}" for number in range(12)]
    live = start([Worker(name) for name in names])
    live.dispatcher.thinking = lambda: time.sleep(0.002)
    with served(live) as client, ThreadPoolExecutor(24) as pool:
        put(client, *(car(f"x{number}") for number in range(7)))
        by_hand = [
            pool.submit(client.post, "/api/tasks", json={"worker": names[n], "car": f"x{n}", "to": {"station": "C"}})
            for n in (3, 5)
        ]
        answers = [reply.json()["task"] for reply in pool.map(lambda name: ask(client, name), names * 3)]
        assert {future.result().status_code for future in by_hand} <= {201, 409}
        tasks = client.get("/api/tasks").json()["tasks"]
    assert len(tasks) == len({task["car"] for task in tasks}) == len({task["worker"] for task in tasks}) == 7
    assert all(answer in tasks for answer in answers if answer)


def test_decisions_hold_up_no_other_call_however_many_wait(start):
    live, thinking, go_on = start([Worker(str(number)) for number in range(46)]), threading.Event(), threading.Event()
    with served(live) as client, ThreadPoolExecutor(45) as pool:
        put(client, car("x"), car("y"))
        task = ask(client, "45").json()["task"]["id"]
        live.dispatcher.thinking = lambda: (thinking.set(), go_on.wait(60))
        waiting = [pool.submit(ask, client, number) for number in range(45)]
        thinking.wait(60)
        others = [
            put(client, car("x"), car("y")),
            ask(client, "45"),
            tell(client, task, "begun"),
            client.get("/api/board"),
        ]
        assert [reply.status_code for reply in others] == [200] * 4
        assert not any(future.done() for future in waiting)
        go_on.set()
        assert sum(future.result().json()["task"] is not None for future in waiting) == 1


def test_offers_are_chosen_once_a_half_hour_and_recorded(start):
    live = start([], params={"offers": {"enabled": True}, "money": {"reward": 3}})
    with served(live) as client:

        def offered(time):
            return [place["station"] for place in client.get(f"/api/offers?time={at(time)}").json()["offers"]]

        assert offered("08:00") == []
        put(client, car("x"))
        assert offered("08:00+02:00") == ["B"]
        live.dispatcher.offered = [B, C]
        assert [offered(time) for time in ("08:29", "08:30", "08:10", "07:10")] == [["B"], ["B", "C"], ["B"], []]
        assert live.dispatcher.asked_for_offers == 2
        assert schemas.OffersOut.model_validate(client.get("/api/offers").json()).until == at("09:00:00+02:00")
        feature = client.get("/api/offers.geojson").json()["features"][1]
        assert (feature["geometry"]["coordinates"], feature["properties"]["reward"]) == ([9, 45.03], 3)
        rows = list(csv.DictReader(io.StringIO(client.get("/api/offers.csv").content.decode("utf-8-sig"))))
    assert [(row["from"][11:16], row["station"]) for row in rows] == [("08:00", "B"), ("08:30", "B"), ("08:30", "C")]


def test_cars_at_the_kerb_without_the_flag_are_told_of(client):
    warning = put(client, car("x"), car("stray", station=None, lon=9.02)).json()["warning"]
    assert ("(1): stray." in warning, "--free-floating" in warning) == (True, True)
    assert client.get("/api/board").json()["alerts"] == [warning]


def test_a_fleet_from_the_future_is_taken_with_a_warning(start):
    with served(start(by_calls=False)) as client:
        times = [dt.datetime.now(dt.UTC) + dt.timedelta(minutes=ahead) for ahead in (1, 60)]
        near, far = (client.put("/api/fleet", json={"time": t.isoformat(), "cars": [car("x")]}).json() for t in times)
    assert (near["warning"], far["taken"], "60 minutes ahead" in far["warning"]) == (None, True, True)


def test_without_the_flag_nothing_is_offered(client):
    put(client, car("x"))
    assert client.get("/api/offers").json()["offers"] == []


@pytest.mark.parametrize(
    ("age_min", "fleet", "has_task"), [(-600, "fresh", True), (20, "stale", True), (130, "stale", False)]
)
def test_on_the_real_clock_an_old_fleet_is_shown_and_a_very_old_one_gives_no_task(start, age_min, fleet, has_task):
    live = start([Worker("w1")], by_calls=False)
    then = live.service.clock.text(int(time.time()) - 60 * age_min)
    with served(live) as client:
        client.put("/api/fleet", json={"time": then, "cars": [car("x")]})
        assert client.get("/api/health").json()["fleet"] == fleet
        assert (ask(client).json()["task"] is not None) == has_task
        board = client.get("/api/board").json()
    assert (len(board["cars"]), any("stale" in alert for alert in board["alerts"])) == (1, fleet == "stale")
