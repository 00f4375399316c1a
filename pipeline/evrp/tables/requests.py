"""The requests table."""

from collections.abc import Collection, Sequence
from typing import Any

from evrp.clock import format_short
from evrp.errors import InputError
from evrp.files import StrPath
from evrp.model.problem import MAX_REQUESTS
from evrp.model.request import MAX_PRIORITY, Request
from evrp.tables.numbers import charges, whole
from evrp.tables.reading import Reading
from evrp.tables.table import Column, choice, one_of, read_table
from evrp.tables.times import read_times
from evrp.tables.writing import write_csv

STATION = Column("station", "station_name site location place stazione", "station_id")
CHARGE = Column(
    "charge_pct", "charge charge_percent battery battery_pct battery_level soc soc_pct state_of_charge carica"
)
_COLUMNS = (
    Column("id", "request request_id ref reference", "name"),
    Column("kind", "type request_type action tipo"),
    STATION,
    Column("time", "when at datetime timestamp clock hour ora orario", "due deadline"),
    CHARGE,
    Column("priority", "prio weight importance", required=False),
)


def read_requests(
    path: StrPath, *, sites: Collection[str] | None = None, reading: Reading | None = None
) -> list[Request]:
    """Read requests. Given the `sites`, each station must be one of them, and takes that spelling."""
    return read_dated_requests(path, sites, reading or Reading())[0]


def read_dated_requests(
    path: StrPath, sites: Collection[str] | None, reading: Reading
) -> tuple[list[Request], Reading]:
    """Read requests, and give the settings that put other tables on the same clock."""
    table = read_table(path, _COLUMNS, reading, known=sites or ())
    if len(table) > MAX_REQUESTS:
        raise InputError(
            f"{path}: has {len(table):,} requests, but the limit is {MAX_REQUESTS:,}; split the day or area"
        )
    times = read_times(table, "time")
    columns: list[list[Any]] = [
        table.names("id"),
        table.parse("kind", choice(pickup="p collect collection", delivery="d deliver dropoff")),
        table.parse("station", str if sites is None else one_of(sites, "station")),
        times.seconds[0],
        charges(table, "charge_pct"),
        [priority or 1 for priority in table.parse("priority", whole(1, MAX_PRIORITY), optional=True)],
    ]
    table.raise_faults()
    return list(map(Request, *columns)), times.reading


def write_requests(requests: Sequence[Request], path: StrPath) -> None:
    """Write requests, with a priority column only if any has one."""
    width = 6 if any(request.priority != 1 for request in requests) else 5
    rows = ((r.id, r.kind, r.station, format_short(r.time_s), r.charge_pct, r.priority)[:width] for r in requests)
    write_csv(path, [column.name for column in _COLUMNS[:width]], rows)
