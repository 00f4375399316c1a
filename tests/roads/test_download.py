import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote_plus

import osmnx
import pytest

from evrp.roads.extract import write_extract
from evrp.tables.stations import write_stations
from support import maps

TOWN = maps.restrict(maps.town({(22, 23): {"oneway": "yes"}}), "no_left_turn", 21, 22, 32)
WHOLE = json.dumps(maps.as_overpass(TOWN)).encode()
OUTLINE = {"type": "Polygon", "coordinates": [[[-51.1, -30.1], [-50.9, -30.1], [-51, -29.9], [-51.1, -30.1]]]}
RESULT = {"class": "boundary", "importance": 0.7, "lat": "-30", "lon": "-51", "geojson": OUTLINE}
PLACE = json.dumps([RESULT | {"boundingbox": ["-30.1", "-29.9", "-51.1", "-50.9"]}]).encode()
FAILURES = {
    "429": ((429, b"slow down"), "answered 429"),
    "504": ((504, b"<html>busy</html>"), "answered 504"),
    "406": ((406, b""), "refuses this client's User-Agent"),
    "hang": (("hang", b""), "did not answer within"),
    "trickle": (("trickle", WHOLE), "did not answer within"),
    "cut short": (("cut", WHOLE), "cut short"),
    "half a document": ((200, WHOLE[:200]), "cut short"),
    "empty": ((200, b""), "an empty reply"),
    "html": ((200, b"<!DOCTYPE html><p>Error</p>"), "an HTML page"),
    "other json": ((200, b'{"hello": 1}'), "something other than"),
}
OVERPASS_FAILURES = {
    "remark": ((200, WHOLE[:-1] + b', "remark": "runtime error: Query timed out"}'), "cut the query short"),
    "no elements": ((200, b'{"elements": []}'), "sent no roads"),
    "no nodes": (
        (200, json.dumps({"elements": maps.as_overpass(TOWN)["elements"][:-1]}).encode()),
        "without all their nodes",
    ),
}


class Handler(BaseHTTPRequestHandler):
    def answer(self, replies, question):
        self.server.asked.append((question, self.headers["User-Agent"]))
        how, body = replies.pop(0) if len(replies) > 1 else replies[0]
        if how == "hang":
            self.server.closing.wait(60)
            return
        self.send_response(how if isinstance(how, int) else 200)
        for header in self.server.headers.items():
            self.send_header(*header)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        while how == "trickle" and body and not self.server.closing.wait(0.2):
            self.wfile.write(body[:1])
            body = body[1:]
        self.wfile.write(body[:100] if how == "cut" else body)

    def do_GET(self):
        self.answer(self.server.nominatim, unquote_plus(self.path))

    def do_POST(self):
        self.server.posted_to = self.path
        self.answer(self.server.overpass, unquote_plus(self.rfile.read(int(self.headers["Content-Length"])).decode()))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve the town on loopback, from a project folder whose parameters point there."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.overpass, server.nominatim, server.asked = [(200, WHOLE)], [(200, PLACE)], []
        server.closing, server.headers = threading.Event(), {}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("evrp.roads.service.BUSY_PAUSE_S", 0)
        monkeypatch.setattr("osmnx._nominatim.time", SimpleNamespace(sleep=lambda _: None))
        monkeypatch.delenv("EVRP_OFFLINE")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        url = f"http://127.0.0.1:{server.server_port}"
        roads = {"overpass_url": url, "nominatim_url": url, "deadline_s": 30, "retries": 1, "retry_wait_s": 0}
        Path("params.yaml").write_text(json.dumps({"cities": {"town": {}}, "roads": roads}))
        write_stations(
            [maps.site("Depot", 2, 1.5), maps.site("A", 2.5, 2), maps.site("B", 2, 2.7)],
            "data/cities/town/stations.csv",
        )
        yield server
        server.closing.set()
        server.shutdown()


def fetch(cli, *source):
    return cli("distances", "data/cities/town/stations.csv", "--params", "params.yaml", "--out", "got.csv", *source)


@pytest.mark.parametrize("source", [["--download"], ["--place", 'Town"];out;&x=']])
def test_a_download_gives_the_same_distances_as_the_same_data_in_a_file(server, cli, source):
    write_extract(TOWN, "town.osm")
    assert fetch(cli, "--osm", "town.osm").status == 0
    from_file = Path("got.csv").read_text()
    assert fetch(cli, *source).status == 0
    assert Path("got.csv").read_text() == from_file
    assert "Depot,A,300,100" in from_file
    assert all(agent.startswith("evrp/") for _, agent in server.asked)
    assert "restriction" in server.asked[-1][0]
    assert "Town" not in server.asked[-1][0]


