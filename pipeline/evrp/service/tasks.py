"""The life of a task: what a worker's event does to it, and when the service gives it up."""

from collections.abc import Iterable

from evrp.config.service import ServiceOptions
from evrp.service.errors import ConflictError
from evrp.service.fleet import LiveCar, is_same, stands_at
from evrp.service.records import Event, TaskRecord, WorkerRecord
from evrp.service.store import Store

BY_HAND = "The dispatcher cancelled it."
_MOST_DOUBLINGS = 5
_SAME_TAP_S = 30
"""A tap that is sent again tells its age anew, and so its time wanders a little."""


def cancel(store: Store, task: TaskRecord, now_s: int, cause: str) -> None:
    """Free a task's worker and its car."""
    task.state, task.ended_s, task.cause = "cancelled", now_s, cause
    store.save_task(task)


def apply_event(store: Store, task: TaskRecord, event: Event, time_s: int, cause: str | None, now_s: int) -> None:
    """Record what a worker says of their task. They know best, so tasks that stand in the way are cancelled."""
    worker = store.worker(task.worker)
    worker.heard_s = now_s
    if _is_news(task, event, time_s):
        time_s = max(time_s, task.assigned_s, task.begun_s or 0)
        if not task.is_open:
            _make_way(store, task, event, time_s, now_s)
        if event == "begun":
            task.begun_s, task.ended_s = task.begun_s or time_s, None
        else:
            task.ended_s, worker.ask_s, worker.worked_s = time_s, now_s, max(worker.worked_s, time_s)
        task.state, task.cause = event, cause if event == "failed" else None
        store.save_task(task)
        _follow(worker, task, time_s)
    store.save_worker(worker)


def _is_news(task: TaskRecord, event: Event, time_s: int) -> bool:
    """Tell a new event from a repeat, or from a `begun` that its `done` has overtaken. Refuse a contradiction."""
    if task.state == "cancelled":
        return not (event == "begun" and task.begun_s is not None and time_s <= task.begun_s + _SAME_TAP_S)
    if task.is_open or task.state == event:
        return task.state != event
    if event == "begun" and (task.begun_s is not None or task.state == "done"):
        return False
    raise ConflictError(f"task {task.id} was reported as {task.state}, so it cannot be {event}")


def _make_way(store: Store, task: TaskRecord, event: Event, time_s: int, now_s: int) -> None:
    for other in store.open_tasks():
        if event == "begun" and other.worker == task.worker:
            cancel(store, other, now_s, "The worker went on with an earlier task.")
        elif other.car == task.car and (event == "begun" or (event == "done" and _is_outdated(other, task, time_s))):
            cancel(store, other, now_s, "Another worker has taken the car.")


def _is_outdated(other: TaskRecord, done: TaskRecord, done_s: int) -> bool:
    return other.state == "assigned" and other.assigned_s <= done_s and not is_same(other.origin, done.to)


def _follow(worker: WorkerRecord, task: TaskRecord, time_s: int) -> None:
    """Move a worker to where their event shows them to be. A task that fails at once was not ridden to."""
    if time_s < worker.located_s or (task.state == "failed" and time_s < task.assigned_s + task.ride_s / 2):
        return
    at_the_end = task.state == "done" or (task.begun_s is not None and task.cause == "no_space")
    worker.lat, worker.lon, _ = task.to if at_the_end else task.origin
    worker.located_s = time_s


def lapsed(task: TaskRecord, worker: WorkerRecord, now_s: int, options: ServiceOptions) -> str | None:
    """Say why an open task can no longer be waited for, if so. Being late is no reason."""
    if now_s > max(task.due_s, worker.heard_s) + 60 * options.silent_min:
        return "The task was overdue, and the worker's phone was silent."
    return "The task was long overdue." if now_s > task.due_s + 60 * options.overdue_min else None


def is_taken(task: TaskRecord, car: LiveCar | None) -> bool:
    """Tell whether an assigned task's car has left. If it is bound for the task's place, the worker may have it."""
    if car is not None and not car.parked:
        return not is_same(car.place, task.to)
    return not stands_at(car, task.origin)


def resting_cars(failed: Iterable[TaskRecord], cars: dict[str, LiveCar], now_s: int, minutes: float) -> set[str]:
    """Name the cars to leave alone after these failed tasks. A car that has moved since is known to go."""
    counts: dict[str, int] = {}
    resting = set()
    for task in failed:
        if task.cause != "no_space" and stands_at(cars.get(task.car), task.origin):
            counts[task.car] = counts.get(task.car, -1) + 1
            if now_s < (task.ended_s or 0) + 60 * minutes * 2 ** min(counts[task.car], _MOST_DOUBLINGS):
                resting.add(task.car)
    return resting
