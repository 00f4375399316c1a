import datetime as dt

import pytest

from evrp import InputError, Reading, Worker, read_problem
from evrp.common.clock import HORIZON_S
from evrp.tables.crew import read_crew, read_dated_crew
from evrp.tables.roster import read_roster


def test_a_crew_has_defaults_for_empty_cells_and_may_work_past_midnight(file):
    text = "worker,start_site,end_site,from,until,max_minutes\nday,a,,,,\nnight,,A,22:00,04:00,240\n"
    expected = [Worker("day", "A", "A", 0, HORIZON_S), Worker("night", "Depot", "A", 22 * 3600, 28 * 3600, 240)]
    assert read_crew(file(text), sites=["Depot", "A"]) == expected


def test_a_crews_dates_count_from_the_requests_day(file):
    (worker,) = read_crew(
        file("worker,from,until\nw,2026-05-05T01:00,2026-05-05T03:00"), reading=Reading(day="2026-05-04")
    )
    assert (worker.from_s, worker.until_s) == (25 * 3600, 27 * 3600)


def test_a_crews_title_is_not_its_header_and_a_column_that_is_not_read_is_named(file, caplog):
    assert read_crew(file("Driver,,\nworker,from,max_hours\nw,08:00,2")) == [Worker("w", from_s=8 * 3600)]
    assert "max_hours" in caplog.text


def test_requests_and_crew_share_a_time_zone(file):
    requests = file("id,kind,station,time,charge_pct\np,pickup,Depot,2026-05-04T08:00+02:00,50", "r.csv")
    table = file("from,to,car_m,bike_m\nDepot,Depot,0,0", "d.csv")
    problem = read_problem(requests, table, crew=file("worker,from\nw,2026-05-04T06:00Z"))
    assert problem.crew[0].from_s == problem.requests[0].time_s == 8 * 3600


def hours(crew):
    return [(worker.name, worker.from_s / 3600, worker.until_s / 3600) for worker in crew]


TUESDAY = Reading(day="2026-05-05")
WEEK = [
    "date,worker,from,until\n2026-05-04,Early,07:00,11:00\n2026-05-04,Late,08:00,12:00\n"
    "2026-05-05,late,12:00,16:00\n2026-05-06,Early,07:00,11:00\n2026-06-06,Late,08:00,12:00",
    "worker,from,until\nLate,2026-05-04 08:00,2026-05-04 12:00\nLate,2026-05-05 12:00,16:00\nEarly,2026-05-04 7:00,",
    "date,worker,from,until\n4.5.2026,Late,8:00,12:00\n5.5.2026,Late,12:00,16:00\n5.5.2026,Early,,\n5.5.2026,X,off,off",
    "day,worker,from,until\nMon,Late,08:00,12:00\nTuesday,Late,12:00,16:00\nWed-Mon,Early,07:00,11:00",
    'worker,days,shift\nLate,"Tue, Thu",12:00-16:00\nEarly,weekends,07:00-11:00',
    "Name;Mon;Tue;Wed\nLate;8-12;12:00 – 16:00;\nEarly;7-11;off;7-11",
]


@pytest.mark.parametrize("text", WEEK)
def test_of_a_roster_over_several_days_the_shifts_of_the_day_are_read(file, text):
    assert hours(read_crew(file(text), reading=TUESDAY)) == [("Late", 12, 16)]
    with pytest.raises(InputError, match="covers several days; choose one with --day"):
        read_crew(file(text))


@pytest.mark.parametrize(
    "text", ["worker,from,until\nW,16:00,19:00\nw,07:00,10:00", 'worker,hours\nW,"16:00-19:00, 07:00-10:00"']
)
def test_the_later_half_of_a_split_shift_is_named_apart(file, text, caplog):
    assert hours(read_crew(file(text))) == [("W (2)", 16, 19), ("W", 7, 10)]
    assert "'W (2)' from 16:00" in caplog.text


def test_a_plan_over_two_days_takes_the_shifts_of_both(file):
    crew, _ = read_dated_crew(file(WEEK[0]), None, "Depot", TUESDAY, last_s=33 * 3600)
    assert hours(crew) == [("Late", 12, 16), ("Early", 31, 35)]


def test_shifts_are_put_on_the_days_clock_when_the_clocks_change(file):
    reading = Reading(day="2026-10-24", time_zone="Europe/Rome")
    assert hours(read_crew(file("worker,from,until\nW,22:00,06:00"), reading=reading)) == [("W", 22, 31)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("worker,from,until\nW,07:00,12:00\nW,11:00,15:00", "row 3, column worker: 'W' is repeated from row 2, with"),
        ("worker\nW\nw", "repeated from row 2"),
        ("worker,day,from,until\nW,Mon,22:00,06:00\nW,Tue,05:00,09:00", "hours that overlap"),
        ("worker,day,from,until\nW,Mon,07:00,12:00\nV,Someday,07:00,12:00", "row 3, column day: 'Someday' is no date"),
        ("worker,day,from,until\nW,1,07:00,12:00\nV,2,07:00,12:00", "'2' is no date or day of the week"),
        ("worker,date,from\nW,2026-05-01,07:00", "has no shift on Tuesday 2026-05-05; its shifts run from 2026-05-01"),
        ("worker,2026-05-04,2026-05-05\nW,7-11,off", "has a column for each date"),
        ("worker,Mon,Tue\nW,early,7-11", "row 2, column Mon: 'early' is not working hours"),
    ],
)
def test_a_roster_that_cannot_be_so_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_crew(file(text), reading=TUESDAY)


def test_a_roster_gives_any_dates_shifts_and_repeats_those_with_no_date(file):
    text = "worker,date,from,until\nDaily,,22:00,04:00\nOnce,2026-09-01,7:00,10:00\nOnce,2026-09-01,16:00,19:00"
    roster = read_roster(file(text), None, "Depot", Reading())
    assert roster.names == ["Daily", "Once"]
    assert hours(roster.on(dt.date(2026, 9, 1))) == [("Daily", 22, 28), ("Once", 7, 10), ("Once", 16, 19)]
    assert hours(roster.on(dt.date(2027, 1, 1))) == [("Daily", 22, 28)]
