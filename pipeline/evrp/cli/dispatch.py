"""The command that plans a shift for a fleet and its trips."""

import logging

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import PLANNING, DistancesFile, Extract, Sources, operations_of, with_sources
from evrp.config.params import Params

log = logging.getLogger(__name__)


@o.with_settings(*PLANNING)
@with_sources
def dispatch(
    stations: o.StationsFile,
    out: o.Out,
    distances: DistancesFile = None,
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
    sources: Sources,
) -> None:
    """Send the crew so that the fewest customers are turned away. A report and tables are written beside the plan."""
    from evrp.report.files import write_dispatched, write_interrupted

    files = {"fleet": fleet, "trips": trips, "history": history, "od": od, "crew": crew, "depot": depot}
    operations = operations_of(
        stations, distances, given, workers=o.workers_or_default(workers, crew, given), extract=osm, **files, **sources
    )
    try:
        result = evrp.dispatch(operations, given.dispatch)
        try:
            report = write_dispatched(result, out, stations=operations.stations, extract=osm)
        except KeyboardInterrupt:
            raise evrp.Interrupted(result.plan, result.problem) from None
    except evrp.Interrupted as stop:
        if stop.problem:
            write_interrupted(stop.plan, stop.problem, out, stations=operations.stations)
            log.warning("Interrupted. The best plan so far is in %s, with its sheets: %s.", out, stop.plan)
        raise
    print(f"{result}.\nReport: {report}")