def test_a_busy_server_is_tried_again_and_its_answer_is_cached(server, cli, monkeypatch):
    server.overpass.insert(0, (429, b""))
    assert fetch(cli, "--download").status == 0
    monkeypatch.setenv("EVRP_OFFLINE", "1")
    assert (fetch(cli, "--download").status, len(server.asked)) == (0, 2)


def hurry(failure, seconds):
    if failure in ("hang", "trickle"):
        params = Path("params.yaml")
        params.write_text(params.read_text().replace('"deadline_s": 30', f'"deadline_s": {seconds}'))


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failing_geocoder_leaves_the_roads_around_the_stations_and_osmnx_as_it_was(server, cli, failure):
    (reply, cause), before = FAILURES[failure], dict(vars(osmnx.settings))
    server.nominatim = [reply]
    hurry(failure, 4)
    ran = fetch(cli, "--place", "Town")
    assert (ran.status, "The geocoder gave no answer" in ran.err) == (0, True), ran.err
    assert cause in ran.err or failure == "half a document"
    assert (len(server.asked) <= 3, vars(osmnx.settings) == before, Path("cache").exists()) == (True, True, False)


def test_the_smallest_place_that_holds_a_station_is_downloaded_and_remembered(server, cli, monkeypatch):
    province = RESULT | {"importance": 0.9, "boundingbox": ["-30.2", "-29.8", "-51.2", "-50.8"]}
    server.nominatim = [(200, json.dumps([province, *json.loads(PLACE)]).encode())]
    Path("params.yaml").write_text(Path("params.yaml").read_text().replace('", "deadline', '/search?key=k", "deadline'))
    assert fetch(cli, "--place", "Town").status == 0
    (search, _), (query, _) = server.asked
    assert (search.startswith("/search?"), "q=Town&key=k" in search) == (True, True)
    assert ("(-30.1,-51.1,-29.9,-50.9)" in query, "maxsize" in query) == (True, False)
    monkeypatch.setenv("EVRP_OFFLINE", "1")
    ran = fetch(cli, "--place", "Town")
    assert (ran.status, "Warning" in ran.err, len(server.asked)) == (0, False, 2)


@pytest.mark.parametrize("damage", [b"", b"[]", b"\0\xff", WHOLE[:300], b'{"elements": [7]}'])
def test_a_damaged_cache_is_fetched_again(server, cli, damage):
    assert fetch(cli, "--place", "Town").status == 0
    for path in Path("data/cache/downloads").iterdir():
        path.write_bytes(damage)
    assert (fetch(cli, "--place", "Town").status, len(server.asked)) == (0, 4)


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_server_that_has_moved_still_gets_the_query(server, cli, status):
    server.headers = {"Location": "/new/interpreter"}
    server.overpass.insert(0, (status, b""))
    server.nominatim.insert(0, (status, b""))
    assert (fetch(cli, "--place", "Town").status, server.posted_to) == (0, "/new/interpreter")
    assert "(-30.1,-51.1,-29.9,-50.9)" in server.asked[-1][0]
    server.overpass = [(status, b"")]
    assert "redirects more than 5 times" in fetch(cli, "--download").err


def test_only_a_query_that_ran_out_of_memory_asks_for_more(server, cli):
    server.overpass.insert(0, (200, b'{"elements": [], "remark": "runtime error: Query run out of memory"}'))
    assert fetch(cli, "--download").status == 0
    assert ["maxsize" in query for query, _ in server.asked] == [False, True]


@pytest.mark.parametrize(
    ("reply", "retry_after", "pauses"),
    [
        ((504, b""), "", [30, 60, 120]),
        ((200, b"<html>The server is probably too busy</html>"), "", [30, 60, 120]),
        ((503, b""), "70", [70, 70, 120]),
        ((503, b""), "Fri, 01 Jan 2100 00:00:00 GMT", []),
        ((502, b""), "soon", [5, 10, 20]),
    ],
)
def test_by_default_a_busy_server_gets_half_a_minute_or_more(server, cli, monkeypatch, reply, retry_after, pauses):
    Path("params.yaml").write_text(f"roads: {{overpass_url: 'http://127.0.0.1:{server.server_port}'}}")
    server.overpass, server.headers, slept = [reply], {"Retry-After": retry_after}, []
    monkeypatch.setattr("evrp.roads.service.time.sleep", slept.append)
    assert (fetch(cli, "--download").status, slept) == (3, pauses)


