"""Take a city's requests from its plan for trips, read them, derive them from its fleet, or draw them."""

import logging
import shutil

from evrp.model.station import parking_stations
from evrp.model.worker import Worker
from evrp.planning.draw import draw_requests
from evrp.stages.city import CityRun
from evrp.stages.day import write_day
from evrp.stages.demand import city_operations, demand_files
from evrp.tables.crew import read_dated_crew
from evrp.tables.names import sites_of
from evrp.tables.requests import read_dated_requests, write_requests

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `requests.csv` and `day/`."""
    if city.is_dispatched:
        shutil.copyfile(city.build / "dispatch/requests.csv", city.build / "requests.csv")
        shutil.copytree(city.build / "dispatch/day", city.build / "day", dirs_exist_ok=True)
        return
    stations, options, reading, files = city.stations, city.params.requests, city.params.reading, demand_files(city)
    operations, crew = None, list[Worker]()
    if listed := files["requests"]:
        requests, reading = read_dated_requests(listed, sites_of(stations), reading)
        note = f"Requests come from {listed.name}."
    elif files["trips"] or files["od"]:
        from evrp.planning.derive import derive_requests, with_drawn_trips

        operations = with_drawn_trips(city_operations(city, files | {"history": None}, with_crew=False), options.seed)
        requests, reading = derive_requests(operations), reading.on(operations.calendar)
        how = "booked" if files["trips"] else "randomly drawn"
        note = f"Requests come from {len(operations.cars)} cars and {len(operations.trips or ())} {how} trips."
    else:
        names = [station.name for station in parking_stations(stations)]
        requests = draw_requests(names, options.count, seed=options.seed, pattern=options.pattern)
        note = (
            f"Requests are random ({options.pattern} pattern, seed {options.seed}), since the city has none of its own."
        )
    if files["crew"]:
        last_s = max((request.time_s for request in requests), default=0)
        crew, reading = read_dated_crew(files["crew"], sites_of(stations), city.depot(), reading, last_s=last_s)
    write_requests(requests, city.build / "requests.csv", calendar=reading.calendar)
    write_day(city, city.build / "day", note, reading.calendar, crew, operations)
    pickups = sum(request.kind == "pickup" for request in requests)
    log.info("%s %d pickups and %d deliveries.", note, pickups, len(requests) - pickups)
