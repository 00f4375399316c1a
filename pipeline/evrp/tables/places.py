"""Where a table's rows are: at a station that they name, or at coordinates."""

from collections.abc import Sequence

import numpy as np

from evrp.model.log import NOWHERE
from evrp.model.station import Station
from evrp.tables.numbers import Floats, degrees
from evrp.tables.stamps import Ints
from evrp.tables.table import Table

FREE_FLOATING_ADVICE = "if cars may park anywhere, give --free-floating (in params.yaml: zones.free_floating)"
_EARTH_RADIUS_M = 6_371_009


def read_coordinates(table: Table, lat: str, lon: str) -> tuple[Floats, Floats]:
    """Read two columns of degrees, with NaN for a row that lacks either. Exports write 0, 0 for an unknown place."""
    lats, lons = _degrees(table, lat), _degrees(table, lon)
    table.fault_rows(np.abs(lats) > 90, lat, "is no latitude; are latitude and longitude swapped?")
    unknown = np.isnan(lats) | np.isnan(lons) | ((lats == 0) & (lons == 0))
    return np.where(unknown, np.nan, lats), np.where(unknown, np.nan, lons)


def _degrees(table: Table, column: str) -> Floats:
    values, codes = table.coded(column, degrees, optional=True)
    return np.array(values, float)[codes]


def nearest_stations(stations: Sequence[Station], lat: Floats, lon: Floats, radius_m: float) -> Ints:
    """Give the index of the station nearest to each place, or `NOWHERE` if none is within `radius_m`."""
    from scipy.spatial import KDTree  # Slow to import, and most tables name their stations.

    found, known = np.full(len(lat), NOWHERE), ~np.isnan(lat)
    tree = KDTree(_in_space(np.array([s.lat for s in stations]), np.array([s.lon for s in stations])))
    metres, nearest = tree.query(_in_space(lat[known], lon[known]), distance_upper_bound=radius_m + 1)
    found[known] = np.where(metres <= radius_m + 1e-6, nearest, NOWHERE)
    return found


def _in_space(lat: Floats, lon: Floats) -> Floats:
    lat, lon = np.radians(lat), np.radians(lon)
    return _EARTH_RADIUS_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
