"""The folder `day/`: the date, the crew, the fleet and the trips, tidied for the stages that follow."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evrp.common.clock import format_clock
from evrp.common.files import write_json
from evrp.config.reading import OWN_FILES
from evrp.config.requests import DemandOptions
from evrp.model.calendar import Calendar
from evrp.model.operations import Operations
from evrp.model.problem import Problem
from evrp.model.worker import Worker
from evrp.stages.city import CityRun
from evrp.tables.crew import write_crew
from evrp.tables.fleet import read_fleet, write_fleet
from evrp.tables.stations import write_stations
from evrp.tables.trips import write_trips


def write_day(
    city: CityRun,
    folder: Path,
    note: str,
    calendar: Calendar,
    crew: Sequence[Worker],
    operations: Operations | None = None,
) -> None:
    """Write the folder. All its times are on the day's clock, which `origin.json` names."""
    if crew:
        write_crew(crew, folder / "crew.csv")
    origin = {"note": note, "depot": city.depot(), "date": calendar.day and calendar.day.isoformat()}
    origin |= {"utc_offset_min": calendar.utc_offset_min, "time_zone": calendar.time_zone}  # type: ignore[dict-item]
    settings = None
    if operations and operations.trips is not None:
        write_fleet(operations.cars, folder / "fleet.csv")
        write_trips(operations.trips, operations.distances.sites, folder / "trips.csv")
        write_stations(operations.stations, folder / "stations.csv")
        if operations.zones:
            from evrp.demand.store import write_zones

            write_zones(operations.zones, folder / "zones")
        kept = {key: getattr(operations, key) for key in ("reserve_pct", "round_trip_km")}
        settings = {"snapshot": format_clock(operations.snapshot_s), **kept}
    write_json(folder / "origin.json", {**origin, "trips": settings})


def read_day(city: CityRun, problem: Problem) -> Operations | None:
    """Read back the fleet and the day's trips, if the city has any."""
    folder = city.build / "day"
    if not (folder / "trips.csv").exists():
        return None
    from evrp.demand.operations import read_operations
    from evrp.demand.store import read_zones

    with city.quietly():
        operations = read_operations(
            folder / "stations.csv",
            problem.distances,
            fleet=folder / "fleet.csv",
            trips=folder / "trips.csv",
            rules=problem.rules,
            options=DemandOptions(**city.record("day/origin.json")["trips"]),
            reading=OWN_FILES,
            whole_week=True,
        )
    if zones := read_zones(folder / "zones"):
        cars = read_fleet(folder / "fleet.csv", operations.stations, radius_m=0, reading=OWN_FILES, free_floating=True)
        operations = replace(operations, cars=cars, zones=zones)
    return replace(operations, crew=problem.crew)
