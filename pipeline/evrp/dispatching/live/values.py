"""The value function: what one more car is worth at each site and time, in trips."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, compiled, inner
from evrp.dispatching.live.futures import LOST, REFUSED, WALKS_ON, Links
from evrp.dispatching.live.stocks import Counts, Penalties, Stocks, loss_at


class Values(NamedTuple):
    """Tables by step and site, as the step begins. The last row is for the end of the last step."""

    car: Floats
    stocked: Floats
    """The chance that the site has a car that is not flat."""
    dwell: Floats
    """The share of a battery that one more car would gain on a charger, before a customer takes it."""


class Discounts(NamedTuple):
    """How much of what happens is counted."""

    trip: Floats
    """By step: what a served trip counts for."""
    onward: float
    """The share of a car's value at the other end of a trip that counts for the trip."""
    charge: Floats
    """By step: the share of a battery that a charger adds in it."""
    staying: float
    """What a full battery's time on a charger is worth, for a car that stays because a customer takes another."""


class Sweep(NamedTuple):
    """Work space."""

    trace: Counts
    gain: NDArray[np.float32]
    sums: Floats
    cursors: Ints


def new_values(stocks: Stocks) -> tuple[Values, Sweep]:
    """Make room for a model's values."""
    sites, steps, futures = stocks.net.shape
    spaces = np.zeros_like(stocks.net), np.zeros((sites, futures), np.float32), np.zeros((2, 2, sites))
    return Values(*np.zeros((3, steps + 1, sites))), Sweep(*spaces, np.zeros(futures, np.int64))


@inner
def _price_step(stocks: Stocks, links: Links, discounts: Discounts, values: Values, sweep: Sweep, step: int) -> None:
    """Price a customer who lacks a car or a space, as the mean over those who depend on the site in this step."""
    trip, sums, later = discounts.trip[step], sweep.sums, values.car[step + 1]
    sums[:] = 0
    for future in range(len(sweep.cursors)):
        while sweep.cursors[future] and links.rows[future, sweep.cursors[future] - 1]["step"] == step:
            sweep.cursors[future] -= 1
            link = links.rows[future, sweep.cursors[future]]
            value, side = later[link["other"]], int(link["kind"] == REFUSED)
            stays = discounts.staying * values.dwell[step + 1, link["other"]]
            onward = discounts.onward * (value if link["kind"] == LOST else -value)
            sums[side, 0, link["site"]] += value + stays if link["kind"] == WALKS_ON else trip + onward
            sums[side, 1, link["site"]] += 1
    for site in range(len(later)):
        stocks.no_car[site, step] = sums[0, 0, site] / sums[0, 1, site] if sums[0, 1, site] else trip
        # Were a refusal free, the model would be rid of a car at a full station for nothing.
        stocks.no_space[site, step] = max(sums[1, 0, site] / sums[1, 1, site], trip / 4) if sums[1, 1, site] else trip


@inner
def _value_step(stocks: Stocks, sweep: Sweep, site: int, step: int, unusable: int) -> float:
    """Follow one more car back over a step, in each future, and give its mean value."""
    level, gain, total = sweep.trace[site, step], sweep.gain[site], np.float32(0)
    net, low, high = stocks.net[site, step], stocks.low[site, step], stocks.high[site, step]
    saves, costs = np.float32(stocks.no_car[site, step]), np.float32(-stocks.no_space[site, step])
    for future in range(len(gain)):
        wanted = np.int16(level[future] + net[future])
        least = max(np.int16(low[future] + unusable), np.int16(0))
        gain[future] = saves if wanted < least else costs if wanted >= high[future] else gain[future]
    for future in range(0, len(gain), 4):
        total += gain[future] + gain[future + 1] + (gain[future + 2] + gain[future + 3])
    return float(total / len(gain))


@inner
def _fill_dwell(stocks: Stocks, discounts: Discounts, sweep: Sweep, site: int, dwell: Floats) -> None:
    gained = sweep.gain[site]
    gained[:] = 1
    for step in range(stocks.net.shape[1] - 1, -1, -1):
        level, total = sweep.trace[site, step], 0.0
        for future in range(len(gained)):
            taken = level[future] + stocks.net[site, step, future] < stocks.low[site, step, future]
            gained[future] = min(discounts.charge[step] / 2 if taken else gained[future] + discounts.charge[step], 1)
            total += gained[future]
        dwell[step, site] = total / len(gained)


@compiled
def fill_values(stocks: Stocks, links: Links, discounts: Discounts, plugs: Ints, values: Values, sweep: Sweep) -> None:
    """Work back from the last step, with the crew's moves as they are entered. `plugs` lists the sites that charge."""
    sites, steps, futures = stocks.net.shape
    for site in range(sites):
        loss_at(stocks, Penalties(0.0, 0.0, 0.0), site, sweep.trace[site])
        floor = stocks.sites[site]["flat"]
        for step in range(steps):
            floor += stocks.crew[site, step]["unusable"]
            stocked, least = np.int16(0), np.int16(max(floor, 0))
            for level in sweep.trace[site, step]:
                stocked = np.int16(stocked + (level > least))
            values.stocked[step, site] = stocked / futures
    for site in plugs:
        _fill_dwell(stocks, discounts, sweep, site, values.dwell)
    for future in range(futures):
        sweep.cursors[future] = links.ends[future]
    links.brought[:] = 0
    for site in range(sites):
        sweep.gain[site], values.car[steps, site] = stocks.final[site], stocks.final[site]
        for step in range(steps):
            links.brought[site] += stocks.crew[site, step]["unusable"]
    for step in range(steps - 1, -1, -1):
        _price_step(stocks, links, discounts, values, sweep, step)
        for site in range(sites):
            changes = stocks.active[site, step]
            value = (
                _value_step(stocks, sweep, site, step, links.brought[site]) if changes else values.car[step + 1, site]
            )
            values.car[step, site] = value
            links.brought[site] -= stocks.crew[site, step]["unusable"]
