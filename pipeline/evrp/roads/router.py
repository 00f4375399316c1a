"""Shortest paths between sites, with igraph."""

from collections.abc import Iterator, Sequence

import igraph
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from evrp.roads.network import Network
from evrp.roads.snap import Snap

_SOURCES_A_CALL = 20


class Router:
    """A network's graph of turns, with a vertex to leave from and a vertex to arrive at for each site.

    Each arc runs along one link: `stretches` holds that link, and the millimetres at which the arc joins and leaves it.
    """

    def __init__(self, network: Network, snaps: Sequence[Snap]) -> None:
        self._snaps, self._lines = snaps, network.links.geometry.to_numpy()
        self._length_mm = length_mm = network.links["length_mm"].to_numpy()
        link_of, turns = network.turns
        self.sources = range(len(link_of), len(link_of) + len(snaps))
        self.targets = range(self.sources.stop, self.sources.stop + len(snaps))
        link = link_of[turns[:, 0]]
        whole = np.column_stack([turns, link, np.zeros_like(link), length_mm[link]])
        arcs = np.vstack([whole, np.array(list(self._site_arcs(turns, link)), np.int64)])
        self.stretches = arcs[:, 2:]
        self.graph = igraph.Graph(n=self.targets.stop, edges=arcs[:, :2], directed=True)
        self.graph.es["mm"] = (arcs[:, 4] - arcs[:, 3]).tolist()

    def _site_arcs(self, turns: NDArray[np.int64], link_of_turn: NDArray[np.int64]) -> Iterator[tuple[int, ...]]:
        on_link: dict[int, list[tuple[int, int]]] = {}
        for site, snap in enumerate(self._snaps):
            for link, offset in snap.anchors:
                on_link.setdefault(link, []).append((site, offset))
        for link, sites in on_link.items():
            before, after = map(np.unique, turns[link_of_turn == link].T)
            for site, offset in sites:
                yield from ((self.sources[site], vertex, link, offset, self._length_mm[link]) for vertex in after)
                yield from ((vertex, self.targets[site], link, 0, offset) for vertex in before)
                yield from (
                    (self.sources[site], self.targets[other], link, offset, end)
                    for other, end in sites
                    if end >= offset
                )

    def metres(self) -> Iterator[NDArray[np.float64]]:
        """Yield the distances from each site to all, to the nearest metre."""
        for first in range(0, len(self.sources), _SOURCES_A_CALL):
            sources = self.sources[first : first + _SOURCES_A_CALL]
            yield from np.rint(np.array(self.graph.distances(sources, self.targets, weights="mm")) / 1000)

    def paths(self, origin: int, destinations: Sequence[int]) -> list[shapely.LineString]:
        """Draw the shortest paths from one site."""
        targets = [self.targets[site] for site in destinations]
        found = self.graph.get_shortest_paths(self.sources[origin], targets, weights="mm", output="epath")
        return [self._line(arcs) for arcs in found]

    def _line(self, arcs: list[int]) -> shapely.LineString:
        pieces = self._lines[self.stretches[arcs, 0]]
        for end in {0, len(arcs) - 1}:
            link, start, stop = self.stretches[arcs[end]]
            pieces[end] = _part(pieces[end], start / self._length_mm[link], stop / self._length_mm[link])
        points = shapely.get_coordinates(pieces)
        points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        return shapely.LineString(points if len(points) > 1 else points.repeat(2, axis=0))


def _part(line: shapely.LineString, start: float, stop: float) -> shapely.Geometry:
    """Cut a line by shares of its length on the ground, where a degree east is shorter than a degree north."""
    scale = np.array([np.cos(np.radians(line.coords[0][1])), 1])
    part = substring(shapely.transform(line, lambda points: points * scale), start, stop, normalized=True)
    return shapely.transform(part, lambda points: (points / scale).round(7))
