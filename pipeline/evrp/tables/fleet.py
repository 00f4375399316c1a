"""The fleet table."""

import logging
from collections.abc import Sequence

import numpy as np

from evrp.common.clock import format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.fleet import Car
from evrp.model.nearby import Nearby
from evrp.model.operations import MAX_CARS
from evrp.model.station import Station, parking_stations
from evrp.tables.header import Column, Layout
from evrp.tables.names import one_of, sites_of, tidy
from evrp.tables.numbers import Floats, charges
from evrp.tables.places import FREE_FLOATING_ADVICE, read_coordinates
from evrp.tables.requests import CHARGE, STATION, charge_cells
from evrp.tables.stations import LATITUDE, LONGITUDE
from evrp.tables.table import NO_VALUE, read_table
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
    path: StrPath,
    stations: Sequence[Station],
    *,
    radius_m: float,
    reading: Reading | None = None,
    free_floating: bool = False,
) -> list[Car]:
    """Read a fleet snapshot. A car with only coordinates counts for the nearest station within `radius_m`.

    With `free_floating`, cars keep their coordinates, and the station of one whose row names none is empty.
    """
    sites = sites_of(stations)
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites)
    names, charges_pct = table.names("car"), charges(table, "charge_pct")
    places = table.parse("station", one_of(sites, "station"), optional=table.has("lat"))
    lats, lons = read_coordinates(table, "lat", "lon")
    for index in np.flatnonzero(np.isnan(lats) & table.has("lat")).tolist():
        if not places[index] and tidy(table.cells("station")[index]).lower() in NO_VALUE:
            table.fault(index, None, "needs a station, or both lat and lon")
    far = [] if free_floating else _place_by_coordinates(places, lats, lons, parking_stations(stations), radius_m)
    arrivals, bookings = read_times(table, "arrives", "available_until", optional=True, spread=True).seconds
    near = f"within {radius_m:g} m of a station (requests.station_radius_m)"
    if far and len(far) == len(table):
        table.fault(None, None, f"no car is {near}; {FREE_FLOATING_ADVICE}, or else see lat and lon")
    table.raise_faults()
    if far:
        left_out = f"left out {len(far)} cars that are not {near}; {FREE_FLOATING_ADVICE}"
        log.warning("%s, %s: %s.", table.source, table.rows_text(far), left_out)
    cars = []
    for index, name in enumerate(names):
        kerb = (float(lats[index]), float(lons[index])) if free_floating and not np.isnan(lats[index]) else ()
        if name and (places[index] or kerb):
            cars.append(
                Car(name, places[index] or "", charges_pct[index] or 0, arrivals[index], bookings[index], *kerb)
            )
    return cars


def _place_by_coordinates(
    places: list[str | None], lats: Floats, lons: Floats, stations: Sequence[Station], radius_m: float
) -> list[int]:
    """Fill in the stations that are not named, and give the rows that are near none."""
    nearby, far = Nearby(stations), []
    for index in np.flatnonzero(~np.isnan(lats)).tolist():
        if not places[index]:
            name, metres = nearby.nearest(lats[index], lons[index])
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
    if any(car.lat is not None for car in cars):
        columns |= {"lat": [car.lat for car in cars], "lon": [car.lon for car in cars]}
    for name, times in (("arrives", [c.arrives_s for c in cars]), ("available_until", [c.booked_s for c in cars])):
        if any(time is not None for time in times):
            columns[name] = [None if time is None else format_short(time) for time in times]
    write_columns(path, columns)
