import csv
import math

import pytest
import shapely

from evrp.model.evaluation import Evaluation, Variation
from evrp.report.evaluation.maps import Frame
from evrp.report.evaluation.page import render, write_evaluation
from evrp.roads.drawing import Streets
from support.evaluations import evaluation, grid, offers, outcome, sites

HOSTILE = "=</title></svg><img src=x onerror=window.ran=1>{{7*7}}"


def cells(page, selector):
    return [" ".join(row.inner_text().split()) for row in page.locator(selector).all()]


def test_the_first_screen_says_what_is_lost_where_and_when_and_what_pays(opened, tmp_path):
    result = evaluation(sites=sites(("Ash", HOSTILE, "Cedar")), notes=[HOSTILE])
    page = opened(write_evaluation(result, tmp_path / "r.json"))
    assert cells(page, ".answers strong") == ["30 a day", "Crew of 2", "Best in 5 of 6 draws"]
    assert cells(page, "#where li") == [f"{HOSTILE} 24", "Cedar 6"]
    assert "08:00 and 09:00" in page.inner_text("#when h2")
    assert cells(page, "#crews tr.best") == ["Crew of 2 480 80 70 to 90 68 50 40 to 60 280 +360 +350 to +370"]
    boxes = [page.locator(part).bounding_box() for part in ("#where", "#when", "#crews")]
    assert max(box["y"] + box["height"] for box in boxes) <= 720
    assert page.locator("img, #offers, #charging").count() == 0
    assert Evaluation.model_validate_json((tmp_path / "r.json").read_bytes()) == result
    rows = list(csv.reader((tmp_path / "r_lost.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[3] == [f"'{HOSTILE}", "45.004", "9.006", "8", "40", "16", "6"]


def test_offers_idle_cars_and_plugs_have_their_parts_also_on_a_phone(opened, tmp_path):
    plugs = [Variation(value=4, served=480, net_gain=0), Variation(value=8, served=490, net_gain=80)]
    result = evaluation(
        sites=sites(zones=True),
        free_floating=True,
        plugs=plugs,
        plugs_workers=2,
        charge_pct_at_start=70,
        charge_pct_at_end_without=41,
        offers=offers(),
        best=offers().outcomes[1],
    )
    streets = Streets([shapely.LineString([(9, 45), (9.01, 45.003)])], [])
    page = opened(write_evaluation(result, tmp_path / "r.json", streets=streets), width=360)
    assert cells(page, "#offers tbody tr")[:2] == [
        "No crew 0 +100 +90 to +110 30",
        "Crew of 2 +360 +350 to +370 +420 +410 to +430 10",
    ]
    assert "Choose: crew of 2 with offers." in page.inner_text("#offers")
    assert "On average 6 of 30 cars" in page.inner_text("#idle")
    assert cells(page, "#charge + table tr")[:3] == ["At the start 70%", "No crew 41%", "Offers alone 50%"]
    assert cells(page, "#plugs + table tbody tr") == ["4 (today) 480", "8 490 +80 +4"]
    assert [page.locator(f"{part} polygon").count() for part in ("#where", "#offers", "#idle")] == [2, 2, 2]
    assert "OpenStreetMap" in page.text_content("#where")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_city_that_loses_nothing_has_a_page_too():
    nothing = {name: grid(0) for name in ("wanted_by_hour", "lost_by_hour", "lost_by_hour_with_best")}
    result = evaluation(sites=sites(["Ash"]), wanted=0, without=0, crews=[], best=outcome(0, 0), check=None, **nothing)
    assert "0 of 0 wanted trips (0%) are lost" in render(result)


def test_a_map_keeps_north_up_true_proportions_and_areas_that_follow_the_values():
    frame = Frame(sites())
    marks = {mark.name: mark for mark in frame.layer([1, 4, 0]).marks}
    ash, birch = marks["Ash"], marks["Birch"]
    north_m, east_m = 0.004 * 111_195, 0.006 * 111_195 * math.cos(math.radians(45))
    length, text = frame.scale_bar()
    assert text == "200 m"
    assert (ash.y - birch.y, birch.x - ash.x) == pytest.approx(
        (north_m * length / 200, east_m * length / 200), rel=0.01
    )
    assert (birch.radius / ash.radius, marks["Cedar"].radius) == (2, 0)


def test_in_print_the_table_of_all_figures_keeps_clear_of_the_text(opened, tmp_path):
    page = opened(write_evaluation(evaluation(offers=offers()), tmp_path / "r.json"), width=700)
    page.emulate_media(media="print")
    table, text = (page.locator(f"#method {part}").bounding_box() for part in (".scroll table", "ul"))
    assert (table["y"] + table["height"] <= text["y"], table["x"] + table["width"] <= 700) == (True, True)
