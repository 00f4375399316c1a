"""The commands that deal in an operator's fleet and trips."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.cli.planning import PlanFile

if TYPE_CHECKING:
    from evrp.demand.operations import OperatorDay
    from evrp.project.params import Params


def _day(
    stations: Path, distances: Path, fleet: Path, trips: Path | None, od: Path | None, given: "Params"
) -> "OperatorDay":
    from evrp.tables.distances import read_distances
    from evrp.tables.operator_day import read_operator_day

    sites = evrp.read_stations(stations, reading=given.reading)
    table = read_distances(distances, sites=[site.name for site in sites], reading=given.reading)
    return read_operator_day(
        fleet, sites, table, trips=trips, od=od, rules=given.rules, options=given.requests, reading=given.reading
    )[0]


def requests(
    stations: Annotated[Path, Argument(help="The stations.")],
    out: o.Out,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    od: o.Matrix = None,
    distances: Annotated[Path | None, Option(help="The distance table, which a fleet needs.")] = None,
    snapshot: o.Snapshot = None,
    count: Annotated[int | None, Option(help="How many to draw without a fleet; 40 by default.")] = None,
    pattern: Annotated[Literal["paper", "imbalanced"] | None, Option(help="How to draw them.")] = None,
    seed: o.Seed = None,
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Derive requests from a fleet and its trips, or draw them at random."""
    from evrp.model.station import parking_stations
    from evrp.tables.requests import write_requests

    o.refuse_overwriting(out, stations, fleet, trips, od, distances, params)
    given = o.settings(params, column, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts)
    wanted = o.overridden(given.requests, snapshot=snapshot, count=count, pattern=pattern, seed=seed)
    if fleet and distances:
        made = _day(stations, distances, fleet, trips, od, given.model_copy(update={"requests": wanted})).requests
    elif fleet or trips or od:
        raise evrp.InputError("deriving requests needs --fleet, --distances, and --trips or --od")
    else:
        names = [site.name for site in parking_stations(evrp.read_stations(stations, reading=given.reading))]
        made = evrp.draw_requests(names, wanted.count, seed=wanted.seed, pattern=wanted.pattern)
    write_requests(made, out)
    pickups = sum(request.kind == "pickup" for request in made)
    print(f"{pickups} pickups and {len(made) - pickups} deliveries.")


def replay(
    plan: PlanFile,
    stations: Annotated[Path, Option(help="The stations.")],
    distances: o.DistancesFile,
    fleet: Annotated[Path, Option(help="The fleet that the requests came from.")],
    trips: o.Trips = None,
    od: o.Matrix = None,
    snapshot: o.Snapshot = None,
    seed: o.Seed = None,
    params: o.ParamsFile = None,
    column: o.Columns = None,
    encoding: o.Encoding = None,
    charge_unit: o.ChargeUnit = None,
    day: o.Day = None,
    day_starts: o.DayStarts = None,
) -> None:
    """Play the trips with and without a plan, and count those that it saves."""
    given = o.settings(params, column, encoding=encoding, charge_unit=charge_unit, day=day, day_starts=day_starts)
    given = given.model_copy(update={"requests": o.overridden(given.requests, snapshot=snapshot, seed=seed)})
    played = _day(stations, distances, fleet, trips, od, given).replay(evrp.read_plan(plan))
    print(f"{played}.\nSaved: {', '.join(played.saved) or 'none'}\nLost: {', '.join(played.lost) or 'none'}")
    print(f"Cars that arrive at a full station: {played.overfills_with}, against {played.overfills_without}.")
