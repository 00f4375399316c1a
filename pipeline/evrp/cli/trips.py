"""The commands that deal in an operator's fleet and trips."""

import datetime as dt
import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.config.params import Params

log = logging.getLogger(__name__)

_PLANNING = (
    *("dispatch.time_limit_s", "dispatch.seed", "dispatch.threads", "dispatch.crew_sizes"),
    *("requests.snapshot", "rules.buffer_min", *o.READING),
)
_DAY = "{day}"
Extract = Annotated[Path | None, Option(help="An extract, for the streets on the report's maps.")]


def _operations(stations: Path, distances: Path, given: Params, **files: Any) -> "evrp.Operations":
    return evrp.read_operations(
        stations, distances, rules=given.rules, options=given.requests, reading=given.reading, **files
    )


@o.with_settings("requests.snapshot", "requests.count", "requests.pattern", "requests.seed", *o.READING)
def requests(
    stations: Annotated[Path, Argument(help=o.STATIONS_HELP)],
    out: o.Out,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    od: o.Matrix = None,
    distances: Annotated[Path | None, Option(help="The distance table, which a fleet needs.")] = None,
    *,
    given: Params,
) -> None:
    """Derive requests from a fleet and its trips, or draw them at random."""
    from evrp.model.station import parking_stations
    from evrp.tables.requests import write_requests

    wanted, calendar = given.requests, given.reading.calendar
    if distances and bool(trips) != bool(od):
        from evrp.planning.derive import derive_requests, with_drawn_trips

        operations = _operations(stations, distances, given, fleet=fleet, trips=trips, od=od, whole_week=True)
        made, calendar = derive_requests(with_drawn_trips(operations, wanted.seed)), operations.calendar
    elif fleet or trips or od:
        raise evrp.InputError("deriving requests needs --fleet, --distances, and either --trips or --od")
    else:
        names = [site.name for site in parking_stations(evrp.read_stations(stations, reading=given.reading))]
        made = evrp.draw_requests(names, wanted.count, seed=wanted.seed, pattern=wanted.pattern)
    write_requests(made, out, calendar=calendar)
    pickups = sum(request.kind == "pickup" for request in made)
    print(f"{pickups} pickups and {len(made) - pickups} deliveries.")


@o.with_settings("requests.snapshot", "requests.seed", *o.READING)
def replay(
    plan: o.PlanFile,
    stations: o.StationsFile,
    distances: o.DistancesFile,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    od: o.Matrix = None,
    crew: Annotated[Path | None, Option(help="The crew, to hold each worker to their hours.")] = None,
    *,
    given: Params,
    params: Path | None,
) -> None:
    """Play the trips with and without a plan, and count those that it saves."""
    from evrp.planning.derive import with_drawn_trips

    if bool(trips) == bool(od):
        raise evrp.InputError("a replay needs either --trips or --od")
    made = evrp.read_plan(plan)
    given = given.as_planned(made, rules=params is None or "rules" not in given.model_fields_set)
    files = {"fleet": fleet, "trips": trips, "od": od, "crew": crew, "whole_week": made.trips is None}
    played = evrp.replay(made, with_drawn_trips(_operations(stations, distances, given, **files), given.requests.seed))
    print(f"{played}.\nSaved: {', '.join(played.saved) or 'none'}\nLost: {', '.join(played.lost) or 'none'}")
    print(f"Trips that find no space: {played.no_space_with}, against {played.no_space_without}.")
    if played.skipped_moves:
        print(f"Moves that find no car, no space or no time, and are skipped: {played.skipped_moves}.")


@o.with_settings(*_PLANNING)
def dispatch(
    stations: o.StationsFile,
    distances: o.DistancesFile,
    out: o.Out,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    history: o.History = None,
    od: o.Matrix = None,
    crew: o.Crew = None,
    workers: o.Workers = None,
    depot: o.Depot = None,
    osm: Extract = None,
    *,
    given: Params,
) -> None:
    """Send the crew so that the fewest customers are turned away. A report and tables are written beside the plan."""
    from evrp.report.files import write_dispatched, write_moves

    files = {"fleet": fleet, "trips": trips, "history": history, "od": od, "crew": crew, "depot": depot}
    operations = _operations(stations, distances, given, workers=o.workers_or_default(workers, crew, given), **files)
    try:
        result = evrp.dispatch(operations, given.dispatch)
    except evrp.Interrupted as stop:
        if stop.problem:
            write_moves(stop.plan, stop.problem, out)
            log.warning("Interrupted. The best plan so far is in %s: %s.", out, stop.plan)
        raise
    print(f"{result}.\nReport: {write_dispatched(result, out, stations=operations.stations, extract=osm)}")


@o.with_settings(*_PLANNING, "dispatch.scheduler")
def backtest(
    stations: o.StationsFile,
    distances: o.DistancesFile,
    out: o.Out,
    trips: Annotated[Path, Option(help="What really happened: the day's trips, or a log from which --day picks them.")],
    fleet: o.Fleet = None,
    history: o.History = None,
    od: o.Matrix = None,
    crew: o.Crew = None,
    workers: o.Workers = None,
    depot: o.Depot = None,
    days: Annotated[
        int, Option(min=1, max=366, help="Days in a row from --day. {day} in a path stands for each date.")
    ] = 1,
    osm: Extract = None,
    *,
    given: Params,
) -> None:
    """Play real days against the live dispatcher, beside no crew and the threshold rule."""
    from evrp.report.files import write_dispatched

    first, each = given.reading.day, []
    files = {"fleet": fleet, "trips": trips, "history": history, "od": od, "crew": crew}
    if first is None and (days > 1 or any(_DAY in str(path) for path in files.values())):
        raise evrp.InputError("--days, and {day} in a path, need the first date: give --day")
    for number in range(days):
        day = first and first + dt.timedelta(number)
        dated = {name: path and Path(str(path).replace(_DAY, str(day))) for name, path in files.items()}
        settings = given.model_copy(update={"reading": given.reading.model_copy(update={"day": day})})
        each.append(
            _operations(
                stations, distances, settings, workers=o.workers_or_default(workers, crew, given), depot=depot, **dated
            )
        )
    for number, result in enumerate(evrp.backtest(each, given.dispatch)):
        path = out.with_stem(f"{out.stem}_{result.plan.day}") if number else out
        page = write_dispatched(result, path, stations=each[number].stations, extract=osm)
        print(f"{f'{result.plan.day}: ' * (days > 1)}{result}.\nReport: {page}")
