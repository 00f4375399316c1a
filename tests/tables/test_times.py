import pytest

from evrp import InputError, Problem, Worker, read_progress, solve
from evrp.tables.fleet import read_fleet
from support import days
from support.logs import STATIONS, read_log, trips_of

HOUR = 3600


@pytest.mark.parametrize(
    ("cell", "hours", "said"),
    [
        ("00:30", 24.5, "taken to lie after midnight"),
        ("24:30", 24.5, ""),
        ("23:45", 23.75, ""),
        ("23:00", 23, "taken as past"),
    ],
)
def test_an_arrival_or_a_booking_long_before_the_snapshot_lies_after_midnight(file, caplog, cell, hours, said):
    path = file(f"car,station,soc,arrives,available_until\nc,Ash,90,{cell},{cell}")
    (car,) = read_fleet(path, STATIONS, radius_m=300, snapshot_s=23 * HOUR + 1800)
    assert (car.arrives_s, car.booked_s, said in caplog.text) == (hours * HOUR, hours * HOUR, True)


def test_a_night_shifts_report_lies_after_midnight_and_a_day_shifts_does_not(file):
    crew = [Worker("Day", from_s=7 * HOUR, until_s=12 * HOUR), Worker("Night", from_s=22 * HOUR, until_s=27 * HOUR)]
    problem = Problem([days.car("p", "A", "23:00"), days.need("d", "B", "26:00")], days.TOWN, crew)
    plan, path = solve(problem), file("worker,time,event,site\nNight,00:20,at,B\nNight,23:10,at,A\nDay,07:30,at,A")
    assert [report.time for report in read_progress(path, plan, problem, 33 * HOUR)] == [
        "07:30:00",
        "23:10:00",
        "24:20:00",
    ]
    with pytest.raises(InputError, match="'24:20' is after now, 24:00"):
        read_progress(path, plan, problem, 24 * HOUR)


@pytest.mark.parametrize("header", ["start_time_utc", "Start time (UTC)"])
def test_a_header_may_say_that_its_times_are_in_utc(file, header):
    log = read_log(file(f"from,to,{header}\nAsh,Ash,2026-05-04 22:30"), time_zone="Europe/Rome")
    assert trips_of(log)[0][2:4] == (5, 0.5)
