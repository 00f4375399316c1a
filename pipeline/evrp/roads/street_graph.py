"""The streets open to cars as an osmnx graph, for people to open. Paths run on `turns`, since it holds no turn bans."""

import contextlib
import gc
import importlib
import multiprocessing
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from evrp.common.cores import core_count
from evrp.common.files import replacing, write_json
from evrp.roads.access import Access
from evrp.roads.area import Box
from evrp.roads.drawing import MAIN_ROADS
from evrp.roads.graphs import new_graph
from evrp.roads.links import Ints, Links

if TYPE_CHECKING:
    import networkx as nx

_ACCESS_TAGS = {Access.LOCAL: "destination", Access.PERMIT: "permit"}
_LARGE_LINKS = 5000


def open_streets(links: Links, box: Box) -> Links:
    """Keep the largest strongly connected part of the streets in a box, without aisles, drives and tracks."""
    lon, lat = links.points[links.first].T
    inside = (box.west <= lon) & (lon <= box.east) & (box.south <= lat) & (lat <= box.north)
    is_street = np.isin(links.access, list(_ACCESS_TAGS)) & ~np.isin(links.highway, ["service", "track"])
    barred = np.isin([links.u, links.v], links.v[links.barrier == Access.CLOSED]).any(axis=0)
    chosen = np.flatnonzero(inside & ((links.access == Access.OPEN) | is_street) & ~barred)
    nodes, ends = np.unique(np.append(links.u[chosen], links.v[chosen]), return_inverse=True)
    origin, to = ends.reshape(2, -1)
    part = np.array(new_graph(len(nodes), origin, to).connected_components("strong").membership, np.int64)
    largest = np.bincount(part, minlength=1).argmax()
    return links.only(chosen[(part[origin] == largest) & (part[to] == largest)])


def street_graph(streets: Links) -> "nx.MultiDiGraph[int]":
    """Have osmnx merge the links that meet with no choice of road. Nodes keep their OpenStreetMap ids."""
    import networkx as nx
    import osmnx  # Slow to import.

    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph(crs="epsg:4326", created_with=f"OSMnx {osmnx.__version__}")
    nodes, link = np.unique(streets.u, return_index=True)
    places = streets.points[streets.first[link]].tolist()
    graph.add_nodes_from((node, {"y": y, "x": x}) for node, (x, y) in zip(nodes.tolist(), places, strict=True))
    # osmnx would merge tags in the order of a set, and draw straight lines between nodes. So it only gathers the
    # links' numbers, and the tags and the shapes follow from those.
    for number, (u, v) in enumerate(zip(streets.u.tolist(), streets.v.tolist(), strict=True)):
        graph.add_edge(u, v, links=(number,))
    graph = osmnx.simplify_graph(graph, remove_rings=False, edge_attr_aggs={"links": lambda parts: sum(parts, ())})
    _describe_edges([edge for *_, edge in graph.edges(data=True)], streets)
    nx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    return graph


def _describe_edges(edges: list[dict[str, Any]], streets: Links) -> None:
    """Replace each edge's `links` by osmnx's usual attributes. One that differs along the edge is a sorted list."""
    if not edges:
        return
    chains = [edge.pop("links") for edge in edges]
    one_way = (np.bincount(streets.segment)[streets.segment] == 1).tolist()
    lengths_mm, columns = (
        streets.length_mm.tolist(),
        {
            "osmid": streets.way.tolist(),
            "highway": streets.highway.tolist(),
            "name": streets.name.tolist(),
            "access": [_ACCESS_TAGS.get(level, "") for level in streets.access.tolist()],
            "reversed": (streets.first > streets.last).tolist(),
        },
    )
    for edge, chain, line in zip(edges, chains, _lines(chains, streets), strict=True):
        for key, column in columns.items():
            if values := sorted({column[link] for link in chain} - {""}):
                edge[key] = values if len(values) > 1 else values[0]
        edge |= {"oneway": one_way[chain[0]], "length": sum(lengths_mm[link] for link in chain) / 1000}
        edge["geometry"] = line


def _lines(chains: list[tuple[int, ...]], streets: Links) -> Any:
    links: Ints = np.array([link for chain in chains for link in chain])
    numbers, owner = streets.point_numbers(links)
    chain = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])[owner]
    repeated = np.append(False, (np.diff(owner) > 0) & (np.diff(chain) == 0))
    return shapely.linestrings(streets.points[numbers[~repeated]], indices=chain[~repeated])


