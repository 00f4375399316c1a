"""The graphs on which paths run. Each arc runs along one link, and then goes on somehow.

For cars a vertex is a link about to be travelled, and an arc is a turn from it onto the next. Where a ban spans several
links, further vertices stand for a link that was entered along the start of that ban. A cyclist can get off and walk
round any corner, so for bikes a vertex is just a junction.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.roads.access import LOCAL_BY_ACCESS, Access, Local
from evrp.roads.graphs import matching_places
from evrp.roads.links import Ints, Links
from evrp.roads.restrictions import Ban

NO_LINK = -1


class Arcs(NamedTuple):
    """Arcs as columns."""

    origin: Ints
    to: Ints
    link: Ints
    trespass: Ints
    """The `Local` flags of a way or a gate that the arc passes through, where a route should only begin or end."""
    u_turn: NDArray[np.bool_]
    """Whether it turns back although there is another way on, and no place built for turning."""
    corner: NDArray[np.bool_]
    leaving: Ints
    """For each vertex, its twin on which a route that has only just begun may leave such ways freely."""


def car_arcs(links: Links, bans: Iterable[Ban]) -> Arcs:
    """Connect the links by every turn that is not banned or barred."""
    banned = set(bans)
    begun = sorted({ban[:size] for ban in banned for size in range(2, len(ban))})
    link_of = np.append(np.arange(len(links)), [trail[-1] for trail in begun]).astype(np.int64)
    origin, onto = matching_places(links.v[link_of], links.u)
    link, to = link_of[origin], onto.copy()
    back = (links.segment[link] == links.segment[onto]) & (link != onto)
    allowed = (links.barrier[link] < Access.CLOSED) | back
    vertex = {trail: len(links) + number for number, trail in enumerate(begun)}
    for arc in np.flatnonzero(np.isin(link, [one for ban in banned for one in ban[:-1]])).tolist():
        trail = begun[origin[arc] - len(links)] if origin[arc] >= len(links) else (int(link[arc]),)
        tails = [(*trail[start:], int(onto[arc])) for start in range(len(trail))]
        to[arc] = next((vertex[tail] for tail in tails if tail in vertex), onto[arc])
        allowed[arc] &= banned.isdisjoint(tails)
    origin, to, link, onto, back = (column[allowed] for column in (origin, to, link, onto, back))
    flags = links.local.astype(np.int64)
    gate = np.array([LOCAL_BY_ACCESS.get(level, 0) for level in Access])[links.barrier[link]] * ~back
    local = flags > 0
    ways_on = np.bincount(origin[~back & (local[link] | ~(local[onto] | (gate > 0)))], minlength=len(link_of))
    trespass = (flags[link] | gate) & ~flags[onto]
    u_turn = back & (ways_on[origin] > 0) & ~local[link] & ~links.turning[link]
    corner = _is_corner(links, link, onto) & (ways_on[origin] > 1)
    # The twins: local ways again, for a route on its way out. It stays among them until it gains a flag.
    leaving = np.arange(len(link_of))
    leaving[local[link_of]] = len(link_of) + np.arange(local[link_of].sum())
    twin, gains = local[link], flags[onto] & ~flags[link] > 0
    return Arcs(
        np.append(origin, leaving[origin[twin]]),
        np.append(to, np.where(gains, to, leaving[to])[twin]),
        np.append(link, link[twin]),
        np.append(trespass, (gate & ~(flags[link] | flags[onto]))[twin]),
        np.append(u_turn, u_turn[twin]),
        np.append(corner, corner[twin]),
        np.append(leaving, leaving[local[link_of]]),
    )


def _is_corner(links: Links, link: Ints, onto: Ints) -> NDArray[np.bool_]:
    """Tell which turns change direction by more than 45 degrees."""
    step, flat = (
        np.sign(links.last - links.first),
        links.points @ [np.cos(np.radians(np.nanmean(links.points[:, 1]))), 1j],
    )
    coming, going = (
        (flat[links.last] - flat[links.last - step])[link],
        (flat[links.first + step] - flat[links.first])[onto],
    )
    return np.asarray(np.abs(np.angle(going * coming.conj())) > np.pi / 4)


def bike_arcs(links: Links) -> Arcs:
    """Connect the links at their junctions. Private ways have junctions of their own, which it costs to leave."""
    nodes, ends = np.unique(np.append(links.u, links.v), return_inverse=True)
    origin, to = ends.reshape(2, -1) + len(nodes) * (links.access >= Access.LOCAL)
    shared = np.intersect1d(np.append(origin, to) - len(nodes), np.append(origin, to))
    # Each side of a closed barrier is a dead end of its own.
    closed = np.unique(links.v[links.barrier == Access.CLOSED])
    for vertices, at in ((origin, links.u), (to, links.v)):
        barred = np.isin(at, closed)
        vertices[barred] = (
            2 * len(nodes) + 2 * links.segment[barred] + (at[barred] == np.maximum(links.u, links.v)[barred])
        )
    used, ends = np.unique(
        np.concatenate([origin, shared, shared + len(nodes), to, shared + len(nodes), shared]), return_inverse=True
    )
    origin, to = ends.reshape(2, -1)
    link = np.append(np.arange(len(links)), np.full(2 * len(shared), NO_LINK))
    gated = np.append(
        (links.barrier >= Access.LOCAL) & (links.barrier < Access.CLOSED), np.zeros(2 * len(shared), bool)
    )
    is_exit = np.arange(len(link)) >= len(links) + len(shared)
    # The twins: private junctions again, for a route on its way out.
    private = np.unique(ends.reshape(2, -1)[:, np.flatnonzero(links.access >= Access.LOCAL)])
    leaving = np.arange(len(used))
    leaving[private] = len(used) + np.arange(len(private))
    twin = leaving[origin] != origin
    never = np.zeros(len(link) + twin.sum(), np.bool_)
    return Arcs(
        np.append(origin, leaving[origin[twin]]),
        np.append(to, leaving[to[twin]]),
        np.append(link, link[twin]),
        np.append(gated | is_exit, gated[twin]) * Local.NO_THROUGH.value,
        never,
        never,
        np.append(leaving, leaving[private]),
    )
