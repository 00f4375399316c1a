from evrp import Reading, Worker, read_problem
from evrp.common.clock import HORIZON_S
from evrp.tables.crew import read_crew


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
