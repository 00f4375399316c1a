"""The drives and rides of the relaxed day, few enough for a large city.

A site has a leg to each of its nearest neighbours. All other sites are reached by way of their district, in the time
that the nearest of them takes. Durations round down, so no real leg is quicker than the one that stands for it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Ints

LONGEST_LEG_S = 7200
"""A longer leg counts as this long."""
_ALL_NEIGHBOURS_UP_TO = 64
_SITES_A_DISTRICT, _MOST_DISTRICTS = 18, 32


class Legs(NamedTuple):
    """Each site's legs. A node is a site or, past the sites, a district."""

    node: NDArray[np.uint32]
    steps: NDArray[np.uint32]
    offset: NDArray[np.uint32]
    """How far the leg leads in a flat table with a row of nodes for each step."""


def split_into_districts(seconds: Ints) -> Ints:
    """Give each site's district: that of the nearest of some sites which lie far apart. A small city has none."""
    sites = len(seconds)
    if sites <= _ALL_NEIGHBOURS_UP_TO:
        return np.zeros(0, np.int64)
    apart, centres = seconds + seconds.T, [0]
    np.fill_diagonal(apart, 0)
    while len(centres) < min(sites // _SITES_A_DISTRICT, _MOST_DISTRICTS):
        centres.append(int(apart[centres].min(axis=0).argmax()))
    return np.unique(apart[centres].argmin(axis=0), return_inverse=True)[1]


def node_count(sites: int, district: Ints) -> int:
    """Count the sites and the districts."""
    return sites + int(district.max(initial=-1)) + 1


class LegTable:
    """The seconds of each site's legs. To a district they are the least if `proving`, and else the median."""

    def __init__(self, seconds: Ints, district: Ints, neighbours: int, *, proving: bool) -> None:
        sites, seconds = len(seconds), np.minimum(seconds, LONGEST_LEG_S)
        self._nodes = node_count(sites, district)
        near = np.sort(np.argsort(seconds, axis=1, kind="stable")[:, : neighbours if len(district) else sites])
        far = seconds.astype(np.float64)
        np.put_along_axis(far, near, np.nan, axis=1)
        hubs = np.full((sites, self._nodes - sites), LONGEST_LEG_S)
        for number in range(self._nodes - sites):
            members = far[:, district == number]
            some = ~np.isnan(members).all(axis=1)
            hubs[some, number] = (np.nanmin if proving else np.nanmedian)(members[some], axis=1)
        self._node = np.hstack([near, np.tile(np.arange(sites, self._nodes), (sites, 1))])
        self._seconds = np.hstack([np.take_along_axis(seconds, near, axis=1), hubs])

    def in_steps(self, step_s: int, random: np.random.Generator | None = None) -> Legs:
        """Round down or, to be right on average, up or down at `random`."""
        steps = (self._seconds + (random.integers(step_s, size=self._seconds.shape) if random else 0)) // step_s
        tables = self._node, steps, steps * self._nodes + self._node
        return Legs._make(np.ascontiguousarray(table, np.uint32) for table in tables)
