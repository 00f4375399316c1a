"""Which arcs the action graph has, and their time windows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import FINE, ActionGraph, Ints
from evrp.compiled import compiled, inner

OUT_OF_RANGE = 1 << 60


class EvArcs(NamedTuple):
    """Moves, as columns. The window bounds the time at which loading begins."""

    pickup: Ints
    delivery: Ints
    earliest: Ints
    latest: Ints
    duration: Ints

    def where(self, keep: NDArray[np.bool_]) -> "EvArcs":
        """Keep the marked arcs."""
        return EvArcs(*(column[keep] for column in self))


class BikeArcs(NamedTuple):
    """Rides between moves, as columns."""

    delivery: Ints
    pickup: Ints
    duration: Ints

    def where(self, keep: NDArray[np.bool_]) -> "BikeArcs":
        """Keep the marked arcs."""
        return BikeArcs(*(column[keep] for column in self))


@inner
def _timing(graph: ActionGraph, pickup: int, delivery: int) -> tuple[int, int, int, int]:
    """Give a move's earliest start, latest start and duration, and the charging time that it lacks, in fine steps."""
    car, need = graph.nodes[pickup], graph.nodes[delivery]
    leg = graph.legs[car["site"], need["site"]]
    duration, drain = leg["drive"], leg["drain"]
    lack = OUT_OF_RANGE if drain > graph.full else car["empty_at"] + duration * FINE + drain - need["empty_at"]
    charged_for_the_drive = -(-(car["empty_at"] + drain) // FINE)
    # Even a full battery must be parked early enough to regain what the drive took.
    parked_by = min(need["time"], (need["empty_at"] + graph.full - drain) // FINE)
    return max(car["time"], charged_for_the_drive), parked_by - duration, duration, lack


@inner
def ev_window(graph: ActionGraph, pickup: int, delivery: int) -> tuple[int, int, int]:
    """Give a move's earliest start, latest start and duration. The window is empty where the pair does not fit."""
    earliest, latest, duration, lack = _timing(graph, pickup, delivery)
    return (1, 0, duration) if lack > 0 else (earliest, latest, duration)


@inner
def may_ride(graph: ActionGraph, delivery: int, pickup: int) -> bool:
    """Tell whether the bike rule allows this pickup straight after this delivery."""
    if not graph.printed:
        return True
    need, car = graph.nodes[delivery], graph.nodes[pickup]
    return bool(car["time_s"] >= need["time_s"] + graph.legs[need["site"], car["site"]]["printed_gap_s"])


def compatible_pairs(graph: ActionGraph) -> NDArray[np.bool_]:
    """Mark the pairs that have an EV arc: a row for each pickup, a column for each delivery."""
    fits = np.zeros((graph.pickups, len(graph.nodes) - graph.pickups), np.bool_)
    _mark_pairs(graph, fits)
    return fits


def ev_arcs(graph: ActionGraph, pairs: NDArray[np.bool_] | None = None) -> EvArcs:
    """List the EV arcs of the marked pairs, or all of them."""
    pickup, column = np.nonzero(compatible_pairs(graph) if pairs is None else pairs)
    return arcs_between(graph, pickup, column + graph.pickups)


def arcs_between(graph: ActionGraph, pickup: Ints, delivery: Ints) -> EvArcs:
    """Work out the windows of the given pairs of nodes."""
    ends = (np.array(nodes, np.int64) for nodes in (pickup, delivery))
    arcs = EvArcs(*ends, *(np.empty(len(pickup), np.int64) for _ in range(3)))
    _fill_windows(graph, arcs)
    return arcs


def lateness(graph: ActionGraph, pickup: Ints, delivery: Ints) -> Ints:
    """Give the steps by which each delivery must be due later, or its car be free earlier, for the pair to fit."""
    steps = np.empty(len(pickup), np.int64)
    _fill_lateness(graph, np.array(pickup, np.int64), np.array(delivery, np.int64), steps)
    return steps


def node_windows(graph: ActionGraph, arcs: EvArcs) -> tuple[Ints, Ints]:
    """Give the earliest and latest time at each node over these arcs. A node with no arc gets an empty window."""
    earliest = np.full(len(graph.nodes), np.iinfo(np.int32).max, np.int64)
    latest = np.full(len(graph.nodes), -1, np.int64)
    for node, shift in ((arcs.pickup, 0), (arcs.delivery, arcs.duration)):
        np.minimum.at(earliest, node, arcs.earliest + shift)
        np.maximum.at(latest, node, arcs.latest + shift)
    return earliest, latest


def bike_arcs(graph: ActionGraph, arcs: EvArcs) -> BikeArcs:
    """List the rides from a delivery to a pickup that the windows and the bike rule allow."""
    earliest, latest = node_windows(graph, arcs)
    cars, needs = graph.nodes[: graph.pickups], graph.nodes[graph.pickups :]
    between = np.ix_(needs["site"], cars["site"])
    ride = graph.legs["ride"][between]
    allowed = earliest[graph.pickups :, None] + ride <= latest[: graph.pickups]
    if graph.printed:
        allowed &= cars["time_s"] >= needs["time_s"][:, None] + graph.legs["printed_gap_s"][between]
    row, pickup = np.nonzero(allowed)
    return BikeArcs(row + graph.pickups, pickup, ride[row, pickup])


@compiled
def _mark_pairs(graph: ActionGraph, fits: NDArray[np.bool_]) -> None:
    for pickup in range(fits.shape[0]):
        for column in range(fits.shape[1]):
            earliest, latest, _ = ev_window(graph, pickup, graph.pickups + column)
            fits[pickup, column] = earliest <= latest


@compiled
def _fill_windows(graph: ActionGraph, arcs: EvArcs) -> None:
    for arc in range(len(arcs.pickup)):
        window = ev_window(graph, arcs.pickup[arc], arcs.delivery[arc])
        arcs.earliest[arc], arcs.latest[arc], arcs.duration[arc] = window


@compiled
def _fill_lateness(graph: ActionGraph, pickup: Ints, delivery: Ints, steps: Ints) -> None:
    for pair in range(len(steps)):
        earliest, latest, _, lack = _timing(graph, pickup[pair], delivery[pair])
        steps[pair] = lack if lack == OUT_OF_RANGE else max(earliest - latest, -(-lack // FINE))
