"""What the two pages show."""

import threading
import time
from collections import Counter
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrp.service.core import Service
from evrp.service.ledger import Ledger
from evrp.service.records import TaskRecord
from evrp.service.schemas import task_json
from evrp.service.situation import Member, Situation

LOW_PCT = 25
_ENDED_SHOWN, _LEAST_SHORTAGE = 30, 0.05
_SHORTAGES_EVERY_S = 5
_LATE_S = 300
_TIME_TO_LEAVE_S = 600


def is_stale(ledger: Ledger) -> bool:
    """Tell whether the snapshot of the fleet is too old to trust."""
    return (ledger.age_s or 0) > 60 * ledger.options.stale_min


def _worker(member: Member, ledger: Ledger) -> dict[str, Any]:
    clock, now_s = ledger.clock, ledger.clock.now_s
    shift, place = next(iter(member.shifts), None), member.place(now_s, ledger.sites)
    late_s = now_s - member.task.due_s if member.task else 0
    return {
        "worker": member.record.name,
        "status": member.status(now_s),
        "taken_off": bool(member.record.is_off),
        "silent": member.is_silent(now_s, ledger.options.silent_min),
        "late_min": late_s // 60 if late_s >= _LATE_S else 0,
        "heard": clock.text(member.record.heard_s or None),
        "place": place and place.as_json(),
        "shift": shift
        and {
            "from": clock.text(shift.from_s),
            "until": clock.text(shift.until_s),
            "break_from": clock.text(shift.break_from_s or None),
            "break_until": clock.text(shift.break_until_s or None),
            "end": ledger.sites.place(ledger.sites.index[shift.end_site]).as_json(),
        },
        "task": member.task and task_json(member.task, clock),
        "at_the_car": member.task and clock.text(member.task.assigned_s + member.task.ride_s),
        "has_link": member.record.link is not None,
    }


def _ended_today(ledger: Ledger) -> list[TaskRecord]:
    clock = ledger.clock
    return ledger.store.ended_tasks(clock.now_s and clock.at(clock.local(clock.now_s).date()))


def crew_view(service: Service) -> list[dict[str, Any]]:
    """Give each worker as they are now."""
    ledger = service.ledger
    with ledger.locked():
        return [_worker(ledger.member(name), ledger) for name in ledger.shifts.names]


def worker_view(service: Service, name: str) -> dict[str, Any]:
    """Give all that a worker's own page shows. That the page asks is a sign of life."""
    ledger, clock = service.ledger, service.clock
    with ledger.locked():
        record = ledger.store.worker(name)
        record.heard_s = now_s = clock.now_s
        ledger.store.save_worker(record)
        ledger.review()
        member, sites = ledger.member(name), ledger.sites
        cancelled = [task for task in ledger.store.latest_tasks(name, 1) if task.state == "cancelled"]
        shift, place, must_leave = member.on_duty(now_s), member.place(now_s, sites), False
        if shift and place:
            home_s = int(sites.ride_s[sites.nearest(place), sites.index[shift.end_site]])
            must_leave = now_s + home_s + _TIME_TO_LEAVE_S >= shift.until_s
        return _worker(member, ledger) | {
            "time": clock.text(now_s or None),
            "ask_again_s": max(0, record.ask_s - now_s),
            "must_leave": must_leave,
            "cancelled": task_json(cancelled[0], clock) if cancelled and not member.task else None,
            "done_today": sum(task.worker == name and task.state == "done" for task in _ended_today(ledger)),
            "fleet_age_min": (ledger.age_s or 0) // 60 if is_stale(ledger) else 0,
        }


