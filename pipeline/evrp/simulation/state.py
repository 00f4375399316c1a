"""Where everything is at one moment, and what a simulation writes down."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints, Records, compiled, inner
from evrp.simulation.environment import Environment, record

NONE = -1
SERVED, NO_CAR, NO_CHARGE, NO_SPACE, NO_TIME = range(5)
CAUSES = ("served", "no car", "no charge", "no space", "no time")

# A departure is `rushed` if it needs a car that the crew `delivered` less than the buffer before.
TALLY = record("event served skipped moves busy calls delivered rushed")
# `taken` counts the parked cars and those on their way in. `newest` begins a chain through the parked cars.
STOCK = record("parked taken plugs newest")
CAR = record("older charge since plugged station")
# A worker who has a `car` parks it at `site` at `key`; any other tries their move number `move` there at `key`.
WORKER = record("key site car move until call rested")
DELIVERY = record("site time")
SCHEDULED_MOVE = record("origin to not_before emptiest")
# `able` cars could have made the drive, of `taken` at the `origin`; `room` is the free spaces at the other end.
# Where customers walk, the `origin` is where the car stood.
ATTEMPT = record("outcome time car charge origin able taken room")


class Schedule(NamedTuple):
    """Each worker's moves: the first `sizes` of their row."""

    moves: Records
    sizes: Ints


class SimulationState(NamedTuple):
    """Views into one `buffer`, so that a moment is saved by one copy. Its first `counted` cells leave out the cars."""

    buffer: Ints
    counted: int
    tally: Records
    stocks: Records
    workers: Records
    deliveries: Records
    """A ring of the crew's latest deliveries, kept only where there is a buffer."""
    slots: Ints
    cars: Records


class Log(NamedTuple):
    """What became of each trip and each move. A log with no rows is not written."""

    trips: Records
    moves: Records


def new_schedule(workers: int, most: int) -> Schedule:
    """Make room for up to `most` moves each."""
    return Schedule(np.zeros((workers, most), SCHEDULED_MOVE), np.zeros(workers, np.int64))


@inner
def copy_route(source: Schedule, target: Schedule, worker: int, start: int) -> None:
    """Copy a worker's moves from place `start` on."""
    for place in range(start, source.sizes[worker]):
        target.moves[worker, place] = source.moves[worker, place]
    target.sizes[worker] = source.sizes[worker]


def new_log(trips: int, schedule: Schedule) -> Log:
    """Make a log."""
    return Log(np.zeros(trips, ATTEMPT), np.zeros(schedule.moves.shape, ATTEMPT))


NO_LOG = new_log(0, new_schedule(0, 0))


def new_state(sites: int, workers: int, slots: int, cars: int, *, deliveries: int = 0) -> SimulationState:
    """Lay out a blank state."""
    parts = (TALLY, 1), (STOCK, sites), (WORKER, workers), (DELIVERY, deliveries), (np.dtype("i8"), slots), (CAR, cars)
    ends = np.cumsum([0, *(kind.itemsize // 8 * count for kind, count in parts)]).tolist()
    buffer = np.zeros(ends[-1], np.int64)
    views = [buffer[start:end].view(kind) for (kind, _), start, end in zip(parts, ends, ends[1:], strict=False)]
    return SimulationState(buffer, ends[-2], *views)


@inner
def charge_at(env: Environment, car: np.void, now: int) -> int:
    """Give a parked car's charge."""
    return int(min(env.full, car["charge"] + car["plugged"] * (now - car["since"]) * env.per_second))


@inner
def park(env: Environment, state: SimulationState, number: int, station: int, now: int, plugged: bool) -> None:
    """Stand a car at a station, in the space that it holds."""
    stock = state.stocks[station]
    stock["parked"] += 1
    if env.batteries:
        car = state.cars[number]
        car["older"], car["since"], car["plugged"] = stock["newest"], now, plugged
        stock["newest"] = number
        stock["plugs"] += plugged


@compiled
def place_cars(env: Environment, state: SimulationState, cars: Records, order: Ints, start_s: int) -> None:
    """Put the fleet on an empty street. `order` says which cars count as having come first."""
    for site in range(len(state.stocks)):
        state.stocks[site]["newest"] = NONE
    slot = 0
    for number in range(len(cars)):
        start = cars[number]
        state.stocks[start["station"]]["taken"] += 1
        state.cars[number]["charge"], state.cars[number]["station"] = start["charge"], start["station"]
        if start["arrives"] > start_s or start["booked"]:
            state.slots[slot], state.cars[number]["since"] = number, NONE
            slot += 1
    for number in order:
        start = cars[number]
        if start["arrives"] <= start_s and not start["booked"]:
            park(env, state, number, start["station"], start_s, start["plugged"] > 0)
