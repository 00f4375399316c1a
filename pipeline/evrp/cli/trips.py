"""The commands that turn trips into requests, and replay a plan against them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import Detour, DistancesFile, operations_of
from evrp.config.params import Params


@o.with_settings("requests.snapshot", "requests.count", "requests.pattern", "requests.seed", *o.READING)
def requests(
    stations: Annotated[Path, Argument(help=o.STATIONS_HELP)],
    out: o.Out,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    od: o.Matrix = None,
    distances: Annotated[Path | None, Option(help="The distance table, which a fleet needs.")] = None,
    detour: Detour = None,
    *,
    given: Params,
) -> None:
    """Derive requests from a fleet and its trips, or draw them at random."""
    from evrp.model.station import parking_stations
    from evrp.tables.requests import write_requests

    wanted, calendar = given.requests, given.reading.calendar
    if (distances or detour is not None) and bool(trips) != bool(od):
        from evrp.planning.derive import derive_requests, with_drawn_trips

        operations = operations_of(
            stations, distances, given, fleet=fleet, trips=trips, od=od, detour=detour, whole_week=True
        )
        made, calendar = derive_requests(with_drawn_trips(operations, wanted.seed)), operations.calendar
    elif fleet or trips or od:
        raise evrp.InputError("deriving requests needs --fleet, --distances or --detour, and either --trips or --od")
    else:
        names = [site.name for site in parking_stations(evrp.read_stations(stations, reading=given.reading))]
        made = evrp.draw_requests(names, wanted.count, seed=wanted.seed, pattern=wanted.pattern)
    write_requests(made, out, calendar=calendar)
    pickups = sum(request.kind == "pickup" for request in made)
    print(f"{pickups} pickups and {len(made) - pickups} deliveries.")


@o.with_settings("requests.snapshot", "requests.seed", "zones.free_floating", "zones.size_m", *o.READING)
def replay(
    plan: o.PlanFile,
    stations: o.StationsFile,
    distances: DistancesFile = None,
    detour: Detour = None,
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
    files = {"fleet": fleet, "trips": trips, "od": od, "crew": crew, "detour": detour, "whole_week": made.trips is None}
    played = evrp.replay(
        made, with_drawn_trips(operations_of(stations, distances, given, **files), given.requests.seed)
    )
    print(f"{played}.\nSaved: {', '.join(played.saved) or 'none'}\nLost: {', '.join(played.lost) or 'none'}")
    print(f"Trips that find no space: {played.no_space_with}, against {played.no_space_without}.")
    if played.skipped_moves:
        print(f"Moves that find no car, no space or no time, and are skipped: {played.skipped_moves}.")
