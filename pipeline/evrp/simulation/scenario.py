"""One set of trips on one street, ready to be played with any orders."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records
from evrp.model.fleet import Trips
from evrp.model.operations import Operations
from evrp.simulation.engine import call_out, play
from evrp.simulation.environment import SHIFT, Street, compile_fleet, compile_street, compile_trips
from evrp.simulation.state import NO_LOG, SERVED, Log, Orders, State, new_log, new_orders, new_state, place_cars
from evrp.simulation.timeline import NEVER, before_trips, timeline

NO_CREW = np.zeros(0, SHIFT)


class Played(NamedTuple):
    """A day played to its end."""

    orders: Orders
    log: Log
    state: State

    @property
    def served(self) -> int:
        """The trips that happened."""
        return int(self.state.tally["served"][0])

    @property
    def skipped(self) -> int:
        """The moves that could not be made."""
        return int(self.state.tally["skipped"][0])

    @property
    def busy_s(self) -> int:
        """The seconds that the crew drove and cycled."""
        return int(self.state.tally["busy"][0])

    def made(self) -> Orders:
        """Give the moves that were made, each held to the time at which it was."""
        orders = new_orders(*self.orders.moves.shape)
        for worker, size in enumerate(self.orders.sizes):
            entries = self.log.moves[worker, :size]
            done = entries["outcome"] == SERVED
            orders.sizes[worker] = count = done.sum()
            orders.moves[worker, :count] = self.orders.moves[worker, :size][done]
            orders.moves["not_before"][worker, :count] = entries["time"][done]
        return orders


class Scenario:
    """The fleet as it stands at `start_s`, and the trips from then on."""

    def __init__(self, street: Street, cars: Records, trips: Records, start_s: int) -> None:
        self.street, self.cars, self.trips, self.start_s = street, cars, trips, start_s
        self.events = timeline(trips, cars, start_s)
        self._order = np.argsort(cars["charge"], kind="stable")
        self._slots = int(self.events["slot"].max()) + 1

    def start(self, workers: int, street: Street | None = None) -> State:
        """Give the state at the start, before the crew is called out."""
        state = new_state(len(self.street.spaces), workers, self._slots, len(self.cars))
        place_cars(street or self.street, state, self.cars, self._order, self.start_s)
        return state

    def play(self, shifts: Records = NO_CREW, orders: Orders | None = None, *, until_s: int | None = None) -> Played:
        """Play the whole day, or until just before the trips that leave at `until_s`."""
        street, orders = self.street, orders or new_orders(len(shifts), 1)
        state, log = self.start(len(shifts)), new_log(len(self.trips), orders)
        call_out(street, shifts, orders, state)
        play(street, self.events, shifts, orders, state, log, NEVER if until_s is None else before_trips(until_s))
        return Played(orders, log, state)

    def counted(self, shifts: Records, orders: Orders) -> int:
        """Count the trips that would be served if no battery ever ran low."""
        street = self.street._replace(batteries=False)
        state = self.start(len(shifts), street)
        call_out(street, shifts, orders, state)
        play(street, self.events, shifts, orders, state, NO_LOG, NEVER)
        return int(state.tally["served"][0])

    def settle(self, shifts: Records, orders: Orders) -> Played:
        """Play orders, and leave out skipped moves until every move is made at its stated time."""
        while True:
            played = self.play(shifts, orders)
            made = played.made()
            if np.array_equal(made.sizes, orders.sizes) and np.array_equal(made.moves, orders.moves):
                return played
            orders = made


def compile_scenario(operations: Operations) -> Scenario:
    """Compile the fleet and the day's own trips, if any are known."""
    street = compile_street(operations)
    trips = compile_trips(operations, street, operations.trips or Trips.join([]))
    return Scenario(street, compile_fleet(operations, street), trips, operations.snapshot_s)
