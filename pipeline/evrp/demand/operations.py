"""Reading an operator's fleet, crew and demand."""

from collections.abc import Sequence
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import Paths, StrPath
from evrp.config.demand import EstimateOptions, ZoneOptions
from evrp.config.reading import Reading
from evrp.config.requests import DemandOptions
from evrp.config.roads import RoadOptions
from evrp.demand.files import OperatorFiles
from evrp.demand.sites import Travel, Zoning
from evrp.model.demand import Demand
from evrp.model.distances import Distances
from evrp.model.operations import Operations
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.model.zones import Zones
from evrp.tables.depot import choose_depot
from evrp.tables.gbfs import on_feeds_clock
from evrp.tables.stations import read_stations


def read_operations(
    stations: StrPath | Sequence[Station],
    distances: StrPath | Distances | None = None,
    *,
    detour: float | None = None,
    extract: StrPath | None = None,
    roads: RoadOptions | None = None,
    fleet: StrPath | None = None,
    trips: Paths | None = None,
    history: Paths | None = None,
    od: StrPath | None = None,
    snapshots: Paths | None = None,
    searches: Paths | None = None,
    crew: StrPath | None = None,
    workers: int | None = None,
    depot: str | None = None,
    rules: Rules | None = None,
    options: DemandOptions | None = None,
    reading: Reading | None = None,
    estimate: EstimateOptions | Demand | None = None,
    free_floating: bool | ZoneOptions = False,
    zones: StrPath | Zones | None = None,
    area: StrPath | None = None,
    whole_week: bool = False,
    needs_fleet: bool = True,
) -> Operations:
    """Read a `fleet` table or GBFS folder, with any of the day's `trips`, a `history` and an `od` table.

    The trips, the history, the snapshots and the searches may each be several files, a pattern or a folder.
    Travel follows the `distances`, or `detour` times the straight line, or else the roads of an `extract`.
    The history is completed with the trips that it lacks, as `estimate` says, unless that is an earlier result.
    With `free_floating`, its places are put into square zones, or the polygons of `zones`, within any `area`.
    With no fleet, it is placed from the vehicle ids of a log or, without `needs_fleet`, may have no cars.
    `reading.day` picks one day from a log; with `whole_week`, trips that all lie within a week of it are all kept.
    """
    if not (trips or history or od):
        raise InputError("give the demand: the day's trips (--trips), a log of past days (--history), or --od")
    if crew and workers:
        raise InputError("give either a number of workers (--workers) or a crew table (--crew)")
    if (snapshots or searches) and not history:
        raise InputError("snapshots and searches tell what a log lacks, so they need one (--history)")
    travel, zoning = Travel(distances, detour, extract, roads), Zoning.of(free_floating, zones, area)
    travel.check()
    options, reading = options or DemandOptions(), on_feeds_clock(fleet, reading or Reading())
    source = "the stations" if isinstance(stations, list | tuple) else stations
    sites = (
        list(stations) if isinstance(stations, list | tuple) else read_stations(Path(str(stations)), reading=reading)
    )
    files = OperatorFiles(sites, options, reading, rules or Rules())
    files.find_sites(travel, zoning, [log for log in (trips, history) if log], od)
    files.read_demand(trips, history, od, whole_week=whole_week, plans=needs_fleet)
    if crew or workers is not None:
        home = choose_depot(sites, depot, source, needed=crew is None and workers != 0)
        files.read_crew(crew, workers, home, needed=needs_fleet)
    files.read_fleet(fleet, needed=needs_fleet)
    files.faults.raise_any()
    if history:
        files.complete_history(history, estimate or EstimateOptions(), snapshots, searches)
    whole = isinstance(estimate, EstimateOptions) and estimate.whole
    return files.operations(served_only=bool(trips and not whole and files.is_vehicle_log(trips, placed=not fleet)))
