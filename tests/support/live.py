"""A small town with a live service, and a dispatcher that does as it is told."""

import contextlib
import datetime as dt
import threading
import time

import httpx
import numpy as np

from evrp.config.params import Params
from evrp.dispatching.live.interface import Decision, Task
from evrp.model.calendar import Calendar
from evrp.model.distances import Distances
from evrp.model.operations import Operations
from evrp.model.station import Station
from evrp.model.worker import Worker
from evrp.model.zones import Zones
from evrp.service import server
from evrp.service.records import Place
from evrp.service.shifts import daily_roster
from evrp.service.store import Store
from evrp.tables.roster import Roster

TOKEN = "the-operators-token"
MONDAY = dt.date(2026, 5, 4)
STATIONS = [
    Station("Depot", 45.0, 9.0, True, 0, 0),
    Station("A", 45.01, 9.0, False, 8, 2, id="101"),
    Station("B", 45.02, 9.0, False, 8, 1),
    Station("C", 45.03, 9.0, False, 8, 0),
]
KERB = [Station(f"zone {n}", 45.005 + 0.01 * n, 9.02, chargers=0) for n in range(3)]
DEPOT, A, B, C, ZONE_0, ZONE_1, ZONE_2 = range(7)
CREW = [Worker(name, from_s=6 * 3600, until_s=13 * 3600, max_minutes=420) for name in ("w1", "w2")]


def _locate(lat, lon):
    row = np.floor((lat - 45) / 0.01).astype(np.int64)
    return np.where((row >= 0) & (row < 3) & (lon >= 9.01) & (lon < 9.03), row, -1)


def town(*, floating=False, time_zone="Europe/Rome", stations=STATIONS):
    """Put the sites 1 km apart in a row: a ride to the next takes 4 minutes, and a drive 2.4 and 2 of handling."""
    sites = stations + KERB * floating
    metres = 1000 * abs(np.subtract.outer(*[np.arange(len(sites))] * 2))
    rings = [
        [(z.lat + a, z.lon + b) for a, b in ((-0.005, -0.01), (-0.005, 0.01), (0.005, 0.01), (0.005, -0.01))]
        for z in KERB
    ]
    zones = Zones(KERB, np.array([(z.lat, z.lon) for z in KERB]), np.full(3, 1000.0), rings, _locate, (250, 750))
    distances, calendar = Distances([s.name for s in sites], metres, metres), Calendar(MONDAY, None, time_zone)
    return Operations(sites, distances, [], 0, calendar=calendar, zones=zones if floating else None)


class Obedient:
    """Sends the first free car that is elsewhere to `to`, and keeps the last state that it saw."""

    def __init__(self):
        self.to, self.state, self.offered, self.asked_for_offers = B, None, [B], 0
        self.thinking = lambda: None

    def decide(self, state, worker):
        self.state = state
        assert next(w for w in state.workers if w.id == worker).task is None
        self.thinking()
        taken = {w.task.car for w in state.workers if w.task}
        free = [c for c in state.cars if c["parked"] and c["usable"] and c["site"] != self.to and c["id"] not in taken]
        if self.to is None or not free:
            return Decision(None, 300)
        return Decision(Task(int(free[0]["id"]), int(free[0]["site"]), self.to))

    def shortages(self, _state):
        return np.array([0, 0, 2.5, 0.4])

    def offers(self, state):
        self.state, self.asked_for_offers = state, self.asked_for_offers + 1
        return self.offered


def at(clock, day=0):
    """Write a time on the Monday, or some days later."""
    return f"{MONDAY + dt.timedelta(day)}T{clock}"


def car(name, site=A, charge_pct=80, **more):
    station = STATIONS[site]
    place = {"lat": station.lat, "lon": station.lon, "station": station.name}
    return {"car": name, **place, "charge_pct": charge_pct, "plugged": False} | more


class Live:
    """A service, called without HTTP. Times are `HH:MM` on the Monday, or whole ISO 8601 times."""

    def __init__(self, path, crew=CREW, *, by_calls=True, params=None, **kind):
        self.dispatcher, self.params = Obedient(), Params.model_validate(params or {})
        roster = crew if isinstance(crew, Roster) else daily_roster(crew)
        self.service = server.create_service(
            town(**kind), roster, self.dispatcher, Store(path), self.params, by_calls=by_calls
        )

    @staticmethod
    def time(text):
        return text and dt.datetime.fromisoformat(text if "T" in text else at(text))

    def put(self, time, *cars):
        return self.service.put_fleet(self.time(time), cars)

    def ask(self, time, worker="w1", site=DEPOT):
        return self.service.next_task(worker, self.time(time), Place(STATIONS[site].lat, STATIONS[site].lon)).result()

    def tell(self, time, task, event, **more):
        return self.service.report(str(task.id), event, self.time(time), **more)

    def states(self):
        return [task.state for task in self.service.all_tasks()]

    def seen(self, time, worker="w2"):
        """Give the state that the dispatcher sees when a worker asks, and give them no task."""
        to, self.dispatcher.to, self.dispatcher.state = self.dispatcher.to, None, None
        self.ask(time, worker)
        self.dispatcher.to = to
        return self.dispatcher.state


@contextlib.contextmanager
def served(live):
    """Run a service on a free port of this machine, and give the operator's client."""
    taken = server.bound_socket("127.0.0.1", 0)
    running = server.http_server(server.application(live.service, TOKEN, live.params))
    thread = threading.Thread(target=running.run, args=([taken],), daemon=True)
    thread.start()
    while not running.started and thread.is_alive():
        time.sleep(0.01)
    settings = {"trust_env": False, "verify": False, "timeout": 60}
    try:
        with httpx.Client(base_url=server.address_of(taken), headers=bearer(TOKEN), **settings) as client:
            yield client
    finally:
        running.should_exit = running.force_exit = True
        thread.join()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
