"""Small maps with one right answer, each with the sites Depot and S."""

import pytest

from evrp import InputError, read_stations, road_distances
from evrp.roads.extract import read_extract, write_extract
from support.paths import ROOT

CASES = ROOT / "tests/data/roads"
METRES = {
    "all_on_island": (1500, 1500),
    "bike_dismount": (2000, 1000),
    "carpark_long_service": (1600, 1600),
    "carpark_wrong_street": (400, 400),
    "conditional_closed": (2000, 1000),
    "cycleway_open_to_cars": (500, 500),
    "destination_through": (2000, 1000),
    "gate_locked": (2000, 2000),
    "gate_locked_bikes_allowed": (1400, 700),
    "impassable_streets": (1660, 1660),
    "josm_delete": (2000, 2000),
    "log_and_tank_trap": (1500, 600),
    "motorway": (550, 550),
    "out_geom": (1000, 1000),
    "station_in_permit_zone": (1700, 1700),
    "too_narrow_too_low": (1300, 500),
    "track_from_junction": (1400, 800),
    "tunnel": (503, 503),
    "turn_bans_off_by_day": (600, 600),
    "turning_circle_midway": (800, 500),
}
REFUSED = {
    "export_without_nodes": "has no nodes",
    "island_near": "'S' .* cannot be reached",
    "overpass_xml_timeout": "cut it short, with the remark",
}


def measure(name, extract=None):
    table = road_distances(read_stations(CASES / name / "stations.csv"), extract or CASES / name / "map.osm")
    return table.car("Depot", "S"), table.bike("Depot", "S")


@pytest.mark.parametrize("name", METRES)
def test_the_metres_by_car_and_by_bike_are_right_also_from_the_staged_copy(tmp_path, name):
    write_extract(read_extract(CASES / name / "map.osm"), staged := tmp_path / "roads.osm.pbf")
    assert measure(name, staged) == measure(name) == pytest.approx(METRES[name], abs=15)


@pytest.mark.parametrize("name", REFUSED)
def test_a_map_that_gives_no_answer_is_refused_with_the_cause(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        measure(name)
