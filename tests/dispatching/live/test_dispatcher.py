from dataclasses import replace

import numpy as np
import pytest

from evrp.config.evaluate import MoneyOptions, OfferOptions
from evrp.dispatching.live.dispatcher import car_for_task, live_dispatcher
from evrp.dispatching.live.forecast import WeeklyForecaster
from evrp.dispatching.live.interface import SEEN_CAR, Task, WorkerState
from evrp.dispatching.live.rule import RuleOfThumb
from evrp.model.calendar import Calendar
from evrp.simulation.environment import compile_environment
from support import kerb
from support.asking import every_day, seen
from support.days import TOWN
from support.streets import HOUR, MONDAY, town, trips

A, B, C = map(TOWN.sites.index, "ABC")
DAY = 24 * HOUR


def wanting_a(cars=(("B", 90),), at="07:40"):
    wanted = trips(*[("A", "C", at)] * 6)
    return town(list(cars), history=every_day(wanted), calendar=Calendar(MONDAY), spaces={"Depot": 0})


def task(operations, state=None, worker=0):
    return live_dispatcher(operations, effort=0.1).decide(state or seen(operations), worker).task


@pytest.mark.parametrize("days_on", [0, 5, 4000])
def test_a_spare_car_is_named_and_sent_where_customers_will_come_on_any_date(days_on):
    day = wanting_a()
    assert task(day, seen(day, 7 * HOUR + days_on * DAY)) == Task(100, B, A)


def test_the_last_shift_prepares_for_the_next_morning():
    day = wanting_a()
    assert task(day, seen(day, 22 * HOUR, [WorkerState(0, 0, 22 * HOUR, 0, 23 * HOUR)])) == Task(100, B, A)


def test_no_task_names_a_car_that_is_promised_under_way_or_out_of_use():
    day = wanting_a([("B", 90)] * 3)
    state = seen(day)
    state.cars["parked"][0], state.cars["usable"][1] = False, False
    other = WorkerState(1, 0, 7 * HOUR, 0, 15 * HOUR, task=Task(102, B, A))
    assert task(day, state) == Task(102, B, A)
    assert task(day, state._replace(workers=[*state.workers, other])) is None


@pytest.mark.parametrize(
    "change", [{"until_s": 7 * HOUR + 600}, {"break_from_s": 7 * HOUR + 300, "break_until_s": 8 * HOUR}]
)
def test_no_task_runs_past_the_shift_or_into_the_break(change):
    day = wanting_a()
    assert task(day, seen(day, workers=[seen(day).workers[0]._replace(**change)])) is None


def test_no_car_is_sent_to_a_closed_site():
    day = wanting_a()
    assert task(day, seen(day, closed=[A])) is None


def test_a_dispatcher_goes_on_when_the_clocks_go_back_and_forgets_shifts_that_are_over():
    day = wanting_a()
    dispatcher = live_dispatcher(day, effort=0.1)
    for number, now_s in enumerate([7 * HOUR + 600, 7 * HOUR, 3 * DAY + 7 * HOUR, DAY + 7 * HOUR]):
        state = seen(day, now_s, [WorkerState(number, 0, now_s, 0, now_s + HOUR)])
        assert dispatcher.decide(state, number).task == Task(100, B, A)
    assert len(dispatcher._plans) == 1


def test_shortages_are_the_customers_expected_to_find_no_car():
    day = wanting_a([("A", 90)])
    np.testing.assert_allclose(live_dispatcher(day).shortages(seen(day, workers=[])), [0, 5, 0, 0], atol=0.1)


def at_the_kerb(cars, **others):
    wanted = trips(*[("z6", "z11", f"{hour}:30") for hour in range(8, 20)], sites=kerb.SITES)
    return kerb.row(cars, history=every_day(wanted), calendar=Calendar(MONDAY), **others)


def rule(operations):
    env = compile_environment(operations)
    return RuleOfThumb(env, WeeklyForecaster(operations, env)).decide(seen(operations), 0).task


@pytest.mark.parametrize("decide", [task, rule])
def test_a_flat_car_is_fetched_to_a_free_charger(decide):
    assert decide(at_the_kerb([("z3", 9)])) == Task(100, kerb.SITES.index("z3"), kerb.SITES.index("Plugs"), True)


@pytest.mark.parametrize("decide", [task, rule])
def test_a_charged_car_first_leaves_the_only_charger_for_where_it_is_wanted(decide):
    given = decide(at_the_kerb([("z3", 9), ("Plugs", 100)], plugs=1))
    assert (given.car, given.charging) == (101, False)
    assert kerb.SITES[given.to] in ("z5", "z6", "z7")


def test_the_rule_of_thumb_evens_out_a_full_and_an_empty_station():
    day = replace(wanting_a(), cars=town([("B", 50), ("B", 90), ("C", 90)]).cars)
    sizes = town([], spaces={"Depot": 0, "A": 4, "B": 2, "C": 2}).stations
    assert rule(replace(day, stations=sizes)) == Task(101, B, A)


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"charging": True, "scarce": True}, 1),
        ({"charging": False, "scarce": True}, 3),
        ({"charging": False, "scarce": False}, 2),
    ],
)
def test_the_car_is_the_emptiest_the_fullest_or_the_one_that_has_stood_longest(how, expected):
    cars = np.array([(n, 0, charge, False, True, True) for n, charge in enumerate([0.01, 0.2, 0.8, 1])], SEEN_CAR)
    assert car_for_task(cars, [0, 0, 5, 9], 0.05, **how) == expected


def offered(operations, state, **options):
    offers = OfferOptions(**({"enabled": True, "walk_m": 3000, "takers_pct": 50} | options.pop("offers", {})))
    return live_dispatcher(operations, offers=offers, money=MoneyOptions(**options)).offers(state)


def short_at_b(anyway=0):
    wanted = trips(*[("A", "C", "07:10")] * 6, *[("A", "B", "07:10")] * anyway, *[("B", "A", "09:00")] * (anyway + 4))
    return town([("A", 90)] * 60, history=every_day(wanted), calendar=Calendar(MONDAY), spaces={"Depot": 0})


def test_an_offer_draws_cars_to_a_station_that_will_lack_them():
    day = short_at_b()
    assert offered(day, seen(day, workers=[])) == [B]


@pytest.mark.parametrize(
    ("anyway", "options"),
    [(0, {"reward": 9}), (0, {"offers": {"takers_pct": 0}}), (0, {"offers": {"walk_m": 100}}), (30, {})],
)
def test_nothing_is_offered_where_nothing_pays(anyway, options):
    day = short_at_b(anyway)
    assert offered(day, seen(day, workers=[]), **options) == []


def test_nothing_is_offered_for_cars_that_the_crew_is_about_to_bring():
    day = short_at_b()
    crew = [WorkerState(n, A, 7 * HOUR, 0, 15 * HOUR, task=Task(100 + n, A, B)) for n in range(9)]
    assert offered(day, seen(day, workers=crew)) == []
