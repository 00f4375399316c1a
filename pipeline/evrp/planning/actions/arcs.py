"""Which arcs the action graph has, and their time windows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import compiled, inner
from evrp.common.stopping import Stop
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints, worker_classes

OUT_OF_RANGE = 1 << 60
"""The lack of a pair that no change of time can make fit."""
_MOST_WAY_CELLS, _PAIRS_A_CALL = 200_000_000, 2_000_000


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


@inner
def _timing(graph: ActionGraph, pickup: int, delivery: int) -> tuple[int, int, int, int]:
    """Give a move's earliest start, latest start and duration, and the charging time that it lacks, in fine steps."""
    car, need = graph.nodes[pickup], graph.nodes[delivery]
    leg = graph.legs[car["site"], need["site"]]
    duration, drain = leg["drive"], leg["drain"]
    most = graph.full if car["plugged"] else car["charge"]
    on_leaving = drain if need["plugged"] else drain + need["charge"]
    earliest, parked_by, lack = car["time"], need["time"], 0
    if car["plugged"] and car["empty_at"] + on_leaving > earliest * graph.fine:
        earliest = -(-(car["empty_at"] + on_leaving) // graph.fine)
    if need["plugged"] and need["empty_at"] + most - drain < parked_by * graph.fine:
        # A battery that charges no further must be parked early enough to regain what the drive took.
        parked_by = (need["empty_at"] + most - drain) // graph.fine
    if car["plugged"] and need["plugged"]:
        lack = car["empty_at"] + duration * graph.fine + drain - need["empty_at"]
    rival_locks = car["worker"] != need["worker"] and min(car["worker"], need["worker"]) != ANYONE
    return earliest, parked_by - duration, duration, OUT_OF_RANGE if on_leaving > most or rival_locks else lack


@inner
def ev_window(graph: ActionGraph, pickup: int, delivery: int) -> tuple[int, int, int]:
    """Give a move's earliest start, latest start and duration. The window is empty where the pair does not fit."""
    earliest, latest, duration, lack = _timing(graph, pickup, delivery)
    return (1, 0, duration) if lack > 0 else (earliest, latest, duration)


@inner
def too_flat(graph: ActionGraph, pickup: int, delivery: int) -> bool:
    """Tell at a glance that a pair does not fit: the car would lack the charge even without a drive."""
    car, need = graph.nodes[pickup], graph.nodes[delivery]
    return bool(car["empty_at"] > need["empty_at"] and car["plugged"] and need["plugged"])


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


def workable_pairs(
    graph: ActionGraph, *, alone: bool = False, stop: Stop | None = None, among: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Mark the pairs with an EV arc that some worker's hours, sites and locks leave time for.

    Other moves may be a quicker way there and back than the bike, unless the pair must be done `alone`. Pairs that
    are not looked at before the `stop` stay marked.
    """
    fits = compatible_pairs(graph) if among is None else among.copy()
    workers = np.array([team[0] for team in worker_classes(graph)], np.int64)
    out, home = (graph.ride_out[workers], graph.ride_home[workers]) if alone else _quickest_ways(graph, workers)
    rows = max(1, _PAIRS_A_CALL // max(fits.shape[1], 1))
    for first in range(0, len(fits), rows):
        if first and stop and stop():
            break
        _keep_workable(graph, workers, (out, home), fits, (first, min(first + rows, len(fits))))
    return fits


def _quickest_ways(graph: ActionGraph, workers: Ints) -> tuple[Ints, Ints]:
    """Give the least time in which each worker could reach each site, and get home from it, by bike or car."""
    quickest = np.minimum(graph.legs["drive"], graph.legs["ride"])
    ways = graph.ride_out[workers], graph.ride_home[workers]
    for times, legs in zip(ways, (quickest, np.ascontiguousarray(quickest.T)), strict=True):
        distinct, which = np.unique(times, axis=0, return_inverse=True)
        if len(distinct) * legs.size > _MOST_WAY_CELLS:
            distinct, which = times.min(axis=0, keepdims=True), np.zeros(len(times), np.int64)
        _shorten(distinct, legs, np.zeros(len(legs), np.bool_))
        times[:] = distinct[which.ravel()]
    return ways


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
def _shorten(times: Ints, legs: Ints, settled: NDArray[np.bool_]) -> None:
    """Run Dijkstra's algorithm from each row of times."""
    for row in times:
        settled[:] = False
        for _ in range(len(row)):
            nearest = -1
            for site in range(len(row)):
                if not settled[site] and (nearest < 0 or row[site] < row[nearest]):
                    nearest = site
            settled[nearest] = True
            for site in range(len(row)):
                row[site] = min(row[site], row[nearest] + legs[nearest, site])


@inner
def _has_time(graph: ActionGraph, worker: int, out: int, window: tuple[int, int, int], home: int) -> bool:
    shift, (earliest, latest, duration) = graph.shifts[worker], window
    in_hours = max(earliest, shift["earliest"] + out) <= min(latest, shift["latest"] - home - duration)
    return bool(in_hours and out + duration + home <= shift["span"])


@compiled
def _keep_workable(
    graph: ActionGraph, workers: Ints, ways: tuple[Ints, Ints], fits: NDArray[np.bool_], rows: tuple[int, int]
) -> None:
    out, home = ways
    for pickup in range(rows[0], rows[1]):
        for column in range(fits.shape[1]):
            if not fits[pickup, column]:
                continue
            car, need = graph.nodes[pickup], graph.nodes[graph.pickups + column]
            window, lock = ev_window(graph, pickup, graph.pickups + column), max(car["worker"], need["worker"])
            # Past a few kinds of worker, trying them all would take longer than it saves.
            fits[pickup, column] = lock == ANYONE and len(workers) * fits.size > _MOST_WAY_CELLS
            for number in range(0 if fits[pickup, column] else len(workers)):
                allowed = lock == ANYONE or lock == workers[number]
                if allowed and _has_time(
                    graph, workers[number], out[number, car["site"]], window, home[number, need["site"]]
                ):
                    fits[pickup, column] = True
                    break


@compiled
def _fill_windows(graph: ActionGraph, arcs: EvArcs) -> None:
    for arc in range(len(arcs.pickup)):
        window = ev_window(graph, arcs.pickup[arc], arcs.delivery[arc])
        arcs.earliest[arc], arcs.latest[arc], arcs.duration[arc] = window


@compiled
def _fill_lateness(graph: ActionGraph, pickup: Ints, delivery: Ints, steps: Ints) -> None:
    for pair in range(len(steps)):
        earliest, latest, _, lack = _timing(graph, pickup[pair], delivery[pair])
        steps[pair] = lack if lack == OUT_OF_RANGE else max(earliest - latest, -(-lack // graph.fine))
