"""Read a city's requests, derive them from its fleet, or draw them; and read its crew."""

import logging
from dataclasses import replace

from evrp.demand.draw import draw_requests
from evrp.demand.operations import OperatorDay
from evrp.errors import InputError
from evrp.files import write_json
from evrp.model.station import parking_stations
from evrp.project.layout import choose_depot, find
from evrp.stages.city import CityRun
from evrp.tables.crew import read_crew, write_crew
from evrp.tables.fleet import write_fleet, write_trips
from evrp.tables.operator_day import read_operator_day
from evrp.tables.requests import read_dated_requests, write_requests
from evrp.tables.stations import write_stations

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `requests.csv` and `day/`."""
    stations, options, reading, folder = city.stations(), city.params.requests, city.params.reading, city.build / "day"
    sites = [station.name for station in stations]
    listed, crew, fleet, trips, od = (find(city.inputs, name) for name in ("requests", "crew", "fleet", "trips", "od"))
    depot = choose_depot(stations, city.params.cities[city.name].depot, city.inputs, needed=crew is None)
    gbfs = city.inputs / "gbfs"
    given = [path for path in (listed, fleet, gbfs) if path and path.exists()]
    if len(given) > 1:
        raise InputError(f"{city.inputs}: has both {given[0].name} and {given[1].name}; keep one source of requests")
    if (trips or od) and given in ([], [listed]):
        raise InputError(f"{trips or od}: trips need a fleet table or a gbfs folder beside them, and no requests table")
    if listed:
        requests, reading = read_dated_requests(listed, sites, reading)
        note = f"Requests come from {listed.name}."
    elif given:
        day, reading = read_operator_day(
            given[0],
            stations,
            city.distances(),
            trips=trips,
            od=od,
            rules=city.params.rules,
            options=options,
            reading=reading,
        )
        requests = day.requests
        how = "booked" if trips else "randomly drawn"
        note = f"Requests come from {len(day.cars)} cars and {len(day.trips)} {how} trips."
        _keep(city, day)
    else:
        names = [station.name for station in parking_stations(stations)]
        requests = draw_requests(names, options.count, seed=options.seed, pattern=options.pattern)
        note = (
            f"Requests are random ({options.pattern} pattern, seed {options.seed}), since the city has none of its own."
        )
    if crew:
        write_crew(
            read_crew(crew, sites=sites, depot=depot, reading=reading),
            folder / "crew.csv",
        )
    write_requests(requests, city.build / "requests.csv")
    settings = options.model_dump(include={"snapshot", "reserve_pct"})
    write_json(
        folder / "origin.json",
        {"note": note, "depot": depot, "date": reading.day and reading.day.isoformat(), "trips": settings},
    )
    pickups = sum(request.kind == "pickup" for request in requests)
    log.info("%s %d pickups and %d deliveries.", note, pickups, len(requests) - pickups)


def _keep(city: CityRun, day: OperatorDay) -> None:
    """Write all that the check stage needs to play the day again."""
    folder = city.build / "day"
    write_fleet(day.cars, folder / "fleet.csv")
    write_trips(day.trips, folder / "trips.csv")
    write_stations(
        [replace(station, capacity=day.capacity.get(station.name)) for station in city.stations()],
        folder / "stations.csv",
    )
