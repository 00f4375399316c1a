"""Making graphs out of arrays."""

import igraph
import numpy as np

from evrp.roads.links import Ints


def new_graph(vertices: int, origin: Ints, to: Ints) -> igraph.Graph:
    """Make a directed graph whose edges keep the order of the arcs."""
    graph = igraph.Graph(n=vertices, directed=True)
    graph.add_edges(np.column_stack([origin, to]))
    return graph


def matching_places(ends: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """List every pair of places at which the two arrays hold the same number."""
    order = np.argsort(starts, kind="stable")
    low, high = (np.searchsorted(starts[order], ends, side) for side in ("left", "right"))
    one = np.repeat(np.arange(len(ends)), high - low)
    return one, order[np.arange(len(one)) - (np.cumsum(high - low) - high)[one]]
