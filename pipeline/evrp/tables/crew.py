"""The crew table."""

import logging
from collections.abc import Sequence

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.worker import DEFAULT_DEPOT, MAX_WORKERS, Worker
from evrp.tables.header import Column, Layout
from evrp.tables.names import Sites, name_key, one_of
from evrp.tables.numbers import within
from evrp.tables.requests import DAY
from evrp.tables.table import Table, read_table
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
    Column("break_from", "break_start break_earliest", required=False),
    Column("break_until", "break_end break_to break_latest", required=False),
    Column("break_minutes", "break_min break_length break_duration", required=False),
)
_LAYOUT = Layout("crew", (*_COLUMNS, DAY), most_rows=MAX_WORKERS)


def read_crew(
    path: StrPath, *, sites: Sites | None = None, depot: str = DEFAULT_DEPOT, reading: Reading | None = None
) -> list[Worker]:
    """Read workers. An empty cell means the `depot`, the start site, any hour, the rules' shift, or no break."""
    return read_dated_crew(path, sites, depot, reading or Reading())[0]


def read_dated_crew(path: StrPath, sites: Sites | None, depot: str, reading: Reading) -> tuple[list[Worker], Reading]:
    """Read workers, and give the settings that put other tables on the same clock."""
    table = read_table(path, _LAYOUT, reading, known=sites or ())
    site = str if sites is None else one_of(sites, "site")
    names = table.names("worker", name_key)
    starts, ends = (table.parse(column, site, optional=True) for column in ("start_site", "end_site"))
    times = read_times(table, "from", "until", "break_from", "break_until", optional=True, spread=True)
    begins, finishes, *windows = times.seconds
    minutes = table.parse("max_minutes", within(1, HORIZON_S // 60), optional=True)
    lengths = table.parse("break_minutes", within(0, HORIZON_S // 60), optional=True)
    crew = []
    for index, name in enumerate(names):
        from_s, until_s = begins[index] or 0, _after(finishes[index], begins[index] or 0)
        rest = _break(table, index, from_s, until_s, windows[0][index], windows[1][index], lengths[index])
        if until_s is not None and until_s <= from_s:
            table.fault(index, "until", f"{format_short(until_s)!r} is not after {format_short(from_s)}")
        elif name is not None:
            start = starts[index] or depot
            crew.append(Worker(name, start, ends[index] or start, from_s, until_s or HORIZON_S, minutes[index], *rest))
    bare = [not any(cells) for cells in zip(starts, ends, begins, finishes, strict=True)]
    if any(bare) and not all(bare):
        rows = [index for index, only_a_name in enumerate(bare) if only_a_name]
        log.warning(
            "%s, %s: %r has no sites and no hours, but counts as a worker.", path, table.rows_text(rows), names[rows[0]]
        )
    if not len(table):
        table.fault(None, None, f"has 0 workers, but needs from 1 to {MAX_WORKERS}")
    table.raise_faults()
    return crew, times.reading


def _after(time_s: int | None, earlier_s: int) -> int | None:
    """Take a time before an earlier one for the next day's."""
    return time_s + DAY_S if time_s is not None and time_s < earlier_s < DAY_S else time_s


def _break(
    table: Table,
    index: int,
    from_s: int,
    until_s: int | None,
    first: int | None,
    last: int | None,
    minutes: float | None,
) -> tuple[int, int, float]:
    """Give a worker's break. With a window and no length, it fills the window."""
    none = 0, HORIZON_S, 0
    if minutes == 0 or (first, last, minutes) == (None, None, None):
        return none
    if first is None or last is None:
        table.fault(index, None, "a break needs both break_from and break_until")
        return none
    if until_s is not None and last < from_s < DAY_S < until_s and first + DAY_S < until_s:
        first, last = first + DAY_S, last + DAY_S
    last = _after(last, first) if until_s is None or until_s > DAY_S else last
    minutes = ((last or 0) - first) / 60 if minutes is None else minutes
    if last is None or not 0 < round(minutes * 60, 6) <= last - first:
        window = f"from {format_short(first)} to {format_short(last or 0)}"
        table.fault(index, "break_minutes", f"a break of {minutes:g} minutes does not fit {window}")
        return none
    return first, last, minutes


def write_crew(crew: Sequence[Worker], path: StrPath) -> None:
    """Write workers, with the columns of a break only if any has one."""
    width = 9 if any(worker.break_minutes for worker in crew) else 6
    rows = (
        (
            *(w.name, w.start_site, w.end_site, format_short(w.from_s), format_short(w.until_s), w.max_minutes),
            *(format_short(w.break_from_s), format_short(w.break_until_s), w.break_minutes),
        )[:width]
        for w in crew
    )
    write_csv(path, [column.name for column in _COLUMNS[:width]], rows)
