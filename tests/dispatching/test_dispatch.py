import datetime as dt
import signal
import sys
import threading
from dataclasses import replace

import pytest

from evrp import (
    Dispatched,
    DispatchOptions,
    Distances,
    InputError,
    Interrupted,
    Rules,
    Worker,
    check,
    dispatch,
    replan,
    replay,
)
from evrp.model.calendar import Calendar
from evrp.model.fleet import Car, Flow
from support import kerb, streets
from support.streets import HOUR, MONDAY, Twin, commuters, town, trips

QUICK = DispatchOptions(time_limit_s=0.4, crew_sizes=[], threads=1)


def moves(plan):
    return [move for route in plan.routes for move in route.moves]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_is_valid_serves_what_it_claims_and_has_no_idle_move(seed):
    day = streets.seeded(seed, wanted=12)
    result = dispatch(day, QUICK)
    plan, twin = result.plan, Twin.of_plan(day, result.plan)
    assert check(plan, result.problem) == []
    assert (plan.trips.served, plan.trips.without, twin.skipped) == (twin.served, Twin(day).served, 0)
    assert plan.trips.without <= plan.trips.served <= plan.trips.bound
    assert replay(plan, day).served_with == twin.served
    assert all(Twin.of_plan(day, plan, without=move).served < twin.served for move in moves(plan))


def test_the_one_car_goes_where_it_serves_most_trips():
    wanted = trips(("A", "Depot", "09:00"), ("B", "C", "09:00"), ("C", "B", "09:20"), ("B", "C", "09:40"))
    plan = dispatch(town([("Depot", 90)], wanted), QUICK).plan
    assert (plan.trips.served, [move.delivery_station for move in moves(plan)]) == (3, ["B"])


def test_a_car_that_is_needed_in_the_evening_serves_a_trip_in_the_morning_first():
    plan = dispatch(town([("A", 90)], trips(("B", "A", "09:00"), ("A", "C", "18:00"))), QUICK).plan
    assert (plan.status, plan.trips.served, len(moves(plan))) == ("optimal", 2, 1)


def test_a_flat_car_goes_to_a_free_charger():
    cars, wanted = [("A", 5), ("A", 100)], trips(("A", "C", "07:10", None, 120), ("B", "C", "11:00", None, 60))
    plan = dispatch(town(cars, wanted, chargers={"A": 0, "B": 1, "C": 0, "Depot": 0}), QUICK).plan
    assert (plan.trips.without, plan.trips.served, moves(plan)[0].delivery_station) == (1, 2, "B")


@pytest.mark.parametrize("known", [True, False])
def test_breaks_and_the_buffer_are_kept(known):
    day = commuters()
    worker = replace(day.crew[0], break_from_s=8 * HOUR, break_until_s=9 * HOUR, break_minutes=40)
    day = replace(day, crew=[worker], rules=Rules(buffer_min=10), **({"history": {}} if known else {"trips": None}))
    result = dispatch(day, QUICK)
    assert (check(result.plan, result.problem), len(moves(result.plan)) > 2) == ([], True)


def test_a_plan_from_history_gains_on_days_that_it_has_not_seen():
    day = commuters(days=12)
    plan = dispatch(replace(day, trips=None), QUICK).plan
    expected = plan.trips.expected
    gains = [
        Twin.of_plan(past, plan).served - Twin(past).served
        for past in (replace(day, trips=day.history[date]) for date in expected.dates)
    ]
    assert (expected.days, expected.least, expected.most, plan.trips.bound) == (2, min(gains), max(gains), None)
    assert expected.gain > 3
    unseen_changed = {
        date: trips(("B", "A", "09:00")) if date in expected.dates else past for date, past in day.history.items()
    }
    assert dispatch(replace(day, trips=None, history=unseen_changed), QUICK).plan.routes == plan.routes


def test_bookings_and_an_origin_destination_table_are_planned_for_together():
    day = town([("B", 90)] * 5, trips(("C", "Depot", "09:00")), flows=[Flow("A", "Depot", 11, 3)])
    assert {move.delivery_station for move in moves(dispatch(day, QUICK).plan)} == {"A", "C"}


def test_a_plan_from_mid_day_waits_for_a_car_that_is_under_way():
    day = replace(town([Car("c", "A", 90, arrives_s=13 * HOUR)], trips(("B", "C", "13:20"))), snapshot_s=12 * HOUR)
    (move,) = moves(dispatch(day, QUICK).plan)
    assert "13:00:00" <= move.pickup_time <= "13:12:00"


def test_a_plan_for_trips_can_be_planned_again_as_requests():
    result = dispatch(replace(commuters(), history={}), QUICK)
    later = replan(result.plan, result.problem, 8 * HOUR)
    assert (later.served, check(later, result.problem, earlier=result.plan)) == (result.plan.served, [])


def test_the_review_adds_up_to_the_plan():
    result = dispatch(replace(commuters(), history={}), DispatchOptions(time_limit_s=0.4))
    review, count = result.review, result.plan.trips
    total = {key: sum(map(sum, getattr(review, key))) for key in ("wanted", "saved", "lost", "unserved")}
    assert (total["wanted"], total["saved"] - total["lost"]) == (count.total, count.served - count.without)
    assert total["unserved"] == count.total - count.served == sum(after for _, after in review.causes.values())
    assert [row[0] for row in review.stock_without] == [2, 8, 0]
    assert [point.workers for point in review.crews] == [0, 1, 2]


