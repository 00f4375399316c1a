"""Cutting ways into directed links between junctions."""

import itertools
from collections import Counter
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Geod

from evrp.roads.access import Mode, blocks, directions
from evrp.roads.extract import RoadData


def build_links(data: RoadData, mode: Mode) -> gpd.GeoDataFrame:
    """List every link that a mode may use, in an order that depends on the ids alone.

    `u` and `v` are OpenStreetMap nodes. The two directions of one stretch of road share a `segment`. Where `v_blocked`
    is set, a barrier at `v` leaves no way on but back.
    """
    usable = {number: both for number, way in sorted(data.ways.items()) if any(both := directions(way.tags, mode))}
    runs = [(number, run) for number in usable for run in _unclipped(data, data.ways[number].nodes)]
    visits = Counter(node for _, run in runs for node in run)
    blocked = {node for node, tags in data.barriers.items() if blocks(tags, mode)}
    rows: list[tuple[object, ...]] = []
    chains = []
    for number, run in runs:
        tags = data.ways[number].tags
        cuts = [0, *(i for i in range(1, len(run) - 1) if visits[run[i]] > 1 or run[i] in blocked), len(run) - 1]
        for start, stop in itertools.pairwise(cuts):
            segment, nodes = len(rows), run[start : stop + 1]
            for chain in itertools.compress((nodes, nodes[::-1]), usable[number]):
                rows.append(
                    (chain[0], chain[-1], segment, number, tags["highway"], tags.get("name", ""), chain[-1] in blocked)
                )
                chains.append(chain)
    points = np.array([data.points[node] for chain in chains for node in chain]).reshape(-1, 2)
    owner = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains]).astype(int)
    links = gpd.GeoDataFrame(rows, columns=["u", "v", "segment", "way", "highway", "name", "v_blocked"])
    steps_m = Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2] * (owner[:-1] == owner[1:])
    # Whole millimetres add up exactly, so the shortest distance does not depend on the order of addition.
    links["length_mm"] = np.rint(np.bincount(owner[:-1], steps_m, len(chains)) * 1000).astype(np.int64).clip(1)
    return links.set_geometry(shapely.linestrings(points, indices=owner) if chains else [], crs=4326)


def _unclipped(data: RoadData, nodes: list[int]) -> Iterator[list[int]]:
    """Yield the stretches of a way whose nodes are on the map."""
    distinct = (node for node, _ in itertools.groupby(nodes))
    for present, group in itertools.groupby(distinct, key=data.points.__contains__):
        if present and len(run := list(group)) > 1:
            yield run
