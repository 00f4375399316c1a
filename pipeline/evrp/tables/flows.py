"""The origin-destination table."""

from typing import Any

from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.fleet import Flow
from evrp.tables.distances import DESTINATION, ORIGIN
from evrp.tables.header import Column, Layout
from evrp.tables.names import Sites, one_of
from evrp.tables.numbers import whole, within
from evrp.tables.stamps import clock_seconds
from evrp.tables.table import read_table

_LAYOUT = Layout(
    "od",
    (
        ORIGIN,
        DESTINATION,
        Column("hour", "hour_of_day", "time"),
        Column("trips", "count demand flow rate"),
        Column("km", "distance_km length_km", required=False),
    ),
    most_rows=1_000_000,
)


def read_flows(path: StrPath, *, sites: Sites, reading: Reading | None = None) -> list[Flow]:
    """Read a row for each pair of stations and hour."""
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites)
    columns: list[list[Any]] = [table.parse(column, one_of(sites, "station")) for column in ("from", "to")]
    columns += [table.parse("hour", _hour), table.parse("trips", within(0, 10_000))]
    columns.append(table.parse("km", within(0, 10_000), optional=True))
    table.raise_faults()
    return list(map(Flow, *columns))


def _hour(text: str) -> int:
    if text[-1].isdigit() and ":" not in text:
        return whole(0, 47)(text)
    hour, rest = divmod(clock_seconds(text), 3600)
    if rest or hour > 47:
        raise ValueError("is not a full hour from 0 to 47")
    return hour
