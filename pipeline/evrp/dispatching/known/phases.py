"""Two ways to anneal on several cores: whole days side by side, or the districts of one large day."""

import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np

from evrp.common.compiled import Records
from evrp.dispatching.known.anneal import Costs, cost_of
from evrp.dispatching.known.annealer import Annealer, copy_of
from evrp.dispatching.known.districts import District, choose_district, district_scenario
from evrp.simulation.scenario import Scenario
from evrp.simulation.state import Schedule

Setting = Callable[[int], tuple[Costs, float] | None]
"""Takes the steps just made, and gives the costs and the temperature to go on with, or None at the round's end."""
_BATCHES_A_DISTRICT = 4
_BOUNDARY_LOSS = 3
"""How much worse than in its district a result may turn out in the whole day, in temperatures."""


class Phase(Protocol):
    """A search in rounds, each of which several threads work on."""

    def work(self, thread: int, setting: Setting) -> None:
        """Anneal until the round ends."""

    def result(self) -> Schedule:
        """Give the schedule that the next round goes on from."""


class WholeDays:
    """Each thread has a chain of its own. After a round, all go on from the best."""

    def __init__(
        self, scenario: Scenario, shifts: Records, start: Schedule, *, seed: list[int], keeps_best: bool
    ) -> None:
        self._scenario, self._shifts, self._start = scenario, shifts, start
        self._seed, self._keeps_best = seed, keeps_best
        self._annealers: dict[int, Annealer] = {}

    def work(self, thread: int, setting: Setting) -> None:
        """Anneal until the round ends."""
        if thread not in self._annealers:
            self._annealers[thread] = Annealer(self._scenario, self._shifts, self._start, seed=[*self._seed, thread])
        annealer, steps = self._annealers[thread], 0
        while now := setting(steps):
            annealer.run(*now, keeps_best=self._keeps_best)
            steps = annealer.batch

    def result(self) -> Schedule:
        """Give the best chain's schedule."""
        chains = [annealer.chain for _, annealer in sorted(self._annealers.items())]
        self._start = copy_of(min(chains, key=lambda chain: chain.best_cost[0]).best)
        for chain in chains:
            chain.schedule.moves[:], chain.schedule.sizes[:] = self._start
        return self._start


class Districts:
    """Threads anneal districts with different workers, and put each result back into the one schedule."""

    def __init__(
        self, scenario: Scenario, shifts: Records, start: Schedule, *, seed: list[int], keeps_best: bool
    ) -> None:
        self._scenario, self._shifts, self._keeps_best = scenario, shifts, keeps_best
        self._played, self._random = scenario.simulate(shifts, start), np.random.default_rng(seed)
        self._waiting = self._random.permutation(len(shifts)).tolist()
        """The workers who are in no district now, those who have waited longest first."""
        self._lock = threading.Lock()

    def work(self, thread: int, setting: Setting) -> None:  # noqa: ARG002
        """Anneal one district after another until the round ends."""
        steps = 0
        while now := setting(steps):
            with self._lock:
                if not self._waiting:
                    return
                played, seed = self._played, int(self._random.integers(2**31))
                district = choose_district(self._scenario, self._shifts, played, np.array(self._waiting), self._random)
                self._waiting = [worker for worker in self._waiting if worker not in district.workers]
            start = Schedule(*(table[district.workers] for table in played.schedule))
            part, shifts = district_scenario(self._scenario, played, district), self._shifts[district.workers]
            annealer = Annealer(part, shifts, start, seed=[seed], sites=district.sites)
            for _ in range(_BATCHES_A_DISTRICT):
                annealer.run(*now, keeps_best=self._keeps_best)
            steps, found = _BATCHES_A_DISTRICT * annealer.batch, annealer.chain.best
            hoped = annealer.chain.best_cost[0] - cost_of(part.simulate(shifts, start).state.tally[0], now[0])
            with self._lock:
                self._put_back(district, found, now[0], max(hoped, 0) + _BOUNDARY_LOSS * now[1])
                self._waiting += self._random.permutation(district.workers).tolist()

    def _put_back(self, district: District, found: Schedule, costs: Costs, allowed: float) -> None:
        schedule = copy_of(self._played.schedule)
        schedule.moves[district.workers], schedule.sizes[district.workers] = found
        played = self._scenario.simulate(self._shifts, schedule)
        if cost_of(played.state.tally[0], costs) - cost_of(self._played.state.tally[0], costs) <= allowed:
            self._played = played

    def result(self) -> Schedule:
        """Give the schedule as it stands."""
        return self._played.schedule
