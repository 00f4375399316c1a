"""What a customer or a worker does with a car, compiled. Every simulation takes its rules from here."""

import numpy as np

from evrp.common.compiled import inner
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, SimulationState, charge_at, park


@inner
def choose_car(
    env: Environment, state: SimulationState, station: int, now: int, need: int, emptiest: bool
) -> tuple[int, int, int]:
    """Find the fullest or emptiest car that will do, the first to come among equals; the car after it; and how many."""
    best, newer_than_best, best_rank, able = NONE, NONE, -env.full, 0
    number, newer = state.stocks[station]["newest"], NONE
    while number != NONE:
        charge = charge_at(env, state.cars[number], now)
        rank = -charge if emptiest else charge
        able += charge >= need
        if charge >= need and rank >= best_rank:
            best, newer_than_best, best_rank = number, newer, rank
        number, newer = state.cars[number]["older"], number
    return best, newer_than_best, able


@inner
def _drive_off(env: Environment, state: SimulationState, number: int, newer: int, now: int, drain: int) -> np.void:
    """Take a car out of its site's chain and off its charger, and give it."""
    car: np.void = state.cars[number]
    here = state.stocks[car["station"]]
    if newer == NONE:
        here["newest"] = car["older"]
    else:
        state.cars[newer]["older"] = car["older"]
    here["plugs"] -= car["plugged"]
    car["charge"], car["plugged"], car["since"] = charge_at(env, car, now) - drain, 0, NONE
    return car


@inner
def send_car(
    env: Environment, state: SimulationState, now: int, origin: int, to: int, drain: int, reserve: int, emptiest: bool
) -> tuple[int, int, int]:
    """Send a car off if one can go. Give it or `NONE`, how many could have gone, and the free spaces at the end."""
    here, there = state.stocks[origin], state.stocks[to]
    number, newer, able = 0, NONE, here["parked"]
    if env.batteries:
        number, newer, able = choose_car(env, state, origin, now, drain + reserve, emptiest)
    room = 1 if to == origin else env.spaces[to] - there["taken"]
    if able <= 0 or room <= 0:
        return NONE, able, room
    here["parked"] -= 1
    here["taken"] -= 1
    there["taken"] += 1
    if env.batteries:
        _drive_off(env, state, number, newer, now, drain)["station"] = to
    return number, able, room


@inner
def send_named_car(env: Environment, state: SimulationState, now: int, number: int, to: int) -> bool:
    """Send one parked car off with a worker, if it has the charge and a space to go to."""
    origin = state.cars[number]["station"]
    here, there, drain = state.stocks[origin], state.stocks[to], env.drain[origin, to]
    if charge_at(env, state.cars[number], now) < drain or (to != origin and there["taken"] >= env.spaces[to]):
        return False
    newer, following = NONE, here["newest"]
    while following != number:
        newer, following = following, state.cars[following]["older"]
    here["parked"] -= 1
    here["taken"] -= 1
    there["taken"] += 1
    _drive_off(env, state, number, newer, now, drain)["station"] = to
    return True


@inner
def arrive(env: Environment, state: SimulationState, number: int, station: int, now: int) -> None:
    """Park a car, on a charger if one is free."""
    park(
        env,
        state,
        number,
        station,
        now,
        env.batteries and state.stocks[station]["plugs"] < env.chargers[station],
    )


@inner
def has_car(env: Environment, state: SimulationState, site: int, now: int, need: int) -> bool:
    """Tell whether a car with this much charge is parked at a site."""
    if not env.batteries:
        return bool(state.stocks[site]["parked"] > 0)
    number = state.stocks[site]["newest"]
    while number != NONE and charge_at(env, state.cars[number], now) < need:
        number = state.cars[number]["older"]
    return bool(number != NONE)


@inner
def walk_to_car(env: Environment, state: SimulationState, origin: int, trip: int, now: int, need: int) -> int:
    """Give the nearest site with a car that will do. Failing that, give one with a flat car, or the origin."""
    found = origin
    if len(env.catchments):
        for site in env.catchments[origin, trip % env.catchments.shape[1]]:
            if site == NONE:
                break
            if state.stocks[site]["parked"]:
                found = site
                if has_car(env, state, site, now, need):
                    break
    return found
