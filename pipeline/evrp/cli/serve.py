"""The command that runs the live service."""

import os
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from evrp.cli import options as o
from evrp.cli.fleet_options import SCHEME, DistancesFile, Extract, Sources, with_sources
from evrp.common.errors import InputError
from evrp.config.params import Params

_PROJECT_DATABASES = Path("data/service")
_HEADER_HELP = "A header for a private feed, as 'Name: value'. EVRP_GBFS_HEADER keeps it out of the list of processes."


@o.with_settings("offers.enabled", "dispatch.seed", "rules.buffer_min", *SCHEME, *o.READING)
@with_sources
def serve(
    city: Annotated[str | None, Argument(help="In a project's folder: the city, in place of the files.")] = None,
    stations: Annotated[Path | None, Option(help=o.STATIONS_HELP)] = None,
    distances: DistancesFile = None,
    history: o.History = None,
    od: o.Matrix = None,
    crew: o.Crew = None,
    workers: Annotated[
        int | None, Option(min=0, help="The number of identical workers at the depot; may be 0.")
    ] = None,
    depot: o.Depot = None,
    osm: Extract = None,
    db: Annotated[Path | None, Option(help="The SQLite file that holds the tasks. It is made if need be.")] = None,
    gbfs: Annotated[str | None, Option(metavar="URL", help="Poll the fleet from the feed with this gbfs.json.")] = None,
    gbfs_header: Annotated[list[str] | None, Option(metavar="HEADER", help=_HEADER_HELP)] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8000,
    clock: Annotated[
        Literal["real", "calls"], Option(help="With calls, the time is the latest that a call gave.")
    ] = "real",
    demo: Annotated[
        bool, Option("--demo", help="Play an example at speed, with simulated customers and workers.")
    ] = False,
    *,
    given: Params,
    params: Path | None,
    sources: Sources,
) -> None:
    """Run the live dispatcher as a web service, with a board for the dispatcher and a page for each worker."""
    from evrp.cli import serve_inputs as inputs
    from evrp.service.launch import Launch

    files = {"distances": distances, "history": history, "od": od, "osm": osm, **sources}
    if crew and workers is not None:
        raise InputError("give either a number of workers (--workers) or a crew table (--crew)")
    if demo and (extra := city or _first_given(files | {"stations": stations, "db": db, "gbfs": gbfs})):
        raise InputError(f"--demo plays its own example, and keeps nothing; leave out {extra}")
    if stations and city:
        raise InputError(f"give either a project's city ({city}) or --stations")
    if not stations and (extra := _first_given(files)):
        raise InputError(f"{extra} needs --stations; a project's city brings its own files")
    if stations and not db:
        raise InputError("give --db, the file in which the service keeps its tasks")
    if stations and not (history or od):
        raise InputError("give the demand: a log of past days (--history), or --od")
    headers = _headers(gbfs_header or os.environ.get("EVRP_GBFS_HEADER", "").splitlines())
    staff = inputs.Staff(crew, workers, depot)
    with Launch(host, port) as launch:
        if demo:
            launch.demo(inputs.from_example(given, staff))
            return
        if stations:
            setup = inputs.from_files(stations, distances, given, staff, osm, history=history, od=od, **sources)
        else:
            setup = inputs.from_project(city, given, staff, own_params=params is None)
        launch.serve(setup, db or _PROJECT_DATABASES / f"{setup.title}.db", gbfs, headers, by_calls=clock == "calls")


def _first_given(options: dict[str, object]) -> str | None:
    return next((f"--{name}" for name, value in options.items() if value), None)


def _headers(lines: list[str]) -> dict[str, str]:
    pairs = [[part.strip() for part in line.split(":", 1)] for line in lines if line.strip()]
    # The message must not repeat the header, which is a secret.
    if any(
        len(pair) != 2 or not all(part and part.isascii() and part.isprintable() for part in pair) for pair in pairs
    ):
        raise InputError("--gbfs-header: write it as 'Name: value', in plain ASCII")
    return {pair[0]: pair[1] for pair in pairs}
