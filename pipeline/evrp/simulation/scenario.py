"""A fleet and one set of trips, ready to be simulated with any schedule."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records
from evrp.model.fleet import Trips
from evrp.model.operations import Operations
from evrp.simulation.engine import Crew, call_out, simulate
from evrp.simulation.environment import DUTY, Environment, compile_environment, compile_fleet, compile_trips
from evrp.simulation.state import (
    NO_LOG,
    SERVED,
    Log,
    Schedule,
    SimulationState,
    new_log,
    new_schedule,
    new_state,
    place_cars,
)
from evrp.simulation.timeline import NEVER, before_trips, timeline

NO_CREW = np.zeros(0, DUTY)
MOST_MOVES = 400
"""No worker is given more."""


class SimulatedDay(NamedTuple):
    """A day played to its end."""

    schedule: Schedule
    log: Log
    state: SimulationState

    @property
    def served(self) -> int:
        """The trips that happened."""
        return int(self.state.tally["served"][0])

    @property
    def skipped(self) -> int:
        """The moves that could not be made."""
        return int(self.state.tally["skipped"][0])

    @property
    def rushed(self) -> int:
        """The departures that needed a car within the buffer of its delivery."""
        return int(self.state.tally["rushed"][0])

    @property
    def busy_s(self) -> int:
        """The seconds that the crew drove and cycled."""
        return int(self.state.tally["busy"][0])

    def made(self) -> Schedule:
        """Give the moves that were made, each held to the time at which it was."""
        schedule = new_schedule(*self.schedule.moves.shape)
        for worker, size in enumerate(self.schedule.sizes):
            entries = self.log.moves[worker, :size]
            done = entries["outcome"] == SERVED
            schedule.sizes[worker] = count = done.sum()
            schedule.moves[worker, :count] = self.schedule.moves[worker, :size][done]
            schedule.moves["not_before"][worker, :count] = entries["time"][done]
        return schedule


class Scenario:
    """The fleet as it stands at `start_s`, and the trips from then on."""

    def __init__(self, env: Environment, cars: Records, trips: Records, start_s: int) -> None:
        self.env, self.cars, self.trips, self.start_s = env, cars, trips, start_s
        self.events = timeline(trips, cars, start_s)
        self._order = np.argsort(cars["charge"], kind="stable")
        self._slots = int(self.events["slot"].max()) + 1

    def start(self, workers: int, env: Environment | None = None) -> SimulationState:
        """Give the state at the start, before the crew is called out."""
        buffer_s = self.env.buffer_s
        recent = min(buffer_s // max(int(self.env.drive.min()), 1) + 1, MOST_MOVES) if buffer_s else 0
        state = new_state(len(self.env.spaces), workers, self._slots, len(self.cars), deliveries=workers * recent)
        place_cars(env or self.env, state, self.cars, self._order, self.start_s)
        return state

    def simulate(
        self, shifts: Records = NO_CREW, schedule: Schedule | None = None, *, until_s: int | None = None
    ) -> SimulatedDay:
        """Play the whole day, or until just before the trips that leave at `until_s`."""
        env, schedule = self.env, schedule or new_schedule(len(shifts), 1)
        state, log = self.start(len(shifts)), new_log(len(self.trips), schedule)
        call_out(env, shifts, schedule, state)
        simulate(
            env, self.events, Crew(shifts, schedule), state, log, NEVER if until_s is None else before_trips(until_s)
        )
        return SimulatedDay(schedule, log, state)

    def counted(self, shifts: Records, schedule: Schedule) -> int:
        """Count the trips that would be served if no battery ever ran low."""
        env = self.env._replace(batteries=False)
        state = self.start(len(shifts), env)
        call_out(env, shifts, schedule, state)
        simulate(env, self.events, Crew(shifts, schedule), state, NO_LOG, NEVER)
        return int(state.tally["served"][0])

    def settle(self, shifts: Records, schedule: Schedule) -> SimulatedDay:
        """Simulate a schedule, and leave out skipped moves until every move is made at its stated time."""
        while True:
            played = self.simulate(shifts, schedule)
            made = played.made()
            if np.array_equal(made.sizes, schedule.sizes) and np.array_equal(made.moves, schedule.moves):
                return played
            schedule = made


def compile_scenario(operations: Operations) -> Scenario:
    """Compile the fleet and the day's own trips, if any are known."""
    env = compile_environment(operations)
    trips = compile_trips(operations, env, operations.trips or Trips.join([]))
    return Scenario(env, compile_fleet(operations, env), trips, operations.snapshot_s)
