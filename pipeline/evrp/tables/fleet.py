"""The tables of an operator's day: fleet, trips, and the origin-destination matrix."""

from collections.abc import Collection, Sequence
from typing import Any

from evrp.clock import DAY_S, format_short
from evrp.files import StrPath
from evrp.model.fleet import Car, Flow, Trip
from evrp.tables.distances import DESTINATION, ORIGIN
from evrp.tables.numbers import charges, whole, within
from evrp.tables.reading import Reading
from evrp.tables.requests import CHARGE, STATION
from evrp.tables.table import Column, Table, one_of, read_table
from evrp.tables.times import clock_seconds, read_times
from evrp.tables.writing import write_csv

_KM = Column("km", "distance_km length_km", required=False)
_FLEET = (Column("car", "car_id vehicle vehicle_id plate", "id name"), STATION, CHARGE)
_TRIPS = (
    Column("id", "trip trip_id booking booking_id ref"),
    ORIGIN,
    DESTINATION,
    Column("depart", "departure depart_time start_time", "start time"),
    Column("arrive", "arrival arrive_time end_time return", "end", required=False),
    _KM,
)
_FLOWS = (ORIGIN, DESTINATION, Column("hour", "hour_of_day", "time"), Column("trips", "count demand flow rate"), _KM)


def read_fleet(path: StrPath, *, sites: Collection[str], reading: Reading | None = None) -> list[Car]:
    """Read a fleet snapshot."""
    table = read_table(path, _FLEET, reading or Reading(), known=sites)
    columns: list[list[Any]] = [
        table.names("car"),
        table.parse("station", one_of(sites, "station")),
        charges(table, "charge_pct"),
    ]
    table.raise_faults()
    return list(map(Car, *columns))


def read_trips(path: StrPath, *, sites: Collection[str], reading: Reading | None = None) -> list[Trip]:
    """Read bookings."""
    return read_dated_trips(path, sites, reading or Reading())[0]


def read_dated_trips(path: StrPath, sites: Collection[str], reading: Reading) -> tuple[list[Trip], Reading]:
    """Read bookings, and give the settings that put other tables on the same clock."""
    table = read_table(path, _TRIPS, reading, known=sites)
    origins, destinations = (table.parse(column, one_of(sites, "station")) for column in ("from", "to"))
    (departures, arrivals), reading = read_times(table, "depart", "arrive", optional=True)
    table.parse("depart", str)
    lengths = _lengths(table, origins, destinations, [1] * len(table))
    for index, (depart_s, arrive_s) in enumerate(zip(departures, arrivals, strict=True)):
        if depart_s is not None and arrive_s is not None and arrive_s <= depart_s:
            past_midnight = f"; after midnight, write {format_short(arrive_s + DAY_S)}"
            table.fault(index, "arrive", f"{format_short(arrive_s)!r} is not after the departure{past_midnight}")
    columns: list[list[Any]] = [table.names("id"), origins, destinations, departures, arrivals, lengths]
    table.raise_faults()
    return list(map(Trip, *columns)), reading


def _lengths(
    table: Table, origins: list[str | None], destinations: list[str | None], counts: Sequence[float | None]
) -> list[float | None]:
    lengths = table.parse("km", within(0, 10_000), optional=True)
    for index, (origin, to, count, km) in enumerate(zip(origins, destinations, counts, lengths, strict=True)):
        if origin is not None and origin == to and count and km is None:
            table.fault(index, None, "a trip that returns to its station needs its length, in a column km")
    return lengths


def _hour(text: str) -> int:
    if ":" not in text:
        return whole(0, 47)(text)
    hour, rest = divmod(clock_seconds(text), 3600)
    if rest or hour > 47:
        raise ValueError("is not a full hour from 0 to 47")
    return hour


def read_flows(path: StrPath, *, sites: Collection[str], reading: Reading | None = None) -> list[Flow]:
    """Read an origin-destination matrix, with a row for each pair and hour."""
    table = read_table(path, _FLOWS, reading or Reading(), known=sites)
    columns: list[list[Any]] = [table.parse(column, one_of(sites, "station")) for column in ("from", "to")]
    columns += [table.parse("hour", _hour), table.parse("trips", within(0, 10_000))]
    columns.append(_lengths(table, columns[0], columns[1], columns[3]))
    table.raise_faults()
    return list(map(Flow, *columns))


def write_fleet(cars: Sequence[Car], path: StrPath) -> None:
    """Write a fleet snapshot."""
    write_csv(path, [column.name for column in _FLEET], ((car.name, car.station, car.charge_pct) for car in cars))


def write_trips(trips: Sequence[Trip], path: StrPath) -> None:
    """Write bookings."""
    rows = (
        (t.id, t.origin, t.destination, format_short(t.depart_s), t.arrive_s and format_short(t.arrive_s), t.km)
        for t in trips
    )
    write_csv(path, [column.name for column in _TRIPS], rows)
