"""Dividing the area of a fleet that parks anywhere into zones: squares, or the user's own polygons."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints
from evrp.common.errors import InputError
from evrp.config.demand import ZoneOptions
from evrp.demand.plane import Plane
from evrp.model.log import NOWHERE
from evrp.model.operations import MAX_PLAYED_STATIONS
from evrp.model.station import Station
from evrp.model.zones import Zones
from evrp.tables.places import nearest_stations

log = logging.getLogger(__name__)

USUAL_SIZE_M = 400
_FARTHEST_M = 60_000
"""A place that is farther than this from the middle of all places is in another city, or is a false reading."""
_ROW = 1 << 20
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)])


class Squares(NamedTuple):
    """Finds the square that a place lies in. `keys` are those of the squares that are zones, in rising order."""

    plane: Plane
    size_m: float
    keys: Ints

    def key(self, lat: Floats, lon: Floats) -> Ints:
        """Give the number of each place's square."""
        east, north = np.floor(np.nan_to_num(self.plane.points(lat, lon), nan=1e8) / self.size_m).astype(np.int64).T
        return np.asarray(north * _ROW + east)

    def __call__(self, lat: Floats, lon: Floats) -> Ints:
        """Give each place's zone, or -1."""
        key = self.key(lat, lon)
        found = np.searchsorted(self.keys, key).clip(max=len(self.keys) - 1)
        return np.where(self.keys[found] == key, found, NOWHERE)

    @property
    def cells(self) -> Ints:
        """How many squares each zone lies east and north of the plane's origin."""
        north = (self.keys + _ROW // 2) // _ROW
        return np.column_stack([self.keys - north * _ROW, north])

    def geometry(self) -> tuple[Floats, Floats, list[Floats]]:
        """Give the zones' centres, sides and outlines."""
        middles = (self.cells + 0.5) * self.size_m
        outlines = [self.plane.degrees(middle + self.size_m * _CORNERS) for middle in middles]
        return self.plane.degrees(middles), np.full(len(middles), float(self.size_m)), outlines


class Polygons:
    """Finds the polygon that a place lies in: the first, where they overlap."""

    def __init__(self, shapes: Sequence[Any]) -> None:
        import shapely

        self.shapes, self._tree = shapes, shapely.STRtree(shapes)

    def __call__(self, lat: Floats, lon: Floats) -> Ints:
        """Give each place's zone, or -1."""
        import shapely

        found = np.full(len(lat), len(self.shapes))
        for rows in np.array_split(np.flatnonzero(~np.isnan(lat)), len(lat) // 100_000 + 1):
            place, shape = self._tree.query(shapely.points(lon[rows], lat[rows]), "intersects")
            np.minimum.at(found, rows[place], shape)
        return np.where(found < len(self.shapes), found, NOWHERE)

    def geometry(self) -> tuple[Floats, Floats, list[Floats]]:
        """Give the zones' centres, the sides of squares as large, and the outlines of their largest parts."""
        centres = np.array([shape.centroid.coords[0][::-1] for shape in self.shapes])
        square_degree_m2 = Plane(*centres[0]).points(*(centres[0] + 1)).prod()
        largest = [max(getattr(shape, "geoms", [shape]), key=lambda part: part.area) for shape in self.shapes]
        outlines = [np.array(part.exterior.coords)[:, ::-1] for part in largest]
        return centres, np.sqrt([shape.area * square_degree_m2 for shape in self.shapes]), outlines


def make_zones(
    stations: Sequence[Station],
    lat: Floats,
    lon: Floats,
    options: ZoneOptions,
    *,
    polygons: Mapping[str, Any] | None = None,
    area: Any = None,
) -> Zones:
    """Make zones for the places where cars have stood: the named `polygons`, or else the squares that hold a place.

    With a business `area`, which like the polygons is a shapely shape in degrees, all that lies outside it is left out.
    """
    lat, lon = _within(lat[~np.isnan(lat)], lon[~np.isnan(lat)], area)
    plane = Plane(round(stations[0].lat, 2), round(stations[0].lon, 2))
    locate: Squares | Polygons
    if polygons is None:
        locate = _squares(plane, lat, lon, options.size_m, MAX_PLAYED_STATIONS - len(stations))
        names = [f"Zone {'WE'[x >= 0]}{abs(x)} {'SN'[y >= 0]}{abs(y)}" for x, y in locate.cells.tolist()]
        inside = locate.geometry()[0]
        if area is not None:
            # The middle of a square at the edge may lie outside the area.
            inside = _parking_points(plane, locate(lat, lon), lat, lon, inside)
    else:
        names, shapes = _clipped(polygons, area, stations)
        locate = Polygons(shapes)
        inside = np.array([shape.representative_point().coords[0][::-1] for shape in shapes])
    # A worker who left a car by a charging site would seem to have plugged it in.
    kerb = charging_site_at(stations, lat, lon, 2 * options.site_radius_m) == NOWHERE
    points = _parking_points(plane, locate(lat[kerb], lon[kerb]), lat[kerb], lon[kerb], inside)
    sites = [
        Station(name, point[0], point[1], chargers=0)
        for name, point in zip(names, points.round(6).tolist(), strict=True)
    ]
    return zones_of(locate, sites, (options.least_walk_m, options.most_walk_m), options.site_radius_m)


def zones_of(
    locate: Squares | Polygons, sites: Sequence[Station], walk_m: tuple[float, float], site_radius_m: float
) -> Zones:
    """Put zones' shapes and sites together."""
    centres, across_m, rings = locate.geometry()
    outlines = [list(map(tuple, ring.round(6).tolist())) for ring in rings]
    size_m = locate.size_m if isinstance(locate, Squares) else None
    return Zones(sites, centres.round(6), across_m, outlines, locate, walk_m, site_radius_m, size_m)


def _within(lat: Floats, lon: Floats, area: Any) -> tuple[Floats, Floats]:
    if not len(lat):
        raise InputError(
            "zones are made from the coordinates of trips, and there are none; is the fleet free-floating?"
        )
    if area is None:
        kept = np.hypot(*Plane(np.median(lat), np.median(lon)).points(lat, lon).T) <= _FARTHEST_M
        where = f"over {_FARTHEST_M // 1000} km from the others"
    else:
        import shapely

        kept, where = shapely.intersects_xy(area, lon, lat), "outside the business area"
    if not kept.any():
        raise InputError(f"all {len(lat):,} places lie {where}; are latitude and longitude swapped?")
    if not kept.all():
        log.warning("%s of %s places lie %s, and get no zone.", f"{(~kept).sum():,}", f"{len(kept):,}", where)
    return lat[kept], lon[kept]


def _squares(plane: Plane, lat: Floats, lon: Floats, size_m: float | None, most: int) -> Squares:
    squares = Squares(plane, size_m or USUAL_SIZE_M, np.zeros(0, np.int64))
    while len(keys := np.unique(squares.key(lat, lon))) > max(most, 4):
        if size_m:
            raise InputError(
                f"squares of {size_m:g} m make {len(keys):,} zones, but the limit is {most:,}; "
                "give a larger --zone-size (in params.yaml: zones.size_m), or a business area"
            )
        squares = squares._replace(size_m=squares.size_m + 50)
    if not size_m and squares.size_m > USUAL_SIZE_M:
        log.warning("The area is large, so its zones are %g m across, and not %g m.", squares.size_m, USUAL_SIZE_M)
    return squares._replace(keys=keys)


def _clipped(polygons: Mapping[str, Any], area: Any, stations: Sequence[Station]) -> tuple[list[str], list[Any]]:
    import shapely

    if area is not None:
        parts = {name: shapely.get_parts(shape.intersection(area)) for name, shape in polygons.items()}
        polygons = {name: shapely.union_all([part for part in found if part.area]) for name, found in parts.items()}
    taken = {station.name for station in stations}
    kept = {f"{name} (zone)" if name in taken else name: shape for name, shape in polygons.items() if shape.area}
    if not 0 < len(kept) <= MAX_PLAYED_STATIONS - len(stations):
        within = " within the business area" * (area is not None)
        raise InputError(
            f"there are {len(kept):,} zones{within}, but from 1 to {MAX_PLAYED_STATIONS - len(stations):,} are needed"
        )
    return list(kept), list(kept.values())


def _parking_points(plane: Plane, zone: Ints, lat: Floats, lon: Floats, otherwise: Floats) -> Floats:
    """Give each zone the place where a car has stood that is nearest to the mean of all such places in it."""
    zone, lat, lon = zone[zone >= 0], lat[zone >= 0], lon[zone >= 0]
    points = plane.points(lat, lon)
    means = np.column_stack([np.bincount(zone, axis) for axis in points.T]) / np.bincount(zone).clip(1)[:, None]
    order = np.lexsort((np.hypot(*(points - means[zone]).T), zone))
    used, firsts = np.unique(zone[order], return_index=True)
    chosen = otherwise.copy()
    chosen[used] = np.column_stack([lat, lon])[order[firsts]]
    return chosen


def charging_site_at(stations: Sequence[Station], lat: Floats, lon: Floats, radius_m: float) -> Ints:
    """Give the index of the station with chargers that each place is at, or -1. A depot has only those it lists."""
    rows = [n for n, s in enumerate(stations) if s.chargers or (s.chargers is None and not s.is_depot)]
    if not rows:
        return np.full(len(lat), NOWHERE)
    return np.array([*rows, NOWHERE])[nearest_stations([stations[row] for row in rows], lat, lon, radius_m)]


def site_at(stations: Sequence[Station], zones: Zones, lat: Floats, lon: Floats, *, nearest: bool = False) -> Ints:
    """Give each place's index in `stations`, which end with the zones' sites: its charging site, or else its zone.

    A place in no zone gets -1, or with `nearest` the nearest zone.
    """
    first = len(stations) - len(zones.sites)
    zone = zones.locate(lat, lon)
    if nearest and (outside := zone == NOWHERE).any():
        zone[outside] = nearest_stations(zones.sites, lat[outside], lon[outside], np.inf)
    site = charging_site_at(stations[:first], lat, lon, zones.site_radius_m)
    return np.where(site != NOWHERE, site, np.where(zone == NOWHERE, NOWHERE, first + zone))
