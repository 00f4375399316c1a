"""Options that the commands for a fleet share."""

import functools
import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import evrp
from evrp.cli import options as o
from evrp.config.params import Params

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets

SCHEME = ("demand.whole", "zones.free_floating", "zones.size_m")
"""The settings that say what kind of fleet and log a command is given."""
PLANNING = (
    *("dispatch.time_limit_s", "dispatch.seed", "dispatch.threads", "dispatch.crew_sizes"),
    *("requests.snapshot", "rules.buffer_min", *SCHEME, *o.READING),
)
EVALUATION = (
    *("evaluate.days", "evaluate.draws", "dispatch.crew_sizes", "money.trip", "money.worker_hour"),
    *("offers.enabled", "money.reward", "offers.takers_pct", "offers.walk_m", "requests.snapshot", *SCHEME),
)
Extract = Annotated[
    Path | None, Option(help="An extract: the streets on the maps, and the roads in place of --distances or --detour.")
]
DistancesFile = Annotated[Path | None, Option(help="The distance table.")]
Detour = Annotated[
    float | None, Option(help="In place of --distances: take this many times the straight line, such as 1.3.")
]
Sources = dict[str, Any]
_SOURCES = {
    "detour": Detour,
    "zones": Annotated[Path | None, Option(help="A map layer of your own zones, in place of squares.")],
    "area": Annotated[Path | None, Option(help="A map layer of the business area, outside which there is no zone.")],
    "snapshots": Annotated[
        list[Path] | None, Option(help="Where the cars stood from time to time during the history.")
    ],
    "searches": Annotated[
        list[Path] | None, Option(help="When and where customers looked for a car during the history.")
    ],
}


def with_sources(command: o.Command) -> o.Command:
    """Give a command the options for travel, zones and sightings. It gets them as `sources`, for `operations_of`."""
    signature = inspect.signature(command)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        sources = {name: arguments.pop(name) for name in _SOURCES}
        command(**arguments, sources=sources)

    return _with_options(run, signature, "sources", _SOURCES)


def or_detour(command: o.Command) -> o.Command:
    """Let a command that reads a table of `distances` take --detour and --stations in its place."""
    signature = inspect.signature(command)

    @functools.wraps(command)
    def run(*, detour: float | None, **arguments: Any) -> None:
        stations = arguments["stations"] if "stations" in signature.parameters else arguments.pop("stations")
        if (detour is None) == (arguments["distances"] is None) or (detour is not None and stations is None):
            raise evrp.InputError("give either a distance table (--distances), or --detour with --stations")
        if detour is not None:
            sites = evrp.read_stations(stations, reading=arguments["given"].reading)
            arguments["distances"] = evrp.straight_line_distances(sites, detour)
        command(**arguments)

    stations = Annotated[Path | None, Option(help="The stations, whose places --detour needs.")]
    added = {"distances": DistancesFile, "detour": Detour} | (
        {} if "stations" in signature.parameters else {"stations": stations}
    )
    return _with_options(run, signature, "distances", added)


def _with_options(run: o.Command, signature: inspect.Signature, dropped: str, added: dict[str, Any]) -> o.Command:
    only = inspect.Parameter.KEYWORD_ONLY
    own = [parameter.replace(kind=only) for name, parameter in signature.parameters.items() if name != dropped]
    new = [inspect.Parameter(name, only, default=None, annotation=kind) for name, kind in added.items()]
    run.__signature__ = signature.replace(parameters=own + new)  # type: ignore[attr-defined]
    return run


def operations_of(stations: Path, distances: Path | None, given: Params, **files: Any) -> "evrp.Operations":
    """Read the files that a command was given."""
    settings: dict[str, Any] = {"rules": given.rules, "options": given.requests, "reading": given.reading}
    settings |= {"roads": given.roads, "estimate": given.demand, "free_floating": given.zones}
    return evrp.read_operations(stations, distances, **settings, **files)


def streets_of(extract: Path | None, operations: "evrp.Operations", given: Params) -> "Streets | None":
    """Give the background of a map, if there is an extract."""
    if extract is None:
        return None
    from evrp.roads.drawing import streets_around
    from evrp.roads.network import build_network
    from evrp.roads.routing import roads_around

    network = build_network(roads_around(extract, operations.stations, given.roads), "car", given.roads)
    return streets_around(network, operations.stations)
