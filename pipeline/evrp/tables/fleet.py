"""The fleet table."""

import logging
from collections.abc import Sequence

from evrp.common.clock import format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.fleet import Car
from evrp.model.nearby import Nearby
from evrp.model.operations import MAX_CARS
from evrp.model.station import Station, parking_stations
from evrp.tables.header import Column, Layout
from evrp.tables.names import one_of, sites_of
from evrp.tables.numbers import charges, degrees
from evrp.tables.requests import CHARGE, STATION, charge_cells
from evrp.tables.stations import LATITUDE, LONGITUDE
from evrp.tables.table import Table, read_table
from evrp.tables.times import read_times
from evrp.tables.writing import write_columns

log = logging.getLogger(__name__)

_LAYOUT = Layout(
    "fleet",
    (
        Column("car", "car_id vehicle vehicle_id plate license_plate licence_plate bike_id targa", "id name"),
        STATION._replace(unless="lat"),
        CHARGE,
        LATITUDE._replace(required=False),
        LONGITUDE._replace(required=False),
        Column("arrives", "arrives_at eta", required=False),
        Column("available_until", "booked_from next_booking", required=False),
    ),
    most_rows=MAX_CARS,
)


def read_fleet(
    path: StrPath, stations: Sequence[Station], *, radius_m: float, reading: Reading | None = None
) -> list[Car]:
    """Read a fleet snapshot. A car with only coordinates counts for the nearest station within `radius_m`."""
    sites = sites_of(stations)
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites)
    names, charges_pct = table.names("car"), charges(table, "charge_pct")
    places = table.parse("station", one_of(sites, "station"), optional=table.has("lat"))
    far = _place_by_coordinates(table, places, Nearby(parking_stations(stations)), radius_m) if table.has("lat") else []
    arrivals, bookings = read_times(table, "arrives", "available_until", optional=True, spread=True).seconds
    if far and len(far) == len(table):
        table.fault(None, None, f"no car is within {radius_m:g} m of a station; see lat and lon, or station_radius_m")
    table.raise_faults()
    if far:
        left_out = f"left out {len(far)} cars that are not within {radius_m:g} m of a station"
        log.warning("%s, %s: %s (requests.station_radius_m).", table.source, table.rows_text(far), left_out)
    rows = zip(names, places, charges_pct, arrivals, bookings, strict=True)
    return [Car(name, place, pct or 0, *times) for name, place, pct, *times in rows if name and place]


def _place_by_coordinates(table: Table, places: list[str | None], nearby: Nearby, radius_m: float) -> list[int]:
    """Fill in the stations that are not named, and give the rows that are near none."""
    lats, lons = (table.parse(column, degrees, optional=True) for column in ("lat", "lon"))
    far = []
    for index, (lat, lon) in enumerate(zip(lats, lons, strict=True)):
        if places[index]:
            continue
        if lat is None or lon is None:
            if not table.cells("station")[index].strip():
                table.fault(index, None, "needs a station, or both lat and lon")
            continue
        name, metres = nearby.nearest(lat, lon)
        if metres <= radius_m:
            places[index] = name
        else:
            far.append(index)
    return far


def write_fleet(cars: Sequence[Car], path: StrPath) -> None:
    """Write a fleet snapshot."""
    columns: dict[str, Sequence[object]] = {
        "car": [car.name for car in cars],
        "station": [car.station for car in cars],
        "charge_pct": charge_cells([car.charge_pct for car in cars]),
    }
    for name, times in (("arrives", [c.arrives_s for c in cars]), ("available_until", [c.booked_s for c in cars])):
        if any(time is not None for time in times):
            columns[name] = [None if time is None else format_short(time) for time in times]
    write_columns(path, columns)
