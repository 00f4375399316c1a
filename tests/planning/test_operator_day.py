import json
import random
from collections import Counter

import pytest

from evrp import InputError, Problem, Rules, Station, draw_requests, solve
from evrp.clock import whole_seconds
from evrp.demand.operations import OperatorDay
from evrp.demand.options import DemandOptions
from evrp.demand.trips import draw_trips
from evrp.model.fleet import Car, Flow, Trip
from evrp.tables.gbfs import read_gbfs
from support import days
from support.paths import REFERENCE, needs_reference


def trip(name, origin, to, time, km=None):
    return Trip(name, origin, to, whole_seconds(time), km=km)


def replayed(day, workers=2, rules=None):
    return day.replay(solve(Problem(day.requests, days.TOWN, workers, rules=rules)))


def test_a_trip_with_no_car_becomes_a_delivery_and_a_spare_car_a_pickup():
    day = OperatorDay([Car("x", "A", 50)], [trip("t1", "A", "B", "08:00"), trip("t2", "C", "A", "10:00")], days.TOWN)
    assert day.requests == [days.car("p-x", "B", "08:06", 73), days.need("d-t2", "C", "10:00", 14)]
    assert replayed(day)[:5] == (2, 1, 2, ["t2"], [])


def test_a_car_serves_a_trip_only_once_it_has_charged_enough():
    trips = [trip("early", "A", "B", "08:00", km=60), trip("late", "A", "B", "09:00", km=60)]
    day = OperatorDay([Car("x", "A", 0)], trips, days.TOWN)
    assert [(r.id, r.charge_pct) for r in day.requests] == [("p-x", 10), ("d-early", 50)]


def test_a_car_that_overfills_a_station_becomes_a_pickup_and_moving_it_can_lose_a_trip():
    cars = [Car("x", "A", 100), Car("y", "B", 100)]
    trips = [trip("in", "A", "B", "07:00"), trip("far", "C", "A", "08:00")]
    trips += [trip("first", "B", "A", "08:01", km=100), trip("second", "B", "A", "08:02", km=100)]
    day = OperatorDay(cars, trips, days.TOWN, capacity={"B": 1})
    assert day.requests[0] == days.car("p-x", "B", "07:06", 98)
    requests = [request for request in day.requests if request.id != "d-second"]
    played = day.replay(solve(Problem(requests, days.TOWN, 1)))
    assert (played.saved, played.lost, played.overfills_without) == (["far"], ["second"], 1)


def test_every_served_delivery_gives_its_trip_a_car_and_without_overfills_none_is_lost():
    rules, stations, saved = Rules(range_km=20), "ABC", 0
    for seed in range(30):
        draw = random.Random(seed)
        cars = [Car(f"c{number}", draw.choice(stations), draw.randint(0, 100)) for number in range(5)]
        flows = [Flow(a, b, hour, draw.random()) for a in stations for b in stations if a != b for hour in (8, 9, 10)]
        day = OperatorDay(cars, draw_trips(flows, seed=seed), days.TOWN, rules=rules)
        plan = solve(Problem(day.requests, days.TOWN, 2, rules=rules))
        played = day.replay(plan)
        assert {move.delivery[2:] for route in plan.routes for move in route.moves} <= set(played.saved)
        assert played.lost == []
        saved += len(played.saved)
    assert saved


def test_a_trip_before_the_snapshot_is_an_error():
    with pytest.raises(InputError, match="t1 leaves at 06:00, before"):
        OperatorDay([], [trip("t1", "A", "B", "06:00")], days.TOWN)


def test_drawn_trips_follow_the_matrix():
    trips = draw_trips([Flow("A", "B", 8, 900), Flow("B", "A", 17, 100), Flow("B", "C", 9, 0)])
    counts = Counter((t.origin, t.destination, t.depart_s // 3600) for t in trips)
    assert counts == {("A", "B", 8): pytest.approx(900, abs=100), ("B", "A", 17): pytest.approx(100, abs=35)}


def test_drawn_requests_follow_their_pattern_and_their_seed():
    stations = list("ABCDEF")
    paper = draw_requests(stations, 41, seed=3)
    assert paper == draw_requests(stations, 41, seed=3) != draw_requests(stations, 41, seed=4)
    assert Counter(request.kind for request in paper) == {"pickup": 21, "delivery": 20}
    assert all(8 * 3600 <= request.time_s <= 15 * 3600 for request in paper)
    assert len({(r.kind, r.station) for r in draw_requests(stations, 200, pattern="imbalanced")}) == len(stations)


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
    assert read_gbfs(tmp_path, STATIONS) == ([Car("docked", "North", 61), Car("floating", "South", 25)], {"North": 4})
    assert all(f": {car}" in caplog.text for car in ("far", "booked", "silent", "diesel"))


@needs_reference
def test_the_official_gbfs_fixtures_are_read():
    paris, options = [Station("Paris", 48.85, 2.34)], DemandOptions(form_factors=["bicycle"], station_radius_m=9000)
    assert read_gbfs(REFERENCE / "gbfs/v3.0", paris, options=options).cars[0].charge_pct == 17.78
    with pytest.raises(InputError, match="left out 1 disabled"):
        read_gbfs(REFERENCE / "gbfs/v2.3", paris, options=DemandOptions(form_factors=["scooter"]))
