import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from evrp import InputError
from evrp.dispatching.live.forecast import WeeklyForecaster, forecast, like_days
from evrp.model.calendar import Calendar
from evrp.model.fleet import Flow
from evrp.simulation.scenario import compile_scenario
from support.streets import HOUR, MONDAY, commuters, town, trips


def test_like_days_are_earlier_and_of_the_same_kind():
    wednesday = replace(commuters(), calendar=Calendar(MONDAY - dt.timedelta(5)))
    assert [day.isoformat() for day in like_days(wednesday)] == ["2026-04-27", "2026-04-28"]
    with pytest.raises(InputError, match="has no weekday before 2026-05-04, a Monday"):
        like_days(commuters(days=2))


def test_a_booking_takes_the_place_of_a_past_trip_from_its_station_in_its_hour():
    past = {MONDAY: trips(("A", "B", "08:10"), ("A", "C", "08:20"), ("B", "C", "08:30"))}
    day = town([], trips(("A", "B", "08:50")), history=past)
    known = compile_scenario(day)
    assert forecast(day, known.env, [MONDAY], known.trips).rate.tolist() == [0.5, 0.5, 1]


def test_futures_follow_the_origin_destination_table():
    day = town([], flows=[Flow("A", "B", 8, 900), Flow("B", "A", 17, 100)])
    drawn = forecast(day, compile_scenario(day).env, []).draw(np.random.default_rng(0), 0)
    hours, counts = np.unique(drawn["depart"] // HOUR, return_counts=True)
    assert (hours.tolist(), counts.tolist()) == ([8, 17], [pytest.approx(900, abs=100), pytest.approx(100, abs=35)])


def test_even_futures_hold_each_trip_as_often_as_expected():
    day = town([], flows=[Flow("A", "B", 8, 2.5), Flow("B", "A", 17, 0.25)])
    futures = forecast(day, compile_scenario(day).env, []).draw_evenly(np.random.default_rng(0), 32)
    assert (len(futures), np.bincount(np.concatenate(futures)["origin"]).tolist()) == (32, [0, 80, 8])


@pytest.mark.parametrize(("weekend", "expected"), [("08:00", [10, 10]), ("15:00", [10, 0])])
def test_a_week_has_its_weekends_and_those_like_weekdays_are_pooled(weekend, expected):
    dates = [MONDAY - dt.timedelta(back) for back in range(1, 15)]
    history = {date: trips(*[("A", "B", "08:00" if date.weekday() < 5 else weekend)] * 10) for date in dates}
    day = town([], history=history, calendar=Calendar(MONDAY))
    week = WeeklyForecaster(day, compile_scenario(day).env)
    mornings = [week.between((24 * n + 7) * HOUR, (24 * n + 9) * HOUR) for n in (11, 12)]
    assert [morning.rate.sum() for morning in mornings] == pytest.approx(expected)
    assert len(mornings[0].rate) == (140 if weekend == "08:00" else 100)
