"""Where a break goes in a route.

A route of n nodes has n + 2 places for it: before leaving, at each node's site, and after coming home. A break at a
pickup is taken before the car, and one at a delivery after parking.
"""

from evrp.common.compiled import called, inner
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints
from evrp.planning.solver.search.spans import NONE, Span, at_base, chain, excess_of, load, one_move, ride_to, store

NO_BREAK = -1


@inner
def _base(earliest: int, latest: int) -> Span:
    """Summarise being at the base within a window that may be empty."""
    return Span(NONE, NONE, min(earliest, latest), latest, 0, max(earliest - latest, 0), 0, 0, ANYONE)


@inner
def _ride_after(graph: ActionGraph, worker: int, nodes: Ints, place: int) -> int:
    """Time the ride that follows the first `place` nodes."""
    if place == len(nodes):
        return int(graph.ride_home[worker, graph.nodes[nodes[place - 1]]["site"]])
    return ride_to(graph, worker, nodes[place - 1] if place else NONE, nodes[place])


@inner
def _break(graph: ActionGraph, worker: int) -> Span:
    shift = graph.shifts[worker]
    return Span(NONE, NONE, shift["rest_first"], shift["rest_last"], shift["rest"], 0, 0, 0, ANYONE)


@called
def whole_route(graph: ActionGraph, worker: int, nodes: Ints, break_at: int) -> Span:
    """Summarise a route from base to base, with its break at a place: 0 before leaving, 1 at the first node..."""
    shift, route, end = graph.shifts[worker], at_base(graph, worker), at_base(graph, worker)
    if break_at == 0:
        route = _base(max(shift["earliest"], shift["rest_first"] + shift["rest"]), shift["latest"])
        if shift["under_way"]:
            route = chain(at_base(graph, worker), 0, _break(graph, worker))
    if break_at == len(nodes) + 1:
        end = _base(shift["earliest"], min(shift["latest"], shift["rest_last"]))
    for place in range(0, len(nodes), 2):
        ride = _ride_after(graph, worker, nodes, place)
        if break_at == place + 1:
            route, ride = chain(route, ride, _break(graph, worker)), 0
        route = chain(route, ride, one_move(graph, nodes[place], nodes[place + 1]))
        if break_at == place + 2:
            route = chain(route, 0, _break(graph, worker))
    return chain(route, _ride_after(graph, worker, nodes, len(nodes)), end)


@called
def least_excess(graph: ActionGraph, worker: int, nodes: Ints, tails: Ints) -> int:
    """Give a route's excess with its break in the best place. `tails` is work space."""
    least = excess_of(graph, worker, whole_route(graph, worker, nodes, 0))
    least = min(least, excess_of(graph, worker, whole_route(graph, worker, nodes, len(nodes) + 1)))
    tail, head, rest = at_base(graph, worker), at_base(graph, worker), _break(graph, worker)
    for place in range(len(nodes) if least else -1, -1, -2):
        if place < len(nodes):
            tail = chain(
                one_move(graph, nodes[place], nodes[place + 1]), _ride_after(graph, worker, nodes, place + 2), tail
            )
        store(tails, place >> 1, tail)
    for place in range(0, len(nodes) + 1 if least else 0, 2):
        ride, tail = _ride_after(graph, worker, nodes, place), load(tails, place >> 1)
        if place:
            least = min(least, excess_of(graph, worker, chain(chain(head, 0, rest), ride, tail)))
        if place < len(nodes):
            least = min(least, excess_of(graph, worker, chain(chain(head, ride, rest), 0, tail)))
            head = chain(head, ride, one_move(graph, nodes[place], nodes[place + 1]))
    return least
