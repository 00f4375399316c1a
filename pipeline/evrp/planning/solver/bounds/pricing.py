"""The most profitable route for one worker, when each request has a price and may be served again and again.

Time runs in buckets, and every duration rounds down, so each real route is among those searched. A route may not turn
straight back to the node that it came from: each node and bucket keeps its two best ways on, through different nodes.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints, RandomState, Records, allowance, compiled, inner

UNREACHED = -(1 << 62)
HOME = -1
# Of this arc and its node's later ones, `soonest` is the fewest buckets, and `potential` the most lead less travel.
ARC = np.dtype(
    [*((name, "i4") for name in ("to", "earliest", "latest", "buckets", "steps", "soonest")), ("potential", "i8")]
)
# The profit from a node on, its own included: the `best`, which goes on to `after`, and the best that does not.
LABEL = np.dtype([("best", "i8"), ("second", "i8"), ("after", "i8")])
_NOISE_REACH = 4


class Network(NamedTuple):
    """Arcs by origin, the most promising first, with windows in buckets. A node's arcs begin at `first[node]`."""

    pickups: int
    first: Ints
    arcs: Records
    opens: Ints
    closes: Ints
    """The buckets within which a worker can be at each node."""
    labels: Records
    """Work space, by bucket and node."""
    lead: Ints
    """A guess at how far each node's labels are above the others'. It only decides how many arcs can be skipped."""
    ceiling: Ints
    """Work space: by bucket, the best label less lead of any delivery, and of any pickup, from then on."""


class Terms(NamedTuple):
    """What one kind of worker earns and pays."""

    gain: Ints
    per_step: int
    home_buckets: Ints
    home_steps: Ints
    ending: Ints
    """The profit of being home in each bucket, up to the last in which the worker may be."""


@inner
def _going_home(terms: Terms, node: int, bucket: int) -> int:
    back = bucket + terms.home_buckets[node]
    return int(terms.ending[back] - terms.per_step * terms.home_steps[node] if back < len(terms.ending) else UNREACHED)


@inner
def _along(network: Network, terms: Terms, node: int, bucket: int, arc: np.void) -> int:
    """Give the profit of going on by an arc."""
    arrival = max(bucket, arc["earliest"]) + arc["buckets"]
    if bucket > arc["latest"] or arrival >= len(terms.ending):
        return UNREACHED
    label = network.labels[np.uint64(arrival), np.uint64(arc["to"])]
    onward = label["second"] if label["after"] == node else label["best"]
    return int(UNREACHED if onward == UNREACHED else onward - terms.per_step * arc["steps"])


@inner
def _at_most(network: Network, terms: Terms, node: int, bucket: int, arc: np.void) -> int:
    """Bound the profit of going on by this arc, or by any later one."""
    arrival = bucket + arc["soonest"]
    if arrival >= len(terms.ending):
        return UNREACHED
    return int(network.ceiling[arrival, 0 if node < network.pickups else 1] + arc["potential"])


@inner
def _label(network: Network, terms: Terms, node: int, bucket: int) -> None:
    best, second, after = UNREACHED if node < network.pickups else _going_home(terms, node, bucket), UNREACHED, HOME
    for arc in network.arcs[network.first[node] : network.first[node + 1]]:
        if _at_most(network, terms, node, bucket, arc) <= second:
            break
        profit = _along(network, terms, node, bucket, arc)
        if profit > best:
            best, second, after = profit, best, arc["to"]
        elif profit > second:
            second = profit
    label, gain = network.labels[bucket, node], terms.gain[node]
    label["best"], label["after"] = UNREACHED if best == UNREACHED else best + gain, after
    label["second"] = UNREACHED if second == UNREACHED else second + gain


@inner
def _set_potentials(network: Network, terms: Terms) -> None:
    for node in range(len(network.first) - 1):
        potential, soonest = UNREACHED, len(terms.ending)
        for place in range(network.first[node + 1] - 1, network.first[node] - 1, -1):
            arc = network.arcs[place]
            arc["potential"] = potential = max(potential, network.lead[arc["to"]] - terms.per_step * arc["steps"])
            arc["soonest"] = soonest = min(soonest, arc["buckets"])


@compiled
def fill_labels(network: Network, terms: Terms, first_bucket: int, top: int) -> None:
    """Work backwards through the buckets from under `top`, where the last call ended, to `first_bucket`."""
    labels, last = network.labels, len(terms.ending) - 1
    if top > last:
        _set_potentials(network, terms)
    for bucket in range(top - 1, first_bucket - 1, -1):
        for kind in range(2):
            network.ceiling[bucket, kind] = UNREACHED if bucket == last else network.ceiling[bucket + 1, kind]
        # Pickups first: a ride may take no bucket at all, but a drive takes at least one.
        for node in range(labels.shape[1]):
            is_car = node < network.pickups
            if (
                terms.gain[node] == UNREACHED
                or bucket > network.closes[node]
                or (bucket < network.opens[node] and not is_car)
            ):
                labels[bucket, node]["best"] = labels[bucket, node]["second"] = UNREACHED
                continue
            if bucket < min(network.opens[node], last):
                labels[bucket, node] = labels[bucket + 1, node]
            else:
                _label(network, terms, node, bucket)
            network.ceiling[bucket, int(is_car)] = max(
                network.ceiling[bucket, int(is_car)], labels[bucket, node]["best"] - network.lead[node]
            )


@inner
def _noise(random: RandomState, scale: int) -> int:
    """Draw from a Gumbel distribution, so that the best of several noisy profits is a Boltzmann choice."""
    return int(-scale * np.log(allowance(random))) if scale else 0


@compiled
def follow(
    network: Network, terms: Terms, starts: Ints, noise: int, random: RandomState, found: tuple[Ints, Ints]
) -> None:
    """Go on from each start, a bucket and a pickup, by ways that are best give or take some noise.

    Count each route's `visits` by node, and write in `ends` the bucket in which it is home and the steps it travels.
    """
    visits, ends = found
    for number in range(len(starts)):
        bucket, node, before, steps = starts[number, 0], starts[number, 1], HOME, 0
        while node != HOME:
            visits[number, node] += 1
            label, chosen, best = network.labels[bucket, node], -1, UNREACHED
            within = (
                (label["second"] if label["after"] == before != HOME else label["best"])
                - terms.gain[node]
                - _NOISE_REACH * noise
            )
            if node >= network.pickups and _going_home(terms, node, bucket) >= within:
                best = _going_home(terms, node, bucket) + _noise(random, noise)
            for place in range(network.first[node], network.first[node + 1]):
                arc = network.arcs[place]
                if _at_most(network, terms, node, bucket, arc) < within:
                    break
                profit = _along(network, terms, node, bucket, arc)
                if profit < within or arc["to"] == before:
                    continue
                profit += _noise(random, noise)
                if profit > best:
                    best, chosen = profit, place
            if chosen < 0:
                ends[number, 0], ends[number, 1] = bucket + terms.home_buckets[node], steps + terms.home_steps[node]
                break
            arc = network.arcs[chosen]
            bucket, node, before, steps = (
                max(bucket, arc["earliest"]) + arc["buckets"],
                arc["to"],
                node,
                steps + arc["steps"],
            )
