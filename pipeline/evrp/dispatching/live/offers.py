"""Choosing where to reward customers for ending a trip.

A set of offers is judged by simulating the next half hour of each future with it: the trips that are served, the
rewards that are paid, and what the sites' stocks are then worth. The crew's planned moves are part of all three.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, compiled, inner, int64
from evrp.dispatching.live.futures import Futures, Present, crew_event, restart, return_car
from evrp.dispatching.live.improve import Charging
from evrp.dispatching.live.interface import OFFERS_S
from evrp.dispatching.live.lookahead import Lookahead
from evrp.dispatching.live.stocks import STEP_S, Counts, Penalties, Stocks, loss_from
from evrp.simulation.cars import send_car, walk_to_car
from evrp.simulation.environment import Environment
from evrp.simulation.rewards import Offers, end_of_trip
from evrp.simulation.state import NONE
from evrp.simulation.timeline import DEPARTURE, SECOND, time_of

_STEPS = OFFERS_S // STEP_S
_CANDIDATES, _MOST_CARS = 40, 255
_DOUBT = 0.5
"""By how many standard errors an offer must pay."""


class Appraisal(NamedTuple):
    """What outcomes are worth, in trips, and the stock of each future's sites after a half hour with no offers."""

    stocks: Stocks
    charging: Charging
    trip: float
    reward: float
    losses: Floats
    """By site and stock: the loss from the half hour's end on, or NaN until that is worked out."""
    plain: Ints
    brought: Ints
    no_trace: Counts


def choose_offers(planner: Lookahead, offers: Offers, reward: float, closed: Ints) -> list[int]:
    """Give the sites at which a `reward`, in trips, pays. The planner's model must begin now."""
    env, sites, futures = planner.env, len(planner.env.spaces), len(planner.stocks.level)
    appraisal = Appraisal(
        planner.stocks,
        planner.charging,
        trip=planner.trip_value,
        reward=reward,
        losses=np.full((sites, _MOST_CARS + 1), np.nan),
        plain=np.full((futures, sites), NONE),
        brought=np.zeros(sites, np.int64),
        no_trace=np.zeros((0, 0), np.int16),
    )

    def worth(offered: list[int]) -> Floats:
        each = np.zeros(futures)
        trial = offers._replace(offered=np.isin(np.arange(sites), offered))
        _appraise(env, planner.futures, planner.present, trial, appraisal, each)
        return each

    def surely(gains: Floats) -> float:
        return float(gains.mean() - _DOUBT * gains.std() / futures**0.5)

    chosen, so_far = list[int](), worth([])
    # At night few futures have a taker near a charger, and that is when a car stays longest. So a tie is a yes.
    for site in _free_chargers(planner, reward, closed):
        if (beside := worth([*chosen, site])).sum() >= so_far.sum():
            chosen, so_far = [*chosen, site], beside
    others = [site for site in _candidates(planner, offers, reward, closed) if site not in chosen]
    alone = {site: surely(worth([*chosen, site]) - so_far) for site in others}
    for site in sorted((site for site, gain in alone.items() if gain > 0), key=lambda site: -alone[site]):
        if surely((beside := worth([*chosen, site])) - so_far) > 0:
            chosen, so_far = [*chosen, site], beside
    return sorted(chosen)


def _free_chargers(planner: Lookahead, reward: float, closed: Ints) -> list[int]:
    """List the sites with a free charger at which a half-empty car would gain more than the reward."""
    free = planner.stocks.start.mean(axis=1) < planner.stocks.sites["plug_room"]
    pays = planner.charging.price * planner.charging.dwell[_STEPS].clip(max=0.5) > 2 * reward
    return list(np.setdiff1d(np.flatnonzero(free & pays), closed)[:_CANDIDATES].tolist())


def _candidates(planner: Lookahead, offers: Offers, reward: float, closed: Ints) -> list[int]:
    """List the sites that most takers could reach from where a car is worth less by more than the reward."""
    env, events, charging, sites = planner.env, planner.futures.events, planner.charging, len(planner.env.spaces)
    times_s = planner.futures.keys // SECOND - planner.present.now_s
    soon = (times_s >= 0) & (times_s < OFFERS_S) & (events["kind"] == DEPARTURE)
    arrivals = np.bincount(events["to"][soon], minlength=sites)
    value = planner.values.car[: _STEPS + 1 : _STEPS // 2].mean(axis=0) + charging.price * charging.dwell[_STEPS].clip(
        max=0.6
    )
    reach = offers.within_walk[:, :: max(1, offers.within_walk.shape[1] // 16)]
    gains = arrivals[:, None, None] * (value[reach] - value[:, None, None] - reward).clip(0) * (reach != NONE)
    total = np.bincount(reach.clip(0).ravel(), gains.ravel(), sites) * (env.spaces > 0)
    total[closed] = 0
    return [site for site in np.argsort(-total, kind="stable")[:_CANDIDATES].tolist() if total[site] > 0]


@inner
def _loss(appraisal: Appraisal, site: int, cars: int) -> float:
    stock = min(cars, _MOST_CARS)
    if np.isnan(appraisal.losses[site, stock]):
        stocks = appraisal.stocks
        stocks.level[:] = stock
        appraisal.losses[site, stock] = loss_from(
            stocks, Penalties(1.0, 0.0, 0.0), site, int64(_STEPS), appraisal.no_trace
        )
    return float(appraisal.losses[site, stock])


@inner
def _trip(env: Environment, present: Present, event: np.void, offers: Offers, appraisal: Appraisal) -> float:
    """Simulate a customer's departure, and give what it earns and what its car will gain on a charger."""
    state, now, charging = present.state, time_of(event["key"]), appraisal.charging
    origin = walk_to_car(env, state, int64(event["origin"]), event["trip"], now, event["drain"] + env.reserve)
    to, paid = end_of_trip(env, state, offers, origin, int64(event["to"]), event["trip"])
    car = send_car(env, state, now, origin, to, event["drain"], env.reserve, False)[0]
    state.slots[event["slot"] + present.own_slots] = car
    if car == NONE:
        return 0.0
    plugs_in = state.stocks[to]["taken"] <= appraisal.stocks.sites[to]["plug_room"] and env.chargers[to] > 0
    gained = min(1 - state.cars[car]["charge"] / env.full, charging.dwell[_STEPS, to]) if plugs_in else 0.0
    return float(appraisal.trip - paid * appraisal.reward + charging.price * gained)


@compiled
def _appraise(
    env: Environment, futures: Futures, present: Present, offers: Offers, appraisal: Appraisal, worth: Floats
) -> None:
    """Write what each future is worth with the offers. The first call must have none."""
    state = present.state
    for future in range(len(worth)):
        place, certain, unseen = restart(futures, future, present), 0, present.unseen[0]
        while time_of(min(present.events[certain]["key"], futures.keys[place])) < present.now_s + OFFERS_S:
            if present.events[certain]["key"] < futures.keys[place]:
                crew_event(env, state, present.events[certain], appraisal.brought)
                certain += 1
                continue
            if futures.events[place]["kind"] == DEPARTURE:
                worth[future] += _trip(env, present, futures.events[place], offers, appraisal)
            else:
                unseen += return_car(env, present, futures.events[place], unseen)
            place += 1
        for site in range(len(env.spaces)):
            cars, plain = state.stocks[site]["taken"], appraisal.plain[future, site]
            if plain == NONE:
                appraisal.plain[future, site] = cars
            elif cars != plain:
                worth[future] += _loss(appraisal, site, plain) - _loss(appraisal, site, cars)
