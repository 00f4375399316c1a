"""The rules of a day, compiled. docs/trips.md gives them in words."""

import numpy as np

from evrp.common.compiled import Records, compiled, inner
from evrp.simulation.environment import Street
from evrp.simulation.state import (
    NO_CAR,
    NO_CHARGE,
    NO_SPACE,
    NO_TIME,
    NONE,
    SERVED,
    Log,
    Orders,
    State,
    charge_at,
    park,
)
from evrp.simulation.timeline import ARRIVAL, DEPARTURE, MOVE, NEVER, key_of, time_of


@inner
def _choose(street: Street, state: State, station: int, now: int, need: int, emptiest: bool) -> tuple[int, int, int]:
    """Find the fullest or emptiest car that will do, the first to come among equals; the car after it; and how many."""
    best, newer_than_best, best_rank, able = NONE, NONE, -street.full, 0
    number, newer = state.stocks[station]["newest"], NONE
    while number != NONE:
        charge = charge_at(street, state.cars[number], now)
        rank = -charge if emptiest else charge
        able += charge >= need
        if charge >= need and rank >= best_rank:
            best, newer_than_best, best_rank = number, newer, rank
        number, newer = state.cars[number]["older"], number
    return best, newer_than_best, able


@inner
def _send(
    street: Street, state: State, now: int, origin: int, to: int, drain: int, reserve: int, emptiest: bool
) -> tuple[int, int, int]:
    """Send a car off if one can go. Give it or `NONE`, how many could have gone, and the free spaces at the end."""
    here, there = state.stocks[origin], state.stocks[to]
    number, newer, able = 0, NONE, here["parked"]
    if street.batteries:
        number, newer, able = _choose(street, state, origin, now, drain + reserve, emptiest)
    room = 1 if to == origin else street.spaces[to] - there["taken"]
    if able <= 0 or room <= 0:
        return NONE, able, room
    here["parked"] -= 1
    here["taken"] -= 1
    there["taken"] += 1
    if street.batteries:
        car = state.cars[number]
        if newer == NONE:
            here["newest"] = car["older"]
        else:
            state.cars[newer]["older"] = car["older"]
        here["plugs"] -= car["plugged"]
        car["charge"], car["plugged"], car["since"], car["station"] = charge_at(street, car, now) - drain, 0, NONE, to
    return number, able, room


@inner
def _arrive(street: Street, state: State, number: int, station: int, now: int) -> None:
    park(
        street,
        state,
        number,
        station,
        now,
        street.batteries and state.stocks[station]["plugs"] < street.chargers[station],
    )


@inner
def _note(entry: np.void, state: State, now: int, origin: int, to: int, sent: tuple[int, int, int]) -> None:
    number, able, room = sent
    here = state.stocks[origin]
    lack = NO_SPACE if able else NO_CHARGE if here["parked"] else NO_CAR
    entry["outcome"], entry["time"], entry["car"] = lack if number == NONE else SERVED, now, number
    entry["charge"] = 0 if number == NONE else state.cars[number]["charge"]
    entry["able"], entry["taken"], entry["room"] = able, here["taken"] + (number != NONE and to != origin), room


@inner
def after_rest(shift: np.void, free: int, ride: int, earliest: int, work: int) -> int:
    """Give when a worker who is free can begin some work at the end of a ride, without travelling in their break."""
    begins = max(free + ride, earliest)
    if free <= shift["rest_from"] < shift["rest_until"] and begins + work > shift["rest_from"]:
        rides_first = free + ride <= shift["rest_from"]
        return int(max(begins, shift["rest_until"] + (0 if rides_first else ride)))
    return begins


