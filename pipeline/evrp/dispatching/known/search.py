"""The planner for a day whose trips are known: phases of simulated annealing, and then pruning."""

import copy
import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from evrp.common.compiled import Ints, Records
from evrp.common.stopping import Stop
from evrp.dispatching.known.anneal import Costs
from evrp.dispatching.known.annealer import Cooling, copy_of, typical_move_s
from evrp.dispatching.known.bound import trip_bound
from evrp.dispatching.known.districts import has_districts
from evrp.dispatching.known.phases import Districts, Phase, WholeDays
from evrp.simulation.environment import DUTY, START, TRIP, Environment
from evrp.simulation.scenario import MOST_MOVES, Scenario, SimulatedDay
from evrp.simulation.state import Schedule, new_schedule

_MAIN = Cooling()
_PROBE = Cooling((0.15, 0.05), rounds=2)
_RECHARGE = Cooling((0.2, 0.05))
_TIDY = Cooling((0.01, 0.001), (0.02, 0.02), 0.01, 2.0, 1.0, rounds=2, steps_a_trip=2000, keeps_best=True)


class KnownTripsSearch:
    """The search for one day and crew. `best` is always a plan whose every move is made, and that keeps the buffer."""

    def __init__(self, scenario: Scenario, shifts: Records, *, seed: int, cores: Callable[[], int]) -> None:
        self.scenario, self.shifts, self._seed, self._cores, self._phases = scenario, shifts, seed, cores, 0
        shortest_s = max(int(scenario.env.drive.min()), 60)
        longest_s = int(np.minimum(shifts["span"], shifts["until"] - shifts["begins"]).max(initial=0))
        most = min(MOST_MOVES, longest_s // shortest_s + 1, 4 * len(scenario.trips) + 2)
        self.best = scenario.simulate(shifts, new_schedule(len(shifts), max(most, 1)))
        self.bound, self._typical_s = len(scenario.trips), typical_move_s(scenario.env)

    def offer_bound(self, bound: int) -> None:
        """Keep a proven bound if it is the lowest so far."""
        self.bound = min(self.bound, bound)

    def start_from(self, schedule: Schedule, workers: Ints) -> None:
        """Take over another crew's routes, if that serves more. `workers` says whom each of this crew is a copy of."""
        start = copy_of(self.best.schedule)
        for original, worker in zip(*np.unique(workers, return_index=True), strict=True):
            size = start.sizes[worker] = min(schedule.sizes[original], start.moves.shape[1])
            start.moves[worker, :size] = schedule.moves[original, :size]
        self.best = max(self.best, self.scenario.settle(self.shifts, start), key=_rank)

    def run(self, stop: Stop, *, tidying: bool = True) -> None:
        """Serve the most trips, and then save the workers' time. Cars are only counted for as long as that will do."""
        whole, seconds = self.scenario, stop.seconds_left / (1 if tidying else 0.94)
        counting = copy.copy(whole)
        counting.env = whole.env._replace(batteries=False)

        def anneal(scenario: Scenario, start: Schedule, cooling: Cooling, share: float) -> Schedule:
            limited = cooling._replace(steps_a_trip=int(share * cooling.steps_a_trip))
            return self._anneal(scenario, start, limited, stop.within(share * seconds))

        anneal(counting, self.best.schedule, _PROBE, 0.02)
        if whole.counted(self.shifts, self.best.schedule) - self.best.served > len(whole.trips) // 1000:
            anneal(whole, anneal(counting, self.best.schedule, _MAIN, 0.1), _RECHARGE, 0.82)
        else:
            start = anneal(counting, self.best.schedule, _MAIN, 0.89)
            if whole.counted(self.shifts, start) > self.best.served:
                anneal(whole, start, _PROBE, 0.03)
        if tidying:
            self._anneal(whole, self.best.schedule, _TIDY, stop.within(0.6 * stop.seconds_left))

    def prune(self, stop: Stop) -> None:
        """Drop the moves that save no trip."""
        self.best = _prune(self.scenario, self.shifts, self.best, stop)

    def _anneal(self, scenario: Scenario, start: Schedule, cooling: Cooling, stop: Stop) -> Schedule:
        trips, seconds, self._phases = len(scenario.trips), max(stop.seconds_left, 1e-9), self._phases + 1
        large = has_districts(scenario, self.shifts, self.best)
        phase: Phase = (Districts if large else WholeDays)(
            scenario, self.shifts, start, seed=[self._seed, self._phases], keeps_best=cooling.keeps_best
        )
        steps = 0

        def work(thread: int, until: float) -> int:
            taken = steps

            def setting(made: int) -> tuple[Costs, float] | None:
                nonlocal taken
                taken += made
                done = max(1 - stop.seconds_left / seconds, taken / (cooling.steps_a_trip * trips))
                return cooling.at(done, self._typical_s) if done < until or not taken else None

            phase.work(thread, setting)
            return taken

        with ThreadPoolExecutor(self._cores() + 1) as threads:
            for number in range(1, cooling.rounds + 1):
                proven = self.best.served >= self.bound and not (cooling.keeps_best and self.best.busy_s)
                if stop.interrupted or (stop() and steps) or not trips or proven:
                    break
                before, cores = steps, self._cores()
                steps = max(threads.map(work, range(cores), [number / cooling.rounds] * cores))
                if steps > before:
                    start = phase.result()
                    self.best = max(self.best, self.scenario.settle(self.shifts, start), key=_rank)
        return start


def _rank(played: SimulatedDay) -> tuple[bool, int, int]:
    return not played.rushed, played.served, -played.busy_s


def _prune(scenario: Scenario, shifts: Records, played: SimulatedDay, stop: Stop) -> SimulatedDay:
    """Drop each move that serves no trip, until none is left."""
    dropped = True
    while dropped:
        dropped = False
        for worker in range(len(shifts)):
            for place in reversed(range(played.schedule.sizes[worker])):
                if stop():
                    return played
                if place >= played.schedule.sizes[worker]:
                    continue
                schedule = copy_of(played.schedule)
                schedule.moves[worker, place:-1] = played.schedule.moves[worker, place + 1 :]
                schedule.sizes[worker] -= 1
                if scenario.simulate(shifts, schedule).served >= played.served:
                    shorter = scenario.settle(shifts, schedule)
                    if shorter.served >= played.served and not shorter.rushed:
                        played, dropped = shorter, True
    return played


@functools.cache
def load_compiled_code() -> None:
    """Load the search and the bound, or on first use compile them, by planning a toy day."""
    table = np.ones((1, 1), np.int64)
    env = Environment(table[0], table[0], 60 * table, table, table, 100, 1, 0, batteries=True)
    scenario = Scenario(env, np.zeros(0, START), np.array([(0, 0, 600, 660, 1)], TRIP), 0)
    shifts = np.zeros(1, DUTY)
    shifts["until"] = shifts["span"] = 900
    search = KnownTripsSearch(scenario, shifts, seed=0, cores=lambda: 1)
    search.run(Stop(0.01))
    trip_bound(scenario, shifts, rounds=1, stop=Stop(), offer=search.offer_bound)
