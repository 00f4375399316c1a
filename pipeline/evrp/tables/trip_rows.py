"""From the files of a log to a column for each thing that a trip has."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.common.errors import Faults
from evrp.common.files import Paths
from evrp.config.reading import Reading
from evrp.model.log import NOWHERE, Places
from evrp.tables.cells import Cells, Indexes, Marks, RowNames
from evrp.tables.durations import read_lengths
from evrp.tables.exports import alike, overlap, repeats
from evrp.tables.header import header_key
from evrp.tables.identity import StationColumns, find_cars, find_stations
from evrp.tables.names import id_key, tidy
from evrp.tables.numbers import Floats, logged_charges
from evrp.tables.places import FREE_FLOATING_ADVICE, Placing
from evrp.tables.table import NO_VALUE, Table, read_tables
from evrp.tables.times import Moments
from evrp.tables.trip_layout import LAYOUT
from evrp.tables.trip_times import read_trip_times, refuse_backwards, trip_durations

log = logging.getLogger(__name__)

_SIDES = ("from", "to")
_UNPLAYABLE_ADVICE = "give --unplayable report (in params.yaml: reading.unplayable)"
_FEW_FAULTS = 0.1
"""The share of a log's rows that may be unreadable. More than that is a misread column, and no stray row."""


class TripRows(NamedTuple):
    """The readable trips, each once. One that cannot be played is `NOWHERE`, or has a negative `duration_s`."""

    departs: Moments
    duration_s: Floats
    start: Places
    end: Places
    km: Floats
    start_charge_pct: Floats
    end_charge_pct: Floats
    car: Indexes
    row: Indexes
    """Each trip's index among all the rows that were read."""


class TripText(NamedTuple):
    """What messages and ids need of all the rows that were read."""

    rows: RowNames
    ids: Cells
    stations: Sequence[Cells]
    """What each row calls its two stations."""
    car_names: list[str]
    is_log: bool


