"""The commands that start a project, measure its distances and run its stages."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import evrp
from evrp.cli import options as o
from evrp.common.files import expand_paths
from evrp.config.params import City, Params
from evrp.stages import Stage, run_stage


@o.with_settings("requests.snapshot", "roads.speeds", *o.READING, params_file=False)
def init(
    folder: Annotated[Path, Argument(help="A new folder, or a project to add the city to.")],
    city: Annotated[str, Option(help="The city's name.")],
    stations: o.StationsFile,
    osm: Annotated[Path | None, Option(help="An extract; without one, the roads are downloaded.")] = None,
    requests: Annotated[Path | None, Option(help="The requests; without them or a fleet, they are drawn.")] = None,
    depot: o.Depot = None,
    workers: o.Workers = None,
    crew: o.Crew = None,
    fleet: o.Fleet = None,
    trips: o.Trips = None,
    history: o.History = None,
    od: o.Matrix = None,
    distances: Annotated[Path | None, Option(help="A distance table, in place of roads.")] = None,
    place: Annotated[str | None, Option(help="Download this whole place, not just around the stations.")] = None,
    *,
    given: Params,
) -> None:
    """Set up a folder in which `dvc repro` plans your city."""
    from evrp.project.scaffold import city_key, init_project

    o.overridden(given.solve, workers=workers)
    demand = trips or history or od
    if (fleet and not demand) or (demand and requests):
        raise evrp.InputError(
            "give either --requests, or --fleet with any of --trips, --history and --od, or none of these"
        )
    if sum(map(bool, (osm, place, distances))) > 1 or (workers and crew):
        raise evrp.InputError("give at most one of --osm, --place and --distances, and one of --workers and --crew")
    files = {
        "stations": stations,
        "requests": requests,
        "crew": crew,
        "fleet": fleet,
        "trips": _one_file(trips),
        "history": _one_file(history),
        "od": od,
        "distances": distances,
    }
    key, tables = city_key(city), {name: path for name, path in files.items() if path}
    init_project(folder, key, tables, osm, City(place=place, depot=depot), given, workers)
    print(f"Added the city {key} to {folder}. Go there and run: dvc repro")


def _one_file(log: list[Path] | None) -> Path | None:
    if log and len(log := expand_paths(log)) > 1:
        raise evrp.InputError(f"{log[1]}: a project takes a log as one file; put its files into one zip")
    return log[0] if log else None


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
    *,
    given: Params,
) -> None:
    """Measure the car and bike distances, and perhaps times, between all stations."""
    from evrp.project.layout import CACHE
    from evrp.roads.routing import RoadMap, build_networks, roads_around
    from evrp.tables.distances import write_distances

    if bool(osm) == bool(download or place):
        raise evrp.InputError("give either an extract with --osm, or --download or --place")
    sites = evrp.read_stations(stations, reading=given.reading)
    if osm:
        roads = roads_around(osm, sites, given.roads)
    else:
        from evrp.roads.download import download_roads

        roads = download_roads(sites, given.roads, CACHE / "downloads", place=place, fresh=fresh)
    write_distances(RoadMap(build_networks(roads, given.roads), sites, given.roads).distances(given.distances), out)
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
