"""The graph of turns, on which shortest paths run.

A vertex is a link about to be travelled, and an arc is a turn from it onto the next. Where a ban spans several links,
further vertices stand for a link that was entered along the start of that ban.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import geopandas as gpd
import igraph
import numpy as np
from numpy.typing import NDArray

from evrp.roads.restrictions import Ban


class Turns(NamedTuple):
    """Arcs as pairs of vertices, and each vertex's link. The first vertices are the links themselves."""

    link_of: NDArray[np.int64]
    arcs: NDArray[np.int64]


def turn_graph(links: gpd.GeoDataFrame, bans: Iterable[Ban], usable: NDArray[np.bool_], *, u_turns: bool) -> Turns:
    """Connect the usable links. Without `u_turns`, one may turn back only where there is no other way on."""
    ends, segment, blocked = (links[column].tolist() for column in ("v", "segment", "v_blocked"))
    leaving = defaultdict(list)
    for link, node in zip(np.flatnonzero(usable).tolist(), links["u"][usable].tolist(), strict=True):
        leaving[node].append(link)
    banned = set(bans)
    begun = sorted({ban[:size] for ban in banned for size in range(2, len(ban))})
    trails: list[Ban] = [*((link,) for link in range(len(links))), *begun]
    vertex = {trail: len(links) + number for number, trail in enumerate(begun)}
    watched = {link for ban in banned for link in ban[:-1]}
    arcs = []
    for origin, trail in enumerate(trails):
        last = trail[-1]
        if not usable[last]:
            continue
        onward = {link: link for link in leaving[ends[last]] if not blocked[last] or segment[link] == segment[last]}
        for link in list(onward) if last in watched else ():
            tails = [(*trail[start:], link) for start in range(len(trail))]
            onward[link] = next((vertex[tail] for tail in tails if tail in vertex), link)
            if not banned.isdisjoint(tails):
                del onward[link]
        ahead = [to for link, to in onward.items() if u_turns or segment[link] != segment[last]]
        arcs += [(origin, to) for to in ahead or onward.values()]
    return Turns(np.array([trail[-1] for trail in trails], np.int64), np.array(arcs, np.int64).reshape(-1, 2))


def largest_strong_part(turns: Turns, length_mm: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the vertices of the strongly connected part that has the most road."""
    graph = igraph.Graph(n=len(turns.link_of), edges=turns.arcs, directed=True)
    part = np.array(graph.connected_components("strong").membership)
    weight = np.bincount(part, length_mm[turns.link_of]) * (np.bincount(part) > 1)
    inside: NDArray[np.bool_] = (part == weight.argmax()) & (weight.max() > 0)
    return inside
