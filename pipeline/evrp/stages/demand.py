"""Estimate what a city's customers wanted, and read its fleet and trips for the stages that follow."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evrp.common.errors import InputError
from evrp.common.files import LAYER_SUFFIXES, write_json
from evrp.stages.city import CityRun
from evrp.stages.layout import find

if TYPE_CHECKING:
    from evrp.model.operations import Operations

log = logging.getLogger(__name__)

Files = dict[str, Path | None]
_ESTIMATE = "demand/days.npz"


def run(city: CityRun) -> None:
    """Write `demand/`. For a city with no log of past days it holds only `origin.json`."""
    files, folder = demand_files(city), city.build / "demand"
    (city.build / _ESTIMATE).unlink(missing_ok=True)
    if not (files["history"] or (files["trips"] and _is_log(city, files["trips"]))):
        write_json(folder / "origin.json", {"log": False, "note": "The city has no log of past days."})
        return
    from evrp.demand.outputs import write_demand
    from evrp.demand.store import write_estimate

    operations = city_operations(city, log_files(files) | {"fleet": None}, with_crew=False, needs_fleet=False)
    extras = {"relocations": folder / "relocations.csv", "layer": folder / "origins.geojson"}
    log.info("%s", write_demand(operations, city.params.reading.day, folder / "od.csv", any_kind=True, **extras))
    if demand := operations.demand:
        write_estimate(demand, operations.distances.sites, city.build / _ESTIMATE)
        note = (demand.findings if demand.estimated else demand.notes[-1:])[0]
        write_json(folder / "origin.json", {"log": True, "estimated": demand.estimated, "note": note})


def _is_log(city: CityRun, path: Path) -> bool:
    from evrp.tables.names import sites_of
    from evrp.tables.trips import TripLog

    with city.quietly():
        return TripLog(path, sites_of(city.stations), city.params.reading, free_floating=True).is_log


def demand_files(city: CityRun) -> Files:
    """Find the user's requests or trips, fleet and crew, and refuse a mix that makes no sense."""
    files = {name: find(city.inputs, name) for name in ("requests", "fleet", "trips", "history", "od", "crew")}
    given = [path for path in (files["requests"], files["fleet"], city.inputs / "gbfs") if path and path.exists()]
    demand = files["trips"] or files["history"] or files["od"]
    if len(given) > 1 or (demand and files["requests"]):
        other = given[1] if len(given) > 1 else demand
        raise InputError(
            f"{city.inputs}: has both {given[0].name} and {other and other.name}; keep one source of requests"
        )
    if given and not (demand or files["requests"]):
        raise InputError(f"{given[0]}: a fleet needs a table of trips, a history or an od table beside it")
    return files | {"fleet": given[0] if given and demand else None}


def log_files(files: Files) -> Files:
    """Keep the log of past days as the only demand: the history, or else the table of trips."""
    return files | {"history": files["history"] or files["trips"], "trips": None, "od": None}


def zone_layers(city: CityRun) -> tuple[Path | None, Path | None]:
    """Find the user's own zones, and the business area."""
    return find(city.inputs, "zones", LAYER_SUFFIXES), find(city.inputs, "area", LAYER_SUFFIXES)


def city_operations(city: CityRun, files: Files, *, with_crew: bool, needs_fleet: bool = True) -> "Operations":
    """Read the user's fleet and trips, with the staged zones and estimate. With no such stage, estimate here."""
    from evrp.demand.operations import read_operations
    from evrp.demand.store import read_estimate, read_zones

    params, crew = city.params, files["crew"] if with_crew else None
    distances, zones = city.distances(), read_zones(city.build / "zones")
    past: dict[str, Any] = {}
    if files["history"]:
        past = {name: find(city.inputs, name) for name in ("snapshots", "searches")}
        past["estimate"] = read_estimate(city.build / _ESTIMATE, distances.sites) or params.demand
    return read_operations(
        city.stations,
        distances,
        fleet=files["fleet"],
        trips=files["trips"],
        history=files["history"],
        od=files["od"],
        crew=crew,
        workers=params.solve.workers if with_crew and not crew else None,
        depot=city.depot(),
        rules=params.rules,
        options=params.requests,
        reading=params.reading,
        free_floating=zones is not None,
        zones=zones,
        whole_week=not with_crew,
        needs_fleet=needs_fleet,
        **past,
    )
