"""The commands that make, check and show a plan."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import or_detour
from evrp.common.stopping import Stop
from evrp.config.params import Params

if TYPE_CHECKING:
    from evrp.common.progress import SolveLog

log = logging.getLogger(__name__)

_SEARCH = "solve.seed", "solve.balance", "solve.threads", "rules.buffer_min", *o.READING


def _problem(
    requests: Path,
    distances: Path,
    workers: int | None,
    crew: Path | None,
    depot: str | None,
    given: Params,
    *,
    strict_locks: bool = False,
) -> "evrp.Problem":
    from evrp.model.worker import DEFAULT_DEPOT

    return evrp.read_problem(
        requests,
        distances,
        workers=o.workers_or_default(workers, crew, given),
        crew=crew,
        depot=depot or DEFAULT_DEPOT,
        rules=given.rules,
        reading=given.reading,
        strict_locks=strict_locks,
    )


def _now(text: str, plan: "evrp.Plan", given: Params) -> int:
    from evrp.common.clock import DAY_S, format_short, whole_seconds
    from evrp.tables.times import time_of_day

    try:
        now_s = time_of_day(text, given.reading)
    except ValueError as error:
        raise evrp.InputError(f"--now: {text!r} {error}") from None
    times = [whole_seconds(time) for route in plan.routes for time in (route.start, route.end)]
    if times and given.reading.day_starts is None and now_s < min(times) and now_s + DAY_S <= max(times):
        advice = f"write {format_short(now_s + DAY_S)} for after midnight, or give --day-starts"
        raise evrp.InputError(f"--now: {text!r} lies before the plan begins, but within it a day later; {advice}")
    return now_s


def _write_best(make: "Callable[[SolveLog], evrp.Plan]", problem: "evrp.Problem", out: Path) -> "evrp.Plan":
    """Make a plan, check it and write it. On Ctrl-C, write the best so far."""
    from evrp.common.progress import SolveLog
    from evrp.planning.checker import require_valid

    try:
        with SolveLog() as progress:
            plan = make(progress)
    except evrp.Interrupted as stop:
        evrp.write_plan(stop.plan, out)
        log.warning("Interrupted. The best plan so far is in %s: %s.", out, stop.plan)
        raise
    # By now, finishing is the quickest way to a saved plan.
    with Stop().on_ctrl_c():
        require_valid(plan, problem)
        evrp.write_plan(plan, out)
    print(f"{plan}.")
    if plan.proofs:
        log.info("%s", plan.proofs)
    return plan


@o.with_settings(
    *("solve.time_limit_s", "solve.method", "rules.bike_arcs", "solve.time_step_s"),
    *("solve.milp_symmetry", "solve.milp_upper_bound", "solve.milp_start", *_SEARCH),
)
@or_detour
def solve(
    requests: Annotated[Path, Argument(help="The requests: CSV, TSV or xlsx.")],
    distances: o.DistancesFile,
    out: o.Out,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    *,
    given: Params,
    params: Path | None,
) -> None:
    """Plan a day: serve the most requests, then travel least."""
    options = given.solve
    if (
        params is None
        and (options.milp_symmetry or options.milp_upper_bound or options.milp_start)
        and options.method != "milp"
    ):
        raise evrp.InputError("--symmetry, --upper-bound and --start need --method milp")
    problem = _problem(requests, distances, workers, crew, depot, given, strict_locks=True)
    _write_best(lambda progress: evrp.solve(problem, options, on_progress=progress), problem, out)


@o.with_settings(*_SEARCH)
@or_detour
def replan(
    plan: o.PlanFile,
    now: Annotated[str, Option("--now", "--at", metavar="HH:MM", help="The time of day; past 24:00 after midnight.")],
    requests: o.RequestsFile,
    distances: o.DistancesFile,
    out: o.Out,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    progress: Annotated[Path | None, Option(help="What workers report: worker,time,event,pickup,site.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds; 1.5 by default.")] = None,
    *,
    given: Params,
    params: Path | None,
) -> None:
    """Plan the rest of a day for the requests and crew as they now stand."""
    from evrp.planning.replan import DEFAULT_TIME_LIMIT_S

    earlier = evrp.read_plan(plan)
    given = given.as_planned(earlier, rules=params is None)
    now_s = _now(now, earlier, given)
    limit = DEFAULT_TIME_LIMIT_S if time_limit is None else time_limit
    options = o.overridden(given.solve, time_limit_s=limit)
    problem = _problem(requests, distances, workers, crew, depot, given)
    reports = evrp.read_progress(progress, earlier, problem, now_s, reading=given.reading) if progress else None
    later = _write_best(
        lambda heard: evrp.replan(earlier, problem, now_s, options, on_progress=heard, reports=reports), problem, out
    )
    print(
        "\n".join(f"Worker {change.worker}: {change.text}" for change in later.changes or ())
        or "No worker's day changes."
    )


@o.with_settings("rules.bike_arcs", "rules.buffer_min", *o.READING)
@or_detour
def check(
    plan: o.PlanFile,
    distances: o.DistancesFile,
    table: Annotated[Path | None, Argument(metavar="[REQUESTS]", help="The requests: CSV, TSV or xlsx.")] = None,
    requests: Annotated[Path | None, Option(help="The same, as an option.")] = None,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    earlier: Annotated[Path | None, Option(help="The plan that a re-plan replaced, whose past must stand.")] = None,
    *,
    given: Params,
) -> None:
    """Check a plan against every rule, in exact arithmetic."""
    from evrp.planning.checker import require_valid

    if (table and requests) or not (requests := requests or table):
        raise evrp.InputError("give the requests once: after the plan, or with --requests")
    checked = evrp.read_plan(plan)
    problem = _problem(requests, distances, workers, crew, depot, given.as_planned(checked, rules=False))
    require_valid(checked, problem, earlier=evrp.read_plan(earlier) if earlier else None)
    if checked.replanned_at and not earlier:
        log.warning(
            "This is a re-plan. Its starts before %s are taken on trust; --earlier checks them.", checked.replanned_at
        )
    for route in checked.routes:
        if route.excused:
            log.warning("Worker %s is outside the roster: %s.", route.worker, route.excused)
    print(f"Valid: {checked.served} requests served.")


@o.with_settings(*o.READING)
@or_detour
def report(
    plan: o.PlanFile,
    requests: o.RequestsFile,
    distances: o.DistancesFile,
    out: o.Out,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    stations: Annotated[Path | None, Option(help="The stations, for a map.")] = None,
    osm: Annotated[Path | None, Option(help="An extract, for the streets and the real paths.")] = None,
    team_seconds: Annotated[float, Option(min=0, help="Seconds for trying other team sizes; 0 for none.")] = 10,
    title: Annotated[str, Option(help="The page's heading.")] = "Relocation plan",
    *,
    given: Params,
    params: Path | None,
) -> None:
    """Write a plan as one web page, with the workers' sheets and routes beside it."""
    from evrp.planning.checker import require_valid

    shown = evrp.read_plan(plan)
    given = given.as_planned(shown, rules=params is None)
    problem = _problem(requests, distances, workers, crew, depot, given)
    require_valid(shown, problem)
    sites = evrp.read_stations(stations, reading=given.reading) if stations else []
    team = (
        evrp.team_curve(problem, time_limit_s=team_seconds, plan=shown)
        if team_seconds and not (shown.replanned_at or shown.trips)
        else []
    )
    evrp.write_report(
        shown, problem, out, stations=sites, extract=osm, margin_km=given.roads.margin_km, team=team, title=title
    )
    print(f"Report: {out}")
