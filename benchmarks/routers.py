"""Compare our distances and times with Valhalla's, between random points of an extract's streets and car parks.

pyvalhalla ships its tile builder for Python 3.12 and later. Activate the environment, so that it is on the path.
"""

import argparse
import itertools
import json
import subprocess
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import shapely
import valhalla
from valhalla.utils import decode_polyline

import evrp
from evrp.config.roads import RoadOptions
from evrp.report.charts import new_axes
from evrp.report.colours import PALETTE
from evrp.roads.access import Access
from evrp.roads.data import RoadData, Way
from evrp.roads.extract import read_extract, write_extract
from evrp.roads.network import Network
from evrp.roads.routing import RoadMap, build_networks

_STREETS = ("residential", "tertiary", "secondary", "primary")
_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "service")
_LANE, _SERVICE = {"highway": "residential"}, {"highway": "service"}
_TO_A_FARM = (_LANE, _SERVICE, _SERVICE | {"service": "driveway"})
_ACROSS_A_FIELD = (_LANE, {"highway": "track"}, _SERVICE | {"access": "private"}, _SERVICE, None)
_BY_CLASS = RoadOptions(speeds="by_class")


def valhalla_on(extract: Path, folder: Path) -> valhalla.Actor:
    """Build Valhalla's tiles, with our speeds for the classes of road."""
    kmh = [round(_BY_CLASS.class_kmh("car")[kind]) for kind in _CLASSES]
    speeds = {"way": kmh, "link_exiting": kmh[:5], "link_turning": kmh[:5], "roundabout": kmh}
    speeds |= dict.fromkeys(("driveway", "alley", "parking_aisle", "drive-through"), kmh[-1])
    (folder / "speeds.json").write_text(json.dumps([dict.fromkeys(("rural", "suburban", "urban"), speeds)]))
    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    config["mjolnir"] |= {"hierarchy": False, "shortcuts": False, "concurrency": 1}
    config["mjolnir"]["default_speeds_config"] = str(folder / "speeds.json")
    (path := folder / "valhalla.json").write_text(json.dumps(config))
    subprocess.run(["valhalla_build_tiles", "-c", path, extract], check=True, capture_output=True)
    return valhalla.Actor(str(path))


def draw_countryside() -> RoadData:
    """Draw 6 km by 6 km of lanes, with drives to the farms, and tracks and private ways across the fields."""
    random = np.random.default_rng(0)
    places = {(x, y): node for node, (x, y) in enumerate(random.uniform(0, 6000, (500, 2)).tolist(), start=1)}
    data = RoadData(
        {node: (round(11 + x / 72_000, 7), round(49.7 + y / 111_200, 7)) for (x, y), node in places.items()}
    )
    graph = nx.Graph()
    for line in shapely.delaunay_triangles(shapely.MultiPoint(list(places)), only_edges=True).geoms:
        if line.length < 700:
            graph.add_edge(*(places[end] for end in line.coords), weight=line.length * random.uniform(0.5, 2))
    lanes = nx.minimum_spanning_tree(graph)
    for u, v in sorted(graph.edges):
        if lanes.has_edge(u, v):
            tags = random.choice(_TO_A_FARM) if min(lanes.degree[u], lanes.degree[v]) == 1 else _LANE
        else:
            tags = random.choice(_ACROSS_A_FIELD, p=[0.1, 0.3, 0.05, 0.03, 0.52])
        if tags:
            data.ways[len(data.ways) + 1] = Way([u, v], tags)
    return data