def read_trip_rows(paths: Paths, placing: Placing, reading: Reading) -> tuple[TripRows, TripText]:
    """Read tables of trips. In a log of several days, a few rows that cannot be read are reported and left out."""
    tables = read_tables(paths, LAYOUT, reading, known=placing.sites)
    times = [read_trip_times(table) for table in tables]
    departs = _joined([first for first, _ in times])
    dates = departs.local_s[departs.dated]
    if len(dates) and len(dates) < departs.given.sum() and np.ptp(dates // DAY_S):
        _refuse_undated(tables, [first for first, _ in times])
    is_log = bool(len(dates) and np.ptp(dates) > 1.5 * DAY_S)
    lenient = reading.unplayable == "report" or (reading.unplayable is None and is_log)
    ends = [[StationColumns(table, side, f"{side}_id") for side in _SIDES] for table in tables]
    sites = iter(find_stations([end for pair in ends for end in pair], placing.sites))
    cars, car_names = find_cars(tables, "car")
    columns, faults = [], Faults()
    for table, pair, (leaves, arrives) in zip(tables, ends, times, strict=True):
        start, end = (_places(side, next(sites), placing, lenient=lenient) for side in pair)
        moved = np.where(start.site == NOWHERE, np.hypot(start.lat - end.lat, start.lon - end.lon) > 0.003, False)
        moved |= start.site != end.site
        seconds, km = trip_durations(table, leaves, arrives, moved), _lengths(table, moved)
        charges = logged_charges(table, "start_charge_pct", "end_charge_pct")
        if not lenient:
            refuse_backwards(table, leaves, seconds)
        columns.append((seconds, start, end, km, *charges, _readable(table, leaves, lenient=lenient)))
    *values, readable = _joined(columns)
    trips = TripRows._make([departs, *values, cars, np.arange(len(cars))])
    text = TripText(
        RowNames.join([table.rows for table in tables]),
        Cells.join([table.column("id") for table in tables]),
        [Cells.join([end.table.column(end.shown) for end in side]) for side in zip(*ends, strict=True)],
        car_names,
        is_log,
    )
    kept = readable & ~_twice(trips, text)
    for table, own in zip(tables, np.split(kept, np.cumsum(list(map(len, tables)))), strict=False):
        if table.has("id") and not lenient:
            _refuse_shared_ids(table, own)
        with faults:
            table.raise_faults()
    faults.raise_any()
    if kept.all():
        return trips, text
    used, cars = np.unique(np.append(cars[kept], -1), return_inverse=True)
    names = [car_names[car] for car in used[1:].tolist()]
    return _chosen(trips, kept)._replace(car=cars[:-1] - 1), text._replace(car_names=names)


def _joined(parts: Sequence[Any]) -> Any:
    """Put arrays, or tuples of them, end to end."""
    if len(parts) == 1 or not isinstance(parts[0], tuple):
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
    return getattr(parts[0], "_make", tuple)(map(_joined, zip(*parts, strict=True)))


def _chosen(columns: Any, rows: NDArray[Any]) -> Any:
    return columns._make(_chosen(part, rows) for part in columns) if hasattr(columns, "_make") else columns[rows]


def _refuse_undated(tables: Sequence[Table], departs: Sequence[Moments]) -> None:
    for table, moments in zip(tables, departs, strict=True):
        undated = moments.given & ~moments.dated
        table.fault_rows(undated, "depart", "has no date: some times have a date and some have none; give them all one")


def _places(columns: StationColumns, site: Indexes, placing: Placing, *, lenient: bool) -> Places:
    table, lat = columns.table, f"{columns.name}_lat"
    places = placing.places(columns, site, lat, f"{columns.name}_lon")
    away = (places.site == NOWHERE) & ~np.isnan(places.lat)
    if away.any() and not placing.free_floating:
        away &= columns.is_empty
    unknown = (places.site == NOWHERE) & ~away
    if not placing.free_floating and away.any():
        if not lenient or away.mean() > 0.5:
            far = f"{away.sum():,} of {len(away):,} places are not within {placing.radius_m:g} m of a station"
            table.fault(None, lat, f"{far} ({table.rows_text(np.flatnonzero(away))}); {FREE_FLOATING_ADVICE}")
        elif away.mean() > 0.1:
            table.note(lat, f"{away.sum():,} places are at no station; {FREE_FLOATING_ADVICE}")
    if unknown.any() and (not lenient or unknown.mean() > 0.9):
        if table.has(columns.shown):
            columns.refuse(unknown, placing.sites)
            if table.has(lat) and not placing.free_floating:
                table.fault(None, lat, f"some places are no known stations; {FREE_FLOATING_ADVICE}")
        else:
            table.fault_rows(unknown, lat, "is no place; a trip needs a station, or a latitude and a longitude")
            table.fault(None, lat, "some trips have no place")
    return places


def _lengths(table: Table, moved: Marks) -> Floats:
    km = read_lengths(table)
    unrecorded = (km == 0) & (moved | ((km == 0).sum() > 2 and not (km > 0).any()))
    table.note("km", "0 is taken for a length that was not recorded, so the distance table's drive counts", unrecorded)
    return np.where(unrecorded, np.nan, km)


def _readable(table: Table, departs: Moments, *, lenient: bool) -> Marks:
    """Mark the rows to keep, and make warnings of the faults that need not stop the run."""
    extras = ["car", "start_charge_pct", "end_charge_pct"]
    extras += [f"{side}_{axis}" for side in _SIDES for axis in ("lat", "lon") if lenient or table.has(side)]
    extras += ["km"] * (table.has("km") and header_key(table.heading("km")).endswith(("distance", "dist")))
    table.forgive(extras, "It counts as empty")
    needed, optional = [None, "depart", "depart_day"], ["arrive", "arrive_day", "duration", "km"]
    faulty = table.faulty([*needed, *optional])
    if (
        lenient
        and (table.reading.unplayable or faulty.sum() <= max(1, _FEW_FAULTS * len(table)))
        and departs.given.any()
    ):
        table.forgive(optional, "It counts as empty")
        return ~table.forgive(needed, "The row is left out") & departs.given
    if faulty.any() or (not lenient and table.faulty([*_SIDES, "from_id", "to_id", "from_lat", "to_lat"]).any()):
        table.fault(None, None, f"to go on without the trips that cannot be played, {_UNPLAYABLE_ADVICE}")
    return np.ones(len(table), np.bool_)


def _twice(trips: TripRows, text: TripText) -> Marks:
    """Mark the rows that repeat another trip, as where exports overlap, and say so."""
    depart_s, seconds = trips.departs.local_s, np.nan_to_num(trips.duration_s, nan=-1)
    at = np.where(trips.start.site == NOWHERE, np.nan_to_num(trips.start.lat * 1e4).round(), trips.start.site)
    # One export may have the seconds that another has lost.
    minute = depart_s // 60
    rows = alike(minute, at.astype(np.int64))
    # Of a trip that was still under way at one export, the other's row knows the end.
    no_end = (trips.end.site == NOWHERE) & np.isnan(trips.end.lat)
    rows = rows[np.argsort(2 * no_end[rows] + (seconds[rows] < 0), kind="stable")]
    begun = dict(zip(rows.tolist(), zip(minute[rows].tolist(), at[rows].tolist(), strict=True), strict=True))
    ids = {row: key for row in begun if (key := id_key(text.ids[row])) not in NO_VALUE}
    ends: dict[object, int] = {}

    def whole(row: int) -> tuple[object, ...]:
        return (
            begun[row],
            depart_s[row],
            trips.car[row],
            trips.end.site[row],
            seconds[row],
            repr(trips.end.lat[row]),
            repr(trips.km[row]),
        )

    def by_id(row: int) -> object:
        # Ids that a spreadsheet has rounded are alike in many trips.
        if "e+" in ids[row]:
            return whole(row)
        first = ends.setdefault((ids[row], begun[row]), trips.end.site[row])
        return ids[row], begun[row], first if no_end[row] else trips.end.site[row]

    found = repeats(list(ids), by_id)
    rest = sorted(begun.keys() - ids.keys())
    # No car makes one trip twice at once, unless the times are too coarse to tell.
    sure = {row for row in rest if trips.car[row] >= 0 and (seconds[row] > 0 or depart_s[row] % 900)}
    found += repeats(sorted(sure), whole)
    found += overlap([row for row in rest if row not in sure], whole, text.rows.part, depart_s)
    marks = np.zeros(len(depart_s), np.bool_)
    marks[found] = True
    if found:
        why = f"a trip is listed twice, as where exports overlap, and counts once ({len(found):,} in all)"
        log.warning("%s, %s: %s.", text.rows.source, text.rows.text(sorted(found)), why)
    return marks


def _refuse_shared_ids(table: Table, kept: Marks) -> None:
    ids, first = table.parse("id", str), dict[tuple[int, str], int]()
    for row in np.flatnonzero(kept).tolist():
        if (name := ids[row]) and (earlier := first.setdefault((table.rows.part[row], tidy(name)), row)) != row:
            table.fault(row, "id", f"{name!r} is repeated from row {table.row_number(earlier)}")
