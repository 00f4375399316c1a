"""Build the car and the bike network."""

from evrp.common.files import write_json
from evrp.config.roads import RoadOptions
from evrp.roads.access import MODES
from evrp.roads.network import Network, read_network, write_network
from evrp.roads.routing import RoadMap, build_networks, roads_around
from evrp.stages.city import CityRun


def run(city: CityRun) -> None:
    """Write `network/`. A city that has only a table gets an empty `size.json`."""
    folder = city.build / "network"
    networks = _build(city) if (city.build / "roads/roads.osm.pbf").exists() else []
    for network in networks:
        write_network(network, folder)
    write_json(folder / "size.json", {n.mode: {**n.size(), "turn_restrictions": n.restrictions} for n in networks})


def _options(city: CityRun) -> RoadOptions:
    return RoadOptions(**city.record("roads/origin.json").get("options", {}))


def _build(city: CityRun) -> list[Network]:
    path, origin = city.build / "roads/roads.osm.pbf", city.record("roads/origin.json")
    if "copy_of" in origin:
        roads = roads_around(path, city.stations, _options(city), shown_as=origin["copy_of"])
    else:
        from evrp.roads.extract import read_extract

        roads = read_extract(path)
    return build_networks(roads, _options(city))


def read_road_map(city: CityRun) -> RoadMap | None:
    """Put the city's sites on its networks, if it has any. Networks in an older form are built again."""
    if not city.record("network/size.json"):
        return None
    folder = city.build / "network"
    networks = [read_network(folder, mode) for mode in MODES] if (folder / "car.npz").exists() else _build(city)
    return RoadMap(networks, city.stations, _options(city))
