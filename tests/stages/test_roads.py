"""The stages from `roads` to `distances`, on the made-up town."""

import json
from pathlib import Path

import pytest

from evrp.roads.data import Way
from evrp.roads.drawing import read_drawing
from evrp.roads.extract import write_extract
from evrp.tables.distances import read_distances
from evrp.tables.stations import write_stations
from support import maps

BUILD = Path("data/build/town")
ZONES = [maps.site("near", 3, 3), maps.site("island", 2, 5.5), maps.site("far", 14, 1), maps.site("drive", 0.5, 2)]


@pytest.fixture
def stages(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    data = maps.town()
    data.points |= {1: maps.point(2, 5.5), 2: maps.point(3, 5.5), 3: maps.point(0, 2)}
    data.ways |= {1: Way([1, 2], {"highway": "residential"}), 2: Way([12, 3], {"highway": "road", "access": "private"})}
    write_extract(data, "data/osm/town.osm.pbf")
    write_stations([maps.site("Depot", 1, 1), maps.site("A", 4, 2)], "data/cities/town/stations.csv")

    def run(*names, paths=None, **city):
        Path("params.yaml").write_text(json.dumps({"cities": {"town": city}, "distances": paths or {}}))
        ran = [cli("stage", name, "town") for name in names or ("inputs", "roads", "network", "distances")]
        assert [one.status for one in ran] == [0] * len(ran), [one.err for one in ran]
        return read_distances(BUILD / "distances.csv"), "".join(one.err for one in ran)

    return run


def test_zones_join_the_nearest_open_street_however_far_it_is_with_one_note(stages):
    write_stations(ZONES, BUILD / "zones/sites.csv")
    table, said = stages()
    assert table.sites == ("Depot", "A", "near", "island", "far", "drive")
    assert table.car_m[0].round(-1).tolist() == [0, 400, 400, 550, 1300, 150]
    assert (said.count("Warning"), "2 of 4 zones" in said, "'far', at 1,000 m" in said) == (1, True, True)


def test_a_detour_needs_no_map(stages):
    Path("data/osm/town.osm.pbf").unlink()
    write_stations(ZONES, BUILD / "zones/sites.csv")
    table, _ = stages(detour=1.3)
    assert (table.car("Depot", "far"), table.bike("far", "Depot")) == pytest.approx((1690, 1690), abs=10)
    assert "1.3 times the straight line" in json.loads((BUILD / "roads/origin.json").read_text())["note"]


def test_a_city_may_take_its_roads_from_a_graph_and_its_note_says_what_that_lacks(stages):
    first, _ = stages()
    (BUILD / "network/car.graphml").rename("data/osm/town.graphml")
    Path("data/osm/town.osm.pbf").unlink()
    assert stages()[0].car_m.tolist() == first.car_m.tolist()
    assert "no turn bans" in json.loads((BUILD / "roads/origin.json").read_text())["note"]


def test_a_network_that_is_damaged_or_old_is_built_again(stages):
    first, _ = stages()
    arrays, bans = BUILD / "network/car.npz", BUILD / "network/bike_bans.json"
    for path, content in (
        (arrays, b""),
        (arrays, arrays.read_bytes()[:900]),
        (arrays, arrays.read_bytes()[:200] + bytes(99) + arrays.read_bytes()[299:]),
        (bans, b"{"),
        (bans, b'{"restrictions": {}, "bans": []}'),
    ):
        whole = path.read_bytes()
        path.write_bytes(content)
        table, said = stages("distances")
        assert (table.car_m.tolist(), "built again" in said) == (first.car_m.tolist(), True)
        path.write_bytes(whole)


def test_the_streets_are_kept_for_any_number_of_sites_and_a_damaged_drawing_is_passed_over(stages):
    stages(paths={"keep_paths_up_to": 1})
    drawing = read_drawing(path := BUILD / "paths/drawing.npz")
    assert (drawing.has_paths, len(drawing.streets().minor) > 0) == (False, True)
    path.write_bytes(path.read_bytes()[:-50])
    assert read_drawing(path) is None


def test_zones_beyond_the_map_do_not_draw_the_stations_onto_a_scrap_of_road(stages):
    write_stations([maps.site(f"z{row}", row, 20) for row in range(6)], BUILD / "zones/sites.csv")
    table, said = stages()
    assert (round(table.car("Depot", "A"), -1), "6 of 6 zones" in said) == (400, True)


@pytest.mark.usefixtures("stages")
def test_the_command_takes_a_detour_too(cli):
    assert cli("distances", "data/cities/town/stations.csv", "--detour", "2", "--out", "d.csv").status == 0
    assert read_distances("d.csv").car("Depot", "A") == pytest.approx(632, abs=3)
