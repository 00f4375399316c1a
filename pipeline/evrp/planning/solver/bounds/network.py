"""The network of the station-flow bound: workers go from place to place in continuous time.

A place is a site with cars, a site with needs, or a team's base. Each has a potential, which is linear in time between
knots. So an arc gains most at an end of its window, or where it leaves or arrives at a knot, and time is never rounded.
A worker leaves the base as if a whole shift later, which closes their day into a cycle that fits in the shift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Ints, Records, compiled, inner
from evrp.planning.actions.arcs import ev_window
from evrp.planning.actions.graph import ActionGraph, worker_classes
from evrp.planning.solver.bounds.hours import useful_hours

FREE, TRAVEL = -2, -1
"""The last two rules, after those of the requests and the teams: one that has no price, and the crew's total travel."""
# Rides leave a place from `first` to `until`, and reach it by `last`. At a base they use its team's `rule` and `rest`.
PLACE = np.dtype([(name, "i8") for name in ("first", "until", "last", "rule", "rest")])
# An arc, taken at one time. It uses up `one` rule and an `other`, and at the prices that found it, it has a `gain`.
COLUMN = np.dtype([(name, "i8") for name in ("origin", "to", "time", "steps", "travel", "one", "other", "gain")])


class Network(NamedTuple):
    """The places: as many with cars as `cars` says, the bases, and from number `needs` on, those with needs.

    Times count from `start`, and run to `length`.
    """

    places: Records
    cars: int
    needs: int
    place_of: Ints
    rides: Ints
    """The steps from each base and place with needs to each place with cars and base."""
    drives: Ints
    limits: Ints
    """How often each rule may be used."""
    start: int
    length: int


class Prices(NamedTuple):
    """Each rule's price, and each place's potential at knots 2^`bits` steps apart. A priority of 1 is `scale`."""

    rules: Ints
    potentials: Ints
    bits: int
    scale: int


def new_network(graph: ActionGraph, fits: NDArray[np.bool_]) -> Network:
    """Lay out the places of the requests that have an EV arc."""
    pickups, deliveries = np.flatnonzero(fits.any(axis=1)), np.flatnonzero(fits.any(axis=0)) + graph.pickups
    (cars, car_place), (needs, need_place) = (
        np.unique(graph.nodes["site"][nodes], return_inverse=True) for nodes in (pickups, deliveries)
    )
    teams, usable = worker_classes(graph), np.append(pickups, deliveries)
    workers, time = [team[0] for team in teams], graph.nodes["time"]
    shifts, out, home = graph.shifts[workers], graph.ride_out[workers][:, cars], graph.ride_home[workers][:, needs]
    free, due = time[pickups].min(), time[deliveries].max()
    start = max(shifts["earliest"].min(), free - min(out.max(), shifts["span"].max()))
    length = max(0, min(shifts["latest"].max(), due + min(home.max(), shifts["span"].max())) - start)
    earliest, latest = ((shifts[end] - start).clip(0, length) for end in ("earliest", "latest"))
    span = np.minimum(shifts["span"], latest - earliest).clip(0)
    first_need, place_of = len(cars) + len(teams), np.zeros(len(time), np.int64)
    place_of[usable] = np.append(car_place, first_need + need_place)
    places = np.full(first_need + len(needs), np.array((0, length, length, FREE, 0), PLACE))
    bases = places[len(cars) : first_need]
    bases["first"], bases["until"], bases["last"] = earliest + span, latest, latest
    bases["rule"] = len(time) + np.arange(len(teams))
    bases["rest"] = (span - useful_hours(graph, usable)[workers]).clip(0)
    never = np.full((len(teams), len(teams)), length + 1)
    rides = np.block([[out - span[:, None], never], [graph.legs["ride"][np.ix_(needs, cars)], home.T]])
    limits = np.concatenate([np.isin(np.arange(len(time)), usable), [len(team) for team in teams], [0, 0]])
    rides, drives = np.ascontiguousarray(rides), np.ascontiguousarray(graph.legs["drive"][np.ix_(cars, needs)])
    return Network(places, len(cars), first_need, place_of, rides, drives, limits, int(start), int(length))


@inner
def _potential(prices: Prices, place: int, time: int) -> int:
    knot, row = np.uint64(time >> prices.bits), prices.potentials[np.uint64(place)]
    return int(row[knot] + ((row[knot + np.uint64(1)] - row[knot]) * (time & (1 << prices.bits) - 1) >> prices.bits))


