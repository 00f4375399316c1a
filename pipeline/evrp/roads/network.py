"""The road network of one mode."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np

from evrp.errors import InputError
from evrp.files import write_json
from evrp.roads.access import Mode
from evrp.roads.extract import RoadData
from evrp.roads.layers import write_layer
from evrp.roads.links import build_links
from evrp.roads.restrictions import Ban, find_bans
from evrp.roads.turns import Turns, largest_strong_part, turn_graph


@dataclass
class Network:
    """Directed links, and the sequences of them that are banned.

    The network proper is the links marked `connected`, each of which can be reached from every other. The rest are
    kept to tell a site that lies on a cut-off piece from one that lies far from any road.
    """

    mode: Mode
    links: gpd.GeoDataFrame
    bans: list[Ban]
    restrictions: dict[str, int]
    """How many turn restrictions were applied, and how many were not for each reason."""

    @cached_property
    def turns(self) -> Turns:
        """The turns within the network proper."""
        turns = turn_graph(self.links, self.bans, self.links["connected"].to_numpy(), u_turns=self.mode == "bike")
        inside = largest_strong_part(turns, self.links["length_mm"].to_numpy())
        return turns._replace(arcs=turns.arcs[inside[turns.arcs].all(axis=1)])

    @property
    def connected_links(self) -> gpd.GeoDataFrame:
        """The links of the network proper."""
        return self.links[self.links["connected"]]

    def size(self) -> dict[str, int]:
        """Count junctions, links and kilometres. Links that meet with no choice of road count as one, as in osmnx."""
        links = self.connected_links
        roads = links.drop_duplicates("segment")
        nodes, degree = np.unique(roads[["u", "v"]].to_numpy(), return_counts=True)
        junctions = nodes[degree != 2]
        return {
            "junctions": len(junctions),
            "links": int(links["u"].isin(junctions).sum()),
            "km": round(links["length_mm"].sum() / 1e6),
            "km_cut_off": round((self.links["length_mm"].sum() - links["length_mm"].sum()) / 1e6),
        }

    def to_networkx(self) -> "nx.MultiDiGraph[int]":
        """Give the network proper in the form that osmnx uses. It cannot hold the bans."""
        graph: nx.MultiDiGraph[int] = nx.MultiDiGraph(crs="EPSG:4326")
        for link in self.connected_links.itertuples():
            for node, (x, y) in ((link.u, link.geometry.coords[0]), (link.v, link.geometry.coords[-1])):
                graph.add_node(node, x=x, y=y)
            details = {"osmid": link.way, "highway": link.highway, "name": link.name, "geometry": link.geometry}
            graph.add_edge(link.u, link.v, length=link.length_mm / 1000, **details)
        return graph


def build_network(data: RoadData, mode: Mode) -> Network:
    """Build a mode's network. Turn restrictions bind cars; a cyclist can get off and walk round a corner."""
    links = build_links(data, mode)
    bans, outcomes = find_bans(data.restrictions.values(), links) if mode == "car" else ([], {})
    connected = np.ones(len(links), np.bool_)
    # Dropping a street that leads nowhere can make a dead end, where turning back is allowed. So U-turns are free in
    # the first pass, and the passes repeat until nothing more is dropped.
    u_turns = True
    while connected.any():
        turns = turn_graph(links, bans, connected, u_turns=u_turns)
        kept = np.isin(np.arange(len(links)), turns.link_of[largest_strong_part(turns, links["length_mm"].to_numpy())])
        if kept.any() and (mode == "bike" or (not u_turns and kept.sum() == connected.sum())):
            return Network(mode, links.assign(connected=kept), bans, outcomes)
        connected, u_turns = kept, False
    raise InputError(f"the map has no roads around the stations on which a {mode} could go there and back")


def write_network(network: Network, folder: Path) -> None:
    """Write the links as `<mode>.gpkg`, and the bans as `<mode>_bans.json`."""
    write_layer(network.links, folder / f"{network.mode}.gpkg")
    write_json(folder / f"{network.mode}_bans.json", {"restrictions": network.restrictions, "bans": network.bans})


def read_network(folder: Path, mode: Mode) -> Network:
    """Read what `write_network` wrote."""
    turns = json.loads((folder / f"{mode}_bans.json").read_bytes())
    return Network(mode, gpd.read_file(folder / f"{mode}.gpkg"), list(map(tuple, turns["bans"])), turns["restrictions"])
