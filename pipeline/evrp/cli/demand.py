"""The command that estimates what customers wanted."""

from pathlib import Path
from typing import Annotated

from typer import Option

from evrp.cli import options as o
from evrp.cli.fleet_options import SCHEME, DistancesFile, Sources, operations_of, with_sources
from evrp.config.params import Params

_USUAL_DETOUR = 1.3


@o.with_settings(*SCHEME, "demand.seed", *o.READING)
@with_sources
def demand(
    stations: o.StationsFile,
    history: Annotated[list[Path], Option(help=f"The log of the trips that were served. {o.SEVERAL}")],
    out: o.Out,
    distances: DistancesFile = None,
    relocations: Annotated[
        Path | None, Option(help="Also write the operator's own unlogged moves to this file.")
    ] = None,
    layer: Annotated[
        Path | None, Option(help="Also write each station's or zone's trips to this GeoJSON file.")
    ] = None,
    *,
    given: Params,
    sources: Sources,
) -> None:
    """Estimate from a log the trips that customers wanted, for each pair of places and hour of a day like --day.

    With no --day it is a weekday. Distances are not needed.
    """
    from evrp.demand.outputs import write_demand

    if distances is None and sources["detour"] is None:
        sources["detour"] = _USUAL_DETOUR
    operations = operations_of(stations, distances, given, history=history, needs_fleet=False, **sources)
    print(write_demand(operations, given.reading.day, out, relocations=relocations, layer=layer))
