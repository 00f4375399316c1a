"""Divide a free-floating city into zones, from the places in its log."""

import logging

from evrp.common.errors import InputError
from evrp.common.files import write_json
from evrp.stages.city import CityRun

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `zones/`. For a city of stations it holds only `origin.json`."""
    floating = bool(city.record("source.json").get("free_floating"))
    note = _write_zones(city) if floating else "Cars park at stations."
    write_json(city.build / "zones/origin.json", {"free_floating": floating, "note": note})


def _write_zones(city: CityRun) -> str:
    import numpy as np

    from evrp.demand.od import read_od_places
    from evrp.demand.sites import Zoning, places_of, without_depot_chargers
    from evrp.demand.store import write_zones
    from evrp.stages.demand import demand_files, zone_layers
    from evrp.tables.names import sites_of
    from evrp.tables.trips import TripLog

    files, reading, stations = demand_files(city), city.params.reading, without_depot_chargers(city.stations)
    paths = [path for path in (files["trips"], files["history"]) if path]
    if not (paths or files["od"]):
        raise InputError(f"{city.inputs}: a free-floating city needs a history, trips or an od table with coordinates")
    with city.quietly():
        logs = [TripLog(path, sites_of(stations), reading, free_floating=True) for path in paths]
        lat, lon = places_of(logs, read_od_places(files["od"], reading) if files["od"] else None)
    zones = Zoning(city.params.zones, *zone_layers(city)).zones(stations, lat, lon)
    counts = np.bincount(zones.locate(lat, lon) + 1, minlength=len(zones.sites) + 1)[1:]
    write_zones(zones, city.build / "zones", {"starts_and_ends": counts.astype(np.float64)})
    kind = "polygons of your own" if zones.size_m is None else f"squares of {zones.size_m:g} m"
    log.info("%s", note := f"Cars park anywhere, in {len(zones.sites):,} zones, which are {kind}.")
    return note
