"""The roads of a map, as OpenStreetMap has them."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evrp.roads.access import HIGHWAYS, TAG_KEYS, matters
from evrp.roads.area import Box
from evrp.roads.conditions import Tags

WORLD = Box(-180, -90, 180, 90)
WITH_NODES = "Export the ways with their nodes: in Overpass, end the query with `(._;>;); out body;` or `out geom;`."
Element = dict[str, Any]
"""A node, way or relation, in the form of Overpass's JSON. `deleted` and `version` may be set too."""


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
    """The tags of barriers, of other nodes that may stop somebody, and of places to turn round."""
    restrictions: dict[int, Restriction] = field(default_factory=dict)


def from_elements(elements: Iterable[Element], box: Box = WORLD) -> RoadData:
    """Gather the roads inside a box. Of several versions the newest counts, and what is deleted is gone."""
    builder = _Builder(box)
    for element in elements:
        builder.add(element)
    data = builder.data
    data.ways = {number: way for number, way in data.ways.items() if any(node in data.points for node in way.nodes)}
    used = set(itertools.chain.from_iterable(way.nodes for way in data.ways.values()))
    data.points = {node: point for node, point in data.points.items() if node in used}
    data.barriers = {node: tags for node, tags in data.barriers.items() if node in data.points}
    return data


class _Builder:
    def __init__(self, box: Box) -> None:
        self.data, self._box = RoadData(), box
        self._last: tuple[object, int, int] = (None, 0, 0)
        self._unnumbered: dict[tuple[float, float], int] = {}

    def add(self, element: Element) -> None:
        kind, number, version = element["type"], int(element["id"]), int(element.get("version", 0))
        if (kind, number) == self._last[:2] and version < self._last[2]:
            return
        self._last, data, tags = (kind, number, version), self.data, element.get("tags", {})
        # Overpass repeats an element without its tags where a query asks for it twice.
        if element.get("deleted") or version or tags:
            for known in {
                "node": (data.points, data.barriers),
                "way": (data.ways,),
                "relation": (data.restrictions,),
            }.get(kind, ()):
                known.pop(number, None)
        if element.get("deleted"):
            return
        kept = {key: str(value) for key, value in tags.items() if key in TAG_KEYS}
        if kind == "node":
            if self._place(number, element) and matters(tags):
                data.barriers[number] = kept
        elif kind == "way" and tags.get("highway") in HIGHWAYS:
            data.ways[number] = Way(self._nodes(element), kept)
        elif kind == "relation" and tags.get("type", "").startswith("restriction"):
            members = [(member["type"][0], int(member["ref"]), member.get("role", "")) for member in element["members"]]
            data.restrictions[number] = Restriction(members, tags)

    def _place(self, number: int, place: Element) -> bool:
        point = round(float(place["lon"]), 7), round(float(place["lat"]), 7)
        if inside := self._box.holds(*point):
            self.data.points[number] = point
        return inside

    def _nodes(self, way: Element) -> list[int]:
        """Give a way's nodes, and take in the coordinates that it carries. Nodes with no id meet by their place."""
        places = way.get("geometry") or ()
        nodes = [int(node) for node in way.get("nodes") or ()]
        if places and not nodes:
            keys = [
                (float(place["lon"]), float(place["lat"])) if place else (0.0, len(self._unnumbered) + 100.0)
                for place in places
            ]
            nodes = [self._unnumbered.setdefault(key, (1 << 50) + len(self._unnumbered)) for key in keys]
        for node, place in zip(nodes, places, strict=False):
            if place:
                self._place(node, place)
        return nodes
