"""Cutting ways into directed links between junctions."""

import functools
import itertools
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from evrp.roads.access import Access, Mode, directions, entry, is_turning_place, local_flags, passage
from evrp.roads.conditions import Hours
from evrp.roads.data import RoadData

Ints = NDArray[np.int64]


@dataclass
class Links:
    """Directed links, as columns. The two directions of one stretch of road share a `segment`.

    `u` and `v` are OpenStreetMap nodes, and `barrier` is how the one at `v` lets the mode through. `turning` marks a
    `v` that is built for turning round, and `local` holds the flags of `access.Local`. A link runs through `points`
    from `first` to `last`, which may be backwards.
    """

    u: Ints
    v: Ints
    segment: Ints
    way: Ints
    highway: NDArray[Any]
    name: NDArray[Any]
    access: Ints
    local: NDArray[np.uint8]
    entry: Ints
    barrier: Ints
    turning: NDArray[np.bool_]
    length_mm: Ints
    first: Ints
    last: Ints
    points: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.u)

    def only(self, links: Ints) -> "Links":
        """Keep some links."""
        columns = {field.name: getattr(self, field.name)[links] for field in fields(self) if field.name != "points"}
        return Links(**columns, points=self.points)

    def point_numbers(self, links: Ints) -> tuple[Ints, Ints]:
        """List the points of some links in order, and which of those links each is on."""
        first, sizes = self.first[links], np.abs(self.last[links] - self.first[links]) + 1
        owner = np.repeat(np.arange(len(links)), sizes)
        steps = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner]
        return first[owner] + steps * np.sign(self.last[links] - first)[owner], owner

    def lines(self, links: Ints, scale: tuple[float, float] = (1, 1)) -> NDArray[Any]:
        """Draw some links, in degrees times `scale`."""
        numbers, owner = self.point_numbers(links)
        lines: NDArray[Any] = (
            shapely.linestrings(self.points[numbers] * scale, indices=owner) if len(links) else np.zeros(0, object)
        )
        return lines


def build_links(data: RoadData, mode: Mode, hours: Hours) -> Links:
    """List every link that a mode may use, in an order that depends on the ids alone."""
    from pyproj import Geod

    @functools.cache
    def rules(tags: tuple[tuple[str, str], ...]) -> tuple[int, ...]:
        both = directions(dict(tags), mode, hours)
        return *both, *(local_flags(dict(tags), mode, hours, access) for access in both), entry(dict(tags))

    ruled = ((n, way, rules(tuple({**way.tags, "name": ""}.items()))) for n, way in sorted(data.ways.items()))
    usable = [(number, way, rule) for number, way, rule in ruled if min(rule[:2]) < Access.CLOSED]
    nodes = np.fromiter(itertools.chain.from_iterable(way.nodes for _, way, _ in usable), np.int64)
    owner = np.repeat(np.arange(len(usable)), [len(way.nodes) for _, way, _ in usable])
    repeated = np.append(False, (nodes[1:] == nodes[:-1]) & (owner[1:] == owner[:-1]))[: len(nodes)]
    nodes, owner = nodes[~repeated], owner[~repeated]
    ids, which, visits = np.unique(nodes, return_inverse=True, return_counts=True)
    off_the_map = (np.nan, np.nan)
    points = np.array([data.points.get(node, off_the_map) for node in ids.tolist()]).reshape(-1, 2)[which]
    barriers = {node: int(passage(tags, mode, hours)) for node, tags in data.barriers.items()}
    barrier = np.array([barriers.get(node, 0) for node in ids.tolist()], np.int64)[which]
    turning = np.isin(nodes, [node for node, tags in data.barriers.items() if mode == "car" and is_turning_place(tags)])
    present = ~np.isnan(points[:, 0])
    goes_on = np.append((owner[1:] == owner[:-1]) & present[1:] & present[:-1], False)[: len(nodes)]
    came = np.append(False, goes_on[:-1])[: len(nodes)]
    cut = (visits[which] > 1) | (barrier > 0) | turning | ~goes_on | ~came
    starts, ends = np.flatnonzero(cut & goes_on), np.flatnonzero(cut & came)
    steps_m = np.zeros(len(nodes))
    steps_m[goes_on] = Geod(ellps="WGS84").inv(*points[goes_on].T, *points[came].T)[2]
    # Whole millimetres add up exactly, so the shortest distance does not depend on the order of addition.
    length_mm = np.rint(np.add.reduceat(steps_m, starts) * 1000).astype(np.int64).clip(1)
    table = np.array([rule for *_, rule in usable], np.int64).reshape(-1, 5)
    segment, backwards = np.nonzero(table[owner[starts], :2] < Access.CLOSED)
    first, last = (np.where(backwards, two[segment], one[segment]) for one, two in ((starts, ends), (ends, starts)))
    way = owner[first]
    return Links(
        u=nodes[first],
        v=nodes[last],
        segment=segment,
        way=np.array([number for number, *_ in usable], np.int64)[way],
        highway=np.array([found.tags["highway"] for _, found, _ in usable], object)[way],
        name=np.array([found.tags.get("name", "") for _, found, _ in usable], object)[way],
        access=table[way, backwards],
        local=table[way, 2 + backwards].astype(np.uint8),
        entry=table[way, 4],
        barrier=barrier[last],
        turning=turning[last],
        length_mm=length_mm[segment],
        first=first,
        last=last,
        points=points,
    )
