"""The rules of a day, compiled. docs/trips.md gives them in words."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records, compiled, inner, int64
from evrp.simulation.breaks import first_move, next_move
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


class Crew(NamedTuple):
    """The workers' hours, and their moves."""

    shifts: Records
    schedule: Schedule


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
def _note_rush(env: Environment, state: SimulationState, now: int, origin: int, able: int) -> None:
    """Count a departure that only a car within the buffer of its delivery made possible."""
    count, fresh = state.tally[0]["delivered"], 0
    for back in range(1, min(count, len(state.deliveries)) + 1):
        delivery = state.deliveries[(count - back) % len(state.deliveries)]
        if delivery["time"] + env.buffer_s <= now:
            break
        fresh += delivery["site"] == origin
    state.tally[0]["rushed"] += able <= fresh


@inner
def _set_off(
    env: Environment, shifts: Records, schedule: Schedule, state: SimulationState, number: int, now: int
) -> None:
    worker, shift = state.workers[number], shifts[number]
    worker["key"], worker["car"] = NEVER, NONE
    if worker["move"] < schedule.sizes[number]:
        move = schedule.moves[number, worker["move"]]
        ride, drive = env.ride[worker["site"], move["origin"]], env.drive[move["origin"], move["to"]]
        if worker["move"]:
            begins, worker["rested"] = next_move(shift, worker["rested"] > 0, now, ride, move["not_before"], drive)
        else:
            leaves, begins, worker["rested"] = first_move(shift, ride, move["not_before"], drive)
            worker["until"] = min(shift["until"], leaves + shift["span"])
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
        if len(state.deliveries):
            delivery = state.deliveries[tally["delivered"] % len(state.deliveries)]
            delivery["site"], delivery["time"] = worker["site"], now
            tally["delivered"] += 1
    else:
        move, shift = schedule.moves[number, worker["move"]], shifts[number]
        origin, to = move["origin"], move["to"]
        done = now + env.drive[origin, to]
        home = next_move(shift, worker["rested"] > 0, done, env.ride[to, shift["end_site"]], 0, 0)[0]
        in_time = home <= worker["until"]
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
            _note_rush(env, state, now, origin, sent[1])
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
            if env.buffer_s and sent[0] != NONE:
                _note_rush(env, state, now, origin, sent[1])
            if logging:
                _note(log[event["trip"]], state, now, origin, event["to"], sent)
        elif event["kind"] != ARRIVAL:
            state.stocks[event["to"]]["taken"] -= 1
        elif state.slots[event["slot"]] != NONE:
            arrive(env, state, state.slots[event["slot"]], event["to"], now)
    state.tally[0]["event"], state.tally[0]["served"] = place, served


@compiled
def simulate(env: Environment, events: Records, crew: Crew, state: SimulationState, log: Log, before: int) -> None:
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
        _work(env, crew.shifts, crew.schedule, state, log, first)
