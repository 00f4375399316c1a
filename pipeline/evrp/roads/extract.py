"""Reading the roads of an OpenStreetMap file, and writing them back."""

import contextlib
import itertools
import mmap
import os
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import osmium
from osmium.filter import KeyFilter, TagFilter

from evrp.common.errors import InputError
from evrp.common.files import StrPath, replacing
from evrp.roads.access import HIGHWAYS, NODE_KEYS, TAG_KEYS, matters
from evrp.roads.area import Box
from evrp.roads.conditions import Tags
from evrp.roads.data import WORLD, Element, Restriction, RoadData, Way, from_elements
from evrp.roads.graphml import graphml_elements, is_graphml
from evrp.roads.streams import RemarkError, json_elements, opened, xml_elements

_LONGEST_WAY_KM = 25
_INDEX_ON_DISK_FROM_BYTES = 200_000_000
_KINDS = {"n": "node", "w": "way", "r": "relation"}


def read_extract(path: StrPath, box: Box | None = None, *, shown_as: str | None = None) -> RoadData:
    """Read the roads inside a box. What lies outside is dropped as it is read."""
    name = shown_as or path
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        if is_plain_pbf(Path(path)):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                return _read_pbf(Path(path), box or WORLD, Path(folder))
        return from_elements(_elements(Path(path)), box or WORLD)
    except RemarkError as remark:
        raise InputError(f"{name}: is incomplete: Overpass cut it short, with the remark {str(remark)!r}") from None
    except (
        RuntimeError,
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        OSError,
        ParseError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        if is_graphml(Path(path)):
            raise InputError(f"{name}: is not a whole graph of streets as osmnx saves one: {error}") from None
        kinds = "PBF, XML or Overpass's JSON"
        raise InputError(f"{name}: is not a whole OpenStreetMap file ({kinds}); it may be cut short: {error}") from None


def _is_pbf(path: Path) -> bool:
    with path.open("rb") as file:
        return b"OSMHeader" in file.read(32)


def is_plain_pbf(path: Path) -> bool:
    """Tell whether a file is a PBF with one version of everything."""
    try:
        header = _is_pbf(path) and osmium.FileProcessor(_pbf(path), osmium.osm.NOTHING).header
    except RuntimeError:
        return False
    return bool(header and not header.has_multiple_object_versions)


def extent(path: StrPath) -> Box | None:
    """Find roughly where a file's nodes lie."""
    places = (
        place for e in itertools.islice(_elements(Path(path)), 50_000) for place in (e, *(e.get("geometry") or ()))
    )
    sample = [(float(place["lon"]), float(place["lat"])) for place in places if place and "lat" in place]
    lons, lats = zip(*sample, strict=True) if sample else ((), ())
    return Box(min(lons), min(lats), max(lons), max(lats)) if sample else None


def _elements(path: Path) -> Iterator[Element]:
    if _is_pbf(path):
        yield from map(_as_element, _objects(path, osmium.osm.NODE | osmium.osm.WAY | osmium.osm.RELATION))
        return
    if is_graphml(path):
        yield from graphml_elements(path)
        return
    with opened(path) as file:
        is_json = file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        file.seek(0)
        yield from json_elements(file) if is_json else xml_elements(file)


def _as_element(item: Any) -> Element:
    element = {
        "type": _KINDS[item.type_str()],
        "id": item.id,
        "version": item.version,
        "deleted": item.deleted,
        "tags": dict(item.tags),
    }
    if item.is_node() and not item.deleted:
        element |= {"lon": item.lon, "lat": item.lat}
    elif item.is_way():
        element["nodes"] = [node.ref for node in item.nodes]
    elif item.is_relation():
        element["members"] = [{"type": m.type, "ref": m.ref, "role": m.role} for m in item.members]
    return element


def _pbf(path: Path) -> Any:
    if name := _name_for_osmium(path):
        return osmium.io.File(name, "pbf")
    with path.open("rb") as file:
        return osmium.io.FileBuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), "pbf")


