"""The progress table: what workers report from the street."""

from typing import Any

import numpy as np

from evrp.common.clock import DAY_S, format_clock, format_short, whole_seconds
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.plan import Plan, Report
from evrp.model.problem import Problem
from evrp.tables.header import Column, Layout
from evrp.tables.names import choice, one_of
from evrp.tables.table import NO_VALUE, Table, read_table
from evrp.tables.times import a_day_later, read_times

_LAYOUT = Layout(
    "progress",
    (
        Column("worker", "name worker_name driver employee"),
        Column("time", "when at datetime timestamp"),
        Column("event", "status type"),
        Column("pickup", "pickup_id request car", required=False),
        Column("site", "station location place", required=False),
    ),
    most_rows=100_000,
)
_EARLY_S = 2 * 3600


def read_progress(
    path: StrPath, plan: Plan, problem: Problem, now_s: int, *, reading: Reading | None = None
) -> list[Report]:
    """Read what workers have reported by `now_s` while following a plan."""
    sites = problem.distances.sites
    table = read_table(path, _LAYOUT, (reading or Reading()).on(problem.calendar), known=sites)
    planned = {move.pickup for route in plan.routes for move in route.moves} | {
        r.pickup for r in plan.reports or () if r.pickup
    }
    pickups = planned | {request.id for request in problem.requests if request.kind == "pickup"}
    workers = [*(worker.name for worker in problem.crew), *(route.worker for route in plan.routes)]
    known_pickup = one_of(pickups, "pickup")
    reporters = table.parse("worker", one_of(workers, "worker"))
    columns: list[list[Any]] = [
        reporters,
        _times(table, plan, problem, reporters, now_s),
        table.parse("event", choice(done="parked delivered", failed="missing", at="free")),
        table.parse("pickup", lambda text: text if text in pickups else known_pickup(text), optional=True),
        table.parse("site", one_of(sites, "site"), optional=True),
    ]
    reports = {}
    for index, (worker, time_s, event, pickup, site) in enumerate(zip(*columns, strict=True)):
        needed = "site" if event == "at" else "pickup"
        if event and not (site if event == "at" else pickup):
            if table.column(needed)[index].strip().lower() in NO_VALUE:
                table.fault(index, needed, f"the event {event} needs a {needed}")
        elif time_s is not None and time_s > now_s:
            table.fault(index, "time", f"{format_short(time_s)!r} is after now, {format_short(now_s)}")
        elif event == "done" and pickup not in planned:
            table.fault(index, "pickup", f"{pickup!r} has no move in the plan, so its delivery is not known")
        elif worker and time_s is not None and event:
            reports[index] = Report(
                worker=worker,
                time=format_clock(time_s),
                event=event,
                pickup=pickup if event != "at" else None,
                site=site,
            )
    _note_contradictions(table, reports, plan)
    table.raise_faults()
    return sorted(dict.fromkeys(reports.values()), key=lambda report: whole_seconds(report.time))


def _times(table: Table, plan: Plan, problem: Problem, workers: list[str | None], now_s: int) -> list[int | None]:
    """Read the reports' times. One from long before its worker set out is that of a later day, if now is as late."""
    times = read_times(table, "time", spread=True)
    (seconds,), (undated,) = times.seconds, times.undated
    starts = {route.worker: whole_seconds(route.start) for route in plan.routes if route.moves and route.start}
    first_s = min(starts.values(), default=0)
    starts = {worker.name: worker.from_s or first_s for worker in problem.crew} | starts
    later = np.zeros(len(table), np.bool_)
    for index in np.flatnonzero(undated).tolist():
        start_s = starts.get(workers[index] or "", first_s)
        while (
            (time_s := seconds[index]) is not None
            and time_s < start_s - _EARLY_S
            and time_s + DAY_S <= now_s + _EARLY_S
        ):
            seconds[index], later[index] = a_day_later(time_s, times.reading), True
    table.note("time", "this is long before the worker set out, so it is taken to lie after midnight", later)
    return seconds


def _note_contradictions(table: Table, reports: dict[int, Report], plan: Plan) -> None:
    moves = {move.pickup: move for route in plan.routes for move in route.moves}
    about: dict[str, int] = {}
    places: dict[tuple[str, str], tuple[int, str]] = {}
    for index, report in reports.items():
        if report.pickup and not _agree(reports[earlier := about.setdefault(report.pickup, index)], report):
            said = f"{reports[earlier].event} by {reports[earlier].worker} at {reports[earlier].time}"
            table.fault(index, None, f"contradicts row {table.row_number(earlier)}, which has {report.pickup!r} {said}")
        move = moves.get(report.pickup or "")
        if site := report.site or (move and (move.delivery_station if report.event == "done" else move.pickup_station)):
            earlier, other = places.setdefault((report.worker, report.time), (index, site))
            if other != site:
                table.fault(
                    index,
                    None,
                    f"contradicts row {table.row_number(earlier)}, which has {report.worker!r} "
                    f"at {other!r} at the same time",
                )


def _agree(one: Report, other: Report) -> bool:
    return one.event == other.event and (one.event == "failed" or (one.worker, one.time) == (other.worker, other.time))