def draw_sites(data: RoadData, car: Network, bike: Network, count: int) -> list[evrp.Station]:
    """Put a third of the sites on service roads that are open to the public, and the rest on streets.

    Half of those on streets are at a way's end, most often a corner. The ways are shuffled before our rules sort any
    out, so that a change of the rules leaves most sites in place.
    """
    links = car.links
    usable = car.connected & (links.entry == 0) & np.isin(links.way, bike.links.way[bike.connected])
    streets = usable & np.isin(links.highway, _STREETS) & (links.access == Access.OPEN)
    yards = usable & (links.highway == "service") & (links.access <= Access.LOCAL)
    order, chosen = np.random.default_rng(0).permutation(sorted(data.ways)), []
    for marked, wanted in ((yards, count // 3), (streets, count)):
        ways = order[np.isin(order, links.way[marked])][:wanted]
        chosen += [np.flatnonzero(marked & (links.way == way))[0] for way in ways]
    along = np.where(np.arange(len(chosen[:count])) < count - count // 3, 0.5, 0)
    points = shapely.line_interpolate_point(links.lines(np.array(chosen[:count])), along, normalized=True)
    return [evrp.Station(str(number), point.y, point.x) for number, point in enumerate(points)]


def their_trips(actor: valhalla.Actor, sites: list[evrp.Station], costing: str, *, shortest: bool) -> dict:
    """Route every pair that Valhalla can."""
    trips = {}
    for pair in itertools.permutations(range(len(sites)), 2):
        places = [{"lat": sites[n].lat, "lon": sites[n].lon} for n in pair]
        options = {"costing": costing, "costing_options": {costing: {"shortest": shortest}}, "directions_type": "none"}
        try:
            trips[pair] = actor.route({"locations": places, **options})["trip"]
        except RuntimeError:
            continue
    return trips


def errors(ours: np.ndarray, trips: dict, key: str, unit: float = 1) -> np.ndarray:
    """Give our figure over theirs, less one, for each pair."""
    return np.array([ours[pair] / max(unit * trip["summary"][key], 1) - 1 for pair, trip in trips.items()])


def _quantiles(error: np.ndarray) -> str:
    return " / ".join(f"{value:.1%}" for value in np.quantile(abs(error), [0.5, 0.9]))


def plot_route(road_map: RoadMap, mode: str, pair: tuple[int, int], trip: dict, path: Path) -> None:
    """Draw our route and theirs over the streets."""
    axes, leg = new_axes(5, 5), (mode, *map(str, pair))
    axes.plot(*road_map.paths([leg])[leg].xy, color=PALETTE[0], linewidth=3, label="evrp")
    axes.plot(*np.transpose(decode_polyline(trip["legs"][0]["shape"])), color=PALETTE[1], label="Valhalla")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), title=path.stem)
    gaps = [np.vstack([line.coords, [np.nan] * 2]) for lines in road_map.streets() for line in lines]
    axes.plot(*np.concatenate(gaps).T, color="#ccc", linewidth=0.6, zorder=0)
    axes.legend()
    axes.figure.savefig(path)


def compare(extract: Path, count: int, pictures: Path | None) -> list[str]:
    """Give the cells of an extract's row."""
    data, name = read_extract(extract), extract.name.partition(".")[0]
    networks = build_networks(data)
    sites, cells = draw_sites(data, *networks, count), []
    road_map = RoadMap(networks, sites)
    table, timed = road_map.distances(), RoadMap(networks, sites, _BY_CLASS).distances()
    with tempfile.TemporaryDirectory() as folder:
        actor = valhalla_on(extract, Path(folder))
        for mode, costing, ours in (("car", "auto", table.car_m), ("bike", "bicycle", table.bike_m)):
            trips = their_trips(actor, sites, costing, shortest=True)
            error = errors(ours, trips, "length", 1000)
            cells.append(
                f"{_quantiles(error)} ({(error > 0.1).mean():.0%} longer, {(error < -0.1).mean():.0%} shorter)"
            )
            if pictures:
                worst = list(trips)[abs(error).argmax()]
                plot_route(road_map, mode, worst, trips[worst], pictures / f"{name}_{mode}.png")
        trips = their_trips(actor, sites, "auto", shortest=False)
    cells.insert(1, _quantiles(errors(table.car_m, trips, "length", 1000)))
    flat_s = table.car_m * 3.6 / evrp.Rules().car_kmh
    return [name, *cells, *(_quantiles(errors(seconds, trips, "time")) for seconds in (timed.car_s, flat_s))]


def main() -> None:
    """Print a Markdown row for each extract: the median and the 90th percentile of the differences."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extracts", nargs="*", type=Path)
    parser.add_argument("--countryside", action="store_true", help="also compare on a rural map that is drawn here")
    parser.add_argument("--sites", type=int, default=36)
    parser.add_argument("--pictures", type=Path, help="a folder in which to draw each mode's worst route")
    args = parser.parse_args()
    print("| map | car distance | against the quickest | bike distance | car time by class | car time at one speed |")
    with tempfile.TemporaryDirectory() as folder:
        if args.countryside:
            write_extract(draw_countryside(), drawn := Path(folder, "countryside.osm.pbf"))
            args.extracts.append(drawn)
        for extract in args.extracts:
            print("|", " | ".join(compare(extract, args.sites, args.pictures)), "|", flush=True)


if __name__ == "__main__":
    main()