def _name_for_osmium(path: Path) -> str | None:
    """Spell a path in ASCII if that can be done, since on Windows libosmium may not open any other.

    It never begins like a URL, which libosmium would fetch.
    """
    names = [str(path.resolve())]
    with contextlib.suppress(ValueError):  # It is on another drive.
        names.append(f"{os.curdir}{os.sep}{os.path.relpath(path.resolve())}")
    return next((name for name in names if name.isascii()), None)


def _objects(path: Path, kinds: Any, *filters: Any) -> Iterator[Any]:
    processor = osmium.FileProcessor(_pbf(path), kinds)
    for one in filters:
        processor.with_filter(one)
    return iter(processor)


def _tags(item: Any) -> Tags:
    return {key: value for key, value in _each(item.tags) if key in TAG_KEYS}


def _each(items: Any) -> Iterator[Any]:
    """Stop before a list's end. pyosmium marks the end with a C++ exception, which costs more than all the items."""
    return itertools.islice(items, len(items))


def _read_pbf(path: Path, box: Box, scratch: Path) -> RoadData:
    on_disk = path.stat().st_size > _INDEX_ON_DISK_FROM_BYTES
    name = _name_for_osmium(scratch / "nodes")
    # Given no name, libosmium makes a temporary file of its own.
    in_a_file = f"sparse_file_array,{name}" if name and "," not in name else "sparse_file_array"
    index = osmium.index.create_map(in_a_file if on_disk else "flex_mem")
    locations = osmium.NodeLocationsForWays(index)
    locations.ignore_errors()
    tagged = _objects(path, osmium.osm.NODE, locations, KeyFilter(*NODE_KEYS))
    barriers = {n.id: _tags(n) for n in tagged if box.holds(n.lon, n.lat) and matters(dict(_each(n.tags)))}
    data, near = RoadData(), box.grown(_LONGEST_WAY_KM)
    points, (west, south, east, north) = data.points, box
    for way in _objects(path, osmium.osm.WAY, TagFilter(*(("highway", kind) for kind in HIGHWAYS)), locations):
        nodes, inside = [], False
        for node in _each(way.nodes):
            nodes.append(ref := node.ref)
            if ref in points:
                inside = True
            elif ref < 0:
                # An editor gives new nodes negative ids, which the index cannot hold.
                return from_elements(_elements(path), box)
            elif (location := node.location).valid():
                lon, lat = location.lon, location.lat
                if west <= lon <= east and south <= lat <= north:
                    points[ref], inside = (lon, lat), True
                elif not (inside or near.holds(lon, lat)):
                    break
        if inside:
            data.ways[way.id] = Way(nodes, _tags(way))
    data.barriers = {node: tags for node, tags in barriers.items() if node in points}
    for relation in _objects(path, osmium.osm.RELATION, KeyFilter("type")):
        if relation.tags["type"].startswith("restriction"):
            members = [(member.type, member.ref, member.role) for member in relation.members]
            if any(kind == "w" and ref in data.ways for kind, ref, _ in members):
                data.restrictions[relation.id] = Restriction(members, dict(relation.tags))
    return data


def write_extract(data: RoadData, path: StrPath) -> None:
    """Write roads in the format that the file's name asks for, in order of id."""
    new = osmium.osm.mutable
    with replacing(path) as draft, osmium.SimpleWriter(_name_for_osmium(draft) or draft) as writer:
        for node, point in sorted(data.points.items()):
            writer.add_node(new.Node(id=node, location=point, tags=sorted(data.barriers.get(node, {}).items())))
        for number, way in sorted(data.ways.items()):
            writer.add_way(new.Way(id=number, nodes=way.nodes, tags=sorted(way.tags.items())))
        for number, (members, tags) in sorted(data.restrictions.items()):
            writer.add_relation(new.Relation(id=number, members=members, tags=sorted(tags.items())))
