import json
from pathlib import Path

import osmium
import pytest

from evrp import InputError
from evrp.roads.extract import read_extract, write_extract
from support import maps

NODES = '<node id="-1" lat="1" lon="2"/><node id="2" lat="1.001" lon="2"/>'
ROAD = '<nd ref="-1"/><nd ref="2"/><tag k="highway" v="residential"/>'
GEOMETRY = [{"lat": 1, "lon": 2}, {"lat": 1.001, "lon": 2}]
WAY = {"type": "way", "id": 1, "nodes": [-1, 2], "geometry": GEOMETRY, "tags": {"highway": "residential"}}
FILES = {
    "JOSM": f'<osm>{NODES}<way id="1">{ROAD}</way><way id="7" action="delete">{ROAD}</way></osm>',
    "history": f'<osm>{NODES}<way id="1" version="1">{ROAD}</way><way id="7" version="1">{ROAD}</way>'
    '<way id="7" version="2" visible="false"/></osm>',
    "geometry in XML": '<osm><way id="1"><nd ref="-1" lat="1" lon="2"/><nd ref="2" lat="1.001" lon="2"/>'
    '<tag k="highway" v="residential"/></way></osm>',
    "geometry in JSON": json.dumps({"elements": [WAY]}),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_map_reads_the_same_however_it_was_saved_and_is_refused_if_cut_short(file, kind):
    data = read_extract(file(FILES[kind], "map.osm"))
    assert (list(data.ways), data.points) == ([1], {-1: (2, 1), 2: (2, 1.001)})
    with pytest.raises(InputError, match="may be cut short"):
        read_extract(file(FILES[kind][:-9], "map.osm"))


def test_a_path_with_accents_never_reaches_osmium(tmp_path, monkeypatch):
    names, plain_file = [], osmium.io.File.__init__
    monkeypatch.setattr(
        osmium.io.File, "__init__", lambda file, *given: names.append(given[0]) or plain_file(file, *given)
    )
    monkeypatch.setattr("evrp.roads.extract._INDEX_ON_DISK_FROM_BYTES", 0)
    (tmp_path / "Città").mkdir()
    monkeypatch.chdir(tmp_path / "Città")
    write_extract(maps.town(), "town.osm.pbf")
    assert read_extract("town.osm.pbf") == maps.town()
    assert read_extract(Path("town.osm.pbf").rename("Malmö.osm.pbf")) == maps.town()
    assert names
    assert all(name.isascii() for name in names)
