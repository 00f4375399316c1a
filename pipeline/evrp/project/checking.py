"""Reading a new city's files as its pipeline will, before anything is copied."""

import datetime as dt
import logging
from typing import Any

from evrp.common.errors import Faults
from evrp.config.demand import EstimateOptions
from evrp.config.params import City, Params
from evrp.demand.operations import read_operations
from evrp.project.copying import Inputs
from evrp.stages.layout import LAYERS, LOGS
from evrp.tables.crew import read_crew
from evrp.tables.depot import choose_depot
from evrp.tables.distances import read_distances
from evrp.tables.names import sites_of
from evrp.tables.requests import read_dated_requests
from evrp.tables.stations import read_stations
from evrp.tables.trips import TripLog

log = logging.getLogger(__name__)

_ANY_DETOUR = 1.3
"""Stands in for the roads, which are not measured yet."""


def check_inputs(inputs: Inputs, city: City, given: Params) -> tuple[str, dt.date | None]:
    """Raise the faults of all files. Give the depot and, for a log with no day named, the day to plan."""
    files: dict[str, Any] = {name: paths if name in LOGS else paths[0] for name, paths in inputs.items()}
    reading, chosen, faults = given.reading, None, Faults()
    stations = read_stations(files["stations"], reading=reading)
    sites = sites_of(stations)
    depot = choose_depot(stations, city.depot, files["stations"], needed="crew" not in files)
    with faults:
        if "requests" in files:
            _, reading = read_dated_requests(files["requests"], sites, reading)
        if "trips" in files and reading.day is None:
            placing: dict[str, Any] = {"stations": stations, "radius_m": given.requests.station_radius_m}
            trips = TripLog(files["trips"], sites, reading, free_floating=given.zones.free_floating, **placing)
            if trips.is_log:
                chosen = trips.last_full_day()
                reading = reading.model_copy(update={"day": chosen})
                log.info("The log covers several days, so the project plans %s. reading.day sets another.", chosen)
        # What a GBFS folder gives depends on settings that the user has yet to make.
        if files.keys() & {"trips", "history", "od"} and not ("fleet" in files and files["fleet"].is_dir()):
            found = read_operations(
                stations,
                detour=city.detour or _ANY_DETOUR,
                options=given.requests,
                reading=reading,
                estimate=EstimateOptions(whole=True),
                free_floating=given.zones,
                **{name: files[name] for name in ("fleet", "od", *LOGS, *LAYERS) if name in files},
            )
            reading = reading.on(found.calendar)
    with faults:
        if "crew" in files:
            read_crew(files["crew"], sites=sites, depot=depot, reading=reading)
    with faults:
        if "distances" in files:
            read_distances(files["distances"], sites=sites, reading=reading)
    faults.raise_any()
    return depot, chosen
