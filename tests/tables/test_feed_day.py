import datetime as dt
import json

import numpy as np
import pytest

from evrp import DemandOptions, Reading, read_operations
from evrp.tables.gbfs import parse_gbfs
from support.logs import STATIONS

HOUR = 3600
TRIPS = "from,to,depart\nBirch,Cedar,2026-05-04T13:00+02:00"
BERLIN = {"system_information": {"data": {"timezone": "Europe/Berlin"}}}


def documents(updated=None, vehicles=({},), **others):
    car = {"vehicle_type_id": "ev", "station_id": "a", "current_fuel_percent": 0.9}
    places = [{"station_id": s.name[0].lower(), "name": s.name, "lat": s.lat, "lon": s.lon} for s in STATIONS]
    kind = {"vehicle_type_id": "ev", "form_factor": "car", "propulsion_type": "electric"}
    cars = [car | {"vehicle_id": f"v{number}"} | own for number, own in enumerate(vehicles)]
    return {
        "vehicle_status": {"last_updated": updated, "data": {"vehicles": cars}},
        "vehicle_types": {"data": {"vehicle_types": [kind]}},
        "station_information": {"data": {"stations": places}},
    } | others


@pytest.fixture
def read(file, tmp_path):
    def operations(feed, trips=TRIPS, snapshot=None, crew=None, **settings):
        for name, document in feed.items():
            file(json.dumps(document), f"{name}.json")
        given = {"options": DemandOptions(snapshot=snapshot), "reading": Reading(**settings)}
        fleet = tmp_path if feed else file("car,station,soc\nc,Ash,90", "fleet.csv")
        crew = crew and file(crew, "crew.csv")
        return read_operations(STATIONS, detour=1.3, fleet=fleet, trips=file(trips), crew=crew, depot="Ash", **given)

    return operations


@pytest.mark.parametrize(
    ("updated", "others", "trips", "hours", "said"),
    [
        ("2026-05-04T11:30:00+02:00", {}, TRIPS, 11.5, "so the day begins at 11:30"),
        ("2026-05-04T09:30:00Z", {}, TRIPS, 11.5, ""),
        (1777887000, BERLIN, "from,to,depart\nBirch,Cedar,13:00", 11.5, ""),
        (1777887000, {}, "from,to,depart\nBirch,Cedar,13:00", 7, "in UTC, and names no time zone"),
        ("2026-05-03T11:30:00+02:00", {}, TRIPS, 7, "but the day is 2026-05-04"),
        ("2026-05-04T18:00:00+02:00", {}, "from,to,depart\nBirch,Cedar,13:00", 7, "after the first trip"),
        (0, {}, TRIPS, 7, ""),
    ],
)
def test_the_day_begins_when_the_feed_was_last_updated(read, caplog, updated, others, trips, hours, said):
    assert read(documents(updated, **others), trips).snapshot_s == hours * HOUR
    assert said in caplog.text
    assert read(documents(updated, **others), trips, snapshot="06:00").snapshot_s == 6 * HOUR


def test_the_feeds_time_zone_puts_a_log_in_utc_and_a_booking_on_the_rosters_clock(read):
    feed = documents("2026-05-04T05:00:00Z", [{"available_until": "2026-05-04T08:00:00Z"}], **BERLIN)
    found = read(feed, "from,to,depart\nBirch,Cedar,2026-05-04T07:30Z", crew="worker,from\nw,08:00")
    times = found.snapshot_s, found.crew[0].from_s, found.trips.depart_s[0], found.cars[0].booked_s
    assert times == (7 * HOUR, 8 * HOUR, 9.5 * HOUR, 10 * HOUR)
    assert read(feed, time_zone="Europe/London").calendar.time_zone == "Europe/London"


@pytest.mark.parametrize(("depart", "begins"), [("2026-05-04T07:30Z", "08:00"), ("09:30", "2026-05-04T06:00Z")])
def test_times_in_utc_beside_local_ones_get_a_warning_that_the_time_zone_ends(read, caplog, depart, begins):
    tables = {"trips": f"from,to,depart\nBirch,Cedar,{depart}", "crew": f"worker,from\nw,{begins}"}
    found = read({}, **tables, time_zone="Europe/Rome")
    assert (found.trips.depart_s[0], found.crew[0].from_s, caplog.text) == (9.5 * HOUR, 8 * HOUR, "")
    read({}, **tables)
    assert "--time-zone" in caplog.text


@pytest.mark.parametrize(
    ("state", "spaces", "trips"),
    [({"is_installed": 0}, 0, 0), ({"is_renting": False}, None, 0), ({"is_returning": "false"}, 0, 1), ({}, None, 1)],
)
def test_no_car_goes_to_a_closed_station_and_no_trip_begins_there(read, state, spaces, trips):
    found = read(documents(station_status={"data": {"stations": [{"station_id": "b", **state}]}}))
    assert (found.stations[1].capacity, len(found.trips), found.unplayable) == (spaces, trips, 1 - trips)


