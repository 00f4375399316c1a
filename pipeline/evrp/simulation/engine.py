"""The rules of a day, compiled. docs/trips.md gives them in words."""

import numpy as np

from evrp.common.compiled import Records, compiled, inner, int64
from evrp.simulation.cars import arrive, send_car, walk_to_car
from evrp.simulation.environment import Environment
from evrp.simulation.state import (
    NO_CAR,
    NO_CHARGE,
    NO_SPACE,
    NO_TIME,
    NONE,
    SERVED,
    Log,
    Schedule,
    SimulationState,
)
from evrp.simulation.timeline import ARRIVAL, DEPARTURE, MOVE, NEVER, key_of, time_of


@inner
def _note(entry: np.void, state: SimulationState, now: int, origin: int, to: int, sent: tuple[int, int, int]) -> None:
    number, able, room = sent
    here = state.stocks[origin]
    lack = NO_SPACE if able else NO_CHARGE if here["parked"] else NO_CAR
    entry["outcome"], entry["time"], entry["car"] = lack if number == NONE else SERVED, now, number
    entry["origin"] = origin
    entry["charge"] = 0 if number == NONE else state.cars[number]["charge"]
    entry["able"], entry["taken"], entry["room"] = able, here["taken"] + (number != NONE and to != origin), room


@inner
def after_break(shift: np.void, free: int, ride: int, earliest: int, work: int) -> int:
    """Give when a worker who is free can begin some work at the end of a ride, without travelling in their break."""
    begins = max(free + ride, earliest)
    if free <= shift["break_from"] < shift["break_until"] and begins + work > shift["break_from"]:
        rides_first = free + ride <= shift["break_from"]
        return int(max(begins, shift["break_until"] + (0 if rides_first else ride)))
    return begins


@inner
def _set_off(
    env: Environment, shifts: Records, schedule: Schedule, state: SimulationState, number: int, now: int
) -> None:
    worker, shift = state.workers[number], shifts[number]
    worker["key"], worker["car"] = NEVER, NONE
    if worker["move"] < schedule.sizes[number]:
        move = schedule.moves[number, worker["move"]]
        ride = env.ride[worker["site"], move["origin"]]
        if not worker["move"]:
            now = max(now, move["not_before"] - ride)
            now = shift["break_until"] if shift["break_from"] < now < shift["break_until"] else now
            worker["until"] = min(shift["until"], now + shift["span"])
        begins = after_break(shift, now, ride, move["not_before"], env.drive[move["origin"], move["to"]])
        worker["key"], worker["site"] = key_of(begins, MOVE, 0, worker["call"]), move["origin"]
        state.tally[0]["busy"] += ride
    elif worker["move"]:
        state.tally[0]["busy"] += env.ride[worker["site"], shift["end_site"]]


@inner
def _work(env: Environment, shifts: Records, schedule: Schedule, state: SimulationState, log: Log, number: int) -> None:
    """Have a worker park their car, or try their next move."""
    worker, tally = state.workers[number], state.tally[0]
    now = time_of(worker["key"])
    if worker["car"] != NONE:
        arrive(env, state, worker["car"], worker["site"], now)
    else:
        move, shift = schedule.moves[number, worker["move"]], shifts[number]
        origin, to = move["origin"], move["to"]
        done = now + env.drive[origin, to]
        in_time = after_break(shift, done, env.ride[to, shift["end_site"]], 0, 0) <= worker["until"]
        sent = NONE, 0, 0
        if in_time:
            sent = send_car(env, state, now, origin, to, env.drain[origin, to], 0, move["emptiest"] > 0)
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
    _set_off(env, shifts, schedule, state, number, now)


@compiled
def call_out(env: Environment, shifts: Records, schedule: Schedule, state: SimulationState) -> None:
    """Send each worker from their start to their first move."""
    for number in range(len(shifts)):
        worker = state.workers[number]
        worker["site"], worker["move"], worker["call"] = shifts[number]["start_site"], 0, number
        _set_off(env, shifts, schedule, state, number, shifts[number]["begins"])
    state.tally[0]["calls"] = len(shifts)


@inner
def _customers(
    env: Environment, events: Records, state: SimulationState, log: Records, logging: bool, before: int
) -> None:
    """Play the trips' events that have a key under `before`."""
    place, served = np.uint64(state.tally[0]["event"]), state.tally[0]["served"]
    while events[place]["key"] < before:
        event = events[place]
        now, place = time_of(event["key"]), place + np.uint64(1)
        if event["kind"] == DEPARTURE:
            origin = walk_to_car(env, state, int64(event["origin"]), event["trip"], now, event["drain"] + env.reserve)
            sent = send_car(env, state, now, origin, event["to"], event["drain"], env.reserve, False)
            state.slots[event["slot"]] = sent[0]
            served += sent[0] != NONE
            if logging:
                _note(log[event["trip"]], state, now, origin, event["to"], sent)
        elif event["kind"] != ARRIVAL:
            state.stocks[event["to"]]["taken"] -= 1
        elif state.slots[event["slot"]] != NONE:
            arrive(env, state, state.slots[event["slot"]], event["to"], now)
    state.tally[0]["event"], state.tally[0]["served"] = place, served


@compiled
def simulate(
    env: Environment,
    events: Records,
    shifts: Records,
    schedule: Schedule,
    state: SimulationState,
    log: Log,
    before: int,
) -> None:
    """Go on with the day, through all that has a key under `before`."""
    while True:
        first, limit = NONE, before
        for number in range(len(state.workers)):
            if state.workers[number]["key"] < limit:
                first, limit = number, state.workers[number]["key"]
        # Apart, the compiler makes the second case a loop of a few instructions.
        if env.batteries or len(log.trips):
            _customers(env, events, state, log.trips, len(log.trips) > 0, limit)
        else:
            _customers(env, events, state, log.trips, False, limit)
        if first == NONE:
            break
        _work(env, shifts, schedule, state, log, first)
