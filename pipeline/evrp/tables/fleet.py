"""The fleet table."""

from collections.abc import Sequence

import numpy as np

from evrp.common.clock import DAY_S, format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.fleet import Car
from evrp.model.log import NOWHERE
from evrp.model.operations import MAX_CARS
from evrp.model.station import Station
from evrp.tables.header import Column, Layout
from evrp.tables.identity import StationColumns, find_stations
from evrp.tables.names import sites_of
from evrp.tables.numbers import charges
from evrp.tables.places import FREE_FLOATING_ADVICE, Placing
from evrp.tables.requests import CHARGE, STATION, STATION_ID, charge_cells
from evrp.tables.stations import LATITUDE, LONGITUDE
from evrp.tables.table import Table, read_table
from evrp.tables.times import a_day_later, read_times
from evrp.tables.writing import write_columns

_LAYOUT = Layout(
    "fleet",
    (
        Column("car", "car_id vehicle vehicle_id plate license_plate licence_plate bike_id targa", "id name"),
        STATION._replace(unless="station_id lat"),
        STATION_ID,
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
    snapshot_s: int = 0,
) -> list[Car]:
    """Read the fleet as it stands at `snapshot_s`. A car with only coordinates counts for a station within `radius_m`.

    With `free_floating`, cars keep their coordinates, and the station of one whose row names none is empty.
    """
    sites = sites_of(stations)
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites)
    names, charges_pct = table.names("car"), charges(table, "charge_pct")
    columns = StationColumns(table, "station", "station_id")
    (named,) = find_stations([columns], sites)
    site, lats, lons = Placing(sites, stations, radius_m, free_floating).places(columns, named, "lat", "lon")
    columns.refuse((site == NOWHERE) & ~(columns.is_empty & table.has("lat")), sites)
    for index in np.flatnonzero(np.isnan(lats) & columns.is_empty & (site == NOWHERE) & table.has("lat")).tolist():
        table.fault(index, None, "needs a station, or both lat and lon")
    arrivals, bookings = _times_from(table, snapshot_s)
    far = (site == NOWHERE) & ~np.isnan(lats) & (not free_floating)
    near = f"within {radius_m:g} m of a station (requests.station_radius_m)"
    if far.any() and far.all():
        table.fault(None, None, f"no car is {near}; {FREE_FLOATING_ADVICE}, or else see lat and lon")
    table.raise_faults()
    table.note(None, f"left out {far.sum()} cars that are not {near}; {FREE_FLOATING_ADVICE}", far)
    if len(table) > 2 and not any(charges_pct):
        table.note("charge_pct", "every car is taken to be flat; if the charge was not recorded, write an estimate")
    cars, places = [], [*sites, ""]
    for index in np.flatnonzero(~far).tolist():
        kerb = (float(lats[index]), float(lons[index])) if free_floating and not np.isnan(lats[index]) else ()
        charge_pct = charges_pct[index] or 0
        cars.append(Car(names[index] or "", places[site[index]], charge_pct, arrivals[index], bookings[index], *kerb))
    return cars


def _times_from(table: Table, snapshot_s: int) -> list[list[int | None]]:
    """Read the arrivals and bookings. They lie ahead, so a time long before the snapshot is the next day's."""
    columns = "arrives", "available_until"
    times = read_times(table, *columns, optional=True, spread=True)
    for column, seconds, undated in zip(columns, times.seconds, times.undated, strict=True):
        past = np.array([time_s is not None and time_s < snapshot_s for time_s in seconds], np.bool_)
        later = past & undated & np.array([(time_s or 0) < snapshot_s - DAY_S / 2 for time_s in seconds], np.bool_)
        for index in np.flatnonzero(later).tolist():
            seconds[index] = a_day_later(seconds[index] or 0, times.reading)
        before = f"this is before the snapshot at {format_short(snapshot_s)}"
        table.note(column, f"{before}, so it is taken to lie after midnight, on the next day", later)
        table.note(column, f"{before}, and is taken as past; add 24 hours for the next day", past & ~later)
    return times.seconds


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
