"""Joining each site to a way that one could really enter there."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from evrp.common.errors import InputError
from evrp.config.roads import PathOptions
from evrp.model.station import Station
from evrp.roads.access import STREETS, Access, Entry, Local
from evrp.roads.links import Ints
from evrp.roads.network import NO_PART, Network

_SAME_POINT_M = 0.005
_RELUCTANCE_M = 30
_NEAR_M = 180
_FROM_A_STREET_M, _FROM_A_YARD_M = 25, 60
"""How much farther than a cut-off street, or a cut-off service road, a site may join the network instead.

Maps are full of aisles and paths that nobody has connected. A street that is cut off is more likely on an island.
"""


class Snap(NamedTuple):
    """Where a site joins a network."""

    site: tuple[float, float]
    lon: float
    lat: float
    moved_m: float
    nearest_road_m: float
    """The distance to any way that could be entered, connected to the other sites or not."""
    unreachable: bool
    access: Access
    anchors: list[tuple[int, int]]
    """Each link through that point, with the millimetres from its start."""

    @property
    def cut_off(self) -> bool:
        """Whether the nearest way is clearly not the one that was joined."""
        return self.nearest_road_m + 10 < self.moved_m


class _Ways:
    """The links that can be entered, in metres on a plane."""

    def __init__(self, network: Network, stations: Sequence[Station]) -> None:
        self.links = links = network.links
        lat = float(np.radians(np.median([station.lat for station in stations])))
        self.scale = 111_413 * math.cos(lat) - 93.5 * math.cos(3 * lat), 111_133 - 560 * math.cos(2 * lat)
        """Metres to a degree east and north, on the WGS 84 ellipsoid."""
        self.sites = shapely.points(np.array([(s.lon, s.lat) for s in stations]) * self.scale)
        self.lines = np.full(len(links), None, object)
        self._near = self._near_sites()

    def _near_sites(self) -> NDArray[np.bool_]:
        """Mark every link that comes within `_NEAR_M` of a site, and some more, since drawing them all is slow."""
        cells = (self.links.points[self.links.first] * self.scale // (2 * _NEAR_M)) @ [1, 1 << 20]
        homes = (shapely.get_coordinates(self.sites) // (2 * _NEAR_M)) @ [1, 1 << 20]
        around = [east + (north << 20) for east in (-1, 0, 1) for north in (-1, 0, 1)]
        return np.isin(cells, homes[:, None] + around) | (self.links.length_mm > 900 * _NEAR_M)

    def nearest(self, among: NDArray[np.bool_]) -> tuple[Ints, NDArray[np.float64]]:
        """Give each site's best link among some, and how far it is. It is infinitely far if there is none."""
        best, metres = self._nearest(among & self._near)
        return (best, metres) if metres.max() < _NEAR_M - _RELUCTANCE_M else self._nearest(among)

    def _nearest(self, among: NDArray[np.bool_]) -> tuple[Ints, NDArray[np.float64]]:
        new = np.flatnonzero(among & shapely.is_missing(self.lines))
        self.lines[new] = self.links.lines(new, self.scale)
        best, metres, worst = np.zeros(len(self.sites), np.int64), *np.full((2, len(self.sites)), np.inf)
        for entry, handicap_m in ((Entry.FREE, 0), (Entry.RELUCTANT, _RELUCTANCE_M)):
            if len(chosen := np.flatnonzero(among & (self.links.entry == entry))):
                (_, found), away_m = shapely.STRtree(self.lines[chosen]).query_nearest(
                    self.sites, all_matches=False, return_distance=True
                )
                better = away_m + handicap_m < worst
                best[better], metres[better], worst[better] = (
                    chosen[found][better],
                    away_m[better],
                    away_m[better] + handicap_m,
                )
        return best, metres


