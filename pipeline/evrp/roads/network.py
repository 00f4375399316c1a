"""The road network of one mode."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrp.common.errors import InputError
from evrp.common.files import write_arrays, write_json
from evrp.config.roads import RoadOptions
from evrp.roads.access import Access, Mode
from evrp.roads.arrays import read_arrays
from evrp.roads.data import WITH_NODES, RoadData
from evrp.roads.graphs import new_graph
from evrp.roads.layers import write_layer
from evrp.roads.links import Ints, Links, build_links
from evrp.roads.restrictions import Ban, find_bans
from evrp.roads.turns import NO_LINK, Arcs, bike_arcs, car_arcs

NO_PART = -1
_FORMAT = 3
"""The form of `write_network`'s files. It rises when the arrays, or the rules behind them, change."""


class UnreadableNetworkError(Exception):
    """A network's files are missing or damaged, or another version wrote them."""


@dataclass
class Network:
    """Directed links, and the sequences of them that are banned."""

    mode: Mode
    links: Links
    bans: list[Ban]
    restrictions: dict[str, int]
    """How many turn restrictions were applied, and how many were not for each reason."""

    @cached_property
    def arcs(self) -> Arcs:
        """The graph on which paths run."""
        return car_arcs(self.links, self.bans) if self.mode == "car" else bike_arcs(self.links)

    @cached_property
    def part(self) -> Ints:
        """Each link's strongly connected part of the network, or `NO_PART`."""
        arcs, part = self.arcs, np.full(len(self.links), NO_PART)
        membership = np.array(
            new_graph(len(arcs.leaving), arcs.origin, arcs.to).connected_components("strong").membership
        )
        inside = np.flatnonzero((membership[arcs.origin] == membership[arcs.to]) & (arcs.link != NO_LINK))
        # Twins and banned approaches make small parts of their own, so a link takes the largest that it is in.
        inside = inside[np.argsort(np.bincount(membership)[membership[arcs.origin[inside]]], kind="stable")[::-1]]
        inside = inside[arcs.origin[inside] < len(arcs.leaving) - (arcs.leaving != np.arange(len(arcs.leaving))).sum()]
        links, first = np.unique(arcs.link[inside], return_index=True)
        part[links] = membership[arcs.origin[inside[first]]]
        return part

    @cached_property
    def part_mm(self) -> NDArray[np.float64]:
        """The length of road in each part."""
        inside = self.part != NO_PART
        return np.bincount(self.part[inside], self.links.length_mm[inside], minlength=1).astype(np.float64)

    @property
    def connected(self) -> NDArray[np.bool_]:
        """Which links are in the largest part."""
        return np.asarray(self.part == self.part_mm.argmax())

    def size(self) -> dict[str, int]:
        """Count junctions, links and kilometres. Links that meet with no choice of road count as one, as in osmnx."""
        links, connected = self.links, np.flatnonzero(self.connected)
        roads = connected[np.unique(links.segment[connected], return_index=True)[1]]
        nodes, degree = np.unique([links.u[roads], links.v[roads]], return_counts=True)
        return {
            "junctions": int((degree != 2).sum()),
            "links": int(np.isin(links.u[connected], nodes[degree != 2]).sum()),
            "km": round(links.length_mm[connected].sum() / 1e6),
            "km_cut_off": round(links.length_mm[~self.connected].sum() / 1e6),
        }


def build_network(data: RoadData, mode: Mode, options: RoadOptions | None = None) -> Network:
    """Build a mode's network as it is in working hours."""
    hours = (options or RoadOptions()).working_minutes
    links = build_links(data, mode, hours)
    bans, outcomes = find_bans(data.restrictions.values(), links, hours) if mode == "car" else ([], {})
    network = Network(mode, links, bans, outcomes)
    if not len(links) or not network.part_mm.any():
        missing = any(node not in data.points for way in data.ways.values() for node in way.nodes)
        advice = f". Some of its streets' nodes are missing. {WITH_NODES}" * missing
        raise InputError(f"the map has no roads around the stations on which a {mode} could go there and back{advice}")
    return network


def write_network(network: Network, folder: Path) -> None:
    """Write the links as `<mode>.gpkg` for people and `<mode>.npz` for the next stage, and the bans as JSON."""
    links, mode = network.links, network.mode
    columns: dict[str, NDArray[Any]] = {
        key: getattr(links, key) for key in ("u", "v", "segment", "way", "highway", "name", "length_mm")
    }
    columns["access"] = np.array([level.name.lower() for level in Access], object)[links.access]
    columns |= {"v_blocked": links.barrier == Access.CLOSED, "connected": network.connected}
    write_layer(columns, links.lines(np.arange(len(links))), folder / f"{mode}.gpkg")
    arrays = {field.name: getattr(links, field.name) for field in fields(links) if field.name != "name"}
    write_arrays(folder / f"{mode}.npz", {**arrays, "highway": links.highway.astype("S"), "part": network.part})
    turns = {"format": _FORMAT, "links": len(links), "restrictions": network.restrictions, "bans": network.bans}
    write_json(folder / f"{mode}_bans.json", turns)


def read_network(folder: Path, mode: Mode) -> Network:
    """Read what `write_network` wrote, but for the streets' names."""
    try:
        turns = json.loads((folder / f"{mode}_bans.json").read_bytes())
        if turns.get("format") != _FORMAT:
            raise UnreadableNetworkError(f"{folder} was written by another version of evrp")
        arrays = read_arrays(folder / f"{mode}.npz")
        part, highway = arrays.pop("part"), arrays.pop("highway").astype(str)
        links = Links(**arrays, highway=highway, name=np.full(len(part), "", object))
        if len(links) != turns["links"]:
            raise ValueError("the two files are of different runs")
        network = Network(mode, links, list(map(tuple, turns["bans"])), turns["restrictions"])
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise UnreadableNetworkError(f"The {mode} network in {folder} is missing or damaged") from error
    network.part = part
    return network
