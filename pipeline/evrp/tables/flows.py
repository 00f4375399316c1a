"""The origin-destination table."""

from typing import Any

import numpy as np

from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.fleet import Flow
from evrp.tables.distances import DESTINATION, ORIGIN
from evrp.tables.durations import read_lengths
from evrp.tables.header import Column, Layout
from evrp.tables.identity import station_parser
from evrp.tables.names import Sites
from evrp.tables.numbers import measures, whole
from evrp.tables.places import FREE_FLOATING_ADVICE
from evrp.tables.stamps import clock_seconds
from evrp.tables.table import Table, read_table

MAX_FLOWS = 1_000_000
FLOW_COLUMNS = (
    ORIGIN,
    DESTINATION,
    Column("hour", "hour_of_day", "time"),
    Column("trips", "count demand flow rate"),
    Column("km", "distance_km length_km distance_m length_m", required=False),
    Column("logged", required=False),
)
_LAYOUT = Layout("od", (*FLOW_COLUMNS, Column("from_lat", required=False)), most_rows=MAX_FLOWS)


def read_flows(path: StrPath, *, sites: Sites, reading: Reading | None = None) -> list[Flow]:
    """Read a row for each pair of stations and hour."""
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites)
    station = station_parser(table, ("from", "to"), sites)
    ends = [table.parse(column, station) for column in ("from", "to")]
    if table.has("from_lat") and None in ends[0]:
        table.fault(None, None, f"has coordinates, and places that are no stations; {FREE_FLOATING_ADVICE}")
    columns: list[list[Any]] = [*ends, *flow_figures(table)]
    table.raise_faults()
    return list(map(Flow, *columns))


def flow_figures(table: Table) -> list[list[Any]]:
    """Read the hour, the trips and the length of each row."""
    trips, km = measures(table, "trips", "", 10_000, fractional=True), read_lengths(table)
    origins, ends = (np.array(table.column(column).tolist(), object) for column in ("from", "to"))
    unrecorded = (km == 0) & (origins != ends)
    table.note("km", "0 is taken for a length that was not recorded, so the distance table's drive counts", unrecorded)
    lengths = np.where(unrecorded | np.isnan(km), None, km)  # type: ignore[call-overload]
    return [table.parse("hour", _hour), trips.tolist(), lengths.tolist()]


def _hour(text: str) -> int:
    if text[-1].isdigit() and ":" not in text:
        return whole(0, 47)(text)
    hour, rest = divmod(clock_seconds(text), 3600)
    if rest or hour > 47:
        raise ValueError("is not a full hour from 0 to 47")
    return hour
