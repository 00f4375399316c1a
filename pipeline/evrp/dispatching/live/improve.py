"""Simulated annealing of the crew's next moves, on the model of the sites' stocks."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, Records, allowance, called, compiled, inner, int64
from evrp.dispatching.live.edits import Change, Guide, Routes, propose
from evrp.dispatching.live.stocks import SHORT_STEPS, STEP_S, Counts, Penalties, Stocks, loss_at
from evrp.simulation.state import NONE, Schedule, copy_route

_REFUSED = 1e6
LOW_CARS = 4
"""At most this many cars are fetched from one site to be charged, within the planned hours."""


class Costs(NamedTuple):
    """What a move and a second of waiting cost, in trips. The guide has the price of a second of travel."""

    move: float
    waiting: float
    penalties: Penalties
    asking: int
    """The worker whose first move must be possible as the fleet stands, or `NONE`."""
    possible: Records
    """By kind of move and site: whether a car can be taken there now, and whether one can be left."""
    heading: int
    turning: float
    """What it costs to send the asking worker elsewhere, once they have ridden to the site `heading`."""


class Charging(NamedTuple):
    """What moves to and from chargers are worth. Charge is a share of a battery."""

    price: float
    """The trips that a full battery is worth."""
    lacking: Floats
    """By site: what its unplugged cars lack, the emptiest first, and then -1."""
    plugged: Floats
    """By site: what its fullest car lacks, if that is plugged in."""
    dwell: Floats
    per_second: float
    usable: float
    """A car with less than this is flat."""


class Search(NamedTuple):
    """The routes under study, and what is known of their cost. Row 0 of a pair is as it stands, row 1 as drafted."""

    now: Routes
    draft: Routes
    best: Schedule
    spent: Floats
    marks: Ints
    """A hash of the moves that touch each site."""
    loss: Floats
    fetched: Ints
    touched: Ints
    """How many sites the draft has touched, and then those sites."""
    seen: Ints
    seen_loss: Floats
    """Losses that were worked out before, by mark."""
    no_trace: Counts


class Model(NamedTuple):
    """All that routes are judged by."""

    stocks: Stocks
    guide: Guide
    costs: Costs
    charging: Charging


@inner
def _scramble(number: int) -> int:
    number = (number ^ (number >> 31)) * 0x2545F4914F6CDD1D
    return (number ^ (number >> 29)) * 0x1B03738712FAD5C9


@inner
def _step(guide: Guide, time: int) -> int:
    return int(min(max(time - guide.first_s + STEP_S // 2, 0) // STEP_S, SHORT_STEPS - 1))


@inner
def _mark(search: Search, site: int, change: int) -> None:
    search.marks[1, site] += change
    search.touched[0] += 1
    search.touched[search.touched[0]] = site


@called
def _enter(model: Model, search: Search, move: np.void, time: int, sign: int) -> None:
    """Enter a move in the model, or with a `sign` of -1 take it out."""
    origin, to, fetching, charging = move["origin"], move["to"], move["emptiest"], model.charging
    short = fetching * max(charging.usable - 1 + charging.lacking[origin, 0], 0.0)
    leaves = _step(model.guide, time)
    ready = _step(
        model.guide,
        time + model.guide.env.drive[origin, to] + max(int(short / charging.per_second), model.guide.env.buffer_s),
    )
    here, there = model.stocks.crew[origin, leaves], model.stocks.crew[to, leaves]
    here["cars"] -= sign
    here["taken"] += sign
    here["fetched"] += sign * fetching
    here["unusable"] -= sign * (short > 0)
    there["cars"] += sign
    there["plugging"] += sign * fetching
    there["unusable"] += sign
    model.stocks.crew[to, ready]["unusable"] -= sign
    search.fetched[origin] += sign * fetching
    _mark(search, origin, sign * _scramble(4 * leaves + 1 + 2 * fetching))
    _mark(search, to, sign * _scramble(256 * ready + 4 * leaves + 2 + 2 * fetching))


@inner
def _charge_cost(model: Model, move: np.void, time: int) -> float:
    """Price the charge that a move uses, gains on a charger, or cuts short."""
    charging, env, origin, to = model.charging, model.guide.env, move["origin"], move["to"]
    used, step = env.drain[origin, to] / env.full, _step(model.guide, time)
    if not move["emptiest"]:
        left = max(charging.plugged[origin] - (time - model.guide.first_s) * charging.per_second, 0.0)
        return float(_REFUSED if origin == to else charging.price * (used + min(left, charging.dwell[step, origin])))
    lacking = charging.lacking[origin, 0]
    if lacking < 0 or lacking + used > 1 or not env.chargers[to]:
        return _REFUSED
    return float(charging.price * (used - min(lacking + used, charging.dwell[min(step + 2, SHORT_STEPS), to])))


@inner
def _sets_off(shift: np.void, free: int, seconds: int) -> int:
    """Give when a worker can begin some travel, which must not reach into their break."""
    return int(shift["break_until"] if free < shift["break_until"] and free + seconds > shift["break_from"] else free)


@called
def _time_route(model: Model, routes: Routes, worker: int) -> float:
    """Time a worker's moves, cut off those that do not fit, and give what the rest cost."""
    guide, costs, env, shift = model.guide, model.costs, model.guide.env, routes.shifts[worker]
    site, free, spent = shift["start_site"], max(shift["begins"], guide.first_s), 0.0
    for place in range(routes.schedule.sizes[worker]):
        move = routes.schedule.moves[worker, place]
        origin, to = move["origin"], move["to"]
        ride, drive, home = env.ride[site, origin], env.drive[origin, to], env.ride[to, shift["end_site"]]
        time = routes.times[worker, place] = _sets_off(shift, max(free, move["not_before"] - ride), ride + drive) + ride
        if (
            time > guide.last_s
            or _sets_off(shift, time + drive, home) + home > shift["until"]
            or env.drain[origin, to] > env.full
        ):
            routes.schedule.sizes[worker] = place
            break
        spent += costs.move + guide.second * (ride + drive) + costs.waiting * (time - ride - free)
        spent += _charge_cost(model, move, time)
        if worker == costs.asking and not place:
            spent += costs.turning * (costs.heading != NONE and costs.heading != origin)
            possible = costs.possible[move["emptiest"]]
            spent += _REFUSED * (time - ride == free and not (possible[origin]["take"] and possible[to]["leave"]))
        site, free = to, time + drive
    return spent