@inner
def _rise(prices: Prices, origin: int, to: int, time: int, steps: int) -> int:
    """Give by how much the potential rises along an arc, rounded up."""
    return _potential(prices, to, time + steps) + 1 - _potential(prices, origin, time)


@inner
def _next_bend(prices: Prices, time: int, steps: int, last: int) -> int:
    """Give the next time at which an arc leaves or arrives at a knot, or else its `last` time, and then a later one."""
    within = (1 << prices.bits) - 1
    return last + 1 if time == last else min(last, time + within + 1 - max(time & within, time + steps & within))


@inner
def _note(best: np.void, column: tuple[int, int, int, int, int, int, int], gain: int) -> None:
    if gain > best["gain"]:
        best["origin"], best["to"], best["time"], best["steps"], best["travel"], best["one"], best["other"] = column
        best["gain"] = gain


@compiled
def price_rides(network: Network, prices: Prices, origins: Ints, best: Records) -> None:
    """Note in `best`, by place and knot, the ride that gains most of those that leave near it or arrive next to it."""
    for origin in origins:
        here = network.places[origin]
        for to in range(network.needs):
            steps, time = network.rides[origin - network.cars, to], here["first"]
            last, travel = min(here["until"], network.places[to]["last"] - steps), steps + here["rest"]
            price = prices.rules[here["rule"]] + prices.rules[TRAVEL] * travel
            while time <= last:
                gain = _rise(prices, origin, to, time, steps) - price
                column, knot = (origin, to, time, steps, travel, here["rule"], FREE), time + steps >> prices.bits
                _note(best[to, knot], column, gain)
                _note(best[to, knot + 1], column, gain)
                _note(best[origin, (time >> prices.bits - 1) + 1 >> 1], column, gain)
                time = _next_bend(prices, time, steps, last)


@inner
def _fill_rises(network: Network, prices: Prices, origin: int, most: Ints) -> None:
    """Give by place and knot the most that a drive from `origin` gains by its potentials, up to the next knot."""
    for to in range(network.needs, len(network.places)):
        steps, time = network.drives[origin, to - network.needs], 0
        most[to], last = -(1 << 61), network.length - steps
        while time <= last:
            rise, knot = _rise(prices, origin, to, time, steps) - prices.rules[TRAVEL] * steps, time >> prices.bits
            before = max(time - 1, 0) >> prices.bits
            most[to, knot], most[to, before] = max(most[to, knot], rise), max(most[to, before], rise)
            time = _next_bend(prices, time, steps, last)


@compiled
def price_drives(
    graph: ActionGraph,
    fits: NDArray[np.bool_],
    network: Network,
    prices: Prices,
    cars: Ints,
    found: tuple[Ints, Records],
    sample: tuple[int, int],
) -> None:
    """Note each request's EV arc of the most gain. `cars` come site by site, and `found` begins with work space.

    Only every so many needs are tried, as `sample` says, from an offset that it also gives.
    """
    (most, best), origin, bits = found, -1, prices.bits
    for car in cars:
        if network.place_of[car] != origin:
            origin = network.place_of[car]
            _fill_rises(network, prices, origin, most)
        own, opens = graph.nodes[car]["priority"] * prices.scale - prices.rules[car], graph.nodes[car]["time"]
        for need in range(graph.pickups + (car + sample[1]) % sample[0], len(graph.nodes), sample[0]):
            if not fits[car, need - graph.pickups]:
                continue
            to, worth = network.place_of[need], own + graph.nodes[need]["priority"] * prices.scale - prices.rules[need]
            at_most, closes = -(1 << 61), min(graph.nodes[need]["time"] - network.start, network.length)
            for knot in range(max(opens - network.start, 0) >> bits, (closes >> bits) + 1):
                at_most = max(at_most, most[to, np.uint64(knot)])
            if worth + at_most <= min(best[car]["gain"], best[need]["gain"]):
                continue
            time, last, steps = ev_window(graph, car, need)
            time, last = max(time - network.start, 0), min(last - network.start, network.length - steps)
            while time <= last:
                gain = worth + _rise(prices, origin, to, time, steps) - prices.rules[TRAVEL] * steps
                _note(best[car], (origin, to, time, steps, steps, car, need), gain)
                _note(best[need], (origin, to, time, steps, steps, car, need), gain)
                time = _next_bend(prices, time, steps, last)
