"""Snapshots of the fleet, and customers' searches for a car."""

import logging
from collections.abc import Sequence

import numpy as np

from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.log import NOWHERE, Places, Sightings
from evrp.model.station import Station, parking_stations
from evrp.tables.header import Column, Layout
from evrp.tables.names import Sites, one_of
from evrp.tables.numbers import whole
from evrp.tables.places import FREE_FLOATING_ADVICE, nearest_stations, read_coordinates
from evrp.tables.table import read_table
from evrp.tables.times import read_moments

log = logging.getLogger(__name__)

MAX_SIGHTINGS = 10_000_000
_COLUMNS = (
    Column("time", "timestamp datetime date_time last_updated last_reported searched_at created_at", unless="day"),
    Column("day", "date", required=False),
    Column("station", "station_name station_id site site_name", "name", unless="lat"),
    Column("lat", "latitude", "y", required=False),
    Column("lon", "longitude lng long", "x", required=False),
)
_CARS = "vehicles cars_available vehicles_available num_vehicles_available num_bikes_available bikes_available"
_SNAPSHOTS = Layout("snapshots", (*_COLUMNS, Column("cars", _CARS, "count available", required=False)), MAX_SIGHTINGS)
_SEARCHES = Layout("searches", (*_COLUMNS, Column("searches", "count", required=False)), MAX_SIGHTINGS)


def read_snapshots(
    paths: StrPath,
    sites: Sites,
    reading: Reading,
    *,
    stations: Sequence[Station] = (),
    radius_m: float = 300,
    free_floating: bool = False,
) -> Sightings:
    """Read where cars stood: a row for each parked car and time, or with `cars` a count for each station and time."""
    return _read(paths, _SNAPSHOTS, sites, reading, () if free_floating else stations, radius_m)


def read_searches(
    paths: StrPath,
    sites: Sites,
    reading: Reading,
    *,
    stations: Sequence[Station] = (),
    radius_m: float = 300,
    free_floating: bool = False,
) -> Sightings:
    """Read when and where customers looked for a car: a row for each search, or with `searches` a count."""
    return _read(paths, _SEARCHES, sites, reading, () if free_floating else stations, radius_m)


def _read(
    paths: StrPath, layout: Layout, sites: Sites, reading: Reading, stations: Sequence[Station], radius_m: float
) -> Sightings:
    table = read_table(paths, layout, reading, known=sites)
    (times,) = read_moments(table, ("time", "day"), needed=["time"])
    table.fault_rows(times.given & ~times.dated, "time", "has no date")
    number = {name: index for index, name in enumerate(sites)}
    names, codes = table.coded("station", one_of(sites, "station"), quiet=True)
    site = np.array([number.get(name or "", NOWHERE) for name in names], np.int64)[codes]
    lat, lon = read_coordinates(table, "lat", "lon")
    if stations and table.has("lat"):
        parking = parking_stations(stations)
        indexes = np.array([*(number.get(station.name, NOWHERE) for station in parking), NOWHERE])
        site = np.where(site == NOWHERE, indexes[nearest_stations(parking, lat, lon, radius_m)], site)
    counted = layout.columns[-1].name
    counts, codes = table.coded(counted, whole(0, 100_000), optional=True)
    count = np.array(counts, float)[codes] if table.has(counted) else np.ones(len(table))
    placed = (site != NOWHERE) | (~np.isnan(lat) & (not stations))
    if not placed.any():
        advice = f"; {FREE_FLOATING_ADVICE}" * table.has("lat")
        table.fault(None, None, f"no row is at a known station{advice}")
    table.raise_faults()
    kept = placed & ~np.isnan(count)
    if len(lost := np.flatnonzero(~kept)):
        why = "are at no known station, or have no count, and are left out"
        log.warning("%s, %s: %s rows %s.", table.source, table.rows_text(lost), f"{len(lost):,}", why)
    rows = np.flatnonzero(kept)[np.argsort(times.local_s[kept], kind="stable")]
    return Sightings(times.local_s[rows], Places(site[rows], lat[rows], lon[rows]), count[rows].astype(np.int64))