@pytest.mark.parametrize("failure", FAILURES | OVERPASS_FAILURES)
def test_a_failing_overpass_ends_with_advice_and_leaves_nothing_behind(server, cli, failure):
    reply, cause = (FAILURES | OVERPASS_FAILURES)[failure]
    server.overpass = [reply]
    hurry(failure, 2)
    ran = fetch(cli, "--download")
    assert (ran.status, cause in ran.err, "Try again later" in ran.err) == (3, True, True), ran.err
    assert len(server.asked) <= 2
    assert not Path("got.csv").exists()
    assert not Path("data/cache").exists()


@pytest.mark.parametrize(
    ("reply", "cause"), [(b"[]", "is unknown"), (PLACE.replace(b"-5", b"5"), "no station lies in")]
)
def test_an_unknown_or_wrong_place_is_bad_input(server, cli, reply, cause):
    server.nominatim = [(200, reply)]
    ran = fetch(cli, "--place", "Atlantis")
    assert (ran.status, cause in ran.err) == (2, True)


def test_offline_nothing_is_asked(server, cli, monkeypatch):
    monkeypatch.setenv("EVRP_OFFLINE", "1")
    assert (fetch(cli, "--place", "Town").status, server.asked) == (3, [])


def test_the_roads_stage_falls_back_to_a_stored_table_only_if_there_is_one(server, cli):
    assert fetch(cli, "--download").status == 0
    next(Path("data/cache/downloads").iterdir()).unlink()
    server.overpass = [(504, b"")]
    assert [cli("stage", name, "town").status for name in ("inputs", "roads")] == [0, 3]
    assert not Path("data/build/town/roads").exists()
    Path("got.csv").rename("data/cities/town/fallback_distances.csv")
    ran = [cli("stage", name, "town") for name in ("inputs", "roads")][-1]
    assert (ran.status, "dvc repro --force --downstream roads@town" in ran.err) == (0, True)
    server.overpass = [(200, WHOLE)]
    assert cli("stage", "roads", "town").status == 0
    assert json.loads(Path("data/build/town/roads/origin.json").read_text())["kind"] == "download"


def test_after_a_429_the_pause_is_as_long_as_the_service_asks(server, cli, monkeypatch):
    pauses = []
    monkeypatch.setattr("evrp.roads.service.BUSY_PAUSE_S", 20)
    monkeypatch.setattr("evrp.roads.service.time.sleep", pauses.append)
    server.overpass.insert(0, (429, b""))
    assert (fetch(cli, "--download").status, pauses) == (0, [20])
    assert server.asked[0][0] != server.asked[1][0]


@pytest.mark.parametrize("ending", ["/api", "/api/", "/api/interpreter", "/api/interpreter?data="])
def test_an_address_may_be_pasted_with_its_endpoint(server, cli, ending):
    Path("params.yaml").write_text(f"roads: {{overpass_url: 'http://127.0.0.1:{server.server_port}{ending}'}}")
    assert (fetch(cli, "--download").status, server.posted_to) == (0, "/api/interpreter")


def test_one_dead_machine_in_a_pool_is_passed_over(server, cli, monkeypatch):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        pool = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", at) for at in (dead.getsockname(), server.server_address)]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_: pool)
        assert fetch(cli, "--download").status == 0


def test_a_railway_station_is_no_place_and_a_huge_box_is_cut_down(server, cli):
    stop = {"class": "railway", "boundingbox": ["-30.1", "-29.9", "-51.1", "-50.9"]}
    server.nominatim = [(200, json.dumps([stop, {"class": "boundary", "boundingbox": [-31, -29, -52, -50]}]).encode())]
    ran = fetch(cli, "--place", "Town")
    assert (ran.status, "nearest the stations are downloaded" in ran.err) == (0, True)


def test_fresh_roads_are_fetched_again(server, cli):
    assert [fetch(cli, "--download", *flags).status for flags in ([], [], ["--fresh"])] == [0, 0, 0]
    assert len(server.asked) == 2
