"""Reading a new city's files as its pipeline will, before anything is copied."""

import datetime as dt
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from evrp.common.errors import Faults
from evrp.config.params import City, Params
from evrp.demand.operations import read_operations
from evrp.model.distances import Distances
from evrp.tables.crew import read_crew
from evrp.tables.depot import choose_depot
from evrp.tables.distances import read_distances
from evrp.tables.names import sites_of
from evrp.tables.requests import read_dated_requests
from evrp.tables.stations import read_stations
from evrp.tables.trips import TripLog

log = logging.getLogger(__name__)


def check_inputs(tables: Mapping[str, Path], city: City, given: Params) -> tuple[str, dt.date | None]:
    """Raise the faults of all files. Give the depot and, for a log with no day named, the day to plan."""
    reading, chosen, faults = given.reading, None, Faults()
    stations = read_stations(tables["stations"], reading=reading)
    sites = sites_of(stations)
    depot = choose_depot(stations, city.depot, tables["stations"], needed="crew" not in tables)
    with faults:
        if "requests" in tables:
            _, reading = read_dated_requests(tables["requests"], sites, reading)
        if "trips" in tables and reading.day is None and (trips := TripLog(tables["trips"], sites, reading)).is_log:
            chosen = trips.last_full_day()
            reading = reading.model_copy(update={"day": chosen})
            log.info(
                "The log covers several days, so the project plans %s. Change reading.day in params.yaml for another.",
                chosen,
            )
        if demand := {name: tables[name] for name in ("trips", "history", "od") if name in tables}:
            unmeasured = Distances(list(sites), *np.zeros((2, len(sites), len(sites))))
            # What a GBFS folder gives depends on settings that the user has yet to make.
            if not ("fleet" in tables and tables["fleet"].is_dir()):
                files: dict[str, Any] = {"fleet": tables.get("fleet"), **demand}
                found = read_operations(stations, unmeasured, options=given.requests, reading=reading, **files)
                reading = reading.on(found.calendar)
    with faults:
        if "crew" in tables:
            read_crew(tables["crew"], sites=sites, depot=depot, reading=reading)
    with faults:
        if "distances" in tables:
            read_distances(tables["distances"], sites=sites, reading=reading)
    faults.raise_any()
    return depot, chosen
