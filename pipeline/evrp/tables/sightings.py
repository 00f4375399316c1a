"""Snapshots of the fleet, and customers' searches for a car."""

from collections.abc import Sequence

import numpy as np

from evrp.common.files import Paths
from evrp.config.reading import Reading
from evrp.model.log import NOWHERE, Places, Sightings
from evrp.model.station import Station
from evrp.tables.cells import Indexes, RowNames
from evrp.tables.exports import alike, overlap, repeats
from evrp.tables.header import Column, Layout
from evrp.tables.identity import StationColumns, find_cars, find_stations
from evrp.tables.names import Sites
from evrp.tables.numbers import whole
from evrp.tables.places import FREE_FLOATING_ADVICE, Placing
from evrp.tables.table import Table, read_tables
from evrp.tables.times import read_moments

MAX_SIGHTINGS = 10_000_000
_COLUMNS = (
    Column("time", "timestamp datetime date_time last_updated last_reported searched_at created_at", unless="day"),
    Column("day", "date", required=False),
    Column("station", "station_name site site_name", "name", unless="station_id lat"),
    Column("station_id", "site_id station_code", required=False),
    Column("lat", "latitude", "y", required=False),
    Column("lon", "longitude lng long", "x", required=False),
)
_CAR = Column("car", "car_id vehicle vehicle_id bike_id plate license_plate", required=False)
_CARS = "vehicles cars_available vehicles_available num_vehicles_available num_bikes_available bikes_available"
_SNAPSHOTS = Layout(
    "snapshots", (*_COLUMNS, _CAR, Column("cars", _CARS, "count available", required=False)), MAX_SIGHTINGS
)
_SEARCHES = Layout("searches", (*_COLUMNS, Column("searches", "count", required=False)), MAX_SIGHTINGS)


def read_snapshots(
    paths: Paths,
    sites: Sites,
    reading: Reading,
    *,
    stations: Sequence[Station] = (),
    radius_m: float = 300,
    free_floating: bool = False,
) -> Sightings:
    """Read where cars stood: a row for each parked car and time, or with `cars` a count for each station and time."""
    return _read(paths, _SNAPSHOTS, Placing(sites, stations, radius_m, free_floating), reading)


def read_searches(
    paths: Paths,
    sites: Sites,
    reading: Reading,
    *,
    stations: Sequence[Station] = (),
    radius_m: float = 300,
    free_floating: bool = False,
) -> Sightings:
    """Read when and where customers looked for a car: a row for each search, or with `searches` a count."""
    return _read(paths, _SEARCHES, Placing(sites, stations, radius_m, free_floating), reading)


def _read(paths: Paths, layout: Layout, placing: Placing, reading: Reading) -> Sightings:
    tables, counted = read_tables(paths, layout, reading, known=placing.sites), layout.columns[-1].name
    sites = find_stations([StationColumns(table, "station", "station_id") for table in tables], placing.sites)
    columns = [_columns(table, site, placing, counted) for table, site in zip(tables, sites, strict=True)]
    time_s, site, lat, lon, count, kept = map(np.concatenate, zip(*columns, strict=True))
    names, (car, _) = RowNames.join([table.rows for table in tables]), find_cars(tables, "car")
    at = np.where(np.isnan(lat), site, np.nan_to_num(lat * 1e6).astype(np.int64) * 10**9 + np.nan_to_num(lon * 1e6))
    at = np.where(car >= 0, car, at).astype(np.int64)

    def key(row: int) -> object:
        return time_s[row], at[row], site[row], count[row]

    # A feed that is polled faster than it changes repeats a station's count, or a car.
    rows = np.intersect1d(alike(time_s, at), np.flatnonzero(kept)).tolist()
    is_state = all(table.has("cars") or table.has("car") for table in tables)
    if again := repeats(rows, key) if is_state else overlap(rows, key, names.part, time_s):
        tables[0].note(None, f"{len(again):,} rows repeat another, and count once ({names.text(again)})")
        kept[again] = False
    order = np.flatnonzero(kept)[np.argsort(time_s[kept], kind="stable")]
    return Sightings(time_s[order], Places(site[order], lat[order], lon[order]), count[order].astype(np.int64))


def _columns(table: Table, site: Indexes, placing: Placing, counted: str) -> tuple[np.ndarray, ...]:
    (times,) = read_moments(table, ("time", "day"), needed=["time"])
    table.fault_rows(times.given & ~times.dated, "time", "has no date")
    places = placing.places(StationColumns(table, "station", "station_id"), site, "lat", "lon")
    counts, codes = table.coded(counted, whole(0, 100_000), optional=True)
    count = np.array(counts, float)[codes] if table.has(counted) else np.ones(len(table))
    placed = (places.site != NOWHERE) | (~np.isnan(places.lat) & placing.free_floating)
    advice = f"; {FREE_FLOATING_ADVICE}" * (table.has("lat") and not placing.free_floating)
    if not placed.any():
        table.fault(None, None, f"no row is at a known station{advice}")
    readable, columns = times.dated, [None, "time", "day", "lat", "lon", counted]
    if table.faulty(columns).sum() <= len(table) / 10:
        readable = readable & ~table.forgive(columns, "The row is left out")
    table.raise_faults()
    table.note(None, f"rows at no known station are left out, {(~placed).sum():,} in all{advice}", ~placed)
    table.note(counted, "a row with no count is left out", readable & np.isnan(count))
    return times.local_s, *places, count, readable & placed & ~np.isnan(count)
