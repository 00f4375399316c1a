"""The planner for a day whose trips are known: annealing chains side by side, on the simulation itself."""

import functools
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records, random_state
from evrp.dispatching.known.anneal import Chain, Prices, anneal
from evrp.dispatching.known.bound import trip_bound
from evrp.dispatching.known.edits import Choices, nearest_stations, typical_move_s
from evrp.simulation.engine import call_out, simulate
from evrp.simulation.environment import DUTY, START, TRIP, Environment
from evrp.simulation.marginal import marginal_values
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import NO_LOG, Schedule, new_log, new_schedule
from evrp.simulation.timeline import NEVER

_MARKS = 24
_PERIOD_S = 600
_MOST_MOVES = 400
_STEPS_A_TRIP = 200_000
"""More steps than this gain nothing, so a small day ends before its time limit."""


class Heat(NamedTuple):
    """A schedule, in trips. Pairs run from first to last."""

    temperature: tuple[float, float] = (0.2, 0.06)
    travel: tuple[float, float] = (0.4, 0.1)
    """The price of a typical move's travel."""
    move: float = 0.03
    skip: float = 0.1
    hope: float = 1.3
    rounds: int = 40
    """How often the chains compare, and all go on from the best."""


_MAIN = Heat()
_PROBE = Heat((0.15, 0.05), rounds=2)
_RECHARGE = Heat((0.2, 0.05))
_TIDY = Heat((0.01, 0.001), (0.02, 0.02), 0.01, 2.0, 1.0, rounds=2)


