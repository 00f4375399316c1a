"""Moving each site to the nearest point of road."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from evrp.errors import InputError
from evrp.model.station import Station
from evrp.roads.network import Network
from evrp.roads.options import PathOptions

log = logging.getLogger(__name__)

_SAME_POINT_M = 0.005
_CLEARLY_NEARER_M = 10


class Snap(NamedTuple):
    """Where a site joins a network."""

    lon: float
    lat: float
    moved_m: float
    nearest_road_m: float
    """The distance to any road of this mode, connected or not."""
    anchors: list[tuple[int, int]]
    """Each link through that point, with the millimetres from its start."""

    @property
    def cut_off(self) -> bool:
        """Whether the nearest road is not part of the network."""
        return self.nearest_road_m + _CLEARLY_NEARER_M < self.moved_m


def snap_sites(network: Network, stations: Sequence[Station]) -> list[Snap]:
    """Snap each site to the network proper."""
    sites = gpd.GeoSeries.from_xy([s.lon for s in stations], [s.lat for s in stations], crs=4326)
    metric = sites.estimate_utm_crs()
    points, lines = sites.to_crs(metric).to_numpy(), network.links.geometry.to_crs(metric).to_numpy()
    connected = np.flatnonzero(network.links["connected"])
    tree = shapely.STRtree(lines[connected])
    (_, nearest), moved_m = tree.query_nearest(points, all_matches=False, return_distance=True)
    _, any_road_m = shapely.STRtree(lines).query_nearest(points, all_matches=False, return_distance=True)
    roads = lines[connected[nearest]]
    snapped = shapely.line_interpolate_point(roads, shapely.line_locate_point(roads, points))
    site, link = tree.query(snapped, "dwithin", _SAME_POINT_M)
    link = connected[link]
    share = np.nan_to_num(shapely.line_locate_point(lines[link], snapped[site], normalized=True))
    offset_mm = np.rint(share * network.links["length_mm"].to_numpy()[link]).astype(int)
    anchors: list[list[tuple[int, int]]] = [[] for _ in stations]
    for number, *anchor in sorted(zip(site.tolist(), link.tolist(), offset_mm.tolist(), strict=True)):
        anchors[number].append((anchor[0], anchor[1]))
    degrees = gpd.GeoSeries(snapped, crs=metric).to_crs(4326)
    return list(map(Snap, degrees.x, degrees.y, moved_m.tolist(), any_road_m.tolist(), anchors))


def review_snaps(mode: str, stations: Sequence[Station], snaps: Sequence[Snap], options: PathOptions) -> None:
    """Warn of each site that moved far or off its own road, and refuse those that moved too far."""
    faults = []
    for station, snap in zip(stations, snaps, strict=True):
        where = f"{station.name!r} ({station.lat}, {station.lon}) is {snap.moved_m:,.0f} m from the {mode} network"
        if snap.cut_off:
            where += f": its nearest road, {snap.nearest_road_m:,.0f} m away, is cut off from the rest"
        if snap.moved_m > options.max_snap_m:
            faults.append(f"{where}; correct it, take a larger map, or raise max_snap_m ({options.max_snap_m:g})")
        elif snap.cut_off or snap.moved_m > options.warn_snap_m:
            log.warning("%s; distances count from the network.", where)
    if faults:
        raise InputError(faults)
