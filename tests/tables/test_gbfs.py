import json

import pytest

from evrp import InputError, Station, read_stations
from evrp.model.fleet import Car
from evrp.tables.gbfs import read_gbfs
from support.paths import REFERENCE, needs_reference

STATIONS = [Station("North", 45.5, 9.2), Station("South", 45.4, 9.2)]


@pytest.mark.parametrize("version", [2, 3])
def test_gbfs_gives_the_free_electric_cars_and_reports_the_rest(tmp_path, caplog, version):
    file, key, id_key = (
        ("free_bike_status", "bikes", "bike_id") if version == 2 else ("vehicle_status", "vehicles", "vehicle_id")
    )
    vehicles = {
        "docked": {"station_id": "7", "current_fuel_percent": 0.61},
        "floating": {"lat": 45.4005, "lon": 9.2, "current_range_meters": 50_000},
        "far": {"lat": 46, "lon": 9.2, "current_fuel_percent": 1},
        "booked": {"station_id": "7", "current_fuel_percent": 1, "is_reserved": True},
        "silent": {"station_id": "7"},
        "diesel": {"station_id": "7", "current_fuel_percent": 1, "vehicle_type_id": "van"},
    }
    kinds = [("ev", "electric"), ("van", "combustion_diesel")]
    name = "north" if version == 2 else [{"language": "en", "text": "north"}]
    feeds = {
        file: {key: [{id_key: car, "vehicle_type_id": "ev", **rest} for car, rest in vehicles.items()]},
        "vehicle_types": {
            "vehicle_types": [
                {"vehicle_type_id": a, "form_factor": "car", "propulsion_type": b, "max_range_meters": 2e5}
                for a, b in kinds
            ]
        },
        "station_information": {"stations": [{"station_id": "7", "name": name, "lat": 0, "lon": 0, "capacity": 4}]},
    }
    for feed, data in feeds.items():
        (tmp_path / f"{feed}.json").write_text(json.dumps({"data": data}))
    assert read_gbfs(tmp_path, STATIONS)[:2] == (
        [Car("docked", "North", 61), Car("floating", "South", 25)],
        {"North": 4},
    )
    assert all(f": {car}" in caplog.text for car in ("far", "booked", "silent", "diesel"))


@needs_reference
def test_the_official_gbfs_fixtures_are_read():
    paris = [Station("Paris", 48.85, 2.34)]
    assert (
        read_gbfs(REFERENCE / "gbfs/v3.0", paris, form_factors=["bicycle"], radius_m=9000).cars[0].charge_pct == 17.78
    )
    with pytest.raises(InputError, match="left out 1 disabled"):
        read_gbfs(REFERENCE / "gbfs/v2.3", paris, form_factors=["scooter"])


def feed(folder, stations, vehicles):
    kinds = [
        {"vehicle_type_id": kind, "form_factor": kind, "propulsion_type": "electric"} for kind in ("car", "bicycle")
    ]
    cars = [
        {"vehicle_id": name, "vehicle_type_id": "car", "current_fuel_percent": 1, **rest}
        for name, rest in vehicles.items()
    ]
    for name, key, items in (
        ("station_information", "stations", stations),
        ("vehicle_status", "vehicles", cars),
        ("vehicle_types", "vehicle_types", kinds),
    ):
        (folder / f"{name}.json").write_text(json.dumps({"data": {key: items}}))
    return folder


@pytest.mark.parametrize(
    "spaces",
    [
        {
            "vehicle_types_capacity": [
                {"vehicle_type_ids": ["car"], "count": 2},
                {"vehicle_type_ids": ["bicycle"], "count": 20},
            ]
        },
        {"vehicle_docks_capacity": [{"vehicle_type_ids": ["car", "van"], "count": 2}]},
        {"vehicle_type_capacity": {"car": 2, "bicycle": 20}},
        {"vehicle_capacity": {"car": 2}},
    ],
)
def test_spaces_for_cars_are_counted_apart_from_bike_docks_and_only_once(tmp_path, caplog, spaces):
    north = {"station_id": "n", "name": "North", "lat": 45.5, "lon": 9.2, "capacity": 22, **spaces}
    rack = {
        "station_id": "r",
        "name": "Rack",
        "lat": 45.5005,
        "lon": 9.2,
        "capacity": 30,
        "vehicle_capacity": {"bicycle": 30},
    }
    feed(tmp_path, [north, rack, north], {"v": {"station_id": "n"}})
    assert read_gbfs(tmp_path, STATIONS).capacity == {"North": 2}
    assert [(s.name, s.id, s.capacity) for s in read_stations(tmp_path / "station_information.json")] == [
        ("North", "n", 2),
        ("Rack", "r", 0),
    ]
    assert "listed twice" in caplog.text


def test_ids_come_before_names_and_coordinates_before_both(tmp_path):
    ours = [
        Station("North", 45.5, 9.2, id="1"),
        Station("Next door", 45.5005, 9.2, id="2"),
        Station("South", 45.4, 9.2),
    ]
    listed = [
        {"station_id": "2", "name": "North", "lat": 45.5, "lon": 9.2},
        {"station_id": "1", "name": "North", "lat": 45.4, "lon": 9.2},
        {"station_id": "9", "name": "South", "lat": 45.9, "lon": 9.2},
    ]
    cars = read_gbfs(feed(tmp_path, listed, {f"v{n}": {"station_id": n} for n in "219"}), ours).cars
    assert [(car.name, car.station) for car in cars] == [("v2", "Next door"), ("v1", "South")]
