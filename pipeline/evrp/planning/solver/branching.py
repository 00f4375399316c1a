"""Branch and bound over one worker's routes, a move at a time.

A route's beginning is given up if the assignment bound leaves it no way to serve enough with little enough travel, or
if another that serves the same requests and ends at the same place is as good in every way.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records, called, compiled, inner, int64
from evrp.planning.actions.arcs import EvArcs, may_ride
from evrp.planning.actions.graph import ActionGraph, Ints
from evrp.planning.solver.bounds.assignment import BARRED, COLUMN_PRICE, FREE, ROW_OF, ROW_PRICE, Assignment, room_under
from evrp.planning.solver.search.spans import SPAN_FIELDS, Span, at_base, finish, join, load, one_move, store

MOST_NODES = 62
"""A set of nodes is the bits of one integer, beside one for the base."""
_SEEN = np.dtype([(name, "i8") for name in ("used", "place", "travel", "end", "duration", "latest")])
_LEVEL = np.dtype([(name, "i8") for name in ("used", "at", "next_arc", "room")])
_TARGET = np.dtype([(name, "i8") for name in ("value", "travel", "price", "depth", "size")])
_SEEN_BITS, _PROBES = 18, 8


class Tree(NamedTuple):
    """The state of one search. Its nodes are numbered in the order of `nodes`, pickups first, and the base is last."""

    worker: int
    nodes: Ints
    pickups: int
    arcs: EvArcs
    target: Records
    """The least `value` and most `travel` wanted, a priority's `price` in travel, and the best route's `size`."""
    best: Ints
    levels: Records
    spans: Ints
    answers: Ints
    times: Ints
    """The last time to leave each pickup, and the first time to reach each delivery."""
    task: Assignment
    seen: Records


def new_tree(worker: int, arcs: EvArcs) -> Tree:
    """Lay out a search over the given arcs."""
    nodes = np.union1d(arcs.pickup, arcs.delivery)
    size, pickups = len(nodes) + 1, len(np.unique(arcs.pickup))
    own = arcs._replace(pickup=np.searchsorted(nodes, arcs.pickup), delivery=np.searchsorted(nodes, arcs.delivery))
    return Tree(
        worker=worker,
        nodes=nodes,
        pickups=pickups,
        arcs=own,
        target=np.zeros(1, _TARGET),
        best=np.zeros(size, np.int64),
        levels=np.zeros(size + 1, _LEVEL),
        spans=np.zeros((size + 1, SPAN_FIELDS), np.int64),
        answers=np.zeros((size + 1, 3, size), np.int64),
        times=np.zeros(size, np.int64),
        task=Assignment(np.zeros((size, size), np.int64), *np.zeros((5, size), np.int64)),
        seen=np.zeros((1 << min(_SEEN_BITS, size // 2 + 2)) + _PROBES, _SEEN),
    )


@called
def _cost_drives(graph: ActionGraph, tree: Tree, used: int, head: Span) -> None:
    """Enter the drives for which there is still time."""
    arcs, costs, now = tree.arcs, tree.task.costs, head.earliest + head.duration
    shift = graph.shifts[tree.worker]
    home_by = min(shift["latest"], head.latest + shift["span"])
    for node in range(len(tree.nodes)):
        tree.times[node] = -BARRED if node < tree.pickups else BARRED
    for arc in range(len(arcs.pickup)):
        pickup, delivery, steps = arcs.pickup[arc], arcs.delivery[arc], arcs.duration[arc]
        first, last = max(now, arcs.earliest[arc]), min(arcs.latest[arc], home_by - steps)
        possible = first <= last and not (used >> pickup | used >> delivery) & 1
        costs[pickup, delivery] = steps if possible else BARRED
        if possible:
            tree.times[pickup] = max(tree.times[pickup], last)
            tree.times[delivery] = min(tree.times[delivery], first + steps)


@called
def _room(graph: ActionGraph, tree: Tree, depth: int) -> int:
    """Bound the rest of a route. Give the travel that it may have beyond that bound, or less than 0."""
    level, target, task, head = tree.levels[depth], tree.target[0], tree.task, load(tree.spans, depth)
    _cost_drives(graph, tree, level["used"], head)
    size, cars, spare_value = 0, 0, head.value - target["value"]
    for node in range(len(tree.nodes)):
        if not level["used"] >> node & 1:
            task.rows[size] = task.columns[size] = node
            priority = graph.nodes[tree.nodes[node]]["priority"]
            task.costs[node, node] = target["price"] * priority
            size, cars, spare_value = size + 1, cars + (node < tree.pickups), spare_value + priority
    task.rows[size], task.columns[size] = level["at"], len(tree.nodes)
    tree.times[level["at"]] = head.earliest + head.duration
    for row in task.rows[cars : size + (depth > 0)]:
        delivery = tree.nodes[row]
        legs = graph.legs[graph.nodes[delivery]["site"]]
        for column in task.columns[:cars]:
            ride = legs[graph.nodes[tree.nodes[column]]["site"]]["ride"]
            possible = tree.times[row] + ride <= tree.times[column] and may_ride(graph, delivery, tree.nodes[column])
            task.costs[row, column] = ride if possible else BARRED
    travel = min(target["travel"] - head.travel, graph.shifts[tree.worker]["span"] - head.duration)
    return room_under(task, size + 1, tree.answers[depth], travel + target["price"] * spare_value)


@inner
def _is_beaten(graph: ActionGraph, tree: Tree, used: int, head: Span) -> bool:
    """Tell whether a beginning as good as this one was seen. If not, remember it, in place of another if need be."""
    place = head.last if graph.printed else graph.nodes[head.last]["site"]
    mixed = np.uint64(used + place * 0x2545F4914F6CDD1D) * np.uint64(0x9E3779B97F4A7C15)
    first = int(np.int64(mixed >> np.uint64(40))) & (len(tree.seen) - _PROBES - 1)
    end, slot = head.earliest + head.duration, first + head.travel % _PROBES
    for probe in range(first + _PROBES - 1, first - 1, -1):
        old = tree.seen[probe]
        if old["used"] == used and old["place"] == place:
            least = min(head.travel - old["travel"], end - old["end"], head.duration - old["duration"])
            if least >= 0 and old["latest"] >= head.latest:
                return True
            if head.travel <= old["travel"] and end <= old["end"]:
                slot = probe
        elif not old["used"]:
            slot = probe
    new = tree.seen[slot]
    new["used"], new["place"], new["travel"] = used, place, head.travel
    new["end"], new["duration"], new["latest"] = end, head.duration, head.latest
    return False


@compiled
def plant(graph: ActionGraph, tree: Tree) -> int:
    """Begin the search for its target, and give the room that the bound leaves."""
    base, root = len(tree.nodes), tree.levels[0]
    for row in range(base + 1):
        tree.answers[0, ROW_PRICE, row], tree.answers[0, COLUMN_PRICE, row], tree.answers[0, ROW_OF, row] = 0, 0, FREE
        for column in range(base + 1):
            tree.task.costs[row, column] = BARRED
    for node in range(base):
        site = graph.nodes[tree.nodes[node]]["site"]
        if node < tree.pickups:
            tree.task.costs[base, node] = graph.ride_out[tree.worker, site]
        else:
            tree.task.costs[node, base] = graph.ride_home[tree.worker, site]
    store(tree.spans, 0, at_base(graph, tree.worker))
    root["used"], root["at"], root["next_arc"] = 0, base, 0
    root["room"] = _room(graph, tree, int64(0))
    tree.target[0]["depth"] = 0 if root["room"] >= 0 else -1
    return int(root["room"])


@inner
def _note_if_wanted(graph: ActionGraph, tree: Tree, depth: int, head: Span) -> None:
    target = tree.target[0]
    travel, excess = finish(graph, tree.worker, head)
    if head.value >= target["value"] and travel <= target["travel"] and not excess:
        target["travel"], target["size"] = travel - 1, 2 * depth + 2
        for move in range(depth + 1):
            arc = tree.levels[move]["next_arc"] - 1
            tree.best[2 * move] = tree.nodes[tree.arcs.pickup[arc]]
            tree.best[2 * move + 1] = tree.nodes[tree.arcs.delivery[arc]]


@compiled
def branch(graph: ActionGraph, tree: Tree, count: int) -> bool:
    """Bound at most `count` more beginnings, and tell whether the search is complete."""
    arcs, depth = tree.arcs, tree.target[0]["depth"]
    while depth >= 0 and count:
        level, prices = tree.levels[depth], tree.answers[depth]
        arc, level["next_arc"] = level["next_arc"], level["next_arc"] + 1
        if arc == len(arcs.pickup):
            depth -= 1
            continue
        pickup, delivery, before = arcs.pickup[arc], arcs.delivery[arc], load(tree.spans, depth)
        if (level["used"] >> pickup | level["used"] >> delivery) & 1:
            continue
        head = join(graph, tree.worker, before, one_move(graph, tree.nodes[pickup], tree.nodes[delivery]))
        paid = prices[ROW_PRICE, level["at"]] + prices[COLUMN_PRICE, pickup]
        paid += prices[ROW_PRICE, pickup] + prices[COLUMN_PRICE, delivery]
        used = level["used"] | 1 << pickup | 1 << delivery
        if head.warp or head.travel - before.travel - paid > level["room"] or _is_beaten(graph, tree, used, head):
            continue
        _note_if_wanted(graph, tree, depth, head)
        child, count = tree.levels[depth + 1], count - 1
        child["used"], child["at"], child["next_arc"] = used, delivery, 0
        store(tree.spans, depth + 1, head)
        for line in range(3):
            for node in range(prices.shape[1]):
                tree.answers[depth + 1, line, node] = prices[line, node]
        child["room"] = _room(graph, tree, depth + 1)
        depth += child["room"] >= 0
    tree.target[0]["depth"] = depth
    return bool(depth < 0)
