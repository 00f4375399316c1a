"""The commands that start a project, measure its distances and run its stages."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.cli.fleet_options import EVALUATION, Sources, with_sources
from evrp.config.params import City, Params
from evrp.stages import Stage, run_stage

_ROADS = {"osm", "place", "distances", "detour"}


@o.with_settings(*EVALUATION, "roads.speeds", *o.READING)
@with_sources
def init(
    folder: Annotated[Path, Argument(help="A new folder, or a project to add the city to.")],
    city: Annotated[str | None, Option(help="The city's name. By default, the folder's or the example's.")] = None,
    stations: Annotated[Path | None, Option(help=o.STATIONS_HELP)] = None,
    example: Annotated[str | None, Option(help="In place of your files: station_town, floating_town or milan.")] = None,
    history: o.History = None,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    od: o.Matrix = None,
    requests: Annotated[Path | None, Option(help="The requests; without them or a fleet, they are drawn.")] = None,
    depot: o.Depot = None,
    workers: o.Workers = None,
    crew: o.Crew = None,
    osm: Annotated[Path | None, Option(help="An extract; without one, the roads are downloaded.")] = None,
    distances: Annotated[Path | None, Option(help="A distance table, in place of roads.")] = None,
    place: Annotated[str | None, Option(help="Download this whole place, not just around the stations.")] = None,
    *,
    given: Params,
    sources: Sources,
) -> None:
    """Set up a folder in which `dvc repro` plans your city and, given a log, tells what a crew is worth."""
    from evrp.project.scaffold import NewCity

    files: dict[str, Any] = {
        "stations": stations,
        "requests": requests,
        "crew": crew,
        "fleet": fleet,
        "trips": trips,
        "od": od,
    }
    files |= {"history": history, "distances": distances, "osm": osm, "place": place, "depot": depot, **sources}
    named = {name: value for name, value in files.items() if value not in (None, [])}
    _refuse_clashes({*named, *["workers"] * (workers is not None), *["example"] * bool(example)}, given)
    given = given.model_copy(update={"solve": o.overridden(given.solve, workers=workers)})
    new = NewCity(folder, city or example or folder.resolve().name, given)
    if example:
        new.add_example(example)
    else:
        own = o.overridden(City(), **{key: named.pop(key, None) for key in ("place", "depot", "detour")})
        named.pop("osm", None)
        new.add_files({name: paths if isinstance(paths, list) else [paths] for name, paths in named.items()}, osm, own)
    print(f"Added the city {new.key} to {folder}. Go there and run: dvc repro")


def _refuse_clashes(named: set[str], given: Params) -> None:
    demand, floating = named & {"trips", "history", "od"}, given.zones.free_floating
    if "example" in named:
        faults: dict[str, object] = {
            "an example brings its own files, so give none with --example": named - {"example", "workers"}
        }
    else:
        faults = {
            "give your stations (--stations), or try --example station_town": "stations" not in named,
            "--fleet needs --history, --trips or --od": "fleet" in named and not demand,
            "give either --requests, or any of --history, --trips and --od": demand and "requests" in named,
            "give only one of --osm, --place, --distances and --detour": len(named & _ROADS) > 1,
            "give either --workers or --crew": {"workers", "crew"} <= named,
            "--snapshots and --searches need --history": named & {"snapshots", "searches"} and "history" not in named,
            "--zones and --area need --free-floating": named & {"zones", "area"} and not floating,
            "--free-floating needs --history, --trips or --od": floating and not demand,
        }
    if found := [fault for fault, holds in faults.items() if holds]:
        raise evrp.InputError(found)


@o.with_settings("roads.speeds", "reading.columns", "reading.encoding")
def distances(
    stations: Annotated[Path, Argument(help=o.STATIONS_HELP)],
    out: o.Out,
    osm: Annotated[Path | None, Option(help="An extract (PBF, XML or Overpass's JSON), or osmnx's GraphML.")] = None,
    download: Annotated[bool, Option("--download", help="Download the roads around the stations instead.")] = False,
    place: Annotated[str | None, Option(help="Download this whole place instead.")] = None,
    fresh: Annotated[
        bool, Option("--fresh", help="Download again, even if these roads were downloaded before.")
    ] = False,
    detour: Annotated[float | None, Option(help="Use no map: take this many times the straight line.")] = None,
    *,
    given: Params,
) -> None:
    """Measure the car and bike distances, and perhaps times, between all stations."""
    from evrp.model.nearby import straight_line_distances
    from evrp.roads.routing import RoadMap, build_networks, roads_around
    from evrp.stages.layout import CACHE
    from evrp.tables.distances import write_distances

    if bool(osm) + bool(download or place) + (detour is not None) != 1:
        raise evrp.InputError("give either an extract with --osm, or --download or --place, or --detour")
    sites = evrp.read_stations(stations, reading=given.reading)
    if detour is not None:
        table = straight_line_distances(sites, detour)
    else:
        if osm:
            roads = roads_around(osm, sites, given.roads)
        else:
            from evrp.roads.download import download_roads

            roads = download_roads(sites, given.roads, CACHE / "downloads", place=place, fresh=fresh)
        table = RoadMap(build_networks(roads, given.roads), sites, given.roads).distances(given.distances)
    write_distances(table, out)
    print(f"Distances between {len(sites)} sites: {out}")


def upgrade(folder: Annotated[Path, Argument(help="The project's folder.")] = Path()) -> None:
    """Give a project that an earlier evrp made today's stages and parameters. Its settings and data are kept."""
    from evrp.project.upgrade import upgrade_project

    print(*upgrade_project(folder), "Now run: dvc repro --force", sep="\n")


def stage(
    name: Annotated[Stage, Argument(metavar="STAGE", help="The stage, as dvc.yaml names it.")],
    city: Annotated[str | None, Argument(help="A city in params.yaml.")] = None,
) -> None:
    """Run one stage of the project in this folder. DVC calls this."""
    run_stage(name, city or "")
