"""The requests table."""

from collections.abc import Sequence
from typing import Any

from evrp.common.clock import format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.calendar import Calendar, known_zone
from evrp.model.log import NOWHERE
from evrp.model.request import MAX_PRIORITY, MAX_REQUESTS, Request
from evrp.tables.header import Column, Layout
from evrp.tables.identity import StationColumns, find_stations
from evrp.tables.names import Sites, choice, one_of
from evrp.tables.numbers import charges, whole
from evrp.tables.table import Table, read_table
from evrp.tables.times import looks_like_night, read_times
from evrp.tables.writing import write_columns

STATION = Column("station", "station_name site location place stazione", unless="station_id")
STATION_ID = Column("station_id", "site_id station_code", required=False)
CHARGE = Column(
    "charge_pct",
    "charge charge_percent battery battery_pct battery_level battery_percent soc soc_pct state_of_charge carica",
    "fuel fuel_level fuel_pct",
)
DAY = Column("day", "date data datum fecha", required=False)
_LAYOUT = Layout(
    "requests",
    (
        Column("id", "request request_id ref reference", "name"),
        Column("kind", "type request_type action tipo"),
        STATION,
        STATION_ID,
        Column("time", "when at datetime timestamp clock hour ora orario", "due deadline"),
        CHARGE,
        Column("priority", "prio weight importance", required=False),
        Column("plugged", "plugged_in", required=False),
        Column("worker", "locked_to", required=False),
        DAY,
        Column("utc_offset_min", required=False),
        Column("time_zone", required=False),
    ),
    most_rows=MAX_REQUESTS,
)


def read_requests(path: StrPath, *, sites: Sites | None = None, reading: Reading | None = None) -> list[Request]:
    """Read requests. Given the `sites`, each station must be one of them, and takes that spelling."""
    return read_dated_requests(path, sites, reading or Reading())[0]


def read_dated_requests(
    path: StrPath, sites: Sites | None, reading: Reading, *, workers: Sequence[str] | None = None
) -> tuple[list[Request], Reading]:
    """Read requests, and give the settings that put other tables on the same clock."""
    table = read_table(path, _LAYOUT, reading, known=sites or ())
    zone = _take_stated_clock(table)
    times = read_times(table, "time")
    plugged = table.parse("plugged", choice(yes="y true 1 si ja", no="n false 0 nein"), optional=True)
    columns: list[list[Any]] = [
        table.names("id"),
        table.parse("kind", choice(pickup="p collect collection", delivery="d deliver dropoff")),
        _stations(table, sites),
        times.seconds[0],
        charges(table, "charge_pct"),
        [priority or 1 for priority in table.parse("priority", whole(1, MAX_PRIORITY), optional=True)],
        [answer != "no" for answer in plugged],
        table.parse("worker", str if workers is None else one_of(workers, "worker"), optional=True),
    ]
    table.raise_faults()
    return list(map(Request, *columns)), times.reading.on(Calendar(time_zone=zone))


def _stations(table: Table, sites: Sites | None) -> list[str | None]:
    columns = StationColumns(table, "station", "station_id")
    if sites is None:
        return table.parse(columns.shown, str)
    (found,), names = find_stations([columns], sites), [*sites, None]
    columns.refuse(found == NOWHERE, sites)
    return [names[index] for index in found.tolist()]


def _take_stated_clock(table: Table) -> str | None:
    """Heed the columns in which a table says what clock its times are on, and give the time zone."""
    stated: dict[str, Any] = {}
    for column, parser in (("utc_offset_min", whole(-840, 840)), ("time_zone", known_zone)):
        values = set(table.parse(column, parser, optional=True)) - {None}
        if len(values) > 1:
            table.fault(None, column, "differs between rows, but all times of a day are on one clock")
        stated[column] = min(values, default=None)  # type: ignore[type-var]
    reading = table.reading.on(Calendar(**stated))
    if stated["utc_offset_min"] is None:
        table.reading = reading
    else:
        # These times are on a clock that does not change, and so are not to be read as times on the wall.
        table.reading = reading.model_copy(update={"utc_offset_min": stated["utc_offset_min"], "time_zone": None})
    return reading.time_zone


def calendar_columns(calendar: Calendar, times: Sequence[int]) -> dict[str, list[object]]:
    """Give the columns that make these times mean the same to the next reader."""
    day = calendar.day.isoformat() if calendar.day else 0 if looks_like_night(times) else None
    stated = {"day": day, "utc_offset_min": calendar.utc_offset_min, "time_zone": calendar.time_zone}
    return {name: [value] * len(times) for name, value in stated.items() if value is not None}


def charge_cells(charges_pct: Sequence[float]) -> Sequence[object]:
    """Give charges as numbers, or with a percent sign where they could all be taken for fractions."""
    return [f"{pct!r}%" for pct in charges_pct] if 0 < max(charges_pct, default=0) <= 1 else charges_pct


def write_requests(requests: Sequence[Request], path: StrPath, *, calendar: Calendar | None = None) -> None:
    """Write requests, with only the optional columns that they need."""
    columns: dict[str, Sequence[object]] = {
        "id": [r.id for r in requests],
        "kind": [r.kind for r in requests],
        "station": [r.station for r in requests],
        "time": [format_short(r.time_s) for r in requests],
        "charge_pct": charge_cells([r.charge_pct for r in requests]),
    }
    if any(r.priority != 1 for r in requests):
        columns["priority"] = [r.priority for r in requests]
    if not all(r.plugged for r in requests):
        columns["plugged"] = ["yes" if r.plugged else "no" for r in requests]
    if any(r.worker for r in requests):
        columns["worker"] = [r.worker for r in requests]
    write_columns(path, columns | calendar_columns(calendar or Calendar(), [r.time_s for r in requests]))
