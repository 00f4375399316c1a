"""Compile the action graph, and write it out to be looked at."""

import logging

import networkx as nx

from evrp.common.files import replacing, write_arrays
from evrp.planning.actions.arcs import ev_arcs
from evrp.planning.actions.export import ARC_COLUMNS, NODE_COLUMNS, arc_rows, node_rows, to_networkx
from evrp.planning.actions.graph import compile_arcs, compile_graph
from evrp.stages.city import CityRun
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `actions/`."""
    problem, options, folder = city.problem(workers=1), city.params.actions, city.build / "actions"
    step_s = city.params.solve.time_step_s
    compiled = compile_arcs(problem, step_s=step_s)
    write_arrays(folder / "compiled.npz", compiled._asdict())
    graph = compile_graph(problem, step_s=step_s, arcs=compiled)
    arcs, size = ev_arcs(graph), len(problem.requests)
    log.info("The action graph has %d requests and %d EV arcs.", size, len(arcs.pickup))
    write_csv(folder / "nodes.csv", NODE_COLUMNS, node_rows(problem, graph, arcs))
    if size <= options.tables_up_to:
        write_csv(folder / "arcs.csv", ARC_COLUMNS, arc_rows(graph, arcs))
    else:
        log.info("The arcs are not written: there are more requests than tables_up_to.")
    if size <= options.graphml_up_to:
        with replacing(folder / "graph.graphml") as draft:
            nx.write_graphml(to_networkx(problem, graph, arcs), draft)
