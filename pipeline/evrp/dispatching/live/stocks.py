"""Each station's stock over many futures, with the stations taken one at a time.

The futures are first played on the whole street. That tells each station which of its departures have a space to go
to, which of its arrivals find a car to come in, and how many of its cars cannot be used. With that held fixed, a step
of time takes a stock `x` to `min(max(x + net, low), high)`, and what is cut off is trips lost. A move then concerns
just two stations, and the futures run side by side in vector registers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, Records, called, compiled, inner
from evrp.simulation.engine import call_out, simulate
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, Log, Schedule, SimulationState
from evrp.simulation.timeline import DEPARTURE, NEVER, RELEASE, key_of, time_of

STEP_S = 300
_PLENTY = 25_000
"""More spaces than there can be cars, within 16 bits."""
Counts = NDArray[np.int16]


class Futures(NamedTuple):
    """Timelines end to end. Future `f` lies from `first[f]` to `first[f + 1]`."""

    events: Records
    keys: Ints
    first: Ints
    kept: Ints
    """How many of each future's trips are played, which sets the level of demand."""


class Stocks(NamedTuple):
    """The model. `net`, `low` and `high` are by station, step and future."""

    start: Counts
    net: Counts
    low: Counts
    high: Counts
    when_empty: Floats
    when_full: Floats
    """By station and step: the cost of one trip lost there for want of a car, and for want of a space."""
    moved: Ints
    unusable: Ints
    """By station and step: the cars that the crew adds at its start, and the change in those too flat to use."""
    level: Counts
    """Work space."""


def new_stocks(sites: int, steps: int, futures: int) -> Stocks:
    """Make room for a model."""
    tables = np.zeros((3, sites, steps, futures), np.int16)
    costs, crew = np.ones((2, sites, steps)), np.zeros((2, sites, steps), np.int64)
    return Stocks._make([np.zeros((sites, futures), np.int16), *tables, *costs, *crew, np.zeros(futures, np.int16)])


@inner
def _merge(futures: Futures, number: int, pending: Records, now: int, end: int, events: Records) -> int:
    """Write one future's events from `now` to `end`, among those of the cars that are under way."""
    place, last = futures.first[number], futures.first[number + 1]
    while place < last:
        middle = (place + last) >> 1
        place, last = (middle + 1, last) if futures.keys[middle] < key_of(now, 0, 0, 0) else (place, middle)
    size, waiting = 0, 0
    while min(futures.keys[place], pending[waiting]["key"]) < key_of(end, 0, 0, 0):
        if pending[waiting]["key"] < futures.keys[place]:
            events[size] = pending[waiting]
            waiting, size = waiting + 1, size + 1
        else:
            events[size] = futures.events[place]
            events[size]["slot"] += len(pending)
            place, size = place + 1, size + (events[size]["trip"] < futures.kept[number])
    events[size]["key"] = NEVER
    return size


@inner
def _fold(stocks: Stocks, site: int, step: int, future: int, change: int, least: int, most: int) -> None:
    at = site, step, future
    stocks.net[at] += change
    stocks.low[at] = min(max(stocks.low[at] + change, least), most)
    stocks.high[at] = min(max(stocks.high[at] + change, least), most)


@compiled
def rehearse(
    env: Environment,
    futures: Futures,
    pending: Records,
    shifts: Records,
    schedule: Schedule,
    present: Ints,
    state: SimulationState,
    log: Log,
    events: Records,
    stocks: Stocks,
    now: int,
    start: int,
) -> None:
    """Play each future from the `present` state at `now` with the orders, and build the model from `start` on."""
    sites, steps, count = stocks.net.shape
    stocks.net[:], stocks.low[:], stocks.high[:] = 0, 0, _PLENTY
    for future in range(count):
        size = _merge(futures, future, pending, now, start + steps * STEP_S, events)
        for cell in range(len(present)):
            state.buffer[cell] = present[cell]
        state.slots[len(pending) :] = NONE
        call_out(env, shifts, schedule, state)
        simulate(env, events, shifts, schedule, state, log, key_of(start, 0, 0, 0))
        first = state.tally[0]["event"]
        for site in range(sites):
            stocks.start[site, future] = state.stocks[site]["taken"]
            stocks.high[site, :, future] = max(min(env.spaces[site], _PLENTY), state.stocks[site]["taken"])
        simulate(env, events, shifts, schedule, state, log, key_of(start + steps * STEP_S, 0, 0, 0))
        for place in range(first, size):
            event = events[place]
            step, origin, to = (time_of(event["key"]) - start) // STEP_S, event["origin"], event["to"]
            if event["kind"] == RELEASE:
                _fold(stocks, to, step, future, -1, 0, _PLENTY)
            if event["kind"] != DEPARTURE or event["drain"] + env.reserve > env.full:
                continue
            tried = log.trips[event["trip"]]
            if tried["room"] > 0:
                _fold(stocks, origin, step, future, -1, tried["taken"] - tried["able"], _PLENTY)
            if tried["able"] > 0 or to == origin:
                _fold(stocks, to, step, future, 1, 0, min(env.spaces[to], _PLENTY))


@called
def loss_at(stocks: Stocks, site: int) -> float:
    """Weigh the trips that a station loses, in the mean over the futures."""
    level, loss, unusable = stocks.level, 0.0, np.int16(0)
    for future in range(len(level)):
        level[future] = stocks.start[site, future]
    for step in range(stocks.net.shape[1]):
        moved, unusable = np.int16(stocks.moved[site, step]), np.int16(unusable + stocks.unusable[site, step])
        net, low, high = stocks.net[site, step], stocks.low[site, step], stocks.high[site, step]
        lacking, refused = np.int16(0), np.int16(0)
        for future in range(len(level)):
            wanted = np.int16(level[future] + moved + net[future])
            raised = max(wanted, np.int16(low[future] + unusable))
            level[future] = capped = min(raised, high[future])
            lacking, refused = np.int16(lacking + raised - wanted), np.int16(refused + raised - capped)
        loss += stocks.when_empty[site, step] * np.uint16(lacking) + stocks.when_full[site, step] * np.uint16(refused)
    return loss / len(level)


@compiled
def fill_worth(stocks: Stocks, wanted: Counts, gain: NDArray[np.float32], worth: Floats) -> None:
    """Write what one more car would save, by station and step. `wanted` and `gain` are work space."""
    sites, steps, count = stocks.net.shape
    level = stocks.level
    for site in range(sites):
        for future in range(count):
            level[future], gain[future] = stocks.start[site, future], 0
        for step in range(steps):
            net, low, high = stocks.net[site, step], stocks.low[site, step], stocks.high[site, step]
            for future in range(count):
                wanted[step, future] = level[future] + stocks.moved[site, step] + net[future]
                level[future] = min(max(wanted[step, future], low[future]), high[future])
        for step in range(steps - 1, -1, -1):
            low, high, total = stocks.low[site, step], stocks.high[site, step], 0.0
            saves, costs = np.float32(stocks.when_empty[site, step]), np.float32(-stocks.when_full[site, step])
            for future in range(count):
                stock = wanted[step, future]
                gain[future] = saves if stock < low[future] else costs if stock >= high[future] else gain[future]
                total += gain[future]
            worth[site, step] = total / count
