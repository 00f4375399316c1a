"""A city that runs for any number of days, and stops whenever its caller wants to look or to move a car."""

import numpy as np

from evrp.common.compiled import Ints, Records, compiled
from evrp.simulation.cars import arrive, send_car, send_named_car, walk_to_car
from evrp.simulation.environment import TRIP, Environment, record
from evrp.simulation.rewards import NO_OFFERS, Offers, end_of_trip
from evrp.simulation.state import NO_CAR, NO_CHARGE, NO_SPACE, NONE, SERVED, SimulationState, new_state, place_cars

_ARRIVAL, _DEPARTURE = range(2)
_EVENT = record("time kind trip")

OUTCOME = record("outcome car origin paid")
_BOOKED = -2


class City:
    """The fleet from `start_s` on, and the customers' `trips`. Cars go by their row in `cars`."""

    def __init__(
        self, env: Environment, cars: Records, trips: Records, start_s: int, offers: Offers = NO_OFFERS
    ) -> None:
        self.env, self.trips, self.offers, self.now_s = env, trips, offers, start_s
        self.state = new_state(len(env.spaces), 0, len(cars), len(cars))
        place_cars(env, self.state, cars, np.argsort(cars["charge"], kind="stable"), start_s)
        pending = np.flatnonzero((cars["arrives"] > start_s) | (cars["booked"] > 0))
        self.booked_until_s = cars["arrives"] * cars["booked"]
        self._table = np.concatenate([trips, np.zeros(len(pending), TRIP)])
        self._table["arrive"][len(trips) :], self._table["to"][len(trips) :] = (
            cars["arrives"][pending],
            cars["station"][pending],
        )
        self._log = np.full(len(self._table), NONE, OUTCOME)
        self._log["car"][len(trips) :] = np.where(cars["booked"][pending], _BOOKED, pending)
        self._events, self._next = _in_order(self._table, len(trips)), np.zeros(1, np.int64)

    @property
    def outcomes(self) -> Records:
        """What became of each trip that has left."""
        return self._log[: len(self.trips)]

    def advance(self, until_s: int) -> None:
        """Go on to a second, through its arrivals but not its departures."""
        self.now_s = until_s
        _advance(self.env, self.state, self._events, self._next, (self._table, self._log), self.offers, until_s)

    def charge(self) -> Ints:
        """Give each car's charge. One that is under way has what it will arrive with."""
        cars, env = self.state.cars, self.env
        return np.asarray(
            np.minimum(env.full, cars["charge"] + cars["plugged"] * (self.now_s - cars["since"]) * env.per_second)
        )

    def take(self, car: int, origin: int, to: int) -> bool:
        """Have a worker drive off in a car, if it still stands there, and has the charge and a space to go to."""
        there = self.state.cars[car]["station"] == origin and self.state.cars[car]["since"] != NONE
        return bool(there and _take(self.env, self.state, self.now_s, car, to))

    def take_any(self, origin: int, to: int, *, emptiest: bool) -> int:
        """Have a worker drive off in the fullest or the emptiest car that can go. Give it, or `NONE`."""
        return _take_any(self.env, self.state, self.now_s, origin, to, emptiest)

    def park(self, car: int) -> None:
        """Have a worker park the car that they took."""
        _park(self.env, self.state, self.now_s, car)


def _in_order(table: Records, leaving: int) -> Records:
    """List the events. The first `leaving` rows of the table are trips, and the rest only arrive."""
    rows = np.append(np.arange(leaving), np.arange(len(table)))
    events = np.zeros(len(rows), _EVENT)
    events["trip"], events["kind"][:leaving] = rows, _DEPARTURE
    events["time"] = np.append(table["depart"][:leaving], np.maximum(table["arrive"], table["depart"]))
    # A trip of no length parks straight after it has left.
    rank = events["kind"] | (events["time"] == table["depart"][rows]) & (rows < leaving)
    return np.asarray(events[np.lexsort((-events["kind"], rows, table["depart"][rows], rank, events["time"]))])


@compiled
def _advance(
    env: Environment,
    state: SimulationState,
    events: Records,
    place: Ints,
    trips: tuple[Records, Records],
    offers: Offers,
    until_s: int,
) -> None:
    while place[0] < len(events) and events[place[0]]["time"] + events[place[0]]["kind"] <= until_s:
        now, number = events[place[0]]["time"], events[place[0]]["trip"]
        trip, entry = trips[0][number], trips[1][number]
        if events[place[0]]["kind"] == _DEPARTURE:
            origin = entry["origin"] = walk_to_car(env, state, trip["origin"], number, now, trip["drain"] + env.reserve)
            to, paid = end_of_trip(env, state, offers, origin, trip["to"], number)
            entry["car"], able, _ = send_car(env, state, now, origin, to, trip["drain"], env.reserve, False)
            lack = NO_SPACE if able else NO_CHARGE if state.stocks[origin]["parked"] else NO_CAR
            entry["outcome"], entry["paid"] = lack if entry["car"] == NONE else SERVED, paid and entry["car"] != NONE
        elif entry["car"] == _BOOKED:
            state.stocks[trip["to"]]["taken"] -= 1
        elif entry["car"] != NONE:
            arrive(env, state, entry["car"], state.cars[entry["car"]]["station"], now)
        place[0] += 1


@compiled
def _take(env: Environment, state: SimulationState, now: int, car: int, to: int) -> bool:
    return send_named_car(env, state, now, car, to)


@compiled
def _take_any(env: Environment, state: SimulationState, now: int, origin: int, to: int, emptiest: bool) -> int:
    return send_car(env, state, now, origin, to, env.drain[origin, to], 0, emptiest)[0]


@compiled
def _park(env: Environment, state: SimulationState, now: int, car: int) -> None:
    arrive(env, state, car, state.cars[car]["station"], now)
