import csv
import json
import re
from dataclasses import replace

import pytest

from evrp import Distances, EvrpError, Problem, Station, road_distances, solve, team_curve, write_report
from evrp.roads.extract import write_extract
from support import days, maps

HOSTILE = "=</script><img src=x onerror=window.ran=1>{{7*7}}"
STATIONS = [Station(name, 45.0, 9 + 0.03 * number, name == "Depot") for number, name in enumerate(days.TOWN.sites)]


@pytest.fixture(scope="module")
def on_roads(tmp_path_factory):
    """Report on two workers in the made-up town, where a station and a request have hostile names."""
    folder = tmp_path_factory.mktemp("report")
    write_extract(maps.town(), folder / "town.osm")
    stations = [maps.site("Depot", 1, 1), maps.site(HOSTILE, 4, 1.5), maps.site("B", 2.5, 4)]
    requests = [
        days.car(HOSTILE, HOSTILE, "08:00"),
        days.car("p2", "B", "08:00"),
        days.need(HOSTILE + "2", "B", "07:00"),
    ]
    requests += [days.need("d1", "Depot", "08:04"), days.need("d2", "Depot", "08:04")]
    problem = Problem(requests, road_distances(stations, folder / "town.osm"), 2)
    options = {"stations": stations, "extract": folder / "town.osm", "team": team_curve(problem), "title": HOSTILE}
    write_report(solve(problem), problem, folder / "r.html", **options)
    return folder / "r.html"


def test_the_page_leads_with_the_result_and_keeps_names_as_text(on_roads, opened):
    page = opened(on_roads)
    assert re.search(r"(?s)4 of 5.*Proven best.*2 of 2.*km cycled.*town\.osm", page.inner_text("#summary"))
    assert "OpenStreetMap" in page.inner_text("#map")
    assert "flattens at 2 workers" in page.inner_text("#team")
    assert all(HOSTILE in page.inner_text(part) for part in ("h1", "#map", "#unserved", "#sheets"))
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_picking_a_worker_or_a_move_lights_it_on_the_map_and_the_timeline(on_roads, opened):
    page = opened(on_roads)
    whole = page.locator("#map").screenshot()
    page.click("button[data-worker='1']")
    assert page.get_attribute(".row.lit", "data-row") == "1"
    assert page.locator("#map").screenshot() != whole
    page.click(".track .drive[data-worker='0']")
    assert (
        page.locator(".track .drive.lit").count()
        == page.locator(".sheet li.lit").count()
        == page.locator(".stop").count()
        == 1
    )
    assert "on leaving" in page.inner_text("#picked")
    page.click("#show-all")
    assert page.locator(".lit, .stop").count() == 0


def test_the_map_pans_and_zooms(on_roads, opened):
    page = opened(on_roads)
    label = page.locator(".site-name", has_text="Depot")
    before, scale = label.bounding_box(), page.inner_text(".leaflet-control-scale")
    page.focus("#map")
    page.keyboard.press("ArrowLeft")
    page.click(".leaflet-control-zoom-in")
    page.locator(".leaflet-control-scale", has_not_text=scale).wait_for()
    assert label.bounding_box() != before


def test_the_page_fits_a_phone_and_prints_a_sheet_to_a_page(on_roads, opened):
    page = opened(on_roads, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 3


def test_routes_follow_the_roads_and_sheets_keep_text_as_text(on_roads):
    features = json.loads(on_roads.with_name("r_routes.geojson").read_text(encoding="utf-8"))["features"]
    assert sorted(feature["properties"]["activity"] for feature in features) == ["cycle", "cycle", "drive", "drive"]
    assert all(len(feature["geometry"]["coordinates"]) > 3 for feature in features)
    assert f",'{HOSTILE}," in on_roads.with_name("r_sheets.csv").read_text(encoding="utf-8")


def test_a_sheet_gives_the_times_and_the_three_charges(tmp_path):
    write_report(solve(days.small()), days.small(), tmp_path / "r.html")
    first, _, home = csv.reader((tmp_path / "r_sheets.csv").read_text(encoding="utf-8-sig").splitlines()[1:])
    assert ",".join(first) == "1,1,08:05:00,A,2.5,p1,08:15:00,B,2.5,d1,08:23:00,08:30:00,7,56.2,54.6,57.5,40,fullest,"
    assert home[:5] == ["1", "home", "09:14:00", "Depot", "2.5"]


@pytest.mark.parametrize(
    ("problem", "stations", "said"),
    [
        (days.small(), STATIONS, "legs are straight lines"),
        (days.small(), [], "There is no map"),
        (Problem([], Distances(["Depot"], [[0]], [[0]]), 1), STATIONS[:1], "nobody goes out"),
        (
            days.small().replace(requests=[replace(r, priority=2) for r in days.small().requests]),
            [],
            "total priority 8",
        ),
    ],
)
def test_the_page_says_what_it_has_and_lacks(tmp_path, opened, problem, stations, said):
    write_report(solve(problem), problem, tmp_path / "r.html", stations=stations)
    assert said in opened(tmp_path / "r.html").inner_text("main")


def test_a_bound_is_not_claimed_for_another_crew(tmp_path, opened):
    one, two = (days.small(workers, shift_min=70) for workers in (1, 2))
    plan = solve(one)
    team = team_curve(two, plan=plan)
    write_report(plan, two, tmp_path / "r.html", team=team)
    assert team[:2] == [(1, 2, 2), (2, 4, 4)]
    assert "Not known" in opened(tmp_path / "r.html").inner_text("#summary")


def test_a_broken_plan_gets_no_report(tmp_path):
    with pytest.raises(EvrpError, match="longer than 60 minutes"):
        write_report(solve(days.small()), days.small(shift_min=60), tmp_path / "r.html")
    assert list(tmp_path.iterdir()) == []
