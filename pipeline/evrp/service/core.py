"""The service's calls, apart from HTTP. Any thread may make them."""

import datetime as dt
import hashlib
import logging
import secrets
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from evrp.dispatching.live.interface import OFFERS_S, Decision, Dispatcher, FleetState
from evrp.model.log import NOWHERE
from evrp.service import tasks
from evrp.service.errors import ConflictError, ForbiddenError, RefusedError, UnknownError
from evrp.service.fleet import CarIds, ReportedCar
from evrp.service.ledger import Ledger
from evrp.service.records import Event, Place, TaskRecord
from evrp.service.situation import Member, Seen, as_seen
from evrp.service.store import OfferRecord

log = logging.getLogger(__name__)
Result = TypeVar("Result")

_USUAL_WAIT_S, _LONGEST_WAIT_S = 120, 900
_TRIES = 3
"""How often to decide anew, when a car is taken while the dispatcher thinks."""


class Adviser(Dispatcher, Protocol):
    """A dispatcher that also looks ahead for the board, and chooses offers."""

    def shortages(self, state: FleetState) -> NDArray[np.float64]:
        """Give the trips that each site is expected to lose in the next two hours."""

    def offers(self, state: FleetState) -> Sequence[int]:
        """Give the sites at which to reward a return for the next half hour."""


class Answer(NamedTuple):
    """A worker's task, if they have one, and when they should ask again."""

    task: TaskRecord | None
    ask_again_s: int = _USUAL_WAIT_S


