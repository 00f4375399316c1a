"""Build the car and the bike network."""

from evrp.files import write_json
from evrp.roads.access import MODES
from evrp.roads.extract import read_extract
from evrp.roads.network import read_network, write_network
from evrp.roads.routing import RoadMap, build_networks
from evrp.stages.city import CityRun


def run(city: CityRun) -> None:
    """Write `network/`. A city that has only a table gets an empty `size.json`."""
    extract, folder = city.build / "roads" / "roads.osm.pbf", city.build / "network"
    networks = build_networks(read_extract(extract)) if extract.exists() else []
    for network in networks:
        write_network(network, folder)
    write_json(folder / "size.json", {n.mode: {**n.size(), "turn_restrictions": n.restrictions} for n in networks})


def read_road_map(city: CityRun) -> RoadMap | None:
    """Put the city's sites on its networks, if it has any."""
    if not city.record("network/size.json"):
        return None
    return RoadMap([read_network(city.build / "network", mode) for mode in MODES], city.stations())
