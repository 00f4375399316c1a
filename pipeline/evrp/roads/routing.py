"""Both networks with the sites on them: distances, paths, and how far each site moved."""

import logging
from collections.abc import Iterable, Sequence
from itertools import groupby

import geopandas as gpd
import numpy as np
import shapely

from evrp.errors import Faults, InputError
from evrp.files import StrPath
from evrp.model.distances import Distances
from evrp.model.station import Station
from evrp.progress import tracked
from evrp.roads.access import MODES, Mode
from evrp.roads.area import box_around, swap_hint
from evrp.roads.extract import RoadData, extent, read_extract
from evrp.roads.network import Network, build_network
from evrp.roads.options import PathOptions, RoadOptions
from evrp.roads.restrictions import APPLIED, NOT_FOR_CARS
from evrp.roads.router import Router
from evrp.roads.snap import review_snaps, snap_sites

log = logging.getLogger(__name__)

Leg = tuple[Mode, str, str]
"""A mode, an origin and a destination."""
SNAP_COLUMNS = ("name", "mode", "lat", "lon", "moved_m", "cut_off")


class RoadMap:
    """Sites snapped to a car network and a bike network."""

    def __init__(self, networks: Sequence[Network], stations: Sequence[Station]) -> None:
        self.networks, self.stations = {network.mode: network for network in networks}, stations
        self.snaps = {mode: snap_sites(network, stations) for mode, network in self.networks.items()}
        self.routers = {mode: Router(network, self.snaps[mode]) for mode, network in self.networks.items()}

    def distances(self, options: PathOptions | None = None) -> Distances:
        """Measure every ordered pair, once each site has proved near enough to a road."""
        faults = Faults()
        for mode, snaps in self.snaps.items():
            with faults:
                review_snaps(mode, self.stations, snaps, options or PathOptions())
        faults.raise_any()
        for mode, snaps in self.snaps.items():
            moved = [snap.moved_m for snap in snaps]
            farthest = self.stations[int(np.argmax(moved))].name
            log.info(
                "Sites moved to the %s network by %.0f m (median), %r by %.0f m.",
                mode,
                np.median(moved),
                farthest,
                max(moved),
            )
        car, bike = (
            list(tracked(self.routers[mode].metres(), f"Paths by {mode}", len(self.stations))) for mode in MODES
        )
        return Distances([station.name for station in self.stations], car, bike)

    def snap_rows(self) -> list[tuple[object, ...]]:
        """Tell where each site went, under `SNAP_COLUMNS`."""
        return [
            (station.name, mode, round(snap.lat, 7), round(snap.lon, 7), round(snap.moved_m, 1), snap.cut_off)
            for mode, snaps in self.snaps.items()
            for station, snap in zip(self.stations, snaps, strict=True)
        ]

    def paths(self, legs: Iterable[Leg]) -> dict[Leg, shapely.LineString]:
        """Draw the given legs."""
        number = {station.name: index for index, station in enumerate(self.stations)}
        lines: dict[Leg, shapely.LineString] = {}
        for (mode, origin), group in groupby(sorted(set(legs)), key=lambda leg: leg[:2]):
            wanted = list(group)
            lines.update(
                zip(wanted, self.routers[mode].paths(number[origin], [number[leg[2]] for leg in wanted]), strict=True)
            )
        return lines

    def all_paths(self) -> gpd.GeoDataFrame:
        """Draw every path between two sites."""
        names = [station.name for station in self.stations]
        lines = self.paths((mode, origin, to) for mode in MODES for origin in names for to in names if origin != to)
        return gpd.GeoDataFrame(list(lines), columns=["mode", "from", "to"], geometry=list(lines.values()), crs=4326)


def roads_around(extract: StrPath, stations: Sequence[Station], options: RoadOptions) -> RoadData:
    """Read the part of an extract that surrounds the stations."""
    log.info("Reading %s.", extract)
    data = read_extract(extract, box_around(stations, options.margin_km))
    if not data.ways:
        box = extent(extract)
        where = (
            f" It lies around latitude {box.south:.2f}, longitude {box.west:.2f}.{swap_hint(stations, box.grown(100))}"
            if box
            else ""
        )
        raise InputError(f"{extract}: has no roads within {options.margin_km:g} km of the stations.{where}")
    return data


def build_networks(data: RoadData) -> list[Network]:
    """Build both networks, and report on them."""
    networks = [build_network(data, mode) for mode in MODES]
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
    return networks


def road_distances(
    stations: Sequence[Station], extract: StrPath, *, roads: RoadOptions | None = None, paths: PathOptions | None = None
) -> Distances:
    """Measure the shortest car and bike distances between all stations on an OpenStreetMap extract."""
    return RoadMap(build_networks(roads_around(extract, stations, roads or RoadOptions())), stations).distances(paths)
