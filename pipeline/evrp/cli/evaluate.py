"""The command that tells what crews and offers are worth."""

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import EVALUATION, DistancesFile, Extract, Sources, operations_of, streets_of, with_sources
from evrp.config.params import Params

_HELPS = {
    "requests.snapshot": "When the fleet stands as listed. By default 00:00, or --day-starts, or a GBFS folder's time.",
    "dispatch.crew_sizes": "Sizes of crew to try. Without it, --crew or --workers is tried alone; with none of the "
    "three, solve.workers is tried, with half and twice as many.",
}


@o.with_settings(*EVALUATION, "dispatch.seed", "dispatch.threads", "dispatch.scheduler", *o.READING, helps=_HELPS)
@with_sources
def evaluate(
    stations: o.StationsFile,
    out: o.Out,
    distances: DistancesFile = None,
    history: o.History = None,
    od: o.Matrix = None,
    fleet: o.Fleet = None,
    crew: o.Crew = None,
    workers: o.Workers = None,
    depot: o.Depot = None,
    osm: Extract = None,
    *,
    given: Params,
    sources: Sources,
) -> None:
    """Tell how many customers are lost, and what each crew would save and earn. A report is written beside --out."""
    from evrp.report.evaluation.page import write_evaluation
    from evrp.report.evaluation.text import summary
    from evrp.stages.evaluating import evaluated, for_whole_days

    if not (history or od):
        raise evrp.InputError("give a log of past trips (--history), or an origin-destination table (--od)")
    given, sizes = for_whole_days(given, fleet), given.dispatch.crew_sizes
    if crew or workers or (workers == 0 and not sizes):
        # A crew that is named is compared only with the sizes that are named too.
        given = given.model_copy(update={"dispatch": o.overridden(given.dispatch, crew_sizes=sizes or ())})
    else:
        workers = sizes[0] if sizes else given.solve.workers
    files = {"history": history, "od": od, "fleet": fleet, "crew": crew, "workers": workers, "depot": depot}
    operations = operations_of(stations, distances, given, extract=osm, **files, **sources)
    streets = streets_of(osm, operations, given)
    result = evaluated(operations, given, crew, depot)
    # The figures come first, so that a long run is not lost to a folder that cannot be written.
    print(summary(result), flush=True)
    print(f"Report: {write_evaluation(result, out, streets=streets)}")