def test_too_many_cars_or_stations_are_refused():
    with pytest.raises(InputError, match="4 cars, but all stations together have only 3 spaces"):
        dispatch(town([("A", 90)] * 4, trips(), spaces=dict.fromkeys("ABC", 1)))
    names, zeros = ["Depot", *"ABC", *map(str, range(997))], [[0] * 1001] * 1001
    with pytest.raises(InputError, match="1,001 sites, but planning for trips takes at most 1,000"):
        dispatch(replace(town([], trips()), distances=Distances(names, zeros, zeros), crew=[Worker("w")]))


def test_the_result_names_each_car_with_its_charge_and_when_it_is_needed():
    result = dispatch(town([("C", 40), ("C", 80)], trips(("B", "A", "09:00")), chargers={"C": 0}), QUICK)
    (move,) = result.shift_plan.moves
    assert (move.car, move.charge_pct, move.destination.site, move.needed_s) == ("c2", 80, "B", 9 * HOUR)
    assert Dispatched(result.plan, result.problem, result.review).shift_plan.schedules == result.shift_plan.schedules


def test_the_buffer_rules_out_a_car_that_would_come_just_in_time():
    near, wanted = Car("near", "A", 90, arrives_s=8 * HOUR + 50 * 60), trips(("B", "A", "09:00"))
    served = [dispatch(town([near], wanted, rules=Rules(buffer_min=b)), QUICK).plan.trips for b in (2, 3)]
    assert [(count.served, count.bound) for count in served] == [(1, 1), (0, 0)]
    result = dispatch(town([near, ("C", 90)], wanted, rules=Rules(buffer_min=10)), QUICK)
    (move,) = result.shift_plan.moves
    assert (move.car, move.slack_s >= 600, result.problem.by_id["d-m1"].time_s <= 9 * HOUR) == ("c2", True, True)


def test_a_break_makes_way_for_a_move_in_the_middle_of_its_window():
    worker = Worker("w", "Depot", "Depot", 10 * HOUR, 15 * HOUR, 300, 11 * HOUR, 14 * HOUR, 60)
    day = town([Car("c", "A", 90, arrives_s=12 * HOUR + 600)], trips(("B", "C", "12:30")), crew=[worker])
    result = dispatch(day, QUICK)
    assert (result.plan.trips.served, check(result.plan, result.problem)) == (1, [])


def test_a_log_of_served_trips_is_said_to_show_no_gain():
    result = dispatch(town([("A", 90)], trips(("A", "B", "09:00"))), QUICK)
    assert ("cannot show a gain" in str(result), "evrp evaluate" in str(result)) == (True, True)
    assert "proven best" not in str(result)


def test_a_plan_from_a_forecast_states_no_deadline_and_only_a_named_cars_charge():
    planned = dispatch(replace(commuters(), trips=None), QUICK).shift_plan.moves
    assert {move.needed_s for move in planned} == {None}
    assert all(move.charge_pct > 80 if move.car else move.charge_pct is None for move in planned)
    assert planned[0].car


@pytest.mark.parametrize("known", [True, False])
def test_where_customers_walk_cars_have_their_own_places_and_no_bound_is_claimed(known):
    wanted = trips(*[("z11", "z6", 9 * HOUR + n) for n in range(4)], sites=kerb.SITES)
    day = kerb.row([], wanted, crew=[Worker("w", from_s=7 * HOUR, until_s=10 * HOUR)], calendar=Calendar(MONDAY))
    cars = [Car(f"car{n}", "z1", 90, lat=45.0036, lon=9.0001 + n / 10_000) for n in range(2)]
    history = {} if known else {MONDAY - dt.timedelta(7 * week): wanted for week in (1, 2, 3)}
    result = dispatch(replace(day, cars=cars, history=history, trips=wanted if known else None), QUICK)
    count = result.plan.trips
    assert (count.served >= (2 if known else 1), count.bound, result.plan.status) == (True, None, "feasible")
    first = {move.car: move for move in reversed(moves(result.plan))}
    for name, move in first.items():
        (car,) = (car for car in cars if car.name == name)
        assert (move.pickup_lat, move.pickup_lon, f"mlon={car.lon:.6f}" in move.pickup_map) == (car.lat, car.lon, True)


@pytest.mark.parametrize(
    ("known", "step"),
    [(True, "known.annealer.anneal"), (True, "known.planner.review_days"), (False, "from_forecast.plan_day")],
)
def test_ctrl_c_in_any_step_leaves_a_valid_plan(monkeypatch, known, step):
    day = replace(commuters(), **({"history": {}} if known else {"trips": None}))
    dispatch(day, QUICK)
    module, name = f"evrp.dispatching.{step}".rsplit(".", 1)
    real, pressed = getattr(sys.modules[module], name), []

    def press(*arguments, **options):
        if not pressed:
            pressed.append(signal.pthread_kill(threading.main_thread().ident, signal.SIGINT))
        return real(*arguments, **options)

    monkeypatch.setattr(sys.modules[module], name, press)
    with pytest.raises(Interrupted) as stop:
        dispatch(day, QUICK)
    assert (stop.value.plan.interrupted, check(stop.value.plan, stop.value.problem)) == (True, [])
