"""Build the car and the bike network, and the osmnx graph of the streets."""

import logging

from evrp.common.errors import InputError
from evrp.common.files import write_json
from evrp.config.roads import RoadOptions
from evrp.roads.access import MODES
from evrp.roads.area import box_around
from evrp.roads.data import RoadData
from evrp.roads.network import UnreadableNetworkError, build_network, read_network, write_network
from evrp.roads.routing import RoadMap, build_networks, log_networks, roads_around
from evrp.stages.city import CityRun

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `network/`. A city that has no map gets an empty `size.json`."""
    from evrp.roads.street_graph import open_streets, writing_street_graph

    folder, options, networks = city.build / "network", _options(city), []
    if city.has_map:
        roads = _read_roads(city)
        car = build_network(roads, "car", options)
        with writing_street_graph(open_streets(car.links, box_around(city.sites, options.graph_margin_km)), folder):
            log_networks(networks := [car, build_network(roads, "bike", options)])
            for network in networks:
                write_network(network, folder)
    write_json(folder / "size.json", {n.mode: {**n.size(), "turn_restrictions": n.restrictions} for n in networks})


def _options(city: CityRun) -> RoadOptions:
    return RoadOptions(**city.record("roads/origin.json").get("options", {}))


def _read_roads(city: CityRun) -> RoadData:
    from evrp.roads.extract import read_extract

    path, origin = city.build / "roads/roads.osm.pbf", city.record("roads/origin.json")
    if "copy_of" in origin:
        return roads_around(path, city.sites, _options(city), shown_as=origin["copy_of"])
    try:
        return read_extract(path)
    except InputError as error:
        raise InputError(f"{error}. To write it again, run: dvc repro --force roads@{city.name}") from None


def read_road_map(city: CityRun) -> RoadMap | None:
    """Put the city's sites on its networks, if it has any. Networks that are damaged or old are built again."""
    if not city.has_map:
        return None
    try:
        networks = [read_network(city.build / "network", mode) for mode in MODES]
    except UnreadableNetworkError as error:
        log.info("%s, so the networks are built again. `dvc repro --force network@%s` keeps them.", error, city.name)
        networks = build_networks(_read_roads(city), _options(city))
    return RoadMap(networks, city.stations, _options(city), zones=city.zones)
