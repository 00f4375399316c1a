"""Both networks with the sites on them: distances, paths, and how far each site moved."""

import logging
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely

from evrp.common.errors import Faults, InputError
from evrp.common.files import StrPath
from evrp.common.progress import tracked
from evrp.config.roads import PathOptions, RoadOptions
from evrp.model.distances import Distances
from evrp.model.station import Station
from evrp.roads.access import MODES
from evrp.roads.area import box_around, swap_hint
from evrp.roads.data import WITH_NODES, RoadData
from evrp.roads.drawing import Leg, Streets, streets_around
from evrp.roads.network import Network, build_network
from evrp.roads.restrictions import APPLIED, NOT_FOR_CARS
from evrp.roads.router import Router
from evrp.roads.snap import review_snaps, review_zones, snap_sites

log = logging.getLogger(__name__)

SNAP_COLUMNS = ("name", "mode", "lat", "lon", "moved_m", "cut_off", "access")


class RoadMap:
    """Sites snapped to a car network and a bike network.

    A station must lie near a road that leads to the others. A zone's site stands for a whole area, so it joins the
    nearest open street however far that is.
    """

    def __init__(
        self,
        networks: Sequence[Network],
        stations: Sequence[Station],
        options: RoadOptions | None = None,
        *,
        zones: Sequence[Station] = (),
    ) -> None:
        self.networks, self.stations = {network.mode: network for network in networks}, stations
        self.zones, self.sites = zones, [*stations, *zones]
        self.snaps = {mode: snap_sites(network, stations, zones) for mode, network in self.networks.items()}
        self.routers: dict[str, Router] = {
            mode: Router(network, self.snaps[mode], options or RoadOptions()) for mode, network in self.networks.items()
        }
        self.warnings: list[str] = []

    def distances(self, options: PathOptions | None = None) -> Distances:
        """Measure every ordered pair, once each site has proved near enough to a road."""
        faults, self.warnings, options, first_zone = Faults(), [], options or PathOptions(), len(self.stations)
        for mode, snaps in self.snaps.items():
            with faults:
                self.warnings += review_snaps(mode, self.stations, snaps[:first_zone], options)
        faults.raise_any()
        self.warnings += review_zones(self.zones, self.snaps["car"][first_zone:], options)
        for warning in self.warnings:
            log.warning("%s", warning)
        for mode, snaps in self.snaps.items():
            moved = [snap.moved_m for snap in snaps]
            farthest = self.sites[int(np.argmax(moved))].name
            log.info(
                "Sites join the %s network after %.0f m (median), and %r after %.0f m.",
                mode,
                np.median(moved),
                farthest,
                max(moved),
            )
        (car_m, car_s), (bike_m, bike_s) = (
            zip(*tracked(self.routers[mode].rows(), f"Paths by {mode}", len(self.sites)), strict=True) for mode in MODES
        )
        times = {} if car_s[0] is None else {"car_s": car_s, "bike_s": bike_s}
        return Distances([station.name for station in self.sites], car_m, bike_m, **times)

    def snap_rows(self) -> list[tuple[object, ...]]:
        """Tell where each site went, under `SNAP_COLUMNS`."""
        return [
            (
                station.name,
                mode,
                round(snap.lat, 7),
                round(snap.lon, 7),
                round(snap.moved_m, 1),
                snap.cut_off,
                snap.access.name.lower(),
            )
            for mode, snaps in self.snaps.items()
            for station, snap in zip(self.sites, snaps, strict=True)
        ]

    def paths(self, legs: Iterable[Leg]) -> dict[Leg, shapely.LineString]:
        """Draw the given legs."""
        number = {station.name: index for index, station in enumerate(self.sites)}
        lines: dict[Leg, shapely.LineString] = {}
        for (mode, origin), group in groupby(sorted(set(legs)), key=lambda leg: leg[:2]):
            wanted = list(group)
            lines.update(
                zip(wanted, self.routers[mode].paths(number[origin], [number[leg[2]] for leg in wanted]), strict=True)
            )
        return lines

    def all_paths(self) -> dict[Leg, shapely.LineString]:
        """Draw every path between two sites, or from one to itself."""
        names = [station.name for station in self.sites]
        return self.paths((mode, origin, to) for mode in MODES for origin in names for to in names)

    def streets(self) -> Streets:
        """Give the streets around the sites."""
        return streets_around(self.networks["car"], self.sites)


def roads_around(
    extract: StrPath, stations: Sequence[Station], options: RoadOptions, *, shown_as: str | None = None
) -> RoadData:
    """Read the part of an extract that surrounds the stations. Messages about a copy name it as `shown_as`."""
    from evrp.roads.extract import extent, read_extract
    from evrp.roads.graphml import is_graphml, what_it_lacks

    name = shown_as or extract
    log.info("Reading %s.", name)
    data = read_extract(extract, box_around(stations, options.margin_km), shown_as=shown_as)
    if not data.ways:
        if (box := extent(extract)) is None:
            raise InputError(f"{name}: has no nodes, so no street in it has coordinates. {WITH_NODES}")
        where = (
            f"It lies around latitude {box.south:.2f}, longitude {box.west:.2f}.{swap_hint(stations, box.grown(100))}"
        )
        if any(box.grown(options.margin_km).holds(station.lon, station.lat) for station in stations):
            where = f"If it has streets there, their nodes are missing. {WITH_NODES}"
        raise InputError(f"{name}: has no roads within {options.margin_km:g} km of the stations. {where}")
    if is_graphml(Path(extract)):
        log.warning("%s is a graph from osmnx: %s", name, what_it_lacks(data))
    return data


def build_networks(data: RoadData, options: RoadOptions | None = None) -> list[Network]:
    """Build both networks, and report on them."""
    log_networks(networks := [build_network(data, mode, options) for mode in MODES])
    return networks


def log_networks(networks: Sequence[Network]) -> None:
    """Report the size of the car and the bike network, and what became of the turn restrictions."""
    for network in networks:
        size = network.size()
        log.info(
            "The %s network has %d junctions and %d links, %d km.",
            network.mode,
            size["junctions"],
            size["links"],
            size["km"],
        )
    outcomes = dict(networks[0].restrictions)
    applied, _ = outcomes.pop(APPLIED, 0), outcomes.pop(NOT_FOR_CARS, 0)
    reasons = "".join(f"; {count} {reason}" for reason, count in outcomes.items())
    log.info("Turn restrictions: %d applied, %d not applied%s.", applied, sum(outcomes.values()), reasons)


def road_distances(
    stations: Sequence[Station],
    extract: StrPath,
    *,
    roads: RoadOptions | None = None,
    paths: PathOptions | None = None,
    zones: Sequence[Station] = (),
) -> Distances:
    """Measure the car and bike distances between all stations, on an OpenStreetMap extract or osmnx's GraphML.

    `zones` are further sites, none of which is refused for lying far from a road.
    """
    data = roads_around(extract, [*stations, *zones], roads or RoadOptions())
    return RoadMap(build_networks(data, roads), stations, roads, zones=zones).distances(paths)
