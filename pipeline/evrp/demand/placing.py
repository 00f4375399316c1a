"""Placing a fleet from the vehicle ids in a trip log."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.errors import InputError
from evrp.config.reading import Reading
from evrp.model.fleet import Car
from evrp.model.nearby import Nearby
from evrp.model.station import Station, parking_stations
from evrp.tables.times import on_clock
from evrp.tables.trips import NOWHERE, TripLog

log = logging.getLogger(__name__)

_RETIRED_AFTER_DAYS = 28


def place_fleet(
    trips: TripLog, sites: Sequence[str], stations: Sequence[Station], reading: Reading, snapshot_s: int
) -> tuple[list[Car], str]:
    """Stand each vehicle, fully charged, where its last trip before the snapshot ended. Say so in a sentence.

    A log that begins on the day says nothing of that, and each vehicle then stands where its first trip begins.
    """
    names = trips.cars
    if not names or not any(names):
        raise InputError(f"{trips.source}: has no vehicle ids to place the fleet from; give a fleet table (--fleet)")
    depart_s = on_clock(trips.departs, reading)
    earlier = np.flatnonzero(
        (depart_s < snapshot_s) & (depart_s >= -_RETIRED_AFTER_DAYS * DAY_S) & (trips.destination != NOWHERE)
    )
    later = np.flatnonzero(
        (depart_s >= snapshot_s) & (trips.origin != NOWHERE) & (depart_s[earlier].min(initial=0) >= 0)
    )
    places = {
        names[row]: sites[trips.origin[row]] for row in later[np.argsort(-depart_s[later], kind="stable")].tolist()
    }
    last = {names[row]: row for row in earlier[np.argsort(depart_s[earlier], kind="stable")].tolist()}
    places |= {name: sites[trips.destination[row]] for name, row in last.items()}
    places.pop("", None)
    parks_s = {name: depart_s[row] + np.nan_to_num(trips.duration_s[row]) for name, row in last.items()}
    room = Counter({s.name: len(places) if s.capacity is None else s.capacity for s in stations})
    by_name, nearby = {station.name: station for station in stations}, Nearby(parking_stations(stations))
    cars, elsewhere = [], 0
    for name in sorted(places, key=lambda name: (-parks_s.get(name, -np.inf), name)):
        station = by_name[places[name]]
        if room[station.name] <= 0:
            around = (nearby.stations[number] for number in np.argsort(nearby.metres(station.lat, station.lon)))
            station, elsewhere = next((other for other in around if room[other.name] > 0), station), elsewhere + 1
        room[station.name] -= 1
        under_way = snapshot_s < parks_s.get(name, 0) < snapshot_s + 2 * DAY_S
        if parks_s.get(name, 0) < snapshot_s + 2 * DAY_S:
            cars.append(Car(name, station.name, 100, int(parks_s[name]) if under_way else None))
    how = "its last trip ended" if not len(later) else "its last trip ended, or else where its first begins"
    note = (
        f"There is no fleet table, so {len(cars):,} cars are placed from the log's vehicle ids: "
        f"each where {how}, fully charged."
    )
    note += f" {elsewhere} found no space there, and stand at the nearest station with one." * bool(elsewhere)
    log.info("%s", note)
    return sorted(cars, key=lambda car: car.name), note