@inner
def _set_off(street: Street, shifts: Records, orders: Orders, state: State, number: int, now: int) -> None:
    worker, shift = state.workers[number], shifts[number]
    worker["key"], worker["car"] = NEVER, NONE
    if worker["move"] < orders.sizes[number]:
        move = orders.moves[number, worker["move"]]
        ride = street.ride[worker["site"], move["origin"]]
        if not worker["move"]:
            now = max(now, move["not_before"] - ride)
            now = shift["rest_until"] if shift["rest_from"] < now < shift["rest_until"] else now
            worker["until"] = min(shift["until"], now + shift["span"])
        begins = after_rest(shift, now, ride, move["not_before"], street.drive[move["origin"], move["to"]])
        worker["key"], worker["site"] = key_of(begins, MOVE, 0, worker["call"]), move["origin"]
        state.tally[0]["busy"] += ride
    elif worker["move"]:
        state.tally[0]["busy"] += street.ride[worker["site"], shift["end_site"]]


@inner
def _work(street: Street, shifts: Records, orders: Orders, state: State, log: Log, number: int) -> None:
    """Have a worker park their car, or try their next move."""
    worker, tally = state.workers[number], state.tally[0]
    now = time_of(worker["key"])
    if worker["car"] != NONE:
        _arrive(street, state, worker["car"], worker["site"], now)
    else:
        move, shift = orders.moves[number, worker["move"]], shifts[number]
        origin, to = move["origin"], move["to"]
        done = now + street.drive[origin, to]
        in_time = after_rest(shift, done, street.ride[to, shift["end_site"]], 0, 0) <= worker["until"]
        sent = NONE, 0, 0
        if in_time:
            sent = _send(street, state, now, origin, to, street.drain[origin, to], 0, move["emptiest"] > 0)
        if len(log.moves):
            entry = log.moves[number, worker["move"]]
            _note(entry, state, now, origin, to, sent)
            entry["outcome"] = entry["outcome"] if in_time else NO_TIME
        worker["move"], worker["call"] = worker["move"] + 1, tally["calls"]
        tally["calls"] += 1
        if sent[0] != NONE:
            worker["key"], worker["site"], worker["car"] = key_of(done, ARRIVAL, now, worker["call"]), to, sent[0]
            tally["moves"] += 1
            tally["busy"] += done - now
            return
        tally["skipped"] += 1
    _set_off(street, shifts, orders, state, number, now)


@compiled
def call_out(street: Street, shifts: Records, orders: Orders, state: State) -> None:
    """Send each worker from their start to their first move."""
    for number in range(len(shifts)):
        worker = state.workers[number]
        worker["site"], worker["move"], worker["call"] = shifts[number]["start_site"], 0, number
        _set_off(street, shifts, orders, state, number, shifts[number]["begins"])
    state.tally[0]["calls"] = len(shifts)


@inner
def _customers(street: Street, events: Records, state: State, log: Records, logging: bool, before: int) -> None:
    """Play the trips' events that have a key under `before`."""
    place, served = np.uint64(state.tally[0]["event"]), state.tally[0]["served"]
    while events[place]["key"] < before:
        event = events[place]
        now, place = time_of(event["key"]), place + np.uint64(1)
        if event["kind"] == DEPARTURE:
            sent = _send(street, state, now, event["origin"], event["to"], event["drain"], street.reserve, False)
            state.slots[event["slot"]] = sent[0]
            served += sent[0] != NONE
            if logging:
                _note(log[event["trip"]], state, now, event["origin"], event["to"], sent)
        elif event["kind"] != ARRIVAL:
            state.stocks[event["to"]]["taken"] -= 1
        elif state.slots[event["slot"]] != NONE:
            _arrive(street, state, state.slots[event["slot"]], event["to"], now)
    state.tally[0]["event"], state.tally[0]["served"] = place, served


@compiled
def play(street: Street, events: Records, shifts: Records, orders: Orders, state: State, log: Log, before: int) -> None:
    """Go on with the day, through all that has a key under `before`."""
    while True:
        first, limit = NONE, before
        for number in range(len(state.workers)):
            if state.workers[number]["key"] < limit:
                first, limit = number, state.workers[number]["key"]
        # Apart, the compiler makes the second case a loop of a few instructions.
        if street.batteries or len(log.trips):
            _customers(street, events, state, log.trips, len(log.trips) > 0, limit)
        else:
            _customers(street, events, state, log.trips, False, limit)
        if first == NONE:
            break
        _work(street, shifts, orders, state, log, first)
