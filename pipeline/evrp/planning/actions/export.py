"""The action graph as tables and as a networkx graph, for people to look at."""

from collections.abc import Iterator

import networkx as nx

from evrp.model.problem import Problem
from evrp.planning.actions.arcs import EvArcs, bike_arcs, node_windows
from evrp.planning.actions.graph import ActionGraph, node_requests

NODE_COLUMNS = ("node", "id", "kind", "station", "time_s", "charge_pct", "earliest_s", "latest_s")
ARC_COLUMNS = ("from", "to", "kind", "duration_s", "earliest_s", "latest_s")
Row = tuple[object, ...]


def node_rows(problem: Problem, graph: ActionGraph, arcs: EvArcs) -> Iterator[Row]:
    """List the depot as node 0, and then the requests. One that has no EV arc has no window."""
    yield 0, "depot", "depot", problem.crew[0].start_site, None, None, None, None
    earliest, latest = (times * graph.step_s for times in node_windows(graph, arcs))
    for node, r in enumerate(node_requests(problem)):
        window = (int(earliest[node]), int(latest[node])) if earliest[node] <= latest[node] else (None, None)
        yield node + 1, r.id, r.kind, r.station, r.time_s, r.charge_pct, *window


def arc_rows(graph: ActionGraph, arcs: EvArcs) -> Iterator[Row]:
    """List the EV arcs, whose windows bound the start of loading, and then the bike arcs."""
    step, sites = graph.step_s, graph.nodes["site"]
    for pickup, delivery, earliest, latest, duration in zip(*(column.tolist() for column in arcs), strict=True):
        yield pickup + 1, delivery + 1, "ev", duration * step, earliest * step, latest * step
    rides = list(zip(*(column.tolist() for column in bike_arcs(graph, arcs)), strict=True))
    rides += [(-1, node, int(graph.ride_out[0, sites[node]])) for node in sorted(set(arcs.pickup.tolist()))]
    rides += [(node, -1, int(graph.ride_home[0, sites[node]])) for node in sorted(set(arcs.delivery.tolist()))]
    yield from ((origin + 1, to + 1, "bike", duration * step, None, None) for origin, to, duration in rides)


def to_networkx(problem: Problem, graph: ActionGraph, arcs: EvArcs) -> "nx.DiGraph[object]":
    """Build the same graph in networkx."""

    def details(columns: tuple[str, ...], row: Row, skip: int) -> dict[str, object]:
        return {column: value for column, value in zip(columns[skip:], row[skip:], strict=True) if value is not None}

    drawn: nx.DiGraph[object] = nx.DiGraph()
    drawn.add_nodes_from((row[0], details(NODE_COLUMNS, row, 1)) for row in node_rows(problem, graph, arcs))
    drawn.add_edges_from((row[0], row[1], details(ARC_COLUMNS, row, 2)) for row in arc_rows(graph, arcs))
    return drawn
