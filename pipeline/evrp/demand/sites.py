"""Every site of a scheme, and the ways between them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats
from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.config.demand import ZoneOptions
from evrp.config.reading import Reading
from evrp.config.roads import RoadOptions
from evrp.demand.areas import read_area, read_polygons
from evrp.demand.scheme import Scheme
from evrp.demand.zones import make_zones, site_at
from evrp.model.distances import Distances
from evrp.model.fleet import Car
from evrp.model.log import NOWHERE, Places, Sightings
from evrp.model.nearby import straight_line_distances
from evrp.model.station import Station
from evrp.model.zones import Zones
from evrp.tables.distances import read_distances
from evrp.tables.names import sites_of
from evrp.tables.places import FREE_FLOATING_ADVICE
from evrp.tables.trips import TripLog


class Travel(NamedTuple):
    """Where distances come from: a table, a multiple of the straight line, or else the roads of an extract."""

    table: StrPath | Distances | None
    detour: float | None
    extract: StrPath | None
    roads: RoadOptions | None

    def check(self) -> None:
        """Refuse to go on with no source of distances, or with two."""
        if self.table is not None and self.detour is not None:
            raise InputError("give either a distance table (--distances) or --detour, not both")
        if self.table is None and self.detour is None and self.extract is None:
            raise InputError("give a distance table (--distances), a map (--osm), or --detour 1.3 for straight lines")

    def distances(self, stations: Sequence[Station], zones: Zones | None, reading: Reading) -> Distances:
        """Measure the ways. With zones, the sites are the stations and then the zones, in that order."""
        sites = [*stations, *(zones.sites if zones else ())]
        if self.detour is not None:
            return straight_line_distances(sites, self.detour)
        if self.table is None:
            from evrp.roads.routing import road_distances

            return road_distances(stations, self.extract or "", roads=self.roads, zones=sites[len(stations) :])
        table = self.table
        if not isinstance(table, Distances):
            table = read_distances(table, sites=None if zones else sites_of(sites), reading=reading)
        if not zones:
            return table
        if lacking := [site.name for site in sites if site.name not in table.index]:
            raise InputError(
                f"the distance table lacks {len(lacking):,} of the sites and zones, such as {lacking[0]!r}. "
                "Zones are made from the log, so give a map (--osm) or --detour 1.3 in its place"
            )
        rows = [table.index[site.name] for site in sites]
        return Distances(
            [site.name for site in sites], **{name: t[np.ix_(rows, rows)] for name, t in table.tables.items()}
        )


class Zoning(NamedTuple):
    """Where the zones of a fleet that parks anywhere come from."""

    options: ZoneOptions
    given: StrPath | Zones | None = None
    """A layer of polygons, or zones that were made before."""
    area: StrPath | None = None

    @classmethod
    def of(
        cls, free_floating: bool | ZoneOptions, given: StrPath | Zones | None, area: StrPath | None
    ) -> "Zoning | None":
        """Give None for a fleet that parks at stations."""
        options = ZoneOptions(free_floating=free_floating) if isinstance(free_floating, bool) else free_floating
        if not options.free_floating and (given or area):
            raise InputError(f"zones and a business area are for a fleet with no stations; {FREE_FLOATING_ADVICE}")
        return cls(options, given, area) if options.free_floating else None

    def zones(self, stations: Sequence[Station], lat: Floats, lon: Floats) -> Zones:
        """Give the zones for the places where cars have stood."""
        if isinstance(self.given, Zones):
            return self.given
        polygons, area = self.given and read_polygons(self.given), self.area and read_area(self.area)
        return make_zones(stations, lat, lon, self.options, polygons=polygons or None, area=area or None)


def places_of(logs: Sequence[TripLog], others: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
    """Give the latitudes and the longitudes of both ends of all trips, and of any other places."""
    places = [(side.lat, side.lon) for trips in logs for side in (trips.start, trips.end)]
    lat, lon = map(np.concatenate, zip(*places, *filter(None, [others]), strict=True))
    return lat, lon


def without_depot_chargers(stations: Sequence[Station]) -> list[Station]:
    """Take a depot that lists no chargers to have none, as a kerb has."""
    return [replace(s, chargers=0) if s.is_depot and s.chargers is None else s for s in stations]


def cars_in_zones(cars: Sequence[Car], stations: Sequence[Station], zones: Zones) -> tuple[list[Car], list[str]]:
    """Give each car both a site and coordinates, and name those that stand in no zone and count for the nearest."""
    by_name = {station.name: station for station in stations}
    places = [
        (by_name[car.station].lat, by_name[car.station].lon) if car.lat is None else (car.lat, car.lon) for car in cars
    ]
    lat, lon = np.array(places, np.float64).reshape(-1, 2).T
    sites, outside = site_at(stations, zones, lat, lon, nearest=True), site_at(stations, zones, lat, lon) < 0
    placed = [
        replace(car, station=car.station or stations[site].name, lat=place[0], lon=place[1])
        for car, site, place in zip(cars, sites.tolist(), places, strict=True)
    ]
    return placed, [car.name for car, out in zip(cars, outside, strict=True) if out and not car.station]


def located(sightings: Sightings, scheme: Scheme) -> Sightings:
    """Give each place of a fleet that parks anywhere both a site and coordinates."""
    if not scheme.zones:
        return sightings
    site, lat, lon = scheme.with_coordinates(sightings.place)
    site = np.where(site == NOWHERE, site_at(scheme.stations, scheme.zones, lat, lon), site)
    return sightings._replace(place=Places(site, lat, lon))
