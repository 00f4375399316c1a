"""The demo: the simulation's customers, and workers who call the service as phones would."""

import contextlib
import datetime as dt
import heapq
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evrp.common.clock import DAY_S
from evrp.config.params import Params
from evrp.dispatching.live.forecast import WeeklyForecaster
from evrp.model.operations import Operations
from evrp.service.core import Service
from evrp.service.errors import ConflictError
from evrp.service.fleet import ReportedCar
from evrp.service.records import Event, Place, TaskRecord
from evrp.simulation.city import City
from evrp.simulation.environment import compile_environment, compile_fleet
from evrp.simulation.rewards import compile_offers
from evrp.simulation.state import NONE

STEP_S = 30
_SPEED, _NIGHT_SPEED = 60, 1200
"""Simulated seconds in a real one, with somebody on duty and with nobody."""
_FIRST_S, _WEEK_S = 7 * 3600, 7 * DAY_S
_LONGEST_WAIT_S = 300
_METRES_A_DEGREE = 111_200


class Demo:
    """Plays drawn weeks of a city against a service whose clock goes by its calls. Each week starts afresh."""

    def __init__(self, service: Service, operations: Operations, params: Params) -> None:
        self._service, self._sites, self._params = service, service.ledger.sites, params
        self._operations, self._env = operations, compile_environment(operations)
        self._forecaster = WeeklyForecaster(operations, self._env)
        self._random = np.random.default_rng(params.dispatch.seed)
        self._rows = {car.name: row for row, car in enumerate(operations.cars)}
        self._midnight = dt.datetime.combine(operations.calendar.day or dt.date.today(), dt.time())
        self._begin_week(_FIRST_S)

    def _begin_week(self, start_s: int) -> None:
        operations, self._end_s = replace(self._operations, snapshot_s=start_s), start_s + _WEEK_S
        trips = self._forecaster.between(start_s, self._end_s).draw(self._random, start_s)
        offers = compile_offers(operations, self._params.offers)
        self._city = City(self._env, compile_fleet(operations, self._env), trips, start_s, offers)
        self._kerbs: dict[int, tuple[int, Place]] = {}
        """Just where each car stands within its zone, and since when."""
        self._workers = [(start_s, name, self._work(name)) for name in sorted(self._service.ledger.shifts.names)]
        self.step(0)

    @property
    def _time(self) -> dt.datetime:
        return self._midnight + dt.timedelta(seconds=int(self._city.now_s))

    def run(self, stop: threading.Event) -> None:
        """Play until stopped."""
        due = time.monotonic()
        while not stop.wait(max(0, due - time.monotonic())):
            seconds, speed = (STEP_S, _SPEED) if self._is_day() else (10 * STEP_S, _NIGHT_SPEED)
            due = time.monotonic() + seconds / speed
            self.step(seconds)

    def _is_day(self) -> bool:
        ledger = self._service.ledger
        with ledger.locked():
            crew = [ledger.member(name) for name in ledger.shifts.names]
        return not crew or any(member.task or member.on_duty(ledger.clock.now_s) for member in crew)

    def step(self, seconds: int = STEP_S) -> None:
        """Let some time pass, report the fleet, and have each worker do what is due."""
        city, now_s = self._city, self._city.now_s + seconds
        if now_s >= self._end_s:
            return self._begin_week(now_s)
        city.advance(now_s)
        self._service.put_fleet(self._time, self._fleet())
        city.offers.offered[:] = False
        city.offers.offered[[self._sites.nearest(place) for place in self._service.offers().result().places]] = True
        while self._workers and self._workers[0][0] <= now_s:
            _, name, work = heapq.heappop(self._workers)
            heapq.heappush(self._workers, (now_s + max(1, next(work)), name, work))
        return None

    def _fleet(self) -> list[ReportedCar]:
        charges, cars = (100 * self._city.charge() / self._env.full).round(1).tolist(), list[ReportedCar]()
        for (name, row), car in zip(self._rows.items(), self._city.state.cars, strict=True):
            is_parked = car["since"] != NONE
            if is_parked or not self._sites.zones:
                lat, lon, station = self._place(row, int(car["station"]), int(car["since"]))
                state: ReportedCar = {
                    "car": name,
                    "lat": lat,
                    "lon": lon,
                    "station": station,
                    "charge_pct": charges[row],
                }
                cars.append({**state, "plugged": bool(car["plugged"]), "under_way": not is_parked})
        return cars

    def _place(self, row: int, site: int, since_s: int) -> Place:
        """Give where a car stands. The simulation knows only its zone, so a place is drawn in it."""
        place, zones = self._sites.place(site), self._sites.zones
        if zones is None or (zone := self._sites.zone_of(site)) is None:
            return place
        if self._kerbs.get(row, (NONE,))[0] != since_s:
            north, east = self._random.uniform(-0.45, 0.45, 2) * zones.across_m[zone] / _METRES_A_DEGREE
            lat, lon = zones.centres[zone]
            self._kerbs[row] = (
                since_s,
                Place(round(float(lat + north), 6), round(float(lon + east / math.cos(math.radians(lat))), 6)),
            )
        return self._kerbs[row][1]

    def _work(self, name: str) -> Iterator[int]:
        """Be a worker, and give the seconds that each thing takes."""
        while True:
            task, wait_s = self._service.next_task(name, self._time, None).result()
            if task is None:
                yield min(wait_s, _LONGEST_WAIT_S)
                continue
            yield self._delayed(task.ride_s)
            again = self._service.next_task(name, self._time, task.origin).result().task
            if again and again.id == task.id:
                yield from self._move(task)

    def _move(self, task: TaskRecord) -> Iterator[int]:
        city, row = self._city, self._rows[task.car]
        origin, to = self._sites.of_cars([task.origin, task.to], [False, False]).tolist()
        if 100 * self._random.random() < self._params.evaluate.failed_pct:
            self._tell(task, "failed", "will_not_go")
        elif not city.take(row, origin, to):
            self._tell(
                task, "failed", "no_space" if city.state.stocks[to]["taken"] >= self._env.spaces[to] else "other"
            )
        else:
            self._tell(task, "begun")
            yield self._delayed(task.drive_s)
            city.park(row)
            self._kerbs[row] = city.now_s, task.to
            self._tell(task, "done")

    def _tell(self, task: TaskRecord, event: Event, cause: str | None = None) -> None:
        # A visitor may have tapped otherwise on this worker's page.
        with contextlib.suppress(ConflictError):
            self._service.report(str(task.id), event, self._time, cause=cause)

    def _delayed(self, seconds: int) -> int:
        return math.ceil(seconds * self._random.lognormal(0, self._params.evaluate.delay))
