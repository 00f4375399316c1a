"""Futures: draws of the trips to come, simulated from the present to build the model of the sites' stocks."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints, Records, compiled, inner, int64
from evrp.dispatching.live.forecast import Forecast
from evrp.dispatching.live.stocks import PLENTY, Stocks, add_event
from evrp.simulation.cars import arrive, choose_car, has_car, send_car
from evrp.simulation.environment import START, TRIP, Environment
from evrp.simulation.state import NONE, SimulationState, new_state, place_cars
from evrp.simulation.timeline import ARRIVAL, DEPARTURE, MOVE, RELEASE, SECOND, key_of, time_of, timeline

READY = RELEASE + 1
"""The event at which a car that the crew brought can be used."""
UNSEEN = -2
"""In a slot: the trip left before the present, and may have one of the cars that are out of sight."""
# A move's event has these bits in place of a trip: it is in the model, it takes the emptiest car, and that car is flat.
ENTERED, CHARGING, FLAT = 1, 2, 4

# A customer depends on `site`. Without its car they are lost on their way to `other`, or take a car at `other`; or,
# without its space, they leave a car standing at `other`.
LINK = np.dtype([(name, "u2") for name in ("site", "other", "step", "kind")])
LOST, WALKS_ON, REFUSED = range(3)
_LATEST_S = 1 << 19
_FEW = 3
"""Links are written for sites with at most this many cars, or free spaces."""


class Futures(NamedTuple):
    """Timelines end to end, in seconds from `base_s`. Future `f` lies from `first[f]` to `first[f + 1]`."""

    events: Records
    keys: Ints
    first: Ints
    base_s: int
    slots: int


class Fleet(NamedTuple):
    """The cars at one moment, and how many more are thought to be under way, out of sight."""

    now_s: int
    cars: Records
    unseen: int = 0


class Present(NamedTuple):
    """Where each future starts: a saved `state`, and the `events` that are certain, with the crew's moves."""

    state: SimulationState
    saved: Ints
    events: Records
    now_s: int
    own_slots: int
    """The slots before the futures' own."""
    unseen: tuple[int, int]
    """The numbers of the cars that are under way to nobody knows where, from the first to past the last."""


class Links(NamedTuple):
    """Each future's links, in the order of time, up to its place in `ends`."""

    rows: Records
    ends: Ints
    brought: Ints
    """Work space: each site's change in unusable cars that the model adds by itself, for the crew's moves."""
    lacking: Ints
    """By step and site: the customers who find no car, in all futures together."""


def draw_futures(expected: Forecast, count: int, base_s: int, random: np.random.Generator) -> Futures:
    """Draw futures from `base_s` on."""
    lines = []
    for trips in expected.draw_evenly(random, count):
        later = trips[trips["depart"] >= base_s]
        later["depart"] -= base_s
        later["arrive"] -= base_s
        lines.append(timeline(later, np.zeros(0, START), 0))
    events = np.concatenate([line.view(np.int64) for line in lines]).view(lines[0].dtype)
    first = np.cumsum([0, *map(len, lines)])
    return Futures(events, events["key"].copy(), first, base_s, int(events["slot"].max()) + 1)


@inner
def restart(futures: Futures, future: int, present: Present) -> int:
    """Put the state back to the present, and give the place of the future's next event."""
    for cell in range(len(present.saved)):
        present.state.buffer[cell] = present.saved[cell]
    place, last = futures.first[future], futures.first[future + 1]
    while place < last:
        middle = (place + last) >> 1
        place, last = (middle + 1, last) if futures.keys[middle] < key_of(present.now_s, 0, 0, 0) else (place, middle)
    return int(place)


@inner
def crew_event(env: Environment, state: SimulationState, event: np.void, brought: Ints) -> None:
    """Simulate one of the certain events."""
    now, origin, to, bits = time_of(event["key"]), int64(event["origin"]), int64(event["to"]), max(event["trip"], 0)
    if event["kind"] == MOVE:
        state.slots[event["slot"]] = send_car(env, state, now, origin, to, event["drain"], 0, bits & CHARGING > 0)[0]
    if event["kind"] == RELEASE:
        state.stocks[to]["taken"] -= 1
    elif state.slots[event["slot"]] != NONE:
        if event["kind"] == ARRIVAL:
            arrive(env, state, state.slots[event["slot"]], to, now)
        elif bits & ENTERED:
            brought[origin] -= event["kind"] == MOVE and bits & FLAT > 0
            brought[to] += 1 if event["kind"] == MOVE else -1


@inner
def _link(links: Links, future: int, site: int, other: int, step: int, kind: int) -> None:
    if links.ends[future] < links.rows.shape[1]:
        row = links.rows[future, links.ends[future]]
        row["site"], row["other"], row["step"], row["kind"] = site, other, step, kind
        links.ends[future] += 1


