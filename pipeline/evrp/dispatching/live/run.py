"""Running a dispatcher in a simulated city, with workers who ask for tasks and carry them out."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Records
from evrp.dispatching.live.interface import OFFERS_S, SEEN_CAR, Dispatcher, FleetState, Task, WorkerState
from evrp.simulation.city import City
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE

_AFTER_FAILURE_S = 30
_PARK, _OFFER, _WORK = range(3)
"""The order of a second's events."""


class Conditions(NamedTuple):
    """How work goes. By default it goes as a plan's rules say: on time, with whichever car the site has."""

    delay: float = 0
    """The standard deviation of the logarithm of a ride's or a drive's time."""
    failing: float = 0
    """The share of cars that will not go."""
    named_cars: bool = False
    """A worker takes only the car that their task names. If not, they ask again once they are at its site."""
    seed: int = 0


class MadeMove(NamedTuple):
    """A move that a worker began at `time_s`."""

    worker: int
    task: Task
    time_s: int


def worker_states(env: Environment, shifts: Records) -> list[WorkerState]:
    """Give compiled shifts as a dispatcher sees them before they begin, numbered in turn."""
    fields = "start_site", "begins", "end_site", "until", "break_from", "break_until"
    workers = [
        WorkerState._make([number, *(int(shift[field]) for field in fields), None])
        for number, shift in enumerate(shifts)
    ]
    return [worker._replace(until_s=worker.until_s + env.buffer_s) for worker in workers]


class Run:
    """The workers' shifts in a city. `workers` has one entry for each shift, and its `id` is its place there."""

    def __init__(
        self,
        city: City,
        workers: Sequence[WorkerState],
        dispatcher: Dispatcher,
        conditions: Conditions = Conditions(),  # noqa: B008
        offers: Callable[[FleetState], Sequence[int]] | None = None,
    ) -> None:
        self.city, self.workers, self.moves = city, list(workers), list[MadeMove]()
        self.offered: list[tuple[int, Sequence[int]]] = []
        self._dispatcher, self._conditions, self._offers = dispatcher, conditions, offers
        self._random, self._order = np.random.default_rng(conditions.seed), itertools.count()
        self._events: list[tuple[int, int, int, Callable[[int], None], int]] = []
        self._parked = {worker.id: (worker.site, worker.free_s) for worker in workers}
        self._driving: dict[int, int] = {}
        self._last_charge = city.charge() / city.env.full
        for worker in workers:
            self._at(max(worker.free_s, city.now_s), _WORK, self._ask, worker.id)
        if offers:
            self._at(city.now_s, _OFFER, self._publish, NONE)

    def until(self, end_s: int) -> Iterator[int]:
        """Go on to a time, and give the time of each event on the way."""
        while self._events and self._events[0][0] < end_s:
            now_s, _, _, action, worker = heapq.heappop(self._events)
            self.city.advance(now_s)
            action(worker)
            yield now_s
        self.city.advance(end_s)

    def state(self) -> FleetState:
        """Give what a dispatcher can see. Where cars park anywhere, a customer's destination is not among it."""
        city, now_s, true = self.city, self.city.now_s, self.city.state.cars
        cars: Records = np.zeros(len(true), SEEN_CAR)
        cars["id"], cars["site"], cars["charge"] = np.arange(len(true)), true["station"], city.charge() / city.env.full
        cars["plugged"], cars["parked"], cars["usable"] = (
            true["plugged"],
            true["since"] != NONE,
            city.booked_until_s == 0,
        )
        # What a customer's trip will use is not known until it ends.
        cars["charge"] = self._last_charge = np.where(cars["parked"], cars["charge"], self._last_charge)
        seen = cars["parked"] | (len(city.env.catchments) == 0)
        seen[list(self._driving.values())] = True
        seen[~cars["usable"]] = city.booked_until_s[~cars["usable"]] > now_s
        listed = [worker for worker in self.workers if now_s < worker.until_s and worker.free_s < now_s + DAY_S]
        return FleetState(now_s, cars[seen], listed)

    def _at(self, time_s: int, rank: int, action: Callable[[int], None], worker: int) -> None:
        heapq.heappush(self._events, (int(time_s), rank, next(self._order), action, worker))

    def _delayed(self, seconds: int) -> int:
        return math.ceil(seconds * self._random.lognormal(0, self._conditions.delay))

    def _wait(self, number: int, until_s: int) -> None:
        self.workers[number] = self.workers[number]._replace(task=None, free_s=self.city.now_s)
        self._at(until_s, _WORK, self._ask, number)

    def _publish(self, _: int) -> None:
        sites = list(self._offers(self.state())) if self._offers else []
        self.city.offers.offered[:] = np.isin(np.arange(len(self.city.env.spaces)), sites)
        self.offered.append((self.city.now_s, sites))
        self._at((self.city.now_s // OFFERS_S + 1) * OFFERS_S, _OFFER, self._publish, NONE)

    def _ask(self, number: int) -> None:
        worker, now_s, ride_s = self.workers[number], self.city.now_s, self.city.env.ride
        if now_s >= worker.until_s:
            return
        if worker.break_from_s <= now_s < worker.break_until_s:
            self._wait(number, worker.break_until_s)
            return
        worker = self.workers[number] = worker._replace(free_s=now_s)
        task, wait_s = self._dispatcher.decide(self.state(), number)
        if task is None:
            self._wait(number, now_s + max(wait_s, 1))
            return
        self.workers[number] = worker._replace(task=task)
        if self._conditions.named_cars:
            self._at(now_s + self._delayed(ride_s[worker.site, task.origin]), _WORK, self._begin, number)
        elif task.origin == worker.site:
            self._begin(number)
        else:
            # A plan lists no ride that came to nothing, so a detour must not pass for a short cut.
            site, parked_s = self._parked[number]
            reached_s = max(now_s + max(ride_s[worker.site, task.origin], 1), parked_s + ride_s[site, task.origin])
            self.workers[number] = worker._replace(task=task, site=task.origin, free_s=int(reached_s))
            self._at(reached_s, _WORK, self._ask, number)

    def _begin(self, number: int) -> None:
        city, worker = self.city, self.workers[number]
        task = worker.task or Task(NONE, NONE, NONE)
        if not self._conditions.named_cars:
            car = city.take_any(task.origin, task.to, emptiest=task.charging)
        else:
            goes = self._random.random() >= self._conditions.failing
            car = task.car if goes and city.take(task.car, task.origin, task.to) else NONE
        if car == NONE:
            self.workers[number] = worker._replace(site=task.origin)
            self._wait(number, city.now_s + _AFTER_FAILURE_S)
            return
        drive_s = int(city.env.drive[task.origin, task.to])
        self.workers[number] = worker._replace(task=None, site=task.to, free_s=city.now_s + drive_s)
        self._driving[number] = car
        self.moves.append(MadeMove(number, task, city.now_s))
        self._at(city.now_s + max(self._delayed(drive_s), 1), _PARK, self._park, number)

    def _park(self, number: int) -> None:
        self.city.park(self._driving.pop(number))
        self._parked[number] = self.workers[number].site, self.city.now_s
        self._wait(number, self.city.now_s)
