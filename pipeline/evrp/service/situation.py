"""The fleet and the crew at one moment, and the same as a dispatcher sees them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from evrp.dispatching.live.interface import SEEN_CAR, FleetState, Task, WorkerState
from evrp.model.log import NOWHERE
from evrp.service.fleet import CarIds, LiveCar
from evrp.service.records import Place, TaskRecord, WorkerRecord
from evrp.service.shifts import Hours
from evrp.service.sites import Sites

Status = Literal["taken_off", "off_duty", "on_break", "free", "to_the_car", "driving"]
_EARLY_S = 1800
"""A position that was given this long before a shift still counts in it."""
_SOON_S = 60
"""An overdue drive is expected to end within this time."""


class Member(NamedTuple):
    """A worker, with their open task and their shifts from now on."""

    record: WorkerRecord
    task: TaskRecord | None
    shifts: list[Hours]

    def on_duty(self, now_s: int) -> Hours | None:
        """Give the shift that they are in."""
        return next((s for s in self.shifts[:1] if s.from_s <= now_s and not self.record.is_off), None)

    def status(self, now_s: int) -> Status:
        """Say what they are doing."""
        if self.task:
            return "driving" if self.task.state == "begun" else "to_the_car"
        if shift := self.on_duty(now_s):
            return "on_break" if shift.is_break(now_s) else "free"
        return "taken_off" if self.record.is_off else "off_duty"

    def is_silent(self, now_s: int, silent_min: float) -> bool:
        """Tell whether they are on duty, and should have called some time ago."""
        shift = self.on_duty(now_s)
        if shift is None or shift.is_break(now_s):
            return False
        expected_s = max(shift.from_s, self.record.heard_s, self.task.due_s if self.task else self.record.ask_s)
        return now_s > expected_s + 60 * silent_min

    def place(self, now_s: int, sites: Sites) -> Place | None:
        """Give where they were last known to be in this shift, or else where it starts."""
        record, shift = self.record, self.on_duty(now_s)
        is_recent = self.task is not None or (shift is not None and record.located_s >= shift.from_s - _EARLY_S)
        if record.lat is not None and record.lon is not None and is_recent:
            return Place(record.lat, record.lon)
        return shift and sites.place(sites.index[shift.start_site])


@dataclass(frozen=True)
class Situation:
    """All that the service knows at `now_s`."""

    now_s: int
    cars: dict[str, LiveCar]
    """Those that failed to go lately are not `usable`."""
    crew: dict[str, Member]
    closed: frozenset[int]
    """Sites at which no car may be left."""
    unheard: dict[str, TaskRecord]
    """The cancelled tasks of workers who have not called since, and so are still riding to the car."""


class Seen(NamedTuple):
    """A dispatcher's state, with the names that its ids stand for."""

    state: FleetState
    cars: dict[int, str]
    workers: dict[str, int]


def as_seen(now: Situation, wall_s: int, sites: Sites, ids: CarIds, silent_min: float) -> Seen:
    """Put a situation in a dispatcher's terms. `wall_s` is the present on the dispatcher's clock."""
    cars = [car for car in now.cars.values() if car.site != NOWHERE]
    known = ids.identify(cars, now.now_s)
    rows = [
        (n, car.site, charge, car.plugged, car.parked, car.usable) for car, (n, charge) in zip(cars, known, strict=True)
    ]
    numbers = {car.name: number for car, (number, _) in zip(cars, known, strict=True)}
    workers, ahead_s = [], wall_s - now.now_s
    for first, member in enumerate(now.crew.values()):
        for later, shift in _worker_states(member, now, sites, numbers, silent_min):
            times = {key: value and value + ahead_s for key, value in shift._asdict().items() if key.endswith("_s")}
            workers.append(shift._replace(id=first + later * len(now.crew), **times))
    state = FleetState(wall_s, np.array(rows, SEEN_CAR), workers, closed=sorted(now.closed))
    return Seen(state, {number: name for name, number in numbers.items()}, {n: k for k, n in enumerate(now.crew)})


def _worker_states(
    member: Member, now: Situation, sites: Sites, numbers: dict[str, int], silent_min: float
) -> Iterator[tuple[int, WorkerState]]:
    """Give what a worker does now under the number 0, unless they cannot be counted on, and then their later shifts."""
    shift = member.on_duty(now.now_s)
    if member.task or (shift and not member.is_silent(now.now_s, silent_min)):
        site, free_s, task = _whereabouts(member, now, sites, numbers)
        if shift:
            rest = shift.break_from_s, shift.break_until_s
            yield 0, WorkerState(0, site, free_s, sites.index[shift.end_site], shift.until_s, *rest, task)
        elif task:
            yield 0, WorkerState(0, site, free_s, task.to, now.now_s, task=task)
    for number, later in enumerate(() if member.record.is_off else member.shifts[shift is not None :], 1):
        start, end = sites.index[later.start_site], sites.index[later.end_site]
        yield number, WorkerState(0, start, later.from_s, end, later.until_s, later.break_from_s, later.break_until_s)


def _whereabouts(member: Member, now: Situation, sites: Sites, numbers: dict[str, int]) -> tuple[int, int, Task | None]:
    """Give where and when a worker is free, or where and when they set off for a task that they have not begun."""
    task, place = member.task, member.place(now.now_s, sites)
    if task is None:
        if lost := now.unheard.get(member.record.name):
            return sites.nearest(lost.origin), max(now.now_s, lost.assigned_s + lost.ride_s), None
        return sites.nearest(place) if place else NOWHERE, max(now.now_s, member.record.ask_s), None
    car, to = now.cars.get(task.car), sites.nearest(task.to)
    if car is None or not car.parked or task.car not in numbers:
        return to, max(task.due_s, now.now_s + _SOON_S), None
    site = sites.nearest(place or task.origin)
    # A worker who is late has still not reached the car.
    set_off_s = max(task.assigned_s, member.record.located_s, now.now_s - int(sites.ride_s[site, car.site]))
    return site, set_off_s, Task(numbers[task.car], car.site, to, task.charging)
