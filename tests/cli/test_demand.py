import csv
from pathlib import Path

import pytest

import evrp
from evrp.demand.synthetic.__main__ import EXAMPLES
from evrp.tables.stations import write_stations
from support.paths import ROOT
from support.streets import town

pytestmark = pytest.mark.usefixtures("here")


def example(name):
    folder = ROOT / "data/cities" / name
    return "--stations", folder / "stations.csv", "--history", folder / "history.csv"


def table(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))


def total(rows, column):
    return sum(float(row[column]) for row in rows)


@pytest.mark.parametrize(("name", "flags"), [("station_town", ()), ("floating_town", ("--free-floating",))])
def test_the_table_has_a_weekdays_wanted_trips_and_od_reads_it(name, flags, cli):
    ran = cli("demand", *example(name), *flags, "--out", "od.csv", "--relocations", "moves.csv", "--layer", "l.geojson")
    rows, folder = table("od.csv"), ROOT / "data/cities" / name
    places = ["from_lat", "from_lon", "to_lat", "to_lon"] * len(flags)
    assert (ran.status, list(rows[0])) == (0, ["from", "to", "hour", "trips", "logged", *places])
    assert total(rows, "trips") == pytest.approx(EXAMPLES[name].trips_a_weekday, 0.07)
    assert f"they want {total(rows, 'trips'):.0f} trips, and the log shows {total(rows, 'logged'):.0f}" in ran.out
    assert f"about {len(table('moves.csv'))} relocations" in ran.out
    files = {"fleet": folder / "fleet.csv", "od": "od.csv", "detour": 1.3, "free_floating": bool(flags)}
    flows = evrp.read_operations(folder / "stations.csv", **files).flows
    assert [(f.origin, f.destination, f.trips) for f in flows] == [
        (r["from"], r["to"], float(r["trips"])) for r in rows
    ]


def test_a_sunday_takes_after_the_weekends(cli):
    cli("demand", *example("station_town"), "--day", "2026-05-03", "--out", "od.csv")
    assert total(table("od.csv"), "trips") == pytest.approx(0.65 * EXAMPLES["station_town"].trips_a_weekday, 0.2)


def test_with_whole_demand_nothing_is_added(cli):
    assert "No lost trips are added" in cli("demand", *example("station_town"), "--whole-demand", "--out", "od.csv").out
    assert all(row["trips"] == row["logged"] for row in table("od.csv"))


def test_coordinates_without_the_flag_are_answered_with_the_flag(cli):
    ran = cli("demand", *example("floating_town"), "--out", "od.csv")
    assert (ran.status, "--free-floating" in ran.err, Path("od.csv").exists()) == (2, True, False)


def test_a_detour_stands_in_for_the_distances_of_a_day_of_requests(cli):
    write_stations(town([]).stations, "stations.csv")
    sites = "--stations", "stations.csv", "--detour", "1.3", "--workers", "1"
    assert cli("solve", "requests.csv", *sites, "--method", "search", "--out", "plan.json").status == 0
    assert cli("check", "plan.json", "--requests", "requests.csv", *sites).status == 0
    assert "--detour with --stations" in cli("check", "plan.json", "--requests", "requests.csv", *sites[2:]).err
