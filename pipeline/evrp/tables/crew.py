"""The crew table."""

import logging
from collections.abc import Collection, Sequence

from evrp.clock import DAY_S, HORIZON_S, format_short
from evrp.files import StrPath
from evrp.model.worker import DEFAULT_DEPOT, MAX_WORKERS, Worker
from evrp.tables.numbers import within
from evrp.tables.reading import Reading
from evrp.tables.table import Column, name_key, one_of, read_table
from evrp.tables.times import read_times
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)

_COLUMNS = (
    Column("worker", "name worker_name driver employee", "id worker_id"),
    Column("start_site", "start_station start_depot", "depot base", required=False),
    Column("end_site", "end_station end_depot", required=False),
    Column("from", "start_time available_from shift_start", "start", required=False),
    Column("until", "till end_time available_until shift_end", "end to", required=False),
    Column("max_minutes", "max_min shift_min shift_minutes minutes", required=False),
)


def read_crew(
    path: StrPath, *, sites: Collection[str] | None = None, depot: str = DEFAULT_DEPOT, reading: Reading | None = None
) -> list[Worker]:
    """Read workers. An empty cell means the `depot`, the start site, any hour, or the rules' shift."""
    table = read_table(path, _COLUMNS, reading or Reading(), known=sites or ())
    missing = [column.name for column in _COLUMNS if not table.has(column.name)]
    if missing and (unused := table.unused_headers()):
        log.warning(
            "%s: %s is not read, and %s take their defaults; --column maps one to the other.", path, unused, missing
        )
    site = str if sites is None else one_of(sites, "site")
    names = table.names("worker", name_key)
    starts, ends = (table.parse(column, site, optional=True) for column in ("start_site", "end_site"))
    begins, finishes = read_times(table, "from", "until", optional=True).seconds
    minutes = table.parse("max_minutes", within(1, HORIZON_S // 60), optional=True)
    crew = []
    for index, name in enumerate(names):
        from_s, until_s = begins[index] or 0, finishes[index]
        if until_s is not None and until_s < from_s < DAY_S:
            until_s += DAY_S
        if until_s is not None and until_s <= from_s:
            table.fault(index, "until", f"{format_short(until_s)!r} is not after {format_short(from_s)}")
        elif name is not None:
            start = starts[index] or depot
            crew.append(Worker(name, start, ends[index] or start, from_s, until_s or HORIZON_S, minutes[index]))
    bare = [not any(cells) for cells in zip(starts, ends, begins, finishes, strict=True)]
    for index in (index for index, only_a_name in enumerate(bare) if only_a_name and not all(bare)):
        log.warning(
            "%s, row %d: %r has no sites and no hours, but counts as a worker.",
            path,
            table.row_number(index),
            names[index],
        )
    if not 1 <= len(table) <= MAX_WORKERS:
        table.fault(None, None, f"has {len(table)} workers, but needs from 1 to {MAX_WORKERS}")
    table.raise_faults()
    return crew


def write_crew(crew: Sequence[Worker], path: StrPath) -> None:
    """Write workers."""
    rows = (
        (w.name, w.start_site, w.end_site, format_short(w.from_s), format_short(w.until_s), w.max_minutes) for w in crew
    )
    write_csv(path, [column.name for column in _COLUMNS], rows)
