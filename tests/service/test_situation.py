import pytest

from evrp.dispatching.live.interface import Task, WorkerState
from evrp.service.fleet import CarIds, LiveCar
from evrp.service.records import Place
from support.live import DEPOT, ZONE_0, ZONE_1, ZONE_2, A, B, C, at, car

EIGHT = 8 * 3600


def rows(state):
    return [(n, site, round(charge, 3), *flags) for n, site, charge, *flags in state.cars.tolist()]


def test_the_dispatcher_sees_the_cars_and_the_shifts_of_today_and_tomorrow(live):
    live.put("08:00", car("x", plugged=True), car("y", C, None, under_way=True), car("z", unavailable=True))
    live.ask("08:00", site=C)
    state = live.seen("08:01")
    assert state.now_s == EIGHT + 60
    assert rows(state) == [
        (0, A, 0.8, True, True, True),
        (1, C, 0.5, False, False, True),
        (2, A, 0.8, False, True, False),
    ]
    assert state.workers == [
        WorkerState(0, C, EIGHT, DEPOT, 13 * 3600, task=Task(0, A, B)),
        WorkerState(2, DEPOT, 30 * 3600, DEPOT, 37 * 3600),
        WorkerState(1, DEPOT, EIGHT + 60, DEPOT, 13 * 3600),
        WorkerState(3, DEPOT, 30 * 3600, DEPOT, 37 * 3600),
    ]


def test_a_car_keeps_its_id_and_its_last_charge_through_a_trip(live):
    live.put("08:00", car("x", A, 70), car("y", A, 60))
    live.seen("08:00")
    live.put("08:05", car("y", C, None, under_way=True))
    assert rows(live.seen("08:05")) == [(1, C, 0.6, False, False, True)]
    live.put("08:10", car("y", C, 55), car("x", C, 65))
    assert live.seen("08:10").cars["id"].tolist() == [1, 0]


def test_a_begun_car_is_on_its_way_and_a_done_one_is_there_before_any_snapshot_says_so(live):
    live.put("08:00", car("x", plugged=True))
    task = live.ask("08:00").task
    live.tell("08:05", task, "begun")
    state = live.seen("08:06")
    assert rows(state) == [(0, B, 0.793, False, False, True)]
    assert state.workers[0] == WorkerState(0, B, EIGHT + 300 + 264, DEPOT, 13 * 3600)
    assert live.seen("08:20").workers[0].free_s == EIGHT + 21 * 60
    live.tell("08:21", task, "done")
    state = live.seen("08:21")
    assert (rows(state), state.workers[0].site) == ([(0, B, 0.793, True, True, True)], B)
    live.put("08:22")
    assert rows(live.seen("08:22")) == []


def test_a_late_worker_has_still_to_reach_the_car(live):
    live.put("08:00", car("x"))
    live.ask("08:00")
    assert live.seen("08:20").workers[0].free_s == EIGHT + 20 * 60 - 240


def test_a_worker_who_has_not_heard_of_a_cancellation_is_still_riding_to_the_car(live):
    live.put("08:00", car("x", C))
    live.ask("08:00")
    live.put("08:05")
    assert live.seen("08:05").workers[0][1:3] == (C, EIGHT + 720)


def test_a_silent_worker_is_not_counted_on_until_tomorrow(live):
    live.put("06:00", car("x"))
    assert [worker.id for worker in live.seen("06:30").workers] == [0, 2, 1, 3]
    assert [worker.id for worker in live.seen("06:31").workers] == [2, 1, 3]


def test_a_car_with_a_task_after_the_shift_is_still_spoken_for(live):
    live.put("12:55", car("x"))
    live.ask("12:55")
    live.service.put_fleet(live.time("13:02"), [car("x")])
    live.service.shortages().result()
    with live.service.ledger.locked():
        assert live.service._seen().state.workers[0].task == Task(0, A, B)


@pytest.mark.parametrize(
    ("given", "site"),
    [
        ({"station": " a"}, A),
        ({"station": "101"}, A),
        ({"station": None, "lat": 45.021}, B),
        ({"station": "New", "lat": 45.03}, C),
    ],
)
def test_a_station_is_found_by_its_name_its_id_or_its_place(live, given, site):
    live.put("08:00", car("x", **given), car("far", station=None, lat=45.5))
    assert live.seen("08:00").cars["site"].tolist() == [site]


def test_where_nobody_says_what_is_plugged_in_the_emptiest_cars_are(live):
    live.put("08:00", *(car(f"x{charge}", A, charge, plugged=None) for charge in (90, 10, 50)))
    assert live.seen("08:00").cars["plugged"].tolist() == [False, True, True]


def test_cars_at_the_kerb_keep_their_coordinates_and_count_for_their_zone(start):
    live = start(floating=True)
    kerb = {"station": None, "lon": 9.0123}
    outside = car("outside", station=None, lat=45.033, lon=9.02)
    live.put(
        "08:00",
        car("x", lat=45.0011, **kerb),
        car("y", lat=45.012, **kerb),
        outside,
        car("plug", B, plugged=True, station=None),
    )
    assert live.seen("08:00").cars["site"].tolist() == [ZONE_0, ZONE_1, ZONE_2, B]
    task = live.ask("08:00").task
    assert (task.origin, task.to) == (Place(45.0011, 9.0123), Place(45.02, 9, "B"))
    live.dispatcher.to = ZONE_2
    assert live.ask("08:00", "w2").task.to.as_json() == {"lat": pytest.approx(45.025), "lon": 9.02}
    live.put("08:05", car("x", lat=45.0012, **kerb), car("y", lat=45.018, **kerb))
    assert live.states() == ["assigned", "cancelled"]


def test_a_moved_car_that_no_snapshot_lists_is_only_expected(start):
    live = start(floating=True)
    live.put("08:00", car("x"))
    task = live.ask("08:00").task
    live.tell("08:04", task, "begun")
    live.put("08:05")
    live.tell("08:09", task, "done")
    assert live.seen("08:09").cars[["site", "parked"]].tolist() == [(B, False)]


def test_names_that_a_feed_has_dropped_are_forgotten():
    ids = CarIds()
    for day in range(30):
        cars = [LiveCar(name, Place(0, 0), 0, 50, False, True, True) for name in ("kept", f"renamed {day}")]
        assert [number for number, _ in ids.identify(cars, 86_400 * day)] == [0, day + 1]
    assert len(ids) == 3


def test_weeks_later_the_dispatchers_clock_has_run_on(live):
    live.put(at("08:00", 23), car("x"))
    assert live.seen(at("08:00", 23)).now_s == 23 * 86_400 + EIGHT