def snap_sites(network: Network, stations: Sequence[Station], zones: Sequence[Station] = ()) -> list[Snap]:
    """Join each site to the part of the network that most sites are on. A zone joins a way that is open to all."""
    first_zone, stations = len(stations), [*stations, *zones]
    ways, links = _Ways(network, stations), network.links
    # A path that leads nowhere says nothing of whether a site can be reached.
    own, own_m = ways.nearest(np.isin(links.highway, [*STREETS, "service"]) | network.connected)
    # Zones beyond the map's edge would all vote for the few scraps of road that were cut off there.
    is_zone = np.arange(len(stations)) >= first_zone
    parts = network.part[own][own_m < np.where(is_zone, _NEAR_M, np.inf)]
    votes = np.bincount(parts[parts != NO_PART], minlength=len(network.part_mm))
    votes[network.part_mm.argmax()] += len(stations) - votes.sum() + (votes.max() <= 1 and len(stations) > 2)
    inside = network.part == np.lexsort((network.part_mm, votes))[-1]
    chosen, moved_m = ways.nearest(inside)
    if not np.isfinite(moved_m).all():
        raise InputError(f"the map has no way near the stations that a {network.mode} could enter")
    if zones:
        public, public_m = ways.nearest(inside & (links.access < Access.LOCAL))
        moves = is_zone & np.isfinite(public_m)
        chosen, moved_m = np.where(moves, public, chosen), np.where(moves, public_m, moved_m)
    leeway_m = np.where(np.isin(links.highway[own], list(STREETS)), _FROM_A_STREET_M, _FROM_A_YARD_M)
    unreachable = ~inside[own] & (moved_m > own_m + leeway_m)
    roads = ways.lines[chosen]
    spots = shapely.line_interpolate_point(roads, shapely.line_locate_point(roads, ways.sites))
    lons, lats = (shapely.get_coordinates(spots) / ways.scale).T.tolist()
    anchors = [_anchors(ways, inside, link, spot) for link, spot in zip(chosen, spots, strict=True)]
    return [
        Snap(
            (s.lon, s.lat),
            lons[n],
            lats[n],
            float(moved_m[n]),
            float(own_m[n]),
            bool(unreachable[n]),
            Access(min(links.access[link] for link, _ in anchors[n])),
            anchors[n],
        )
        for n, s in enumerate(stations)
    ]


def _anchors(ways: _Ways, inside: NDArray[np.bool_], link: int, spot: Any) -> list[tuple[int, int]]:
    """List both directions of a link at a spot or, if that is a junction, the freest links that meet there."""
    links = ways.links
    along_m, whole_m = shapely.line_locate_point(ways.lines[link], spot), ways.lines[link].length
    if _SAME_POINT_M < along_m < whole_m - _SAME_POINT_M:
        offset = round(along_m / whole_m * links.length_mm[link])
        both = [
            other
            for other in range(max(link - 1, 0), min(link + 2, len(links)))
            if links.segment[other] == links.segment[link] and inside[other]
        ]
        return [(other, offset if other == link else int(links.length_mm[link]) - offset) for other in both]
    node = links.u[link] if along_m <= _SAME_POINT_M else links.v[link]
    leaving, coming = (np.flatnonzero((ends == node) & inside) for ends in (links.u, links.v))
    # A site on a street corner is on the street, and not on a track or a private way that leaves from there.
    freest = links.local[np.append(leaving, coming)].min() | Local.SERVICE
    leaving, coming = (some[links.local[some] | freest == freest].tolist() for some in (leaving, coming))
    return [(other, 0) for other in leaving] + [(other, int(links.length_mm[other])) for other in coming]


def review_snaps(mode: str, stations: Sequence[Station], snaps: Sequence[Snap], options: PathOptions) -> list[str]:
    """Refuse the sites that cannot be reached or are too far from a way. Give a warning for each that is doubtful."""
    faults, warnings, permits = [], [], []
    for station, snap in zip(stations, snaps, strict=True):
        site = f"{station.name!r} ({station.lat}, {station.lon})"
        where = f"{site} is {snap.moved_m:,.0f} m from the {mode} network"
        if snap.unreachable and snap.nearest_road_m <= options.max_snap_m:
            why = f"its road, {snap.nearest_road_m:,.0f} m away, has no way to the other sites and back"
            faults.append(
                f"{site} cannot be reached by {mode}: {why}; move it to its entrance, remove it, or take a larger map"
            )
        elif snap.moved_m > options.max_snap_m:
            faults.append(f"{where}; correct it, take a larger map, or raise max_snap_m ({options.max_snap_m:g})")
        elif snap.cut_off or snap.moved_m > options.warn_snap_m:
            why = f": a nearer way, {snap.nearest_road_m:,.0f} m away, is cut off from the rest" * snap.cut_off
            warnings.append(f"{where}{why}. That distance is counted as a straight line.")
        permits += [repr(station.name)] * (mode == "car" and snap.access >= Access.PERMIT)
    if faults:
        raise InputError(faults)
    if permits:
        warnings.append(f"A car needs a permit, or the owner's leave, to reach {', '.join(permits)}.")
    return warnings


def review_zones(zones: Sequence[Station], snaps: Sequence[Snap], options: PathOptions) -> list[str]:
    """Give one note on all the zones whose sites lie far from a street that leads to the others."""
    far = [
        (snap.moved_m, zone.name)
        for zone, snap in zip(zones, snaps, strict=True)
        if snap.moved_m > options.max_snap_m or snap.unreachable
    ]
    if not far:
        return []
    metres, name = max(far)
    return [
        f"{len(far)} of {len(zones)} zones lie over {options.max_snap_m:g} m from an open street, or on a street that "
        f"is cut off from the rest; the farthest is {name!r}, at {metres:,.0f} m. The way from each to the nearest "
        "connected street is counted as a straight line. If the map ends short of them, take a larger one."
    ]
