"""Reading the roads of a GraphML file that osmnx saved."""

import itertools
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely

from evrp.roads.access import HIGHWAYS, TAG_KEYS, most_restrictive
from evrp.roads.data import Element, RoadData
from evrp.roads.streams import opened

_Points = tuple[tuple[float, float], ...]
_PARTS_OF_AN_EDGE = ("tunnel", "bridge", "layer")
"""On an edge that osmnx merged from several ways, these may hold for a few metres only."""


def is_graphml(path: Path) -> bool:
    """Tell a GraphML file by how it begins."""
    try:
        with opened(path) as file:
            return b"<graphml" in file.read(2000)
    except (OSError, EOFError, zlib.error):
        return False


def what_it_lacks(data: RoadData) -> str:
    """Say what these roads from a GraphML lack, and what follows from that."""
    lacks = "it has no turn bans, and as a rule no barriers or rules for one mode, so some distances are too short"
    if not any(way.tags["highway"] in ("cycleway", "path", "footway") for way in data.ways.values()):
        lacks += ". It also has no cycleways or paths, so bikes keep to its streets"
    return f"{lacks}. An OpenStreetMap extract has all of these."


def graphml_elements(path: Path) -> Iterator[Element]:
    """Give the graph as nodes and ways, numbered anew. Two edges that are each other's reverse become one way."""
    graph = _load(path)
    to_degrees = _to_degrees(graph.graph.get("crs", "epsg:4326"))
    number, fresh = {node: n for n, node in enumerate(graph, start=1)}, itertools.count(len(graph) + 1)
    for node, given in graph.nodes(data=True):
        lon, lat = to_degrees(given["x"], given["y"])
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise ValueError(f"node {node} is not at a longitude and latitude, and the graph's crs does not fit it")
        yield {"type": "node", "id": number[node], "lon": lon, "lat": lat, "tags": _tags(given)}
    edges = {}
    for u, v, given in graph.edges(data=True):
        # An undirected graph names the ends of each edge, and has one edge for both directions.
        ends = (v, u) if not graph.is_directed() and str(given.get("from")) == v else (u, v)
        edges[*ends, _bends(given, graph.nodes[ends[0]])] = given
    done = set()
    for (u, v, bends), given in edges.items():
        if (u, v, bends) in done:
            continue
        done.add(reverse := (v, u, bends[::-1]))
        two_way = reverse in edges if graph.is_directed() else not given.get("oneway")
        tags = {"highway": "road", **_tags(given), "oneway": "no" if two_way else "yes"}
        between = [next(fresh) for _ in bends]
        for node, bend in zip(between, bends, strict=True):
            yield {"type": "node", "id": node, **dict(zip(("lon", "lat"), to_degrees(*bend), strict=True))}
        yield {"type": "way", "id": len(done), "nodes": [number[u], *between, number[v]], "tags": tags}


def _load(path: Path) -> Any:
    import networkx as nx
    import osmnx  # Slow to import.

    as_text = dict.fromkeys(("osmid", "reversed", "street_count", "length", "speed_kph", "travel_time"), str)
    edge_types = as_text | {"oneway": lambda value: str(value).lower() in ("true", "yes", "1")}
    try:
        with opened(path) as file:
            text: Any = file.read()
        graph = osmnx.load_graphml(graphml_str=text, node_dtypes=as_text, edge_dtypes=edge_types)
    except (nx.NetworkXError, shapely.errors.ShapelyError) as error:
        raise ValueError(str(error)) from None
    except AttributeError:
        raise ValueError("another program wrote it; save the graph with osmnx.save_graphml") from None
    if not all("x" in given and "y" in given for _, given in graph.nodes(data=True)):
        raise ValueError("its nodes have no coordinates, x and y")
    return graph


def _to_degrees(crs: str) -> Any:
    from pyproj import Transformer

    if crs.lower() == "epsg:4326":
        return lambda x, y: (x, y)
    return Transformer.from_crs(crs, "epsg:4326", always_xy=True).transform


def _bends(edge: Mapping[str, Any], start: Mapping[str, float]) -> _Points:
    """List the points between an edge's ends, from `start` on."""
    if "geometry" not in edge:
        return ()
    points = [(x, y) for x, y in shapely.get_coordinates(edge["geometry"]).tolist()]
    ends = points[:1] + points[-1:]
    away = [abs(x - start["x"]) + abs(y - start["y"]) for x, y in ends]
    return tuple(points[-2:0:-1] if away and away[1] < away[0] else points[1:-1])


def _tags(given: Mapping[str, Any]) -> dict[str, str]:
    """Choose one value of each tag, where osmnx lists those of all the ways that it merged."""
    tags, merged = {}, isinstance(given.get("osmid"), list)
    for key, value in given.items():
        if key in TAG_KEYS and not key.startswith("oneway") and not (merged and key in _PARTS_OF_AN_EDGE):
            values = sorted(set(map(str, value if isinstance(value, list) else [value])) - {"", "nan", "None"})
            unknown = [kind for kind in values if key == "highway" and kind not in HIGHWAYS]
            if values:
                tags[key] = unknown[0] if unknown else most_restrictive(key, values)
    return tags
