"""The workers of one plan."""

import datetime as dt
import itertools
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.worker import DEFAULT_DEPOT, Worker
from evrp.tables.names import Sites, name_key
from evrp.tables.roster import COLUMNS, Shift, roster_table
from evrp.tables.stamps import NOTHING
from evrp.tables.table import Table
from evrp.tables.times import Moments, day_start_s, midnight_s, on_clock, settled
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)

_DAY_ADVICE = "--day (in params.yaml: reading.day)"


def read_crew(
    path: StrPath, *, sites: Sites | None = None, depot: str = DEFAULT_DEPOT, reading: Reading | None = None
) -> list[Worker]:
    """Read workers. An empty cell means the `depot`, the start site, any hour, the rules' shift, or no break.

    Of a roster over several days, the shifts of `reading.day` are read. A worker's second shift is `Name (2)`.
    """
    return read_dated_crew(path, sites, depot, reading or Reading())[0]


def read_dated_crew(
    path: StrPath, sites: Sites | None, depot: str, reading: Reading, *, first_s: int = 0, last_s: int = 0
) -> tuple[list[Worker], Reading]:
    """Read the workers of a plan that runs from `first_s` to `last_s`. Give the settings for other tables too."""
    table, roster = roster_table(path, sites, depot, reading)
    shifts = roster.shifts
    dates = sorted({shift.date for shift in shifts if shift.date})
    weekly = any(not (shift.date or shift.is_daily) for shift in shifts)
    repeats = len({(s.worker.name, s.date) for s in shifts}) > len({s.worker.name for s in shifts})
    if reading.day is None and (weekly or repeats or (dates and (dates[-1] - dates[0]).days >= 7)):
        table.fault(None, None, f"covers several days; choose one with {_DAY_ADVICE}")
    table.raise_faults()
    near = [shift for shift in shifts if shift.date and shift.date >= (reading.day or shift.date)]
    reading = settled(reading, _beginnings(near))
    day = reading.day or dt.date.min
    # A table with a row for each worker may spread them over the week that a plan can last.
    one_each = not (weekly or repeats) and all(0 <= (date - day).days < 7 for date in dates)
    count = 7 if one_each else max(0, last_s - day_start_s(reading)) // DAY_S + 1
    chosen = [(shift, days) for shift in shifts for days in _days_on(shift, day, min(count, 7), reading)]
    if not chosen:
        span = f"; its shifts run from {dates[0]} to {dates[-1]}" if dates else ""
        when = f" on {day:%A} {day}{span}. Another day is chosen with {_DAY_ADVICE}" if reading.day else ""
        table.fault(None, None, f"has no shift{when}")
    table.raise_faults()
    if (left_out := len(shifts) - len({shift for shift, _ in chosen})) > 0:
        log.info("%s: %d of its %d shifts begin on other days than %s.", table.source, left_out, len(shifts), day)
    crew = [_on_clock(shift, days, reading) for shift, days in chosen]
    if one_each and not table.has("day"):
        # A date in `until` alone says nothing of when the worker may begin.
        open_start = [shift.date and not table.column("from")[shift.row].strip() for shift, _ in chosen]
        crew = [replace(w, from_s=0) if is_open else w for w, is_open in zip(crew, open_start, strict=True)]
    over = [s.row for (s, _), w in zip(chosen, crew, strict=True) if s.is_daily and w.until_s < first_s - DAY_S / 2]
    advice = "if they lie after midnight, add 24 hours or give --day-starts (in params.yaml: reading.day_starts)"
    late = f"these hours end long before the day's work begins at {format_short(first_s)}; {advice}"
    table.note("until", late, np.isin(np.arange(len(table)), over))
    return _named_apart(table, crew), reading


def _beginnings(shifts: Sequence[Shift]) -> Moments:
    local_s = np.array([midnight_s(shift.date) + shift.worker.from_s for shift in shifts if shift.date], np.int64)
    every = np.ones(len(shifts), np.bool_)
    return Moments(every, every, local_s, np.array([shift.utc_offset_s for shift in shifts], np.int64))


def _days_on(shift: Shift, day: dt.date, count: int, reading: Reading) -> list[int]:
    """Give on which of the plan's `count` days, from 0, a shift begins."""
    if shift.is_daily:
        return [0]
    # Where the day ends after midnight, it takes in the shifts that begin before then.
    count += shift.date is not None and shift.worker.from_s < day_start_s(reading)
    begun = [days for days in range(count) if shift.is_on(day + dt.timedelta(days))]
    return [days for days in begun if days * DAY_S + shift.worker.from_s < HORIZON_S]


def _on_clock(shift: Shift, days: int, reading: Reading) -> Worker:
    """Count a shift's times from the plan's midnight, on its clock. An open start or end stays open."""
    worker = shift.worker
    wall_s = days * DAY_S + np.array([worker.from_s, worker.until_s, worker.break_from_s, worker.break_until_s])
    offset_s = np.full(4, NOTHING if reading.time_zone else shift.utc_offset_s)
    times = on_clock(Moments(np.ones(4, np.bool_), np.zeros(4, np.bool_), wall_s, offset_s), reading)
    from_s, until_s, first_s, last_s = times.clip(0, HORIZON_S).tolist()
    from_s, until_s = from_s * bool(wall_s[0]), until_s if worker.until_s < HORIZON_S else HORIZON_S
    if not worker.break_minutes:
        return replace(worker, from_s=from_s, until_s=until_s)
    return replace(worker, from_s=from_s, until_s=until_s, break_from_s=first_s, break_until_s=last_s)


def _named_apart(table: Table, crew: list[Worker]) -> list[Worker]:
    """Make each later shift of a worker a worker of its own, who sets out when the one before has ended."""
    taken, latest, renamed = {name_key(worker.name) for worker in crew}, dict[str, int](), []
    for place in sorted(range(len(crew)), key=lambda place: crew[place].from_s):
        name = crew[place].name
        if (earlier := latest.get(name)) is not None:
            crew[earlier] = replace(crew[earlier], until_s=min(crew[earlier].until_s, crew[place].from_s))
            new = next(new for number in itertools.count(2) if name_key(new := f"{name} ({number})") not in taken)
            taken.add(name_key(new))
            crew[place] = replace(crew[place], name=new)
            renamed.append(f"{new!r} from {format_short(crew[place].from_s)}")
        latest[name] = place
    if renamed:
        listed = ", ".join(renamed[:5]) + ", ..." * (len(renamed) > 5)
        log.warning("%s: plans, locks and reports name a worker's later shift apart: %s.", table.source, listed)
    return crew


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
    write_csv(path, [column.name for column in COLUMNS[:width]], rows)
