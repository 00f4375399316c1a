"""The distance table."""

import contextlib
import itertools
import logging

import numpy as np

from evrp.common.clock import HORIZON_S
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.distances import Distances
from evrp.tables.cells import Indexes
from evrp.tables.header import Column, Layout
from evrp.tables.identity import station_parser
from evrp.tables.names import Sites, name_key, tidy
from evrp.tables.numbers import Floats, measures, metres
from evrp.tables.table import Table, read_table
from evrp.tables.writing import unguard, write_csv

log = logging.getLogger(__name__)

ORIGIN = Column("from", "origin source from_station from_site start_station da", "from_id origin_id start_station_id")
DESTINATION = Column(
    "to", "destination dest target to_station to_site end_station a", "to_id destination_id end_station_id"
)
_LAYOUT = Layout(
    "distances",
    (
        ORIGIN,
        DESTINATION,
        Column("car_m", "car car_metres car_meters car_distance drive_m driving_m"),
        Column("bike_m", "bike bike_metres bike_meters bike_distance bicycle_m cycle_m cycling_m"),
        Column("car_s", "car_seconds car_sec drive_s driving_s", required=False),
        Column("bike_s", "bike_seconds bike_sec bicycle_s cycle_s cycling_s", required=False),
    ),
    most_rows=9_000_000,
)
_SURELY_APART_M = 500


def read_distances(path: StrPath, *, sites: Sites | None = None, reading: Reading | None = None) -> Distances:
    """Read a row for each ordered pair of sites; a site's distance to itself may be left out.

    Given `sites`, the result covers exactly those, in their spelling.
    """
    table = read_table(path, _LAYOUT, reading or Reading(), known=sites or ())
    names, origins, ends = _number_sites(table, sites or ())
    columns = {name: metres(table, name) for name in ("car_m", "bike_m")}
    columns |= {
        name: measures(table, name, "s", HORIZON_S, optional=True) for name in ("car_s", "bike_s") if table.has(name)
    }
    _mind_zeros(table, columns)
    count, values = len(names if sites is None else sites), np.array(list(columns.values()))
    named = np.flatnonzero((origins >= 0) & (ends >= 0))
    _, first, same = np.unique(origins[named] * len(names) + ends[named], return_index=True, return_inverse=True)
    known, earlier = np.nan_to_num(values, nan=-1), named[first][same]
    for place in np.flatnonzero((known[:, named] != known[:, earlier]).any(axis=0)).tolist():
        index, row = int(named[place]), table.row_number(earlier[place])
        pair = f"{names[origins[index]]!r} to {names[ends[index]]!r}"
        table.fault(index, None, f"{pair} is repeated from row {row}, with other distances")
    if extra := names[count:]:
        log.warning("%s: %d sites are no stations, so their rows are not used: %s", path, len(extra), extra[:5])
    wanted = named[first][np.maximum(origins, ends)[named[first]] < count]
    _note_missing(table, names[:count], origins[wanted], ends[wanted])
    table.raise_faults()
    squares = np.zeros((len(columns), count, count))
    squares[:, origins[wanted], ends[wanted]] = values[:, wanted]
    return Distances(names[:count], **dict(zip(columns, squares, strict=True)))


def _mind_zeros(table: Table, columns: dict[str, Floats]) -> None:
    """Find the zeros that a router wrote where it had no answer."""
    for mode, other in (("car", "bike"), ("bike", "car")):
        no_way = (columns[f"{mode}_m"] == 0) & (columns[f"{other}_m"] > _SURELY_APART_M)
        table.note(
            f"{mode}_m",
            f"0 m is taken as it stands, though the way by {other} is long; a missing route is no distance of 0",
            no_way,
        )
        if f"{mode}_s" in columns:
            no_time = (columns[f"{mode}_s"] == 0) & (columns[f"{mode}_m"] > _SURELY_APART_M)
            table.note(f"{mode}_s", "0 s is taken for a time that was not recorded, so the speed applies", no_time)
            columns[f"{mode}_s"][no_time] = np.nan


def _number_sites(table: Table, sites: Sites) -> tuple[list[str], Indexes, Indexes]:
    """List the given sites and then any others, and give each row's two ends in that list, or -1."""
    names, site = list(sites), station_parser(table, ("from", "to"), sites)
    known = {name_key(name): number for number, name in enumerate(names)}

    def number(text: str) -> int:
        key = name_key(text)
        if sites:
            with contextlib.suppress(ValueError):
                key = name_key(site(text))
        if key not in known:
            known[key] = len(names)
            names.append(text)
        return known[key]

    for column in ("from", "to") if sites else ():
        table.coded(column, site, quiet=True)  # To say which ids were changed.
    # A site takes the spelling in which it first appears, were the table in the usual order.
    for first in filter(None, map(tidy, itertools.islice(table.column("from").texts, 1))):
        number(unguard(first))
    ends = [table.coded(column, number) for column in ("to", "from")][::-1]
    origins, tos = (np.array([-1 if n is None else n for n in found], np.int64)[codes] for found, codes in ends)
    return names, origins, tos


def _note_missing(table: Table, names: list[str], origins: Indexes, ends: Indexes) -> None:
    apart = origins != ends
    absent = len(names) * (len(names) - 1) - int(apart.sum())
    if not names:
        table.fault(None, None, "has no rows")
    if not absent:
        return
    origin = int(np.bincount(origins[apart], minlength=len(names)).argmin())
    lacking = np.setdiff1d(np.arange(len(names)), np.append(ends[origins == origin], origin))
    for to in lacking[:3].tolist():
        table.fault(None, None, f"the pair from {names[origin]!r} to {names[to]!r} is missing")
    if absent > len(lacking[:3]):
        table.fault(None, None, f"{absent:,} pairs are missing in all")


def write_distances(distances: Distances, path: StrPath) -> None:
    """Write every ordered pair."""
    tables = distances.tables
    rows = (
        (origin, *rest)
        for number, origin in enumerate(distances.sites)
        for rest in zip(distances.sites, *(table[number].tolist() for table in tables.values()), strict=True)
    )
    write_csv(path, ["from", "to", *tables], rows)
