from collections import Counter
from dataclasses import replace

import pytest

from evrp import Problem, replay, solve
from evrp.model.fleet import Flow
from evrp.planning.derive import derive_requests, with_drawn_trips
from support import days, streets
from support.streets import HOUR, town, trips


def test_a_trip_with_no_car_becomes_a_delivery_and_a_spare_car_a_pickup():
    day = town([("A", 50)], trips(("A", "B", "08:00"), ("C", "A", "10:00")))
    requests = derive_requests(day)
    assert requests == [days.car("p-c1", "B", "08:06", 73), days.need("d-t2", "C", "10:00", 14)]
    assert replay(solve(Problem(requests, days.TOWN, 2)), day)[:5] == (2, 1, 2, ["t2"], [])


def test_a_car_serves_a_trip_only_once_it_has_charged_enough():
    day = town([("A", 0)], trips(("A", "B", "08:00", None, 60), ("A", "B", "09:00", None, 60)))
    assert [(r.id, r.charge_pct) for r in derive_requests(day)] == [("p-c1", 10), ("d-t1", 50)]


def test_a_car_is_spare_from_when_its_station_can_do_without_one():
    day = town([("A", 100), ("A", 100)], trips(("A", "A", "08:00", "09:00"), ("A", "A", "10:00", "11:00")))
    assert [request.time_s / HOUR for request in derive_requests(day)] == [7, 11]


def test_every_car_that_is_not_booked_is_offered_once():
    for seed in range(40):
        day = streets.seeded(seed)
        offered = sorted(request.id for request in derive_requests(day) if request.kind == "pickup")
        assert offered == [f"p-{car.name}" for car in day.cars if car.booked_s is None]


def test_a_replay_skips_a_move_to_a_full_station_and_names_it():
    day = town([("A", 90), ("B", 0)], trips(("B", "C", "09:00")), spaces={"B": 1}, chargers={"B": 0})
    played = replay(solve(Problem(derive_requests(day), days.TOWN, 1)), replace(day, crew=[]))
    assert (played.served_with, played.skipped_moves, played.overfilled) == (0, 1, ["B"])


def test_drawn_trips_follow_the_matrix():
    drawn = with_drawn_trips(
        town([], flows=[Flow("A", "B", 8, 900), Flow("B", "A", 17, 100), Flow("B", "C", 9, 0)]), 1
    ).trips
    counts = Counter(zip(drawn.origin.tolist(), (drawn.depart_s // HOUR).tolist(), strict=True))
    assert counts == {(1, 8): pytest.approx(900, abs=100), (2, 17): pytest.approx(100, abs=35)}
