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
from evrp.simulation.engine import call_out, play
from evrp.simulation.environment import SHIFT, START, TRIP, Street
from evrp.simulation.marginal import margins_of
from evrp.simulation.scenario import Played, Scenario
from evrp.simulation.state import NO_LOG, Orders, new_log, new_orders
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

    def __init__(self, scenario: Scenario, street: Street, shifts: Records, start: Orders, seed: list[int]) -> None:
        self.scenario, self.street, self.shifts = scenario, street, shifts
        state, keys = scenario.start(len(shifts), street), scenario.events["key"]
        marks = np.append(keys[: -1 : len(keys) // _MARKS + 20][1:], NEVER)
        orders, draft, best = (Orders(start.moves.copy(), start.sizes.copy()) for _ in range(3))
        self.chain = Chain(
            orders,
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
        worth = np.zeros(((last_s - first_s) // _PERIOD_S + 1, len(street.spaces)))
        self._log = new_log(len(scenario.trips), start)
        nearest = nearest_stations(street, np.flatnonzero(street.spaces > 0))
        flat_cars = street.batteries and bool((street.chargers < street.spaces).any())
        times = np.zeros(start.moves.shape, np.int64)
        self.choices = Choices(nearest, times, worth, _PERIOD_S, first_s, last_s, flat_cars)

    def run(self, prices: Prices, temperature: float, steps: int) -> None:
        street, events, chain = self.street, self.scenario.events, self.chain
        chain.state.buffer[:] = chain.saved[0]
        call_out(street, self.shifts, chain.orders, chain.state)
        play(street, events, self.shifts, chain.orders, chain.state, self._log, NEVER)
        more, fewer = margins_of(
            street, events, self._log.trips, self.choices.first_s, _PERIOD_S, len(self.choices.worth)
        )
        self.choices.worth[:] = more - fewer
        anneal(street, events, self.shifts, chain, self.choices, prices, temperature, steps)


class KnownDay:
    """The search for one day and crew. `best` is always a plan whose every move is made."""

    def __init__(self, scenario: Scenario, shifts: Records, *, seed: int, cores: Callable[[], int]) -> None:
        self.scenario, self.shifts, self._seed, self._cores, self._runs = scenario, shifts, seed, cores, 0
        shortest_s = max(int(scenario.street.drive.min()), 60)
        most = min(_MOST_MOVES, int(shifts["span"].max(initial=0)) // shortest_s + 1, 4 * len(scenario.trips) + 2)
        self.best = scenario.play(shifts, new_orders(len(shifts), max(most, 1)))
        self.bound, self._typical_s = len(scenario.trips), typical_move_s(scenario.street)
        self.stopped = False

    def offer_bound(self, bound: int) -> None:
        """Keep a proven bound if it is the lowest so far."""
        self.bound = min(self.bound, bound)

    def search(self, seconds: float, *, pruning: bool = True) -> None:
        """Serve the most trips, and then save the workers' time."""
        street, deadline = self.scenario.street, time.perf_counter() + seconds
        counting = street._replace(batteries=False)
        self._anneal(counting, self.best.orders, _PROBE, 0.02, seconds)
        if self._charge_binds():
            start = self._anneal(counting, self.best.orders, _MAIN, 0.1, seconds)
            self._anneal(street, start, _RECHARGE, 0.84, seconds)
        else:
            start = self._anneal(counting, self.best.orders, _MAIN, 0.92, seconds)
            if self.scenario.counted(self.shifts, start) > self.best.served:
                self._anneal(street, start, _PROBE, 0.03, seconds)
        self._anneal(street, self.best.orders, _TIDY, 0.8, deadline - time.perf_counter(), tidying=True)
        if pruning:
            self.best = _prune(self.scenario, self.shifts, self.best, lambda: self.stopped)

    def _charge_binds(self) -> bool:
        """Tell whether a flat battery changes what the best plan serves."""
        return self.scenario.counted(self.shifts, self.best.orders) != self.best.served

    def _anneal(
        self, street: Street, start: Orders, heat: Heat, share: float, seconds: float, *, tidying: bool = False
    ) -> Orders:
        began, seconds = time.perf_counter(), max(share * seconds, 1e-3)
        trips = len(self.scenario.trips)
        most_steps, steps = share * _STEPS_A_TRIP * trips * (0.01 if tidying else 1), 0
        batch = int(np.clip(2_000_000 // (trips * (4 if street.batteries else 1) + 1), 50, 2000))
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
                    searchers.append(_Searcher(self.scenario, street, self.shifts, start, [self._seed, self._runs]))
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
                start = Orders(leader.best.moves.copy(), leader.best.sizes.copy())
                for searcher in searchers:
                    searcher.chain.orders.moves[:], searcher.chain.orders.sizes[:] = start
                played = self.scenario.settle(self.shifts, start)
                self.best = max(self.best, played, key=lambda played: (played.served, -played.busy_s))
        return start


@functools.cache
def load_known_day() -> None:
    """Load the compiled code, or on first use compile it, by planning a toy day."""
    table = np.ones((1, 1), np.int64)
    street = Street(table[0], table[0], 60 * table, table, table, 100, 1, 0, batteries=True)
    scenario = Scenario(street, np.zeros(0, START), np.array([(0, 0, 600, 660, 1)], TRIP), 0)
    shifts = np.array([(0, 0, 0, 900, 900, 0, 0)], SHIFT)
    day = KnownDay(scenario, shifts, seed=0, cores=lambda: 1)
    day.search(0.01)
    trip_bound(scenario, shifts, rounds=3, progress=lambda: 0, offer=day.offer_bound)


def _prune(scenario: Scenario, shifts: Records, played: Played, stopped: Callable[[], bool]) -> Played:
    """Drop each move that serves no trip, until none is left."""
    dropped = True
    while dropped and not stopped():
        dropped = False
        for worker in range(len(shifts)):
            for place in reversed(range(played.orders.sizes[worker])):
                if place >= played.orders.sizes[worker]:
                    continue
                orders = Orders(played.orders.moves.copy(), played.orders.sizes.copy())
                orders.moves[worker, place:-1] = played.orders.moves[worker, place + 1 :]
                orders.sizes[worker] -= 1
                if scenario.play(shifts, orders).served >= played.served:
                    shorter = scenario.settle(shifts, orders)
                    if shorter.served >= played.served:
                        played, dropped = shorter, True
    return played