@pytest.mark.parametrize("empty", ["", " ", None, "null"])
def test_an_empty_field_counts_as_left_out(empty):
    fields = dict.fromkeys(("available_until", "lat", "lon", "is_reserved", "current_range_meters"), empty)
    feed = parse_gbfs(documents(empty, [fields, {"station_id": empty, "lat": 50.03, "lon": 8}]), STATIONS)
    assert ([car.station for car in feed.cars], feed.booked, feed.updated) == (["Ash", "Cedar"], {}, None)


def test_of_an_id_at_two_places_a_cars_own_coordinates_decide():
    feed = documents(vehicles=[{"lat": 50.03, "lon": 8}, {}])
    feed["station_information"]["data"]["stations"][2]["station_id"] = "a"
    found = parse_gbfs(feed, STATIONS)
    assert [(car.name, car.station) for car in found.cars] == [("v0", "Cedar")]
    assert ["two places" in found.notes[0], "left out 1 at no known place: v1" in found.notes[1]] == [True, True]


def test_a_feed_with_no_stations_gives_its_cars_where_they_stand():
    kerb = {"station_id": None, "lat": 50.5, "lon": 8.5}
    feed = documents("2026-05-04T05:00:00Z", [kerb, kerb | {"is_reserved": True}])
    del feed["station_information"]
    found = parse_gbfs(feed, STATIONS, free_floating=True)
    assert [(car.name, car.station, car.lat) for car in (*found.cars, *found.held)] == [
        ("v0", "", 50.5),
        ("v1", "", 50.5),
    ]
    assert found.updated == dt.datetime(2026, 5, 4, 5, tzinfo=dt.UTC)
    assert "--free-floating" in parse_gbfs(feed, STATIONS).notes[-1]


def test_one_wrong_vehicle_does_not_stop_a_feed():
    found = parse_gbfs(
        documents(vehicles=[{}, {"current_range_meters": -1}, {"lat": "north"}, {"vehicle_id": "v0"}]), STATIONS
    )
    assert [car.name for car in found.cars] == ["v0", "v1"]
    assert ("2.lat" in found.notes[0], "listed twice" in found.notes[1]) == (True, True)


@pytest.mark.parametrize(
    ("allowed", "everywhere"), [("ride_end_allowed", [{"ride_end_allowed": False}]), ("ride_allowed", None)]
)
def test_the_first_zone_that_holds_a_place_says_whether_a_trip_may_end_there(allowed, everywhere):
    def zone(size, rule, **properties):
        ring = [[8, 50], [8 + size, 50], [8 + size, 50 + size], [8, 50 + size], [8, 50]]
        return {
            "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]},
            "properties": {"rules": [rule], **properties},
        }

    zones = [
        zone(3, {allowed: False}, end="2020-01-01T00:00:00Z"),
        zone(3, {allowed: False, "vehicle_type_ids": ["scooter"]}),
        zone(1, {allowed: False}),
        zone(2, {allowed: True}),
    ]
    fence = {"data": {"geofencing_zones": {"features": zones}, "global_rules": everywhere}}
    feed = parse_gbfs(documents("2026-05-04T05:00:00Z", geofencing_zones=fence), STATIONS, free_floating=True)
    assert feed.may_end(np.array([50.5, 51.5, 52.5]), np.full(3, 8.5)).tolist() == [False, True, False]


def test_a_saved_feeds_geofence_moves_the_place_where_a_worker_leaves_a_car(file, tmp_path, caplog):
    ring = [[8.0095, 50.0145], [8.0105, 50.0145], [8.0105, 50.0155], [8.0095, 50.0155], [8.0095, 50.0145]]
    park = {"geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": {"rules": [{"ride_allowed": False}]}}
    feed = documents(geofencing_zones={"data": {"geofencing_zones": {"features": [park]}}})
    for name, document in feed.items():
        file(json.dumps(document), f"{name}.json")
    trips = file("from_lat,from_lon,to_lat,to_lon,depart\n50.015,8.01,50.025,8.02,09:00")
    found = read_operations(STATIONS, detour=1.3, fleet=tmp_path, trips=trips, free_floating=True)
    lat, lon = np.array([(site.lat, site.lon) for site in found.stations]).T
    assert parse_gbfs(feed, STATIONS, free_floating=True).may_end(lat, lon).all()
    assert "In 1 zones, the place for leaving cars is moved" in caplog.text


def test_a_charge_of_zero_beside_a_range_was_not_recorded():
    feed = documents(vehicles=[{"current_fuel_percent": 0, "current_range_meters": metres} for metres in (5e4, 0)])
    feed["vehicle_types"]["data"]["vehicle_types"][0]["max_range_meters"] = 2e5
    assert [car.charge_pct for car in parse_gbfs(feed, STATIONS).cars] == [25, 0]


def test_hours_that_may_lie_after_midnight_are_named(read, caplog):
    read({}, "from,to,depart\nBirch,Cedar,25:00", snapshot="23:30", crew="worker,from,until\nw,00:15,04:00")
    assert "row 2, column until: these hours end long before the day's work begins at 23:30" in caplog.text
