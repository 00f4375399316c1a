"""Where a table's rows are: at a station that they name, or at coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrp.model.log import NOWHERE, Places
from evrp.model.station import Station, parking_stations
from evrp.tables.cells import Indexes
from evrp.tables.identity import StationColumns
from evrp.tables.names import Sites
from evrp.tables.numbers import Floats, degrees, numbers
from evrp.tables.table import Table

FREE_FLOATING_ADVICE = "if cars may park anywhere, give --free-floating (in params.yaml: zones.free_floating)"
_RENAMED_WITHIN_M = 50
_SAME_PLACE_M = 1000
_EARTH_RADIUS_M = 6_371_009


class Placing(NamedTuple):
    """The known sites, and how a row with only coordinates comes by one.

    It counts for the nearest of `stations` within `radius_m` or, with `free_floating`, for none.
    """

    sites: Sites
    stations: Sequence[Station] = ()
    radius_m: float = 300
    free_floating: bool = False

    def places(self, columns: StationColumns, site: Indexes, lat_column: str, lon_column: str) -> Places:
        """Read the coordinates of rows, and fill in the stations that they do not name.

        A row that names an unknown station may mean one that is not listed, so it must lie right at ours.
        """
        table = columns.table
        lat, lon = read_coordinates(table, lat_column, lon_column)
        away = (site == NOWHERE) & ~np.isnan(lat)
        if self.stations and table.has(lat_column):
            self._mind_far_stations(table, Places(site, lat, lon), lat_column)
        if away.any() and self.stations and not self.free_floating:
            parking, number = parking_stations(self.stations), {name: index for index, name in enumerate(self.sites)}
            indexes = np.array([*(number.get(station.name, NOWHERE) for station in parking), NOWHERE])
            named = away & ~columns.is_empty
            for rows, radius_m in ((away & ~named, self.radius_m), (named, min(self.radius_m, _RENAMED_WITHIN_M))):
                site[rows] = indexes[nearest_stations(parking, lat[rows], lon[rows], radius_m)]
            columns.tell_renamed(named & (site != NOWHERE), site, list(self.sites), "the coordinates are those of")
        if self.stations and away.any() and _look_swapped(self.stations, lat[away], lon[away]):
            table.fault(None, lat_column, "latitude and longitude look swapped, to judge by the stations")
        return Places(site, lat, lon)

    def _mind_far_stations(self, table: Table, places: Places, column: str) -> None:
        known = {station.name: (station.lat, station.lon) for station in self.stations}
        lat, lon = np.array([known.get(name, (np.nan, np.nan)) for name in [*self.sites, ""]])[places.site].T
        degrees_off = np.hypot(places.lat - lat, (places.lon - lon) * np.cos(np.radians(self.stations[0].lat)))
        far = np.radians(degrees_off) * _EARTH_RADIUS_M > (most_m := max(_SAME_PLACE_M, self.radius_m))
        table.note(column, f"this is over {most_m:g} m from the station that the row names, which counts", far)


def _look_swapped(stations: Sequence[Station], lat: Floats, lon: Floats) -> bool:
    ours = np.median([(station.lat, station.lon) for station in stations], axis=0)
    theirs = np.array([np.median(lat[:1000]), np.median(lon[:1000])])
    return bool(np.abs(theirs[::-1] - ours).max() < 1 < np.abs(theirs - ours).max())


def read_coordinates(table: Table, lat: str, lon: str) -> tuple[Floats, Floats]:
    """Read two columns of degrees, with NaN for a row that lacks either. Exports write 0, 0 for an unknown place."""
    lats, lons = (numbers(table, column, degrees, 180, least=-180, optional=True) for column in (lat, lon))
    table.fault_rows(np.abs(lats) > 90, lat, "is no latitude; are latitude and longitude swapped?")
    unknown = ~(np.abs(lats) <= 90) | np.isnan(lons) | ((lats == 0) & (lons == 0))
    return np.where(unknown, np.nan, lats), np.where(unknown, np.nan, lons)


def nearest_stations(stations: Sequence[Station], lat: Floats, lon: Floats, radius_m: float) -> Indexes:
    """Give the index of the station nearest to each place, or `NOWHERE` if none is within `radius_m`."""
    from scipy.spatial import KDTree  # Slow to import, and most tables name their stations.

    found, known = np.full(len(lat), NOWHERE), ~np.isnan(lat)
    tree = KDTree(_in_space(np.array([s.lat for s in stations]), np.array([s.lon for s in stations])))
    metres, nearest = tree.query(_in_space(lat[known], lon[known]), distance_upper_bound=radius_m + 1)
    found[known] = np.where(metres <= radius_m + 1e-6, nearest, NOWHERE)
    return found


def _in_space(lat: Floats, lon: Floats) -> Floats:
    lat, lon = np.radians(lat), np.radians(lon)
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.asarray(_EARTH_RADIUS_M * np.column_stack(axes))
