"""Annealing the crew's next hours on the model of the stations' stocks."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, RandomState, Records, allowance, called, compiled, inner, int64
from evrp.dispatching.known.edits import Change, Choices, copy_change, copy_route, propose
from evrp.dispatching.live.stocks import STEP_S, Stocks, loss_at
from evrp.simulation.environment import Environment, record
from evrp.simulation.state import NONE, Schedule

# `flat` cars stand unplugged and too empty for a trip, the fullest with `reach`. `plugs` is the free chargers.
# The other fields follow the orders under study: `mark` is a hash of the moves that touch the station.
SITE = record("flat reach plugs flat_out flat_in mark")
_REFUSED = 1e6


class Costs(NamedTuple):
    """What a move, a second of travel and a second of waiting cost, in trips."""

    move: float
    second: float
    delay: float
    turning: float
    heading: Ints
    """The station at which each worker has been sent to a car, or `NONE`. Going elsewhere first costs `turning`."""
    revival_steps: int
    """How long a flat car needs on a charger."""


class Work(NamedTuple):
    """The orders under study, and what is known of their cost."""

    schedule: Schedule
    draft: Schedule
    best: Schedule
    draft_times: Ints
    sites: Records
    priced: Ints
    loss: Floats
    """For each station, the mark for which `loss` holds."""
    seen: Ints
    seen_loss: Floats
    """Losses that were worked out before, by mark."""
    spent: Floats
    random: RandomState


@inner
def after_break(shift: np.void, free: int, ride: int, earliest: int, work: int) -> int:
    """Give when a worker who is free can begin some work at the end of a ride, without travelling in their break."""
    begins = max(free + ride, earliest)
    if free <= shift["break_from"] < shift["break_until"] and begins + work > shift["break_from"]:
        rides_first = free + ride <= shift["break_from"]
        return int(max(begins, shift["break_until"] + (0 if rides_first else ride)))
    return begins


@inner
def _scramble(number: int) -> int:
    number = (number ^ (number >> 31)) * 0x2545F4914F6CDD1D
    return (number ^ (number >> 29)) * 0x1B03738712FAD5C9


@inner
def _step(stocks: Stocks, choices: Choices, time: int) -> int:
    return int(min((time - choices.first_s + STEP_S // 2) // STEP_S, stocks.moved.shape[1] - 1))


@called
def _book(
    env: Environment,
    stocks: Stocks,
    sites: Records,
    choices: Choices,
    costs: Costs,
    moves: Records,
    times: Ints,
    sign: int,
) -> None:
    """Enter moves in the model, or with a `sign` of -1 take them out."""
    for place in range(len(moves)):
        origin, to, flat = moves[place]["origin"], moves[place]["to"], moves[place]["emptiest"]
        leaves, parks = (
            _step(stocks, choices, times[place]),
            _step(stocks, choices, times[place] + env.drive[origin, to] // 2),
        )
        parks = leaves if to == origin else parks
        stocks.moved[origin, leaves] -= sign
        stocks.moved[to, parks] += sign
        sites[origin]["mark"] += sign * _scramble(4 * leaves + 1 + 2 * flat)
        sites[to]["mark"] += sign * _scramble(4 * parks + 2 + 2 * flat)
        if flat:
            stocks.unusable[origin, leaves] -= sign
            stocks.unusable[to, parks] += sign
            stocks.unusable[to, min(parks + costs.revival_steps, stocks.moved.shape[1] - 1)] -= sign
            sites[origin]["flat_out"] += sign
            sites[to]["flat_in"] += sign


@called
def _schedule(
    env: Environment,
    shifts: Records,
    schedule: Schedule,
    sites: Records,
    choices: Choices,
    costs: Costs,
    worker: int,
    times: Ints,
) -> float:
    """Time a worker's moves, cut off those that do not fit, and give what the rest cost."""
    shift = shifts[worker]
    site, free, spent = shift["start_site"], max(shift["begins"], choices.first_s), 0.0
    for place in range(schedule.sizes[worker]):
        move = schedule.moves[worker, place]
        origin, to = move["origin"], move["to"]
        ride, drive = env.ride[site, origin], env.drive[origin, to]
        times[place] = after_break(shift, free, ride, move["not_before"], drive)
        site, was_free, free = to, free, times[place] + drive
        home = after_break(shift, free, env.ride[to, shift["end_site"]], 0, 0)
        if times[place] > choices.last_s or home > shift["until"] or env.drain[origin, to] > env.full:
            schedule.sizes[worker] = place
            break
        spent += costs.move + costs.second * (ride + drive) + costs.delay * (times[place] - ride - was_free)
        if not place and costs.heading[worker] != NONE and costs.heading[worker] != origin:
            spent += costs.turning
        if env.drain[origin, to] > sites[origin]["reach"] if move["emptiest"] else origin == to:
            spent += _REFUSED
    return spent


