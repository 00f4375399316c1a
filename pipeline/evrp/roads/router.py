"""Shortest or quickest paths between sites, with igraph.

igraph adds up one weight, and a path has both a cost and a length. So an arc's weight is a whole number with its cost
in the high bits and its length in the low ones, which a double holds exactly. Times are found in the same way, in
a second graph with the same costs.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from evrp.config.roads import RoadOptions
from evrp.roads.access import Access, Local
from evrp.roads.links import Ints
from evrp.roads.network import Network
from evrp.roads.shortcuts import Shrunk
from evrp.roads.snap import Snap
from evrp.roads.turns import NO_LINK

Floats = NDArray[np.float64]
_SOURCES_A_CALL = 20
_LOW_BITS = 1 << 28
_TRESPASS = 1 << 21
"""In tenths of a metre or of a second: more than any way round."""
_U_TURN_M, _U_TURN_S = 1000, 90
_THROUGH_M, _THROUGH_S = 1200, 120
"""What passing through a public service road must save."""
_PUSHING_DETOUR = 5
"""With flat speeds, a metre of pushing is avoided by up to this many of riding."""
_LOCAL_DETOUR = {Local.PRIVATE: 5, Local.TRACK: 10}
"""A route that has to begin or end on such a way avoids a metre of it by up to this many on the streets."""


def link_kmh(network: Network, options: RoadOptions) -> Floats:
    """Give each link's speed by its class."""
    links, speeds = network.links, options.class_kmh(network.mode)
    kinds, which = np.unique(links.highway.astype(str), return_inverse=True)
    kmh = np.array(
        [speeds.get(kind, speeds.get(kind.removesuffix("_link"), speeds["other"])) for kind in kinds.tolist()]
    )[which]
    return np.where((links.access == Access.PUSHED) & (links.highway != "steps"), speeds.get("pushed", 0), kmh)