@inner
def _loss(model: Model, search: Search, site: int) -> float:
    """Give a site's loss. Routes are paid for its emptiest car each time, so what the next ones lack less is added."""
    lacking, less = model.charging.lacking[site], 0.0
    for number in range(1, search.fetched[site]):
        known = number < LOW_CARS and lacking[number] >= 0
        less += model.charging.price * (lacking[0] - lacking[number]) + 1 if known else _REFUSED
    key = _scramble(search.marks[1, site] + _scramble((1 << 20) + site))
    slot = (key >> 20) & (len(search.seen) - 1)
    if search.seen[slot] != key:
        search.seen[slot] = key
        search.seen_loss[slot] = loss_at(model.stocks, model.costs.penalties, site, search.no_trace)
    return float(search.seen_loss[slot] + less)


@called
def _replace(model: Model, search: Search, worker: int, place: int, sign: int) -> None:
    """Put a worker's drafted moves in the model in place of their own, or with a `sign` of -1 the other way round."""
    for routes, way in ((search.now, -sign), (search.draft, sign)):
        for later in range(place, routes.schedule.sizes[worker]):
            _enter(model, search, routes.schedule.moves[worker, later], routes.times[worker, later], way)


@inner
def _loss_added(model: Model, search: Search) -> float:
    """Price the touched sites, each once, and leave in the list those whose moves have changed."""
    added, listed, count = 0.0, search.touched[0], 0
    for site in search.touched[1 : listed + 1]:
        if search.marks[1, site] != search.marks[0, site] and np.isnan(search.loss[1, site]):
            search.loss[1, site] = _loss(model, search, site)
            added, count = added + search.loss[1, site] - search.loss[0, site], count + 1
            search.touched[count] = site
    search.touched[0] = count
    return added


@inner
def _try(model: Model, search: Search, change: Change, allowed: float) -> float:
    """Adopt a change if it adds at most `allowed` to the cost, and give what it added."""
    added, workers = 0.0, ((change.worker, change.place), (change.other, change.other_place))
    for worker, _ in workers:
        if worker != NONE:
            search.spent[1, worker] = _time_route(model, search.draft, worker)
            added += search.spent[1, worker] - search.spent[0, worker]
    entered, search.touched[0] = added < _REFUSED / 2, 0
    for worker, place in workers:
        if worker != NONE and entered:
            _replace(model, search, worker, place, int64(1))
    added += _loss_added(model, search)
    for site in search.touched[1 : search.touched[0] + 1]:
        if added <= allowed:
            search.marks[0, site], search.loss[0, site] = search.marks[1, site], search.loss[1, site]
        search.loss[1, site] = np.nan
    search.touched[0] = 0
    for worker, place in workers:
        if worker != NONE and added > allowed:
            if entered:
                _replace(model, search, worker, place, int64(-1))
            copy_route(
                search.now.schedule, search.draft.schedule, worker, min(place, search.draft.schedule.sizes[worker])
            )
        elif worker != NONE:
            search.spent[0, worker] = search.spent[1, worker]
            copy_route(search.draft.schedule, search.now.schedule, worker, place)
            for later in range(place, search.draft.schedule.sizes[worker]):
                search.now.times[worker, later] = search.draft.times[worker, later]
    return added if added <= allowed else 0.0


@compiled
def enter_routes(model: Model, search: Search, settled: Records) -> None:
    """Time the routes, and put them in the model beside the `settled` moves, which begin at their `not_before`."""
    search.marks[:], search.fetched[:] = 0, 0
    for site in range(len(search.fetched)):
        for step in model.stocks.crew[site, :SHORT_STEPS]:
            step["cars"] = step["unusable"] = step["taken"] = step["fetched"] = step["plugging"] = 0
    for move in settled:
        search.touched[0] = 0
        _enter(model, search, move, move["not_before"], int64(1))
    for worker in range(len(search.now.shifts)):
        search.spent[0, worker] = _time_route(model, search.now, worker)
        search.draft.schedule.sizes[worker] = search.touched[0] = 0
        _replace(model, search, worker, int64(0), int64(-1))
        copy_route(search.now.schedule, search.draft.schedule, worker, 0)


@compiled
def anneal(model: Model, search: Search, temperatures: tuple[float, float], steps: int) -> None:
    """Improve the routes that have been entered, and leave the best in `search.best`."""
    cost, least = 0.0, np.inf
    for site in range(len(search.fetched)):
        search.marks[0, site], search.loss[0, site], search.loss[1, site] = (
            search.marks[1, site],
            _loss(model, search, site),
            np.nan,
        )
    for step in range(steps + 1):
        if cost < least - 1e-9:
            least = cost
            for worker in range(len(search.now.shifts)):
                copy_route(search.now.schedule, search.best, worker, 0)
        change = propose(model.guide, search.now, search.draft)
        if change.worker != NONE:
            temperature = temperatures[0] + (temperatures[1] - temperatures[0]) * step / (steps + 1)
            cost += _try(model, search, change, temperature * allowance(model.guide.random))