class Board:
    """Gathers the dispatcher's board. It never waits for a forecast, and shows the latest that is ready."""

    def __init__(self, service: Service, title: str = "") -> None:
        self._service, self._title, self._lock = service, title, threading.Lock()
        self._shortages: NDArray[np.float64] | None = None
        self._asked: Future[NDArray[np.float64]] | None = None
        self._asked_at, self._asked_about = -np.inf, object()

    def view(self) -> dict[str, Any]:
        """Give all that changes on the board."""
        service, ledger, clock = self._service, self._service.ledger, self._service.clock
        with ledger.locked():
            ledger.review()
            now, ended = ledger.situation(), _ended_today(ledger)
            workers, alerts = [_worker(member, ledger) for member in now.crew.values()], self._alerts(now)
            snapshot, is_paused = ledger.snapshot, ledger.is_paused
        shortages = None if is_paused else self._latest_shortages((snapshot and snapshot.time_s, now.now_s // 60))
        offers = service.offers()
        offered = offers.result().places if offers.done() and not offers.exception() else []
        parked = [car for car in now.cars.values() if car.parked]
        states = Counter(task.state for task in ended)
        return {
            "title": self._title,
            "time": clock.text(now.now_s or None),
            "fleet_time": clock.text(snapshot.time_s) if snapshot else None,
            "alerts": alerts,
            "remarks": list(service.remarks),
            "tally": {
                **{state: states[state] for state in ("done", "failed", "cancelled")},
                "open": sum(member.task is not None for member in now.crew.values()),
                "km": round(sum(task.km for task in ended if task.state == "done"), 1),
                "parked": len(parked),
                "low": sum((car.charge_pct or 0) < LOW_PCT for car in parked),
                "low_pct": LOW_PCT,
                "at_risk": None if shortages is None else round(float(shortages.sum()), 1),
            },
            "cars": [[car.name, *car.place, car.charge_pct, car.plugged, car.usable] for car in parked],
            "shortages": [] if shortages is None else self._worst(shortages),
            "closed": [ledger.sites.place(site).as_json() for site in sorted(now.closed)],
            "offers": None if service.reward is None else [place.as_json() for place in offered],
            "workers": workers,
            "ended": [task_json(task, clock) for task in reversed(ended[-_ENDED_SHOWN:])],
        }

    def _latest_shortages(self, about: object) -> NDArray[np.float64] | None:
        with self._lock:
            if self._asked and self._asked.done():
                failure = self._asked.exception()
                self._shortages, self._asked = None if failure else self._asked.result(), None
                self._service.note("shortages", f"The forecast of shortages failed: {failure!r}." if failure else None)
            is_due = about != self._asked_about and time.monotonic() > self._asked_at + _SHORTAGES_EVERY_S
            if is_due and self._asked is None:
                self._asked, self._asked_at, self._asked_about = self._service.shortages(), time.monotonic(), about
            return self._shortages

    def _worst(self, shortages: NDArray[np.float64]) -> list[dict[str, object]]:
        sites = self._service.ledger.sites
        worst = [site for site in np.argsort(-shortages).tolist() if shortages[site] >= _LEAST_SHORTAGE]
        return [
            sites.place(site).as_json() | {"zone": sites.zone_of(site), "trips": round(float(shortages[site]), 2)}
            for site in worst
            if site in sites.stations
        ]

    def _alerts(self, now: Situation) -> list[str]:
        ledger, alerts = self._service.ledger, list(self._service.troubles.copy().values())
        if ledger.age_s is None:
            alerts.append("No fleet has been reported yet, so no task can be given.")
        elif ledger.is_paused or is_stale(ledger):
            then = "no new task is given" if ledger.is_paused else "tasks may name cars that have gone"
            alerts.append(f"The fleet is stale: it was last seen {_span(ledger.age_s)} ago, so {then}.")
        elif not now.cars:
            alerts.append("The latest snapshot of the fleet has no cars.")
        if ledger.snapshot and (far := ledger.snapshot.far_cars_note()):
            alerts.append(far)
        return alerts


def _span(seconds: int) -> str:
    minutes = seconds // 60
    return (
        f"{minutes} min" if minutes < 120 else f"{minutes // 60} hours" if minutes < 2880 else f"{minutes // 1440} days"
    )
