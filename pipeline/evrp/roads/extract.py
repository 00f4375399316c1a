"""Reading the roads of an OpenStreetMap file, and writing them back."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import osmium
from osmium.filter import KeyFilter, TagFilter

from evrp.errors import InputError
from evrp.files import StrPath, replacing
from evrp.roads.access import HIGHWAYS, TAG_KEYS, Tags
from evrp.roads.area import Box

_LONGEST_WAY_KM = 25
_INDEX_ON_DISK_FROM_BYTES = 200_000_000


class Way(NamedTuple):
    """A road, with the tags that matter."""

    nodes: list[int]
    tags: Tags


class Restriction(NamedTuple):
    """A turn restriction. Each member is a type (`n` or `w`), an id and a role."""

    members: list[tuple[str, int, str]]
    tags: Tags


@dataclass
class RoadData:
    """Roads by OpenStreetMap id. A way may name nodes that `points` lacks: it is clipped there."""

    points: dict[int, tuple[float, float]] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    barriers: dict[int, Tags] = field(default_factory=dict)
    restrictions: dict[int, Restriction] = field(default_factory=dict)


def read_extract(path: StrPath, box: Box | None = None) -> RoadData:
    """Read the roads inside a box. What lies outside is dropped as it is read."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _read(Path(path), box or Box(-180, -90, 180, 90), Path(folder))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: is not a whole OpenStreetMap file (.osm.pbf, .osm, .osm.bz2, .osm.gz): {error}"
        ) from None


def extent(path: StrPath) -> Box | None:
    """Find roughly where a file's nodes lie."""
    sample = [
        (node.lon, node.lat) for _, node in zip(range(50_000), _objects(Path(path), osmium.osm.NODE), strict=False)
    ]
    lons, lats = zip(*sample, strict=True) if sample else ((), ())
    return Box(min(lons), min(lats), max(lons), max(lats)) if sample else None


def _objects(path: Path, kinds: Any, *filters: Any) -> Iterator[Any]:
    # An absolute path, because libosmium would fetch a name that looks like a URL.
    processor = osmium.FileProcessor(str(path.resolve()), kinds)
    for one in filters:
        processor.with_filter(one)
    return iter(processor)


def _tags(item: Any) -> Tags:
    return {key: value for key, value in item.tags if key in TAG_KEYS}


def _read(path: Path, box: Box, scratch: Path) -> RoadData:
    on_disk = path.stat().st_size > _INDEX_ON_DISK_FROM_BYTES
    index = osmium.index.create_map(f"sparse_file_array,{scratch / 'nodes'}" if on_disk else "flex_mem")
    locations = osmium.NodeLocationsForWays(index)
    locations.ignore_errors()
    # Nodes get a pass of their own, because Overpass may write them after the ways.
    barriers = {n.id: _tags(n) for n in _objects(path, osmium.osm.NODE, locations, KeyFilter("barrier"))}
    data, near, unnumbered = RoadData(), box.grown(_LONGEST_WAY_KM), None
    for way in _objects(path, osmium.osm.WAY, TagFilter(*(("highway", kind) for kind in HIGHWAYS)), locations):
        if len(way.nodes) < 2 or ((first := way.nodes[0].location).valid() and not near.holds(first.lon, first.lat)):
            continue
        nodes, inside = [], False
        for node in way.nodes:
            nodes.append(ref := node.ref)
            point = (location.lon, location.lat) if (location := node.location).valid() else None
            if ref < 0:
                # An editor gives new nodes negative ids, which the index cannot hold.
                unnumbered = unnumbered or {n.id: (n.lon, n.lat) for n in _objects(path, osmium.osm.NODE) if n.id < 0}
                point = unnumbered.get(ref)
            if point and box.holds(*point):
                data.points[ref], inside = point, True
        if inside:
            data.ways[way.id] = Way(nodes, _tags(way))
    data.barriers = {node: tags for node, tags in barriers.items() if node in data.points}
    for relation in _objects(path, osmium.osm.RELATION, KeyFilter("type")):
        if relation.tags["type"].startswith("restriction"):
            members = [(member.type, member.ref, member.role) for member in relation.members]
            if any(kind == "w" and ref in data.ways for kind, ref, _ in members):
                data.restrictions[relation.id] = Restriction(members, dict(relation.tags))
    return data


def write_extract(data: RoadData, path: StrPath) -> None:
    """Write roads in the format that the file's name asks for, in order of id."""
    new = osmium.osm.mutable
    with replacing(path) as draft, osmium.SimpleWriter(draft) as writer:
        for node, point in sorted(data.points.items()):
            writer.add_node(new.Node(id=node, location=point, tags=sorted(data.barriers.get(node, {}).items())))
        for number, way in sorted(data.ways.items()):
            writer.add_way(new.Way(id=number, nodes=way.nodes, tags=sorted(way.tags.items())))
        for number, (members, tags) in sorted(data.restrictions.items()):
            writer.add_relation(new.Relation(id=number, members=members, tags=sorted(tags.items())))
