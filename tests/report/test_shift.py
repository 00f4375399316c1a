import csv
import re
from dataclasses import replace

import pytest

from evrp import DispatchOptions, Worker, dispatch, write_dispatched, write_report
from evrp.model.fleet import Car
from support.streets import HOUR, commuters, town, trips

QUICK = DispatchOptions(time_limit_s=0.4, threads=1)
NAME = "=<img src=x onerror=window.ran=1>"


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Report on two moves with a break between them."""
    cars = [Car(NAME, "A", 90), Car("late", "A", 70, arrives_s=13 * HOUR)]
    worker = Worker("w", "Depot", "Depot", 10 * HOUR, 15 * HOUR, 300, 12 * HOUR, 13 * HOUR, 30)
    day = town(cars, trips(("B", "C", "11:00", "18:00"), ("B", "C", "14:00")), crew=[worker], chargers={"A": 0})
    path, result = tmp_path_factory.mktemp("shift"), dispatch(day, QUICK)
    write_dispatched(result, path / "plan.json", stations=day.stations)
    write_report(result.plan, result.problem, path / "again.html", stations=day.stations)
    return path


def test_a_sheet_has_the_cars_their_deadlines_and_the_break(folder):
    sheet = rows(folder / "plan_sheets.csv")
    assert [(row["move"], row["car"], row["charge_leaving_pct"], row["due"]) for row in sheet] == [
        ("1", f"'{NAME}", "90", "11:00:00"),
        ("break", "", "", ""),
        ("2", "late", "70", "14:00:00"),
        ("home", "", "", ""),
    ]
    assert "12:00:00" <= sheet[1]["set_off"] <= "12:30:00"
    assert rows(folder / "again_sheets.csv") == sheet


def test_a_sheet_from_a_forecast_has_no_slack(tmp_path):
    write_dispatched(dispatch(replace(commuters(), trips=None), QUICK), tmp_path / "plan.json")
    assert {(row["due"], row["slack_min"]) for row in rows(tmp_path / "plan_sheets.csv")} == {("", "")}


def test_on_a_phone_the_first_move_is_in_the_first_screen(folder, opened):
    page = opened(folder / "plan_report.html", width=360)
    first = page.locator(".sheet li").first
    assert (first.bounding_box()["y"] < 400, NAME in first.inner_text()) == (True, True)
    assert "mlat=" in first.locator("a").first.get_attribute("href")
    assert page.evaluate("[window.ran, document.documentElement.scrollWidth]") == [None, 360]


def test_the_page_has_no_empty_rows_draws_one_worker_and_prints_on_two_pages(folder, opened):
    page = opened(folder / "plan_report.html")
    assert not re.search(r"[+-]0\b(?!\.)", page.inner_text("#trips") + page.inner_text("#crews"))
    page.click("button[data-worker='0']")
    assert page.locator(".stop").count() == 2
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 2


def test_a_log_of_served_trips_gets_no_claim_of_a_best_plan(tmp_path, opened):
    day = town([("A", 90)], trips(("A", "B", "09:00")))
    text = opened(write_dispatched(dispatch(day, QUICK), tmp_path / "p.json", stations=day.stations)).inner_text("main")
    assert ("evrp evaluate" in text, "Proven best" in text) == (True, False)