@inner
def _depart(
    env: Environment, state: SimulationState, event: np.void, stocks: Stocks, links: Links, at: tuple[int, int]
) -> int:
    """Have a customer look for a car, enter that at each site that they depend on, and give the car or `NONE`."""
    (step, future), origin, to = at, int64(event["origin"]), int64(event["to"])
    now, need, walking = time_of(event["key"]), event["drain"] + env.reserve, len(env.catchments) > 0
    room, found, first_link = env.spaces[to] - state.stocks[to]["taken"], NONE, links.ends[future]
    customer = event["trip"] % env.catchments.shape[1] if walking else 0
    for place in range(env.catchments.shape[2] if walking else 1):
        site = int64(env.catchments[origin, customer, place]) if walking else origin
        if site == NONE:
            break
        able = (
            choose_car(env, state, site, now, need, False)[2] if found == NONE else has_car(env, state, site, now, need)
        )
        if able:
            for earlier in links.rows[future, first_link : links.ends[future]]:
                earlier["other"], earlier["kind"] = site, WALKS_ON
            first_link = links.ends[future]
        if able and found != NONE:
            break
        if found == NONE and step >= 0 and site != to and room > 0:
            unusable = state.stocks[site]["taken"] - able - links.brought[site]
            add_event(stocks, (site, step, future), -1, max(unusable, 0), PLENTY)
            if able <= _FEW:
                _link(links, future, site, to, step, LOST)
        found = site if able else found
    if found == NONE:
        links.lacking[step, origin] += step >= 0
        return NONE
    if step >= 0 and found != to:
        add_event(stocks, (to, step, future), 1, 0, min(env.spaces[to], PLENTY))
        if room <= _FEW:
            _link(links, future, to, found, step, REFUSED)
    return send_car(env, state, now, found, to, event["drain"], env.reserve, False)[0]


@inner
def _begin_model(env: Environment, state: SimulationState, stocks: Stocks, future: int) -> None:
    for site in range(len(env.spaces)):
        taken = stocks.start[site, future] = state.stocks[site]["taken"]
        if taken > env.spaces[site]:
            stocks.high[site, :, future] = taken


@inner
def return_car(env: Environment, present: Present, event: np.void, unseen: int) -> int:
    """Park a customer's car. Give 1 if it was the car `unseen`, which comes back into sight."""
    state, to, now = present.state, int64(event["to"]), time_of(event["key"])
    car = state.slots[event["slot"] + present.own_slots]
    appears = car == UNSEEN and unseen < present.unseen[1] and state.stocks[to]["taken"] < env.spaces[to]
    state.stocks[to]["taken"] += appears
    if appears:
        state.cars[unseen]["station"], car = to, unseen
    if car >= 0:
        arrive(env, state, car, state.cars[car]["station"], now)
    return int64(appears)


@compiled
def build_model(
    env: Environment, futures: Futures, present: Present, starts_s: Ints, stocks: Stocks, links: Links
) -> None:
    """Simulate each future from the present, and enter what happens within the steps that begin at `starts_s`."""
    state = present.state
    stocks.net[:], stocks.low[:], stocks.active[:], links.ends[:], links.lacking[:] = 0, 0, False, 0, 0
    for site in range(len(env.spaces)):
        stocks.high[site] = min(env.spaces[site], PLENTY)
    for future in range(len(links.ends)):
        place, certain, step, unseen = restart(futures, future, present), 0, -1, present.unseen[0]
        links.brought[:] = 0
        while True:
            own = present.events[certain]["key"] < futures.keys[place]
            event = present.events[certain] if own else futures.events[place]
            certain, place = certain + own, place + (not own)
            while step + 1 < len(starts_s) and time_of(event["key"]) >= starts_s[step + 1]:
                step += 1
                if not step:
                    _begin_model(env, state, stocks, future)
            if step + 1 == len(starts_s):
                break
            change = -int64(own and event["kind"] == RELEASE)
            if own:
                crew_event(env, state, event, links.brought)
            elif event["kind"] != DEPARTURE:
                change = return_car(env, present, event, unseen)
                unseen += change
            else:
                possible = event["drain"] + env.reserve <= env.full
                car = _depart(env, state, event, stocks, links, (step, future)) if possible else NONE
                state.slots[event["slot"] + present.own_slots] = car
            if change and step >= 0:
                add_event(stocks, (int64(event["to"]), step, future), change, 0, PLENTY)


def new_present(env: Environment, futures: Futures, fleet: Fleet, moves: Records, bits: Ints) -> Present:
    """Set up the start of the futures. Each of the crew's `moves` begins at its `not_before`."""
    now_s, cars = fleet.now_s - futures.base_s, np.concatenate([fleet.cars, np.zeros(fleet.unseen, START)])
    cars["arrives"] = np.minimum(cars["arrives"] - futures.base_s, _LATEST_S)
    listed = cars[: len(fleet.cars)]
    pending = timeline(np.zeros(0, TRIP), listed, now_s)
    begins_s = np.maximum(moves["not_before"] - futures.base_s, now_s)
    parks_s = begins_s + np.maximum(env.drive[moves["origin"], moves["to"]], 1)
    crew = np.zeros((3, len(moves)), pending.dtype)
    crew["origin"], crew["to"], crew["drain"] = moves["origin"], moves["to"], env.drain[moves["origin"], moves["to"]]
    crew["kind"], crew["trip"] = [[MOVE], [ARRIVAL], [READY]], bits
    crew["slot"] = len(pending) + np.arange(len(moves))
    crew["key"] = SECOND * (
        np.array([begins_s, parks_s, parks_s + 1 + (bits & FLAT > 0) * (env.full // env.per_second // 25)], np.int64)
    )
    events = np.concatenate([pending, crew.ravel()])
    own_slots = len(pending) + len(moves)
    state = new_state(len(env.spaces), 0, own_slots + futures.slots, len(cars))
    place_cars(env, state, listed, np.argsort(listed["charge"], kind="stable"), now_s)
    state.slots[own_slots:], state.cars["charge"][len(listed) :] = UNSEEN, env.full // 2
    order = np.argsort(events["key"], kind="stable")
    return Present(state, state.buffer.copy(), events[order], now_s, own_slots, (len(listed), len(cars)))
