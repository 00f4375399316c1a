"""What the service knows, and every change to it. It has no HTTP and no dispatcher."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from evrp.common.clock import DAY_S
from evrp.config.service import ServiceOptions
from evrp.model.log import NOWHERE
from evrp.service import tasks
from evrp.service.clock import Clock
from evrp.service.errors import ConflictError, UnknownError
from evrp.service.fleet import CARS, LAG_S, LiveCar, ReportedCar, Snapshot, is_same, present_cars
from evrp.service.records import Place, TaskRecord
from evrp.service.shifts import Shifts
from evrp.service.sites import Sites
from evrp.service.situation import Member, Situation
from evrp.service.store import Store
from evrp.tables.names import name_key
from evrp.tables.roster import Roster

_LONGEST_RIDE_S = 3600


class Ledger:
    """The fleet, the crew and the tasks. Use it only within `locked`."""

    def __init__(self, store: Store, sites: Sites, roster: Roster, clock: Clock, options: ServiceOptions) -> None:
        self.store, self.sites, self.clock, self.options = store, sites, clock, options
        self.shifts = Shifts(roster, clock, sites.rules.shift_min)
        self.closed: frozenset[int] = frozenset()
        """The sites at which, by the feed, no trip may end."""
        self._names = {name_key(name): name for name in self.shifts.names}
        self._lock = threading.Lock()
        self._load()
        with self.locked():
            for task in store.open_tasks():
                if task.worker not in self.shifts.names:
                    tasks.cancel(store, task, clock.now_s, "The worker is no longer in the crew.")

    def _load(self) -> None:
        stored = self.store.snapshot()
        self.snapshot = stored and Snapshot(stored[0], CARS.validate_json(stored[1]), self.sites)
        self.clock.latest_s = self.store.fact("latest_s") or 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Let one thread in, and store all that it changes. After an error, nothing has changed."""
        with self._lock:
            before = self.snapshot, self.clock.latest_s
            try:
                with self.store.transaction():
                    yield
                    if self.clock.latest_s != before[1]:
                        self.store.set_fact("latest_s", self.clock.latest_s)
            except BaseException:
                self.snapshot, self.clock.latest_s = before
                raise

    def name_of(self, worker: str) -> str:
        """Give the roster's spelling of a worker's name."""
        if (name := self._names.get(name_key(worker))) is None:
            raise UnknownError(f"there is no worker {worker[:80]!r} in the crew")
        return name

    def task(self, given: str) -> TaskRecord:
        """Give the task with an id."""
        task = self.store.task(int(given)) if given.isascii() and given.isdecimal() and len(given) < 19 else None
        if task is None:
            raise UnknownError(f"there is no task {given[:80]!r}")
        return task

    def member(self, name: str) -> Member:
        """Give a worker as they are now."""
        record, task = self.store.worker(name), self.store.open_task(name)
        return Member(record, task, self.shifts.coming(record, self.clock.now_s, is_busy=task is not None))

    def cars(self) -> dict[str, LiveCar]:
        """Give the fleet as it is believed to stand now."""
        if self.snapshot is None:
            return {}
        done = self.store.ended_tasks(self.snapshot.time_s - LAG_S, "done")
        return present_cars(
            self.snapshot, self.sites, done + [t for t in self.store.open_tasks() if t.state == "begun"]
        )

    def situation(self) -> Situation:
        """Gather all that is known now."""
        now_s, cars, minutes = self.clock.now_s, self.cars(), self.options.failed_min
        failed = self.store.ended_tasks(now_s - DAY_S, "failed")
        cancelled = self.store.ended_tasks(now_s - max(_LONGEST_RIDE_S, round(60 * minutes)), "cancelled")
        # Else the worker's next call would bring back the very task that a person has just cancelled.
        refused = [task for task in cancelled if task.cause == tasks.BY_HAND]
        for name in tasks.resting_cars(failed + refused, cars, now_s, minutes):
            cars[name] = cars[name]._replace(usable=False)
        full = {
            self.sites.nearest(t.to)
            for t in failed
            if t.cause == "no_space" and now_s < (t.ended_s or 0) + 60 * minutes
        }
        crew = {name: self.member(name) for name in self.shifts.names}
        unheard = {
            task.worker: task
            for task in cancelled
            if task.begun_s is None and task.worker in crew and crew[task.worker].record.heard_s < (task.ended_s or 0)
        }
        return Situation(now_s, cars, crew, self.closed | full, unheard)

    @property
    def age_s(self) -> int | None:
        """How old the snapshot of the fleet is."""
        return max(0, self.clock.now_s - self.snapshot.time_s) if self.snapshot else None

    @property
    def is_paused(self) -> bool:
        """Whether too little is known of the fleet to send anybody anywhere."""
        return self.age_s is None or (not self.clock.by_calls and self.age_s > 60 * self.options.pause_min)

    def take_snapshot(self, time_s: int, cars: Sequence[ReportedCar]) -> bool:
        """Replace the fleet, unless a later snapshot has overtaken this one."""
        if self.snapshot and time_s < self.snapshot.time_s <= self.clock.now_s:
            return False
        self.store.set_snapshot(time_s, CARS.dump_json(list(cars)))
        self.snapshot = Snapshot(time_s, cars, self.sites)
        self.review()
        return True

    def review(self) -> None:
        """Cancel the open tasks that can no longer be done, or waited for."""
        now_s = self.clock.now_s
        for task in self.store.open_tasks():
            cause = tasks.lapsed(task, self.store.worker(task.worker), now_s, self.options)
            if cause := cause or (task.state == "assigned" and self._obstacle(task)) or None:
                tasks.cancel(self.store, task, now_s, cause)

    def _obstacle(self, task: TaskRecord) -> str | None:
        if self.snapshot is None:
            return None
        car = self.snapshot.cars.get(task.car)
        # The snapshot alone is quick to ask, but may not yet show the move that brought the car here.
        if tasks.is_taken(task, car) and tasks.is_taken(task, self.cars().get(task.car)):
            return "The car has gone."
        if car and not car.usable and not task.by_hand:
            return "The car is booked, or out of order."
        if self.closed and not task.by_hand and self.sites.nearest(task.to) in self.closed:
            return "No car may be left there now."
        return None

    def assign(
        self, member: Member, car: LiveCar | None, to: Place, *, by_hand: bool = False, charging: bool = False
    ) -> TaskRecord:
        """Give a free worker a parked car that is in no open task."""
        record, now_s, sites = member.record, self.clock.now_s, self.sites
        if member.task:
            raise ConflictError(f"{record.name!r} already has task {member.task.id}")
        if car is None or not car.parked:
            raise ConflictError("the car is under way")
        if other := next((task for task in self.store.open_tasks() if task.car == car.name), None):
            raise ConflictError(f"the car {car.name!r} is in task {other.id} of {other.worker!r}")
        if is_same(car.place, to) and car.place.station == to.station:
            raise ConflictError(f"the car {car.name!r} stands there already")
        origin, end = sites.nearest(car.place) if car.site == NOWHERE else car.site, sites.nearest(to)
        start = sites.nearest(member.place(now_s, sites) or car.place)
        km, times = (
            round(float(sites.car_m[origin, end]) / 1000, 2),
            (sites.ride_s[start, origin], sites.drive_s[origin, end]),
        )
        task = TaskRecord(
            record.name,
            car.name,
            car.charge_pct or 0,
            car.place,
            to,
            km,
            int(times[0]),
            int(times[1]),
            now_s,
            by_hand,
            charging,
        )
        self.store.save_task(task)
        if (shift := member.on_duty(now_s)) and not shift.is_begun:
            record.out_s = now_s
        if not by_hand:
            record.dispatched_s = now_s
        self.store.save_worker(record)
        return task