def _undirected(graph: "nx.MultiDiGraph[int]") -> "nx.MultiGraph[int]":
    """Keep one edge of each street. `osmnx.convert.to_undirected` does the same, but copies the graph three times."""
    import networkx as nx

    streets: nx.MultiGraph[int] = nx.MultiGraph(crs=graph.graph["crs"])
    streets.add_nodes_from(graph.nodes(data=True))
    loops = set()
    for u, v, edge in graph.edges(data=True):
        if edge["oneway"] or u < v or (u == v and (u, edge["length"]) not in loops):
            streets.add_edge(u, v, length=edge["length"], highway=edge["highway"], geometry=edge["geometry"])
            loops |= {(u, edge["length"])} if u == v else set()
    return streets


def _statistics(graph: "nx.MultiDiGraph[int]", streets: "nx.MultiGraph[int]") -> dict[str, Any]:
    """Give osmnx's statistics, under the names that `osmnx.basic_stats` gives them."""
    from osmnx import stats

    found: dict[str, Any] = {"n": len(graph), "m": graph.number_of_edges()}
    if found["m"]:
        found |= {
            "edge_length_total": stats.edge_length_total(graph),
            "streets_per_node_avg": stats.streets_per_node_avg(graph),
            "streets_per_node_counts": stats.streets_per_node_counts(graph),
            "intersection_count": stats.intersection_count(graph),
            "street_length_total": stats.street_length_total(streets),
            "street_segment_count": stats.street_segment_count(streets),
            "circuity_avg": stats.circuity_avg(streets),
            "self_loop_proportion": stats.self_loop_proportion(streets),
        }
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in found.items()}


def _draw(streets: "nx.MultiGraph[int]", path: Path) -> None:
    from matplotlib.figure import Figure

    figure, edges = Figure(figsize=(9, 9)), [edge for *_, edge in streets.edges(data=True)]
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    for main, colour, width in ((False, "#8c959f", 0.45), (True, "#1f2328", 0.9)):
        lines = [e["geometry"] for e in edges if any(kind in str(e["highway"]) for kind in MAIN_ROADS) == main]
        if lines:
            # One line with gaps is drawn many times as fast as thousands of lines.
            points, owner = shapely.get_coordinates(lines, return_index=True)
            axes.plot(*np.insert(points, np.flatnonzero(np.diff(owner)) + 1, np.nan, 0).T, color=colour, lw=width)
            axes.set_aspect(1 / np.cos(np.radians(points[0, 1])))
    axes.margins(0.02)
    figure.text(0.995, 0.005, "© OpenStreetMap contributors", ha="right", va="bottom", fontsize=8, color="#59636e")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150, metadata={"Software": None}, pil_kwargs={"compress_level": 3})


def write_street_graph(streets: Links, folder: Path) -> None:
    """Write `car.graphml`, `car_stats.json` and `car.png`."""
    import osmnx

    graph = street_graph(streets)
    undirected = _undirected(graph)
    write_json(folder / "car_stats.json", _statistics(graph, undirected))
    _draw(undirected, folder / "car.png")
    # osmnx would turn the lines into text one by one.
    edges = [edge for *_, edge in graph.edges(data=True)]
    for edge, text in zip(edges, shapely.to_wkt([edge["geometry"] for edge in edges], 7), strict=True):
        edge["geometry"] = text
    with replacing(folder / "car.graphml") as draft:
        osmnx.save_graphml(graph, draft)


@contextlib.contextmanager
def writing_street_graph(streets: Links, folder: Path) -> Iterator[None]:
    """Write the graph's files by the end of the block. A second process writes a large one while the block runs."""
    if len(streets) < _LARGE_LINKS or core_count(0) < 2:
        yield
        write_street_graph(streets, folder)
        return
    # A fork shares the libraries, which take over a second to load.
    importlib.import_module("osmnx")
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    process = context.Process(target=_write_quietly, args=(streets, folder))
    process.start()
    try:
        yield
        process.join()
    finally:
        process.terminate()
        process.join()
    if process.exitcode:
        write_street_graph(streets, folder)


def _write_quietly(streets: Links, folder: Path) -> None:
    """End with no traceback on any failure: the first process then tries too, and reports the cause."""
    gc.disable()
    try:
        write_street_graph(streets, folder)
    except (Exception, KeyboardInterrupt):
        sys.exit(1)
