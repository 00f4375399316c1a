"""Matching a feed's stations and vehicles to our stations."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from evrp.model.nearby import Nearby
from evrp.model.station import Station, parking_stations
from evrp.tables.gbfs_schema import FeedStation, Located, StationStatus, Vehicle
from evrp.tables.names import Spellings, sites_of

_SAME_PLACE_M = 1000
"""An id or a name is believed up to this far from where its coordinates say."""


class StationFinder:
    """Finds which of our stations a feed means: by id, then by name, unless the coordinates say otherwise."""

    def __init__(self, stations: Sequence[Station], listed: Sequence[FeedStation], radius_m: float) -> None:
        self._names, self._ids = Spellings.of(sites_of(stations))
        self._number = {station.name: number for number, station in enumerate(stations)}
        self._all, self._parking, self._radius_m = Nearby(stations), Nearby(parking_stations(stations)), radius_m
        self.too_far = f"not within {radius_m:g} m of a station"
        self._listed = defaultdict[str | None, list[tuple[FeedStation, str | None]]](list)
        for place in listed:
            self._listed[place.station_id].append((place, self._find(place, place.names)))

    def station_of(self, thing: Located) -> str | None:
        """Give our station at which a vehicle stands, or that a status is of."""
        listed = self._listed.get(thing.station_id, []) if thing.station_id else []
        ours = {station for _, station in listed}
        return (ours.pop() if len(ours) == 1 else None) or self._find(thing, by_id=not listed)

    def place_of(self, vehicle: Vehicle) -> tuple[float, float] | None:
        """Give the coordinates of the feed's station that a vehicle names."""
        listed = self._listed.get(vehicle.station_id, []) if vehicle.station_id else []
        return listed[0][0].place if len(listed) == 1 else None

    def capacity(self, kinds: Collection[str]) -> dict[str, int]:
        """Count each station's spaces. A rack that takes no car says nothing of the station beside it."""
        capacity: dict[str, int] = {}
        for listed in self._listed.values():
            for place, station in listed:
                if station and (spaces := place.spaces(kinds)):
                    capacity[station] = capacity.get(station, 0) + spaces
        return capacity

    def closed(self, states: Sequence[tuple[StationStatus, bool]]) -> frozenset[str]:
        """Give our stations for which the feed has only closed ones."""
        ours = [(self.station_of(state), is_open) for state, is_open in states]
        return frozenset({name for name, _ in ours if name} - {name for name, is_open in ours if is_open})

    def _find(self, thing: Located, names: Sequence[str] = (), *, by_id: bool = True) -> str | None:
        given = (thing.station_id or "") if by_id else ""
        exact = [self._ids.exact(given), *(self._names.exact(text) for text in (given, *names))]
        called = [str(name) for name in (*exact, self._ids.find(given), self._names.find(given)) if name]
        if thing.place is None:
            return next(iter(called), None)
        nearest, nearest_m = self._parking.nearest(*thing.place)
        believed_m = self._radius_m if nearest_m <= self._radius_m else max(self._radius_m, _SAME_PLACE_M)
        metres = self._all.metres(*thing.place)
        near_enough = (name for name in called if metres[self._number[name]] <= believed_m)
        return next(near_enough, nearest if nearest_m <= self._radius_m else None)
