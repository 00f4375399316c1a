"""Between places on the map and the sites that a dispatcher knows."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evrp.model.log import NOWHERE
from evrp.model.nearby import Nearby
from evrp.model.operations import Operations
from evrp.model.station import Station, parking_stations
from evrp.model.travel import drive_steps, ride_steps
from evrp.service.records import Place
from evrp.tables.names import Spellings, name_key, sites_of

_OUTSIDE_M = 2_000
"""A car outside every zone counts for the nearest within this distance, so that it can be fetched."""
_METRES_A_DEGREE = 111_200


def metres(a: Place, b: Place) -> float:
    """Give the straight line between two places in one city."""
    return _METRES_A_DEGREE * math.hypot(a.lat - b.lat, (a.lon - b.lon) * math.cos(math.radians(a.lat)))


class _Group:
    """Some sites, among which to find the nearest."""

    def __init__(self, stations: Sequence[Station], index: dict[str, int]) -> None:
        self.sites = np.array([index[station.name] for station in stations], np.int64)
        self._nearby = Nearby(stations) if stations else None

    def nearest(self, place: Place, within_m: float = math.inf) -> int:
        if self._nearby is None:
            return NOWHERE
        away_m = self._nearby.metres(place.lat, place.lon)
        return int(self.sites[away_m.argmin()]) if away_m.min() <= within_m else NOWHERE


class Sites:
    """The stations and zones, by their index in the distance table, and the travel between them."""

    def __init__(self, operations: Operations, radius_m: float) -> None:
        self.index, self.zones, self.radius_m = operations.distances.index, operations.zones, radius_m
        self.stations = {self.index[station.name]: station for station in operations.stations}
        kerb = list(self.zones.sites) if self.zones else []
        self.named = list(operations.stations[: len(operations.stations) - len(kerb)])
        """The stations, depots and charging sites: every site but the zones."""
        self._kerb, self._all = _Group(kerb, self.index), _Group(operations.stations, self.index)
        self._parking = _Group([s for s in parking_stations(self.named) if s.capacity != 0], self.index)
        self._zone_numbers = {self.index[station.name]: number for number, station in enumerate(kerb)}
        self._exact = {station.name: self.index[station.name] for station in self.named}
        self._by_key = {name_key(name): site for name, site in self._exact.items()}
        self._by_id = Spellings.of(sites_of(self.named))[1]
        self.rules, self.car_m = operations.rules, operations.distances.car_m
        self.ride_s = ride_steps(operations.distances, operations.rules).astype(np.int32)
        self.drive_s = drive_steps(operations.distances, operations.rules).astype(np.int32)

    def place(self, site: int) -> Place:
        """Give the place at which a car is left at a site."""
        station = self.stations[site]
        return Place(station.lat, station.lon, station.name if station.name in self._exact else None)

    def zone_of(self, site: int) -> int | None:
        """Give a site's index among the zones, if it is one."""
        return self._zone_numbers.get(site)

    def called(self, name: str | None) -> int:
        """Give the station with this name or id, or `NOWHERE`."""
        if not name:
            return NOWHERE
        if name in self._exact:
            return self._exact[name]
        return self._by_key.get(name_key(name), self._exact.get(self._by_id.find(name) or "", NOWHERE))

    def nearest(self, place: Place) -> int:
        """Give the site that stands for a worker's or a task's place."""
        site = self.called(place.station)
        return self._all.nearest(place) if site == NOWHERE else site

    def of_cars(self, places: Sequence[Place], plugged: Sequence[bool | None]) -> NDArray[np.int64]:
        """Give each car's site, or `NOWHERE` for a car that is too far from all."""
        sites = np.array([self.called(place.station) for place in places], np.int64)
        for row in np.flatnonzero(sites == NOWHERE).tolist():
            if not self.zones or plugged[row] is not False:
                within_m = self.zones.site_radius_m if self.zones and plugged[row] is None else self.radius_m
                sites[row] = self._parking.nearest(places[row], within_m)
        if self.zones and (rows := np.flatnonzero(sites == NOWHERE).tolist()):
            lat, lon = np.array([places[row][:2] for row in rows], np.float64).T
            zones = self.zones.locate(lat, lon)
            sites[rows] = np.where(zones < 0, NOWHERE, self._kerb.sites[zones])
            for row in np.flatnonzero(sites == NOWHERE).tolist():
                sites[row] = self._kerb.nearest(places[row], _OUTSIDE_M)
        return sites
