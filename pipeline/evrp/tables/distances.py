"""The distance table."""

import itertools
import logging
from collections.abc import Collection

import numpy as np

from evrp.files import StrPath
from evrp.model.distances import Distances
from evrp.tables.numbers import metres
from evrp.tables.reading import Reading
from evrp.tables.table import Column, name_key, read_table
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)

ORIGIN = Column("from", "origin source from_station from_site start_station da")
DESTINATION = Column("to", "destination dest target to_station to_site end_station a")
_COLUMNS = (
    ORIGIN,
    DESTINATION,
    Column("car_m", "car car_metres car_meters car_distance drive_m driving_m"),
    Column("bike_m", "bike bike_metres bike_meters bike_distance bicycle_m cycle_m cycling_m"),
)
_MOST_MISSING_NAMED = 30


def read_distances(path: StrPath, *, sites: Collection[str] | None = None, reading: Reading | None = None) -> Distances:
    """Read a row for each ordered pair of sites; a site's distance to itself may be left out.

    Given `sites`, the result covers exactly those, in their spelling.
    """
    table = read_table(path, _COLUMNS, reading or Reading(), known=sites or ())
    pairs = list(zip(table.parse("from", str), table.parse("to", str), strict=True))
    known: dict[str, tuple[int, str]] = {}
    spellings = filter(None, dict.fromkeys(itertools.chain(sites or (), *pairs)))
    number = {name: known.setdefault(name_key(name), (len(known), name))[0] for name in spellings}
    lengths = np.array([metres(table, column) for column in ("car_m", "bike_m")], float)
    names = [name for _, name in known.values()]
    count = len(names if sites is None else sites)
    row_of: dict[tuple[int, int], int] = {}
    for index, (origin, to) in enumerate(pairs):
        first = row_of.setdefault((number[origin], number[to]), index) if origin and to else index
        if first != index and not np.array_equal(lengths[:, first], lengths[:, index]):
            earlier = f"row {table.row_number(first)}"
            table.fault(index, None, f"{origin!r} to {to!r} is repeated from {earlier}, with other distances")
    if extra := names[count:]:
        log.warning("%s: %d sites are no stations, so their rows are not used: %s", path, len(extra), extra[:5])
    wanted = {pair: index for pair, index in row_of.items() if max(pair) < count}
    absent = count * (count - 1) - sum(a != b for a, b in wanted)
    missing = ((a, b) for a in range(count if absent else 0) for b in range(count) if a != b and (a, b) not in wanted)
    for a, b in itertools.islice(missing, _MOST_MISSING_NAMED):
        table.fault(None, None, f"the pair from {names[a]!r} to {names[b]!r} is missing")
    if absent > _MOST_MISSING_NAMED:
        table.fault(None, None, f"{absent - _MOST_MISSING_NAMED:,} more pairs are missing")
    if not count:
        table.fault(None, None, "has no rows")
    table.raise_faults()
    squares = np.zeros((2, count, count))
    origins, tos = np.array(list(wanted), int).reshape(-1, 2).T
    squares[:, origins, tos] = lengths[:, list(wanted.values())]
    return Distances(names[:count], squares[0], squares[1])


def write_distances(distances: Distances, path: StrPath) -> None:
    """Write every ordered pair."""
    rows = (
        (origin, *rest)
        for origin, car, bike in zip(distances.sites, distances.car_m, distances.bike_m, strict=True)
        for rest in zip(distances.sites, car.tolist(), bike.tolist(), strict=True)
    )
    write_csv(path, [column.name for column in _COLUMNS], rows)
