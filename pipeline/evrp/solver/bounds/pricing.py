"""The most profitable day for one worker, when each request has a price and may be served again and again.

Time runs in buckets, and every duration rounds down, so each real day is among those searched. A day may not turn
straight back to the node it came from: each node and bucket keeps its two best arrivals from different nodes.
"""

from typing import NamedTuple

import numpy as np

from evrp.actions.graph import Ints, Records
from evrp.compiled import compiled, inner

UNREACHED = -(1 << 62)
ARC = np.dtype([(name, "i4") for name in ("to", "earliest", "latest", "buckets", "steps")])
# `origin` is the node before, and `trail` the flat index of its label; a label that leaves the base has `-1 - bucket`.
LABEL = np.dtype([("profit", "i8"), ("origin", "i4"), ("trail", "i4")])


class Network(NamedTuple):
    """Arcs by origin, with their windows in buckets; `first[node]` is where a node's arcs begin."""

    pickups: int
    first: Ints
    arcs: Records
    labels: Records
    """Work space, by bucket, node and rank."""
    reached: Records
    """Work space: the two best labels so far at each node."""


@inner
def _offer(pair: Records, profit: int, origin: int, trail: int) -> bool:
    """Keep a label if it is among the two best with different origins."""
    best, second = pair[0], pair[1]
    if profit <= second["profit"]:
        return False
    if profit > best["profit"]:
        if origin != best["origin"]:
            second["profit"], second["origin"], second["trail"] = best["profit"], best["origin"], best["trail"]
        best["profit"], best["origin"], best["trail"] = profit, origin, trail
        return True
    if origin == best["origin"]:
        return False
    second["profit"], second["origin"], second["trail"] = profit, origin, trail
    return True


@inner
def _extend(network: Network, bucket: int, node: int, gain: Ints, per_step: int) -> None:
    """Push a node's best label along its arcs; along the arc back to where it came from, push the second best."""
    labels, pair = network.labels, network.reached[node]
    for number in range(network.first[node], network.first[node + 1]):
        arc = network.arcs[number]
        if bucket > arc["latest"]:
            break
        label = pair[1] if arc["to"] == pair[0]["origin"] else pair[0]
        if label["profit"] == UNREACHED:
            continue
        profit = label["profit"] + gain[arc["to"]] - per_step * arc["steps"]
        if profit > network.reached[arc["to"], 1]["profit"]:
            arrival = max(bucket, arc["earliest"]) + arc["buckets"]
            _offer(labels[arrival, arc["to"]], profit, node, label["trail"])


@compiled
def best_days(network: Network, gain: Ints, per_step: int, leaving: Ints) -> None:
    """Fill the labels. `leaving[bucket, pickup]` is the profit of reaching that pickup from the base by then."""
    labels, reached = network.labels, network.reached
    buckets, nodes = labels.shape[0], labels.shape[1]
    for node in range(nodes):
        for rank in range(2):
            reached[node, rank]["profit"], reached[node, rank]["origin"] = UNREACHED, -1
    for bucket in range(buckets):
        for node in range(nodes):
            for rank in range(2):
                labels[bucket, node, rank]["profit"], labels[bucket, node, rank]["origin"] = UNREACHED, -1
    for bucket in range(buckets):
        # Deliveries first: a ride may take no bucket at all, but a drive takes at least one.
        for node in range(nodes - 1, -1, -1):
            if node < network.pickups and leaving[bucket, node] > UNREACHED:
                _offer(labels[bucket, node], leaving[bucket, node] + gain[node], -1, -1 - bucket)
            improved = False
            for rank in range(2):
                label = labels[bucket, node, rank]
                improved |= _offer(reached[node], label["profit"], label["origin"], (bucket * nodes + node) * 2 + rank)
            if improved:
                _extend(network, bucket, node, gain, per_step)