class Router:
    """A network's graph, with a vertex to leave from and a vertex to arrive at for each site.

    Each arc runs along one link: `stretches` holds that link, and the millimetres at which the arc joins and leaves it.
    """

    def __init__(self, network: Network, snaps: Sequence[Snap], options: RoadOptions) -> None:
        self._network, self._snaps, self._timed = network, snaps, options.speeds == "by_class"
        self._part = functools.lru_cache(maxsize=4096)(self._cut)
        links, arcs = network.links, network.arcs
        self.sources = range(len(arcs.leaving), len(arcs.leaving) + len(snaps))
        self.targets = range(self.sources.stop, self.sources.stop + len(snaps))
        whole = np.column_stack(
            [
                arcs.origin,
                arcs.to,
                arcs.link,
                0 * arcs.link,
                links.length_mm[arcs.link] * (arcs.link != NO_LINK),
                np.arange(len(arcs.link)),
            ]
        )
        table = np.vstack([whole, np.array(list(self._site_arcs()), np.int64)])
        self.stretches, turn, metres = table[:, 2:5], table[:, 5], (table[:, 4] - table[:, 3]) / 1000
        if self._timed:
            cost = metres * 3.6 / link_kmh(network, options)[table[:, 2]]
            turning = _U_TURN_S * arcs.u_turn + options.corner_s * arcs.corner
            self._joining_s = (
                np.array([snap.moved_m for snap in snaps])
                * 3.6
                / options.class_kmh(network.mode)["service" if network.mode == "car" else "pushed"]
            )
        else:
            cost, turning = (
                metres * np.where(links.access == Access.PUSHED, _PUSHING_DETOUR, 1)[table[:, 2]],
                _U_TURN_M * arcs.u_turn,
            )
        detour = np.max([np.where(links.local & flag, times, 1) for flag, times in _LOCAL_DETOUR.items()], axis=0)
        through = 10 * (_THROUGH_S if self._timed else _THROUGH_M)
        trespass = np.where(arcs.trespass == Local.SERVICE, through, _TRESPASS * (arcs.trespass > 0))
        turning, trespass = np.append(np.rint(10 * turning), 0)[turn], np.append(trespass, 0)[turn]
        high = (np.rint(10 * cost * detour[table[:, 2]]) + turning + trespass) * _LOW_BITS
        lows = [np.rint(100 * metres), *([np.rint(10 * cost) + turning] if self._timed else [])]
        self._graphs = [
            Shrunk(self.targets.stop, table[:, 0], table[:, 1], high + low, self.sources.start) for low in lows
        ]

    def _site_arcs(self) -> Iterator[tuple[int, ...]]:
        """Yield arcs as in `__init__`: the ends, the stretch, and the arc whose turn ends it or -1."""
        arcs, length_mm = self._network.arcs, self._network.links.length_mm
        on_link: dict[int, list[tuple[int, int]]] = {}
        for site, snap in enumerate(self._snaps):
            for link, offset in snap.anchors:
                on_link.setdefault(link, []).append((site, offset))
        near = np.flatnonzero(np.isin(arcs.link, list(on_link)))
        for link, sites in on_link.items():
            along = near[arcs.link[near] == link]
            onward = along[arcs.leaving[arcs.origin[along]] == arcs.origin[along]].tolist()
            for site, offset in sites:
                yield from ((self.sources[site], arcs.to[arc], link, offset, length_mm[link], arc) for arc in onward)
                yield from (
                    (vertex, self.targets[site], link, 0, offset, -1) for vertex in np.unique(arcs.origin[along])
                )
                yield from (
                    (self.sources[site], self.targets[other], link, offset, end, -1)
                    for other, end in sites
                    if end >= offset
                )

    def rows(self) -> Iterator[tuple[Floats, Floats | None]]:
        """Yield the metres and, with speeds by class, the seconds from each site to all, door to door."""
        moved, spots = np.array([snap.moved_m for snap in self._snaps]), np.array([snap.site for snap in self._snaps])
        for first in range(0, len(spots), _SOURCES_A_CALL):
            sites = range(len(spots))[first : first + _SOURCES_A_CALL]
            length_cm, *tenths = (self._low_bits(small, sites) for small in self._graphs)
            for row, site in enumerate(sites):
                apart = (spots != spots[site]).any(axis=1)
                seconds = (
                    np.rint(tenths[0][row] / 10 + self._joining_s[site] + self._joining_s) * apart if tenths else None
                )
                yield np.rint(length_cm[row] / 100 + moved[site] + moved) * apart, seconds

    def _low_bits(self, small: Shrunk, sites: range) -> Floats:
        sources, targets = small.kept[sites.start : sites.stop], small.kept[len(self._snaps) :]
        return np.asarray(np.mod(small.graph.distances(sources, targets, weights=small.weights), _LOW_BITS))

    def paths(self, origin: int, destinations: Sequence[int]) -> list[shapely.LineString]:
        """Draw the paths from one site."""
        small = self._graphs[0]
        targets = [small.kept[len(self._snaps) + site] for site in destinations]
        found = small.graph.get_shortest_paths(small.kept[origin], targets, weights=small.weights, output="epath")
        return [
            self._line(self.stretches[arcs], origin, to)
            for arcs, to in zip(small.unpacked(found), destinations, strict=True)
        ]

    def _line(self, stretches: Ints, origin: int, to: int) -> shapely.LineString:
        links, ends = self._network.links, [self._snaps[site].site for site in (origin, to)]
        if ends[0] == ends[1]:
            return shapely.LineString(ends)
        stretches = stretches[stretches[:, 0] != NO_LINK]
        middle = links.points[links.point_numbers(stretches[1:-1, 0])[0]]
        pieces: list[Any] = [
            [ends[0]],
            self._part(*stretches[0]),
            middle,
            self._part(*stretches[-1]) if len(stretches) > 1 else middle,
            [ends[1]],
        ]
        points = np.concatenate(pieces).round(7)
        points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        return shapely.LineString(points if len(points) > 1 else points.repeat(2, axis=0))

    def _cut(self, link: int, start_mm: int, stop_mm: int) -> Floats:
        """Cut a link by its length on the ground, where a degree east is shorter than a degree north."""
        links = self._network.links
        scale = float(np.cos(np.radians(links.points[links.first[link], 1]))), 1.0
        part = substring(
            links.lines(np.array([link]), scale)[0],
            start_mm / links.length_mm[link],
            stop_mm / links.length_mm[link],
            normalized=True,
        )
        return np.asarray(shapely.get_coordinates(part) / scale)
