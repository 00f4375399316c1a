"""Each site's stock of cars over many futures, with the sites taken one at a time.

The futures are first simulated for the whole city. That tells each site which customers would take a car from it,
which arrivals find a car to come in, and how many of its cars cannot be used. With that held fixed, a step of time
takes a stock `x` to `min(max(x + net, low), high)`, and what is cut off is customers who lack a car or a space. A move
then concerns just two sites, and the futures run side by side in vector registers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Records, called, inner, int64
from evrp.simulation.environment import record

STEP_S, SHORT_STEPS = 300, 30
"""Moves are entered in the first steps, which are all this long. The later ones grow, to make up a day."""
STEP_STARTS_S = np.cumsum(np.repeat([0, STEP_S, 900, 1800, 3600, 7200], [1, SHORT_STEPS, 6, 4, 6, 6]))
PLENTY = 25_000
"""More spaces than there can be cars, within 16 bits."""
Counts = NDArray[np.int16]

# What the crew does at a site as a step begins: the change in its cars, and in those that cannot be used, being flat or
# still on their way; the cars taken, and of those the ones taken to be charged; and the cars sent here to be charged.
CREW_STEP = np.dtype([(name, "i2") for name in ("cars", "unusable", "taken", "fetched", "plugging")])
# `flat` cars are too low for a usual trip. A car finds a charger while the stock is at most `plug_room`.
SITE = record("flat plug_room")


class Stocks(NamedTuple):
    """The model. `net`, `low` and `high` are by site, step and future, and the other tables by site and step."""

    start: Counts
    net: Counts
    low: Counts
    high: Counts
    active: NDArray[np.bool_]
    """Whether any future has a customer."""
    no_car: Floats
    no_space: Floats
    """What it costs, in trips, when one customer finds no car here, or no space."""
    final: Floats
    """By site: what a car that stands there after the last step is worth, beside one in a usual place."""
    crew: Records
    sites: Records
    level: Counts
    """Work space."""


class Penalties(NamedTuple):
    """The cost of a move that finds no car, of a low car that finds no charger, and of one that is left flat."""

    no_car: float
    no_plug: float
    flat: float


def new_stocks(sites: int, futures: int) -> Stocks:
    """Make room for a model."""
    steps = len(STEP_STARTS_S) - 1
    return Stocks._make(
        [
            np.zeros((sites, futures), np.int16),
            *np.zeros((3, sites, steps, futures), np.int16),
            np.zeros((sites, steps), np.bool_),
            *np.ones((2, sites, steps)),
            np.zeros(sites),
            np.zeros((sites, steps), CREW_STEP),
            np.zeros(sites, SITE),
            np.zeros(futures, np.int16),
        ]
    )


@inner
def add_event(stocks: Stocks, at: tuple[int, int, int], change: int, least: int, most: int) -> None:
    """Append to a site's step, in one future, a change of stock that is held between two limits."""
    low, high = stocks.low[at], stocks.high[at]
    stocks.low[at] = min(max(low + change, least), most)
    stocks.high[at] = min(max(high + change, least), most)
    # Once the limits have met, the stock at the step's start has no more bearing on what is cut off.
    stocks.net[at] += stocks.low[at] - low if low == high else change
    stocks.active[at[0], at[1]] = True


@inner
def _begin_step(stocks: Stocks, site: int, step: int, floor: int, room: int) -> tuple[int, int]:
    """Apply the crew's moves. Count the futures' cars that were not there, and those that found no charger."""
    level, crew = stocks.level, stocks.crew[site, step]
    least = np.int16(floor if crew["taken"] else -PLENTY)
    most = np.int16(min(room, PLENTY) if crew["plugging"] else PLENTY)
    missing, unplugged = np.int16(0), np.int16(0)
    for future in range(len(level)):
        stock = np.int16(level[future] + crew["cars"])
        level[future] = max(stock, least)
        missing = np.int16(missing + level[future] - stock)
        unplugged = np.int16(unplugged + min(max(np.int16(stock - most), np.int16(0)), crew["plugging"]))
    return int(missing), int(unplugged)


@inner
def _pass_step(stocks: Stocks, site: int, step: int, unusable: int) -> tuple[int, int]:
    """Apply the customers' trips. Count the futures' customers who lack a car, and those who lack a space."""
    level, net, low, high = stocks.level, stocks.net[site, step], stocks.low[site, step], stocks.high[site, step]
    lacking, refused, more = np.int16(0), np.int16(0), np.int16(unusable)
    for future in range(len(level)):
        wanted = np.int16(level[future] + net[future])
        raised = max(wanted, np.int16(low[future] + more), np.int16(0))
        level[future] = capped = min(raised, high[future])
        lacking, refused = np.int16(lacking + raised - wanted), np.int16(refused + raised - capped)
    return int(np.uint16(lacking)), int(np.uint16(refused))


@inner
def loss_at(stocks: Stocks, penalties: Penalties, site: int, trace: Counts) -> float:
    """Give what a site costs, in the mean over the futures. A `trace` with rows gets the stock as each step begins."""
    for future in range(len(stocks.level)):
        stocks.level[future] = stocks.start[site, future]
    return loss_from(stocks, penalties, site, int64(0), trace)


@called
def loss_from(stocks: Stocks, penalties: Penalties, site: int, first: int, trace: Counts) -> float:
    """Give what a site costs from a step on, at which it has the stock in `stocks.level`."""
    level, loss, unusable, fetched = stocks.level, 0.0, 0, 0
    for step in range(stocks.net.shape[1]):
        crew, entry = stocks.crew[site, step], stocks.sites[site]
        unusable, fetched = unusable + crew["unusable"], fetched + crew["fetched"]
        if step < first:
            continue
        moving = crew["cars"] != 0 or crew["taken"] > 0
        if moving:
            floor = max(entry["flat"] + unusable, 0)
            missing, unplugged = _begin_step(stocks, site, step, floor, entry["plug_room"] - fetched)
            loss += penalties.no_car * missing + penalties.no_plug * unplugged
        for future in range(len(level) if len(trace) else 0):
            trace[step, future] = level[future]
        if moving or stocks.active[site, step]:
            lacking, refused = _pass_step(stocks, site, step, unusable)
            loss += stocks.no_car[site, step] * lacking + stocks.no_space[site, step] * refused
    left = 0
    for future in range(len(level)):
        left += level[future]
    return float((loss - stocks.final[site] * left) / len(level) + penalties.flat * unusable)