@inner
def _loss(stocks: Stocks, work: Work, site: int) -> float:
    entry = work.sites[site]
    excess = max(0, entry["flat_out"] - entry["flat"]) + max(0, entry["flat_in"] - entry["plugs"])
    if excess:
        return float(_REFUSED * excess)
    key = _scramble(entry["mark"] + _scramble((1 << 20) + site))
    slot = (key >> 20) & (len(work.seen) - 1)
    if work.seen[slot] != key:
        work.seen[slot], work.seen_loss[slot] = key, loss_at(stocks, site)
    return float(work.seen_loss[slot])


@inner
def _swap(
    env: Environment, stocks: Stocks, work: Work, choices: Choices, costs: Costs, worker: int, place: int, sign: int
) -> None:
    """Put a worker's draft in the model in place of their orders, or with a `sign` of -1 the other way round."""
    old, new = (
        work.schedule.moves[worker, place : work.schedule.sizes[worker]],
        work.draft.moves[worker, place : work.draft.sizes[worker]],
    )
    _book(env, stocks, work.sites, choices, costs, old, choices.times[worker, place:], -sign)
    _book(env, stocks, work.sites, choices, costs, new, work.draft_times[worker, place:], sign)


@inner
def _try(
    env: Environment,
    shifts: Records,
    stocks: Stocks,
    work: Work,
    choices: Choices,
    costs: Costs,
    change: Change,
    allowed: float,
) -> float:
    """Adopt a change if it adds at most `allowed` to the cost, and give what it added."""
    added, touched = 0.0, ((change.worker, change.place), (change.other, change.other_place))
    for worker, place in touched:
        if worker != NONE:
            work.spent[1, worker] = _schedule(
                env, shifts, work.draft, work.sites, choices, costs, worker, work.draft_times[worker]
            )
            added += work.spent[1, worker] - work.spent[0, worker]
            _swap(env, stocks, work, choices, costs, worker, place, 1)
    for site in range(len(work.sites)):
        if work.sites[site]["mark"] != work.priced[site]:
            work.loss[1, site] = _loss(stocks, work, site)
            added += work.loss[1, site] - work.loss[0, site]
    for worker, place in touched:
        if worker != NONE and added > allowed:
            _swap(env, stocks, work, choices, costs, worker, place, -1)
        elif worker != NONE:
            work.spent[0, worker] = work.spent[1, worker]
            for later in range(place, work.draft.sizes[worker]):
                choices.times[worker, later] = work.draft_times[worker, later]
    if added > allowed:
        copy_change(work.schedule, work.draft, change)
        return 0.0
    copy_change(work.draft, work.schedule, change)
    for site in range(len(work.sites)):
        if work.sites[site]["mark"] != work.priced[site]:
            work.priced[site], work.loss[0, site] = work.sites[site]["mark"], work.loss[1, site]
    return added


@compiled
def improve(
    env: Environment,
    shifts: Records,
    stocks: Stocks,
    work: Work,
    choices: Choices,
    costs: Costs,
    heat: tuple[float, float],
    steps: int,
) -> None:
    """Anneal `work.orders`, and leave the best in `work.best`. With no steps, only time them and enter them."""
    stocks.moved[:], stocks.unusable[:], work.seen[:] = 0, 0, 0
    for site in range(len(work.sites)):
        work.sites[site]["mark"] = work.sites[site]["flat_in"] = work.sites[site]["flat_out"] = 0
    for worker in range(len(shifts)):
        times = choices.times[worker]
        work.spent[0, worker] = _schedule(env, shifts, work.schedule, work.sites, choices, costs, worker, times)
        _book(
            env,
            stocks,
            work.sites,
            choices,
            costs,
            work.schedule.moves[worker, : work.schedule.sizes[worker]],
            times,
            int64(1),
        )
        copy_route(work.schedule, work.draft, worker, 0)
        copy_route(work.schedule, work.best, worker, 0)
    for site in range(len(work.sites) if steps else 0):
        work.priced[site], work.loss[0, site] = work.sites[site]["mark"], _loss(stocks, work, site)
    cost, least = 0.0, 0.0
    for step in range(steps):
        change = propose(shifts, work.schedule, work.draft, choices, work.random)
        if change.worker == NONE:
            continue
        temperature = heat[0] + (heat[1] - heat[0]) * step / steps
        cost += _try(env, shifts, stocks, work, choices, costs, change, temperature * allowance(work.random))
        if cost < least - 1e-9:
            least = cost
            for worker in range(len(shifts)):
                copy_route(work.schedule, work.best, worker, 0)
