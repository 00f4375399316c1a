"""The commands that make, check and show a plan."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import evrp
from evrp.cli import options as o

if TYPE_CHECKING:
    from evrp.progress import SolveLog
    from evrp.project.params import Params

log = logging.getLogger(__name__)

PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan.json.")]


def _problem(
    requests: Path, distances: Path, workers: int | None, crew: Path | None, depot: str | None, given: "Params"
) -> "evrp.Problem":
    from evrp.model.worker import DEFAULT_DEPOT

    if workers is None and crew is None and "workers" in given.solve.model_fields_set:
        workers = given.solve.workers
    return evrp.read_problem(
        requests,
        distances,
        workers=workers,
        crew=crew,
        depot=depot or DEFAULT_DEPOT,
        rules=given.rules,
        reading=given.reading,
    )


def _as_planned(given: "Params", plan: "evrp.Plan", *, rules: bool) -> "Params":
    """Count times from the plan's day, which the requests may no longer show, and take its rules if asked to."""
    reading = given.reading.model_copy(update={"day": given.reading.day or plan.day})
    return given.model_copy(update={"reading": reading, "rules": (rules and plan.rules) or given.rules})


def _now(text: str, plan: "evrp.Plan", given: "Params") -> int:
    from evrp.clock import DAY_S, format_short, whole_seconds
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
    from evrp.checker import require_valid
    from evrp.progress import SolveLog

    try:
        with SolveLog() as progress:
            plan = make(progress)
    except evrp.Interrupted as stop:
        evrp.write_plan(stop.plan, out)
        log.warning("Interrupted. The best plan so far is in %s: %s.", out, stop.plan)
        raise
    require_valid(plan, problem)
    evrp.write_plan(plan, out)
    print(f"{plan}.")
    return plan


def solve(
    requests: Annotated[Path, Argument(help="The requests: CSV, TSV or xlsx.")],
    distances: o.DistancesFile,
    out: o.Out,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    time_limit: Annotated[float | None, Option(help="Seconds; 60 by default.")] = None,
    seed: o.Seed = None,
    method: o.Method = None,
    bike_arcs: o.BikeArcs = None,
    balance: o.Balance = None,
    threads: o.Threads = None,
    time_step: Annotated[int | None, Option(help="Seconds in one step of the integer times; 1 by default.")] = None,
    symmetry: Annotated[bool | None, Option("--symmetry", help="For milp: the paper's constraint 14.")] = None,
    upper_bound: Annotated[bool | None, Option("--upper-bound", help="For milp: the paper's constraint 15.")] = None,
    start: Annotated[bool | None, Option("--start", help="For milp: start from a worker-by-worker plan.")] = None,
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Plan a day: serve the most requests, then travel least."""
    o.refuse_overwriting(out, requests, distances, crew, params)
    given = o.settings(
        params, column, bike_arcs=bike_arcs, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts
    )
    effort = {"time_limit_s": time_limit, "seed": seed, "threads": threads, "time_step_s": time_step}
    speed_ups = {"milp_symmetry": symmetry, "milp_upper_bound": upper_bound, "milp_start": start}
    options = o.overridden(given.solve, method=method, balance=balance, **effort, **speed_ups)
    if any(speed_ups.values()) and options.method != "milp":
        raise evrp.InputError("--symmetry, --upper-bound and --start need --method milp")
    problem = _problem(requests, distances, workers, crew, depot, given)
    _write_best(lambda progress: evrp.solve(problem, options, on_progress=progress), problem, out)


def replan(
    plan: PlanFile,
    now: Annotated[str, Option("--now", "--at", metavar="HH:MM", help="The time of day; past 24:00 after midnight.")],
    requests: o.RequestsFile,
    distances: o.DistancesFile,
    out: o.Out,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    time_limit: Annotated[float | None, Option(help="Seconds; 1.5 by default.")] = None,
    seed: o.Seed = None,
    balance: o.Balance = None,
    threads: o.Threads = None,
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Plan the rest of a day for the requests and crew as they now stand."""
    from evrp.planning.replan import DEFAULT_TIME_LIMIT_S

    o.refuse_overwriting(out, requests, distances, crew, params)
    earlier = evrp.read_plan(plan)
    given = o.settings(params, column, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts)
    given = _as_planned(given, earlier, rules=params is None)
    now_s = _now(now, earlier, given)
    limit = DEFAULT_TIME_LIMIT_S if time_limit is None else time_limit
    options = o.overridden(given.solve, time_limit_s=limit, seed=seed, balance=balance, threads=threads)
    problem = _problem(requests, distances, workers, crew, depot, given)
    later = _write_best(
        lambda progress: evrp.replan(earlier, problem, now_s, options, on_progress=progress), problem, out
    )
    print(
        "\n".join(f"Worker {change.worker}: {change.text}" for change in later.changes or ())
        or "No worker's day changes."
    )


def check(
    plan: PlanFile,
    requests: o.RequestsFile,
    distances: o.DistancesFile,
    workers: o.Workers = None,
    crew: o.Crew = None,
    depot: o.Depot = None,
    bike_arcs: o.BikeArcs = None,
    earlier: Annotated[Path | None, Option(help="The plan that a re-plan replaced, whose past must stand.")] = None,
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Check a plan against every rule, in exact arithmetic."""
    from evrp.checker import require_valid

    given = o.settings(
        params, column, bike_arcs=bike_arcs, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts
    )
    checked = evrp.read_plan(plan)
    problem = _problem(requests, distances, workers, crew, depot, _as_planned(given, checked, rules=False))
    require_valid(checked, problem, earlier=evrp.read_plan(earlier) if earlier else None)
    if checked.replanned_at and not earlier:
        log.warning(
            "This is a re-plan. Its starts before %s are taken on trust; --earlier checks them.", checked.replanned_at
        )
    for route in checked.routes:
        if route.excused:
            log.warning("Worker %s is outside the roster: %s.", route.worker, route.excused)
    print(f"Valid: {checked.served} requests served.")


def report(
    plan: PlanFile,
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
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Write a plan as one web page, with the workers' sheets and routes beside it."""
    from evrp.checker import require_valid

    o.refuse_overwriting(out, plan, requests, distances, crew, stations, osm, params)
    shown = evrp.read_plan(plan)
    given = o.settings(params, column, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts)
    given = _as_planned(given, shown, rules=params is None)
    problem = _problem(requests, distances, workers, crew, depot, given)
    require_valid(shown, problem)
    sites = evrp.read_stations(stations, reading=given.reading) if stations else []
    team = (
        evrp.team_curve(problem, time_limit_s=team_seconds, plan=shown)
        if team_seconds and not shown.replanned_at
        else []
    )
    evrp.write_report(
        shown, problem, out, stations=sites, extract=osm, margin_km=given.roads.margin_km, team=team, title=title
    )
    print(f"Report: {out}")
