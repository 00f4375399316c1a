"""The command that scores the live dispatcher on real days."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import PLANNING, DistancesFile, Extract, Sources, operations_of, with_sources
from evrp.config.params import Params

_DAY = "{day}"


def _on(day: dt.date | None, path: Any) -> Any:
    """Put the date into a path, or into each of a log's."""
    if isinstance(path, list):
        return [_on(day, part) for part in path]
    return path and Path(str(path).replace(_DAY, str(day)))


@o.with_settings(*PLANNING, "dispatch.scheduler")
@with_sources
def backtest(
    stations: o.StationsFile,
    out: o.Out,
    trips: Annotated[
        list[Path], Option(help="What really happened: the day's trips, or a log from which --day picks them.")
    ],
    distances: DistancesFile = None,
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
    sources: Sources,
) -> None:
    """Play real days against the live dispatcher, beside no crew and the rule of thumb."""
    from evrp.report.files import write_dispatched

    first, each = given.reading.day, []
    files = {"fleet": fleet, "trips": trips, "history": history, "od": od, "crew": crew}
    if first is None and (days > 1 or any(_DAY in str(path) for path in files.values())):
        raise evrp.InputError("--days, and {day} in a path, need the first date: give --day")
    for number in range(days):
        day = first and first + dt.timedelta(number)
        dated = {name: _on(day, path) for name, path in files.items()}
        settings = given.model_copy(update={"reading": given.reading.model_copy(update={"day": day})})
        each.append(
            operations_of(
                stations,
                distances,
                settings,
                workers=o.workers_or_default(workers, crew, given),
                depot=depot,
                extract=osm,
                **dated,
                **sources,
            )
        )
    for number, result in enumerate(evrp.backtest(each, given.dispatch)):
        path = out.with_stem(f"{out.stem}_{result.plan.day}") if number else out
        page = write_dispatched(result, path, stations=each[number].stations, extract=osm)
        print(f"{f'{result.plan.day}: ' * (days > 1)}{result}.\nReport: {page}")