class Service:
    """Joins the ledger to a dispatcher, which works in a thread of its own while other calls go on.

    Offers are made if there is a `reward`. `troubles` holds, by their source, the faults that the board should show.
    """

    def __init__(self, ledger: Ledger, dispatcher: Adviser, *, reward: float | None = None) -> None:
        self.ledger, self.clock, self.reward = ledger, ledger.clock, reward
        self.troubles: dict[str, str] = {}
        self.remarks: Sequence[str] = ()
        """What was left out of the feed, or assumed about it."""
        self._dispatcher, self._ids, self._thread = dispatcher, CarIds(), ThreadPoolExecutor(1, "dispatcher")

    def close(self) -> None:
        """Let the present decision end, and close the database."""
        self._thread.shutdown(cancel_futures=True)
        self.ledger.store.close()

    def note(self, source: str, trouble: str | None) -> None:
        """Show a fault on the board, or that it is over."""
        if trouble:
            self.troubles[source] = trouble
        else:
            self.troubles.pop(source, None)

    def put_fleet(self, time: dt.datetime | None, cars: Sequence[ReportedCar]) -> bool:
        """Take a snapshot of the whole fleet, unless there is a later one."""
        with self.ledger.locked():
            return self.ledger.take_snapshot(self.clock.heard(time), cars)

    def next_task(self, worker: str, time: dt.datetime | None, place: Place | None) -> Future[Answer]:
        """Answer a worker who asks for a task. Only one who needs a decision waits for the dispatcher."""
        ledger = self.ledger
        with ledger.locked():
            record, time_s = ledger.store.worker(ledger.name_of(worker)), self.clock.heard(time)
            record.heard_s = record.ask_s = self.clock.now_s
            if place and time_s >= record.located_s:
                record.lat, record.lon, record.located_s = place.lat, place.lon, time_s
            ledger.store.save_worker(record)
            ledger.review()
            answer = self._without_deciding(ledger.member(record.name))
        return _ready(answer) if answer else self._thread.submit(self._decide, record.name)

    def _without_deciding(self, member: Member) -> Answer | None:
        now_s = self.clock.now_s
        if member.task:
            return Answer(member.task)
        if (shift := member.on_duty(now_s)) is None:
            coming = not member.record.is_off and member.shifts
            return self._wait(member, coming[0].from_s - now_s if coming else _LONGEST_WAIT_S)
        if shift.is_break(now_s):
            return self._wait(member, shift.break_until_s - now_s)
        return self._wait(member, _USUAL_WAIT_S) if self.ledger.is_paused else None

    def _wait(self, member: Member, seconds: int) -> Answer:
        seconds = min(max(int(seconds), 1), _LONGEST_WAIT_S)
        member.record.ask_s = self.clock.now_s + seconds
        self.ledger.store.save_worker(member.record)
        return Answer(None, seconds)

    def _seen(self) -> Seen:
        ledger, now = self.ledger, self.ledger.situation()
        return as_seen(now, self.clock.wall_s(now.now_s), ledger.sites, self._ids, ledger.options.silent_min)

    def _decide(self, name: str) -> Answer:
        ledger = self.ledger
        for _ in range(_TRIES):
            with ledger.locked():
                member = ledger.member(name)
                if answer := self._without_deciding(member):
                    return answer
                # The clock may have run on while this call waited its turn.
                member.record.heard_s = member.record.ask_s = self.clock.now_s
                ledger.store.save_worker(member.record)
                seen = self._seen()
            decision = self._decision(seen, name)
            with ledger.locked():
                if answer := self._without_deciding(ledger.member(name)) or self._carry_out(decision, seen, name):
                    return answer
        with ledger.locked():
            return self._wait(ledger.member(name), _USUAL_WAIT_S)

    def _decision(self, seen: Seen, name: str) -> Decision:
        try:
            decision = self._dispatcher.decide(seen.state, seen.workers[name])
        except Exception:
            # The crew must be able to go on with tasks given by hand.
            log.exception("The dispatcher failed, so %r gets no task.", name)
            self.note("dispatcher", "The latest decision failed, and gave no task. The service's log says why.")
            return Decision(None)
        self.note("dispatcher", None)
        return decision

    def _carry_out(self, decision: Decision, seen: Seen, name: str) -> Answer | None:
        """Turn a decision into a task, or give None if things have changed too much since the dispatcher looked."""
        now = self.ledger.situation()
        if (task := decision.task) is None:
            return self._wait(now.crew[name], decision.ask_again_s or _USUAL_WAIT_S)
        car = now.cars.get(seen.cars.get(task.car, ""))
        if car is None or not car.usable or car.site != task.origin or task.to in now.closed:
            return None
        try:
            return Answer(
                self.ledger.assign(now.crew[name], car, self.ledger.sites.place(task.to), charging=bool(task.charging))
            )
        except ConflictError:
            return None

    def report(
        self,
        task_id: str,
        event: Event,
        time: dt.datetime | None,
        *,
        age_s: int = 0,
        cause: str | None = None,
        only: str | None = None,
    ) -> TaskRecord:
        """Record a worker's event, which came `age_s` before `time`. With `only`, the task must be that worker's."""
        with self.ledger.locked():
            task = self.ledger.task(task_id)
            if only not in (None, task.worker):
                raise ForbiddenError(f"task {task.id} is another worker's")
            time_s = self.clock.heard(time) - age_s
            tasks.apply_event(self.ledger.store, task, event, time_s, cause, self.clock.now_s)
            return task

    def add_task(self, worker: str, car: str, to: Place | str, *, replace: bool = False) -> TaskRecord:
        """Give a task by hand. With `replace`, it takes the place of one that the worker has not begun."""
        ledger = self.ledger
        with ledger.locked():
            member, cars = ledger.member(ledger.name_of(worker)), ledger.cars()
            if car not in cars:
                raise UnknownError(f"there is no car {car!r} in the fleet")
            if member.record.is_off:
                raise ConflictError(f"{member.record.name!r} has been taken off")
            if replace and member.task and member.task.state == "assigned":
                tasks.cancel(ledger.store, member.task, self.clock.now_s, "The dispatcher gave another task.")
                member = member._replace(task=None)
            return ledger.assign(member, cars[car], self._destination(to), by_hand=True)

    def _destination(self, to: Place | str) -> Place:
        sites = self.ledger.sites
        site = sites.called(to) if isinstance(to, str) else int(sites.of_cars([to], [None])[0])
        if site == NOWHERE:
            raise RefusedError(f"to: {to!r} is no station" if isinstance(to, str) else "to: no car may be left there")
        place = sites.place(site)
        return place if place.station or isinstance(to, str) else to

    def cancel_task(self, task_id: str) -> TaskRecord:
        """Cancel a task by hand."""
        with self.ledger.locked():
            task = self.ledger.task(task_id)
            if task.is_open:
                tasks.cancel(self.ledger.store, task, self.clock.now_s, tasks.BY_HAND)
            elif task.state != "cancelled":
                raise ConflictError(f"task {task.id} was reported as {task.state}, so it cannot be cancelled")
            return task

    def take_off(self, worker: str, *, is_off: bool = True) -> None:
        """Give a worker no more tasks, or put them back. A drive that they have begun goes on."""
        with self.ledger.locked():
            record, task, _ = self.ledger.member(self.ledger.name_of(worker))
            record.is_off = is_off
            self.ledger.store.save_worker(record)
            if is_off and task and task.state == "assigned":
                tasks.cancel(self.ledger.store, task, self.clock.now_s, "The dispatcher took the worker off.")

    def set_link(self, worker: str, *, revoke: bool = False) -> str | None:
        """Give a worker a new token, or none. Either way, the old one stops working."""
        token = None if revoke else secrets.token_urlsafe(24)
        with self.ledger.locked():
            record = self.ledger.store.worker(self.ledger.name_of(worker))
            record.link = token and _hash(token)
            self.ledger.store.save_worker(record)
        return token

    def linked_worker(self, token: str) -> str | None:
        """Give the worker whose token this is."""
        with self.ledger.locked():
            name = self.ledger.store.linked_worker(_hash(token))
        return name if name in self.ledger.shifts.names else None

    def all_tasks(self, since_s: int = 0) -> Iterator[TaskRecord]:
        """Give the tasks in their order, a page at a time, so that other calls get in between."""
        after = 0
        with self.ledger.locked():
            self.ledger.review()
        while True:
            with self.ledger.locked():
                page = self.ledger.store.page_of_tasks(after, since_s)
            if not page:
                return
            yield from page
            after = page[-1].id

    def all_offers(self, since_s: int = 0) -> Iterator[OfferRecord]:
        """Give each half hour's offers, in their order."""
        while True:
            with self.ledger.locked():
                page = self.ledger.store.page_of_offers(since_s)
            if not page:
                return
            yield from page
            since_s = page[-1].from_s + 1

    def offers(self, time: dt.datetime | None = None) -> Future[OfferRecord]:
        """Give the offers of the half hour that a time lies in. They are chosen once, when first asked for."""
        with self.ledger.locked():
            from_s = self.clock.heard(time) // OFFERS_S * OFFERS_S
            settled = self._settled_offers(from_s)
        return _ready(settled) if settled else self._thread.submit(self._choose_offers, from_s)

    def _settled_offers(self, from_s: int) -> OfferRecord | None:
        none = OfferRecord(from_s, from_s + OFFERS_S, self.reward or 0, [])
        if stored := [offers for offers in self.ledger.store.page_of_offers(from_s, 1) if offers.from_s == from_s]:
            return none if self.reward is None else stored[0]
        return none if self.reward is None or self.ledger.is_paused or self.clock.now_s >= none.until_s else None

    def _choose_offers(self, from_s: int) -> OfferRecord:
        ledger = self.ledger
        with ledger.locked():
            if settled := self._settled_offers(from_s):
                return settled
            state = self._seen().state
        places = [ledger.sites.place(int(site)) for site in self._dispatcher.offers(state) if site not in ledger.closed]
        offers = OfferRecord(from_s, from_s + OFFERS_S, self.reward or 0, places)
        with ledger.locked():
            ledger.store.save_offers(offers)
        return offers

    def shortages(self) -> Future[NDArray[np.float64]]:
        """Ask the dispatcher how many trips each site is expected to lose in the next two hours."""

        def work() -> NDArray[np.float64]:
            with self.ledger.locked():
                state = self._seen().state
            return self._dispatcher.shortages(state)

        return self._thread.submit(work)


def _ready(result: Result) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(result)
    return future


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
