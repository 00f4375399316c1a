import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from evrp.common.errors import InputError, ServiceError
from evrp.model.worker import Worker
from evrp.service import fetching
from evrp.service.feed import Poller
from evrp.service.views import Board
from support.live import STATIONS, ZONE_0, ZONE_1, ZONE_2, B, Live

SECRET = {"X-Key": "hush"}


def vehicle(name, station=None, lat=45.01, lon=9.0, **more):
    place = {"station_id": station} if station else {"lat": lat, "lon": lon}
    return {"vehicle_id": name, "vehicle_type_id": "ev", "current_fuel_percent": 0.8, **place} | more


class Publisher(ThreadingHTTPServer):
    """A feed on this machine. A document may also be a status, raw bytes, or an address to redirect to."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.asked, self.documents = f"http://127.0.0.1:{self.server_port}", [], {}
        kind = {"vehicle_type_id": "ev", "form_factor": "car", "propulsion_type": "electric", "max_range_meters": 2e5}
        self.set("vehicle_types", vehicle_types=[kind])
        self.set("system_information", timezone="Asia/Tokyo")
        listed = [{"station_id": s.name, "name": s.name, "lat": s.lat, "lon": s.lon} for s in STATIONS[1:]]
        self.set("station_information", stations=listed)
        self.cars(vehicle("x", "A"), vehicle("y", "A"))

    def set(self, name, ttl=3600, age_s=0, **data):
        self.documents[name] = {"last_updated": int(time.time()) - age_s, "ttl": ttl, "data": data}
        feeds = [{"name": name, "url": f"{self.url}/{name}"} for name in self.documents if name != "gbfs"]
        self.documents["gbfs"] = {"ttl": 3600, "data": {"feeds": feeds}}

    def cars(self, *vehicles, age_s=0):
        self.set("vehicle_status", 30, age_s, vehicles=vehicles)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path[1:].partition("?")[0]
        document = self.server.documents.get(name, 404)
        body = (
            json.dumps(document).encode()
            if isinstance(document, dict)
            else document
            if isinstance(document, bytes)
            else b""
        )
        tag = f'"{hash(body)}"'
        status = {int: document, str: 302}.get(type(document), 304 if self.headers["If-None-Match"] == tag else 200)
        self.server.asked.append((name, status, self.headers["X-Key"]))
        self.send_response(status)
        self.send_header(*(("Location", document) if status == 302 else ("ETag", tag)))
        self.end_headers()
        self.wfile.write(body * (status == 200))

    def log_message(self, *_):
        pass


@pytest.fixture
def publish():
    servers = []

    def make():
        servers.append(Publisher())
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return servers[-1]

    yield make
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def watch(start, monkeypatch):
    """Give a service that polls a feed, and `poll(seconds)`, which first lets that much time pass for the ttl."""
    passed = [0]
    monkeypatch.setattr(fetching, "time", SimpleNamespace(monotonic=lambda: passed[0]))

    def make(feed, **settings):
        live = start([Worker("w1"), Worker("w2")], by_calls=False, **settings)
        poller = Poller(live.service, f"{feed.url}/gbfs?key=hush", SECRET)

        def poll(seconds=0):
            passed[0] += seconds
            return poller.poll()

        poll()
        return live, poll

    return make


def board(live: Live):
    view = Board(live.service).view()
    return sorted(car[0] for car in view["cars"]), " ".join(view["alerts"])


def test_each_document_is_fetched_when_its_ttl_has_passed_and_only_if_it_changed(publish, watch):
    feed = publish()
    live, poll = watch(feed)
    assert (board(live), len(feed.asked)) == ((["x", "y"], ""), 5)
    assert (poll(10), poll(20), feed.asked[5:]) == (20, 30, [("vehicle_status", 304, "hush")])
    feed.cars(vehicle("y", "A"))
    poll(30)
    assert board(live) == (["y"], "")


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (503, "status 503"),
        (401, "see --gbfs-header"),
        (b"<html>", "is not JSON"),
        (b'{"data": {"vehicles": [', "is not JSON"),
        (b" " * 2000, "over the limit"),
        ({"error": "no"}, "no GBFS document"),
        ({"data": {}}, "has no data.vehicles"),
        ({"data": {"vehicles": []}}, "lists no electric car"),
        ("/vehicle_status", "redirected too often"),
    ],
)
def test_a_failing_feed_is_shown_and_is_no_empty_city(publish, watch, monkeypatch, caplog, broken, cause):
    monkeypatch.setattr(fetching, "MOST_BYTES", 1500)
    feed = publish()
    live, poll = watch(feed)
    live.ask(None)
    feed.documents["vehicle_status"] = broken
    assert [poll(60) for _ in range(3)] == [2, 4, 8]
    cars, alerts = board(live)
    assert (cars, live.states(), cause in alerts) == (["x", "y"], ["assigned"], True), alerts
    assert (caplog.text.count("is failing"), "hush" in caplog.text + alerts) == (1, False)
    feed.cars(vehicle("x", "A"))
    poll(60)
    assert board(live) == (["x"], "")


def test_a_feed_that_answers_but_stands_still_is_stale(publish, watch):
    feed = publish()
    feed.cars(vehicle("x", "A"), age_s=1500)
    cars, alerts = board(watch(feed)[0])
    assert (cars, "last seen 25 min ago" in alerts) == (["x"], True)


def test_a_part_that_fails_does_not_stop_the_fleet(publish, watch):
    feed = publish()
    feed.documents["system_information"] = 404
    cars, alerts = board(watch(feed)[0])
    assert (cars, "system_information answered with status 404" in alerts) == (["x", "y"], True)


def test_the_header_goes_only_to_the_host_that_was_named(publish, watch):
    named, other = publish(), publish()
    named.documents["vehicle_status"] = f"{other.url}/vehicle_status"
    named.documents["gbfs"]["data"]["feeds"][0]["url"] = f"{other.url}/vehicle_types"
    assert board(watch(named)[0]) == (["x", "y"], "")
    assert ({key for *_, key in named.asked}, [key for *_, key in other.asked]) == ({"hush"}, [None, None])


def test_the_feeds_time_zone_is_the_schemes_unless_the_user_gave_one(publish, watch):
    feed = publish()
    assert watch(feed)[0].service.clock.zone.key == "Europe/Rome"
    assert watch(feed, time_zone=None)[0].service.clock.zone.key == "Asia/Tokyo"
    feed.documents["gbfs"] = 500
    assert watch(feed, time_zone=None)[0].service.clock.zone.key == "Asia/Tokyo"


def test_version_2_with_held_cars_ranges_bookings_and_a_closed_station(publish, watch):
    feed = publish()
    del feed.documents["vehicle_status"]
    soon = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 3600))
    cars = [
        vehicle("ranged", "A", current_fuel_percent=None, current_range_meters=5e4, available_until=""),
        vehicle("booked", "A", available_until=soon),
        vehicle("reserved", "A", is_reserved=True),
        vehicle("broken", "A", is_disabled=True),
    ]
    feed.set("free_bike_status", bikes=[{"bike_id": car.pop("vehicle_id"), **car} for car in cars])
    feed.set(
        "station_status",
        stations=[{"station_id": "B", "is_installed": True, "is_renting": True, "is_returning": False}],
    )
    feed.documents["gbfs"]["data"] = {"it": feed.documents["gbfs"]["data"]}
    live, _ = watch(feed)
    assert live.ask(None).task is None
    state = live.dispatcher.state
    assert state.cars[["charge", "usable"]].tolist() == [(0.25, True), (0.8, False), (0.8, False), (0.8, False)]
    assert state.closed == [B]


def test_a_feed_with_no_stations_and_a_geofence(publish, watch):
    feed = publish()
    del feed.documents["station_information"]
    feed.cars(vehicle("kerb", lat=45.0042, lon=9.0151), vehicle("charging", lat=45.0201, lon=9.0))
    ring = [[9.01, 45.02], [9.03, 45.02], [9.03, 45.03], [9.01, 45.03], [9.01, 45.02]]
    rule = {"ride_start_allowed": True, "ride_end_allowed": False, "ride_through_allowed": True}
    zone = {
        "type": "Feature",
        "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]},
        "properties": {"rules": [rule]},
    }
    everywhere = [rule | {"ride_end_allowed": True}]
    feed.set(
        "geofencing_zones", geofencing_zones={"type": "FeatureCollection", "features": [zone]}, global_rules=everywhere
    )
    live, poll = watch(feed, floating=True)
    live.dispatcher.to = ZONE_1
    task, state = live.ask(None).task, live.dispatcher.state
    assert (task.origin, state.closed) == ((45.0042, 9.0151, None), [ZONE_2])
    assert state.cars[["site", "plugged"]].tolist() == [(ZONE_0, False), (B, True)]
    feed.cars(vehicle("renamed", lat=45.0142, lon=9.0151))
    poll(30)
    assert live.states() == ["cancelled"]


def test_a_bad_address_is_refused_at_the_start(live, monkeypatch):
    with pytest.raises(InputError, match="http or https address"):
        Poller(live.service, "feeds/gbfs.json", {})
    monkeypatch.setenv("EVRP_OFFLINE", "1")
    with pytest.raises(ServiceError, match="EVRP_OFFLINE"):
        Poller(live.service, "https://feed.invalid/gbfs.json", {})