class _Searcher:
    """One chain, on a street with or without batteries."""

    def __init__(self, scenario: Scenario, env: Environment, shifts: Records, start: Schedule, seed: list[int]) -> None:
        self.scenario, self.env, self.shifts = scenario, env, shifts
        state, keys = scenario.start(len(shifts), env), scenario.events["key"]
        marks = np.append(keys[: -1 : len(keys) // _MARKS + 20][1:], NEVER)
        schedule, draft, best = (Schedule(start.moves.copy(), start.sizes.copy()) for _ in range(3))
        self.chain = Chain(
            schedule,
            draft,
            best,
            best_cost=np.array([math.inf]),
            state=state,
            log=new_log(0, start),
            no_log=NO_LOG,
            marks=marks,
            saved=np.tile(state.buffer, (len(marks) + 1, 1)),
            costs=np.zeros(len(marks)),
            read=np.zeros((len(marks), len(shifts)), np.int64),
            random=random_state(*seed),
        )
        first_s, last_s = scenario.start_s, int(scenario.trips["depart"].max())
        worth = np.zeros(((last_s - first_s) // _PERIOD_S + 1, len(env.spaces)))
        self._log = new_log(len(scenario.trips), start)
        nearest = nearest_stations(env, np.flatnonzero(env.spaces > 0))
        flat_cars = env.batteries and bool((env.chargers < env.spaces).any())
        times = np.zeros(start.moves.shape, np.int64)
        self.choices = Choices(nearest, times, worth, _PERIOD_S, first_s, last_s, flat_cars)

    def run(self, prices: Prices, temperature: float, steps: int) -> None:
        env, events, chain = self.env, self.scenario.events, self.chain
        chain.state.buffer[:] = chain.saved[0]
        call_out(env, self.shifts, chain.schedule, chain.state)
        simulate(env, events, self.shifts, chain.schedule, chain.state, self._log, NEVER)
        more, fewer = marginal_values(
            env, events, self._log.trips, self.choices.first_s, _PERIOD_S, len(self.choices.worth)
        )
        self.choices.worth[:] = more - fewer
        anneal(env, events, self.shifts, chain, self.choices, prices, temperature, steps)


class KnownDay:
    """The search for one day and crew. `best` is always a plan whose every move is made."""

    def __init__(self, scenario: Scenario, shifts: Records, *, seed: int, cores: Callable[[], int]) -> None:
        self.scenario, self.shifts, self._seed, self._cores, self._runs = scenario, shifts, seed, cores, 0
        shortest_s = max(int(scenario.env.drive.min()), 60)
        most = min(_MOST_MOVES, int(shifts["span"].max(initial=0)) // shortest_s + 1, 4 * len(scenario.trips) + 2)
        self.best = scenario.simulate(shifts, new_schedule(len(shifts), max(most, 1)))
        self.bound, self._typical_s = len(scenario.trips), typical_move_s(scenario.env)
        self.stopped = False

    def offer_bound(self, bound: int) -> None:
        """Keep a proven bound if it is the lowest so far."""
        self.bound = min(self.bound, bound)

    def search(self, seconds: float, *, pruning: bool = True) -> None:
        """Serve the most trips, and then save the workers' time."""
        env, deadline = self.scenario.env, time.perf_counter() + seconds
        counting = env._replace(batteries=False)
        self._anneal(counting, self.best.schedule, _PROBE, 0.02, seconds)
        if self._charge_binds():
            start = self._anneal(counting, self.best.schedule, _MAIN, 0.1, seconds)
            self._anneal(env, start, _RECHARGE, 0.84, seconds)
        else:
            start = self._anneal(counting, self.best.schedule, _MAIN, 0.92, seconds)
            if self.scenario.counted(self.shifts, start) > self.best.served:
                self._anneal(env, start, _PROBE, 0.03, seconds)
        self._anneal(env, self.best.schedule, _TIDY, 0.8, deadline - time.perf_counter(), tidying=True)
        if pruning:
            self.best = _prune(self.scenario, self.shifts, self.best, lambda: self.stopped)

    def _charge_binds(self) -> bool:
        """Tell whether a flat battery changes what the best plan serves."""
        return self.scenario.counted(self.shifts, self.best.schedule) != self.best.served

    def _anneal(
        self, env: Environment, start: Schedule, heat: Heat, share: float, seconds: float, *, tidying: bool = False
    ) -> Schedule:
        began, seconds = time.perf_counter(), max(share * seconds, 1e-3)
        trips = len(self.scenario.trips)
        most_steps, steps = share * _STEPS_A_TRIP * trips * (0.01 if tidying else 1), 0
        batch = int(np.clip(2_000_000 // (trips * (4 if env.batteries else 1) + 1), 50, 2000))
        searchers: list[_Searcher] = []

        def run(searcher: _Searcher, until: float) -> int:
            taken = steps
            while not self.stopped and (
                (done := max((time.perf_counter() - began) / seconds, taken / most_steps)) < until or not taken
            ):
                travel, temperature = (
                    first * (last / first) ** min(done, 1) for first, last in (heat.travel, heat.temperature)
                )
                searcher.chain.best_cost[0] = searcher.chain.best_cost[0] if tidying else math.inf
                searcher.run(Prices(travel / self._typical_s, heat.move, heat.skip, heat.hope), temperature, batch)
                taken += batch
            return taken

        with ThreadPoolExecutor() as threads:
            for number in range(1, heat.rounds + 1):
                if self.stopped or not trips or (self.best.served >= self.bound and not (tidying and self.best.busy_s)):
                    break
                while len(searchers) < self._cores():
                    self._runs += 1
                    searchers.append(_Searcher(self.scenario, env, self.shifts, start, [self._seed, self._runs]))
                try:
                    taken_before, steps = (
                        steps,
                        max(threads.map(run, searchers, [number / heat.rounds] * len(searchers))),
                    )
                except KeyboardInterrupt:
                    self.stopped = True
                    break
                if steps == taken_before:
                    continue
                leader = min((searcher.chain for searcher in searchers), key=lambda chain: chain.best_cost[0])
                start = Schedule(leader.best.moves.copy(), leader.best.sizes.copy())
                for searcher in searchers:
                    searcher.chain.schedule.moves[:], searcher.chain.schedule.sizes[:] = start
                played = self.scenario.settle(self.shifts, start)
                self.best = max(self.best, played, key=lambda played: (played.served, -played.busy_s))
        return start


@functools.cache
def load_known_day() -> None:
    """Load the compiled code, or on first use compile it, by planning a toy day."""
    table = np.ones((1, 1), np.int64)
    env = Environment(table[0], table[0], 60 * table, table, table, 100, 1, 0, batteries=True)
    scenario = Scenario(env, np.zeros(0, START), np.array([(0, 0, 600, 660, 1)], TRIP), 0)
    shifts = np.array([(0, 0, 0, 900, 900, 0, 0, 0)], DUTY)
    day = KnownDay(scenario, shifts, seed=0, cores=lambda: 1)
    day.search(0.01)
    trip_bound(scenario, shifts, rounds=3, progress=lambda: 0, offer=day.offer_bound)


def _prune(scenario: Scenario, shifts: Records, played: SimulatedDay, stopped: Callable[[], bool]) -> SimulatedDay:
    """Drop each move that serves no trip, until none is left."""
    dropped = True
    while dropped and not stopped():
        dropped = False
        for worker in range(len(shifts)):
            for place in reversed(range(played.schedule.sizes[worker])):
                if place >= played.schedule.sizes[worker]:
                    continue
                schedule = Schedule(played.schedule.moves.copy(), played.schedule.sizes.copy())
                schedule.moves[worker, place:-1] = played.schedule.moves[worker, place + 1 :]
                schedule.sizes[worker] -= 1
                if scenario.simulate(shifts, schedule).served >= played.served:
                    shorter = scenario.settle(shifts, schedule)
                    if shorter.served >= played.served:
                        played, dropped = shorter, True
    return played
