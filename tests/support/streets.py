"""Small operators' days, and a plain, slow twin of the simulation that uses none of evrp's arithmetic."""

import datetime as dt
import heapq
import itertools
import math
import random
from fractions import Fraction

import numpy as np

from evrp import Distances, Operations, Rules, Station, Worker
from evrp.common.clock import whole_seconds
from evrp.model.calendar import Calendar
from evrp.model.fleet import UNKNOWN, Car, Trips
from support.brute import exact
from support.days import TOWN

HOUR = 3600
MONDAY = dt.date(2026, 5, 4)


def trips(*rows, sites=TOWN.sites):
    """Make trips of (from, to, depart[, arrive[, km]]); a time is a clock or seconds."""

    def seconds(time):
        return UNKNOWN if time is None else whole_seconds(time) if isinstance(time, str) else time

    rows = [(*row, None, None)[:5] for row in rows]
    return Trips(
        np.array([f"t{number + 1}" for number in range(len(rows))], object),
        *(np.array([sites.index(row[end]) for row in rows], np.int64) for end in (0, 1)),
        *(np.array([seconds(row[time]) for row in rows], np.int64) for time in (2, 3)),
        np.array([row[4] for row in rows], float),
    )


def town(cars, wanted=None, *, spaces=None, chargers=None, crew=None, **others):
    """Put cars, given as (station, charge), on the four sites of the small town at 07:00."""
    stations = [
        Station(name, 45 + number / 44, 9, name == "Depot", (spaces or {}).get(name), (chargers or {}).get(name))
        for number, name in enumerate(TOWN.sites)
    ]
    fleet = [car if isinstance(car, Car) else Car(f"c{number + 1}", *car) for number, car in enumerate(cars)]
    return Operations(stations, TOWN, fleet, 7 * HOUR, wanted, crew=crew or [Worker("w")], **others)


def commuters(days=8, seed=0):
    """Each morning people drive from A to C, which fills up, and each afternoon some drive back."""
    draw = random.Random(seed)

    def one_day():
        there = [("A", "C", 8 * HOUR + draw.randrange(2 * HOUR)) for _ in range(8)]
        return trips(*there, *[("C", "B", 14 * HOUR + draw.randrange(2 * HOUR)) for _ in range(8)])

    history = {MONDAY - dt.timedelta(back): one_day() for back in range(1, days + 1)}
    cars, spaces = [("A", 90)] * 2 + [("B", 90)] * 8, {"Depot": 0, "A": 8, "B": 9, "C": 6}
    crew = [Worker("w", from_s=7 * HOUR, until_s=16 * HOUR, max_minutes=540)]
    return town(cars, one_day(), spaces=spaces, crew=crew, history=history, calendar=Calendar(MONDAY))


def seeded(seed, *, cars=6, wanted=25, workers=2, hours=3, tick=60):
    """Draw a day with few spaces, chargers and kilometres, and with many events in the same second."""
    draw, sites = random.Random(seed), ["Depot", "A", "B", "C"]
    tables = [[[0 if a == b else 1250 * draw.randint(1, 4) for b in sites] for a in sites] for _ in range(2)]
    stations = [Station(s, 45, 9, s == "Depot", draw.choice([None, 1, 2, 3]), draw.choice([None, 0, 1])) for s in sites]

    def time():
        return 7 * HOUR + tick * draw.randrange(hours * HOUR // tick)

    def trip():
        depart = time()
        return (
            *draw.choices(sites[1:], k=2),
            depart,
            draw.choice([None, depart, depart + 600]),
            draw.choice([None, 1.5, 9]),
        )

    fleet = [
        Car(
            f"c{n}",
            draw.choice(sites[1:]),
            draw.choice([0, 20, 20, 100]),
            *draw.choice([()] * 6 + [(time() + 1,), (None, time() + 1)]),
        )
        for n in range(cars)
    ]
    crew = [
        Worker(
            f"w{n}",
            *draw.choices(sites, k=2),
            start := time() - 1800,
            start + draw.randint(2, 10) * 1200,
            draw.choice([None, 45]),
        )
        for n in range(workers)
    ]
    rules = Rules(range_km=draw.choice([12, 150]), recharge_min=draw.choice([60, 240]), park_min=draw.choice([0, 1]))
    return Operations(
        stations,
        Distances(sites, *tables),
        fleet,
        7 * HOUR,
        trips(*(trip() for _ in range(wanted)), sites=sites),
        crew=crew,
        rules=rules,
    )


def grid_city(seed=0):
    """Draw a morning of 400 trips among 70 stations that lie 400 m apart, with four workers."""
    draw, names = random.Random(seed), ["Depot", *(f"s{n}" for n in range(70))]
    points = np.array([(0, 0), *(divmod(n, 10) for n in range(70))])
    metres = 400 * np.abs(points[:, None] - points).sum(axis=-1)
    stations = [Station(name, 45, 9, name == "Depot", 0 if name == "Depot" else 4) for name in names]
    wanted = trips(
        *((*draw.sample(names[1:], 2), 7 * HOUR + draw.randrange(3 * HOUR)) for _ in range(400)), sites=names
    )
    cars = [Car(f"c{n}", names[1 + n % 70], 100) for n in range(140)]
    crew = [Worker(f"w{n}", from_s=7 * HOUR, until_s=10 * HOUR) for n in range(4)]
    return Operations(stations, Distances(names, metres, metres), cars, 7 * HOUR, wanted, crew=crew)


class Twin:
    """The rules of a day as they are worded. A route is (worker, start, [(from, to, time, emptiest)])."""

    def __init__(self, operations, routes=()):
        self.o, self.queue, self.order = operations, [], itertools.count()
        self.stations = {station.name: station for station in operations.stations}
        self.parked = {name: [] for name in self.stations}
        self.taken = {name: sum(car.station == name for car in operations.cars) for name in self.stations}
        self.outcomes, self.made, self.skipped = {}, [], 0
        for car in sorted(operations.cars, key=lambda car: car.charge_pct):
            if car.booked_s is None and car.arrives_s is None:
                self.park(operations.snapshot_s, car.station, exact(car.charge_pct) / 100)
        for car in operations.cars:
            if car.booked_s:
                self.at(car.booked_s, 0, self.release, car.station)
            elif car.arrives_s:
                self.at(car.arrives_s, 0, self.park, car.station, exact(car.charge_pct) / 100)
        for worker, planned, moves in routes:
            start = max(planned, worker.from_s, operations.snapshot_s)
            until = min(worker.until_s, start + 60 * (worker.max_minutes or operations.rules.shift_min))
            self.go_on(start, worker.start_site, list(moves), worker.end_site, until)
        for number, depart in enumerate(operations.trips.depart_s.tolist()):
            self.at(depart, 2, self.trip, number)
        while self.queue:
            time, _, _, action, arguments = heapq.heappop(self.queue)
            action(time, *arguments)
        self.served = sum(outcome == "served" for outcome in self.outcomes.values())

    @classmethod
    def of_plan(cls, operations, plan, without=None):
        crew = {worker.name: worker for worker in operations.crew}
        return cls(
            operations,
            [
                (
                    crew[route.worker],
                    whole_seconds(route.start),
                    [
                        (m.pickup_station, m.delivery_station, whole_seconds(m.pickup_time), m.take == "emptiest")
                        for m in route.moves
                        if m is not without
                    ],
                )
                for route in plan.routes
            ],
        )

    def at(self, time, rank, action, *arguments):
        heapq.heappush(self.queue, (time, rank, next(self.order), action, arguments))

    def ride_s(self, origin, to):
        return math.ceil(exact(self.o.distances.bike(origin, to)) * Fraction(18, 5) / exact(self.o.rules.bike_kmh))

    def release(self, _, station):
        self.taken[station] -= 1

    def park(self, now, station, charge):
        chargers = self.stations[station].chargers
        plugged = chargers is None or sum(car[2] for car in self.parked[station]) < chargers
        self.parked[station].append([charge, now, plugged])

    def send(self, now, arrive, origin, to, km, reserve, choose):
        def charge(car):
            return min(1, car[0] + car[2] * (now - car[1]) / (60 * exact(self.o.rules.recharge_min)))

        used, spaces = km / exact(self.o.rules.range_km), self.stations[to].capacity
        if not (able := [car for car in self.parked[origin] if charge(car) >= used + reserve]):
            return "no charge" if self.parked[origin] else "no car"
        if to != origin and spaces is not None and self.taken[to] >= spaces:
            return "no space"
        car = choose(able, key=charge)
        self.parked[origin] = [other for other in self.parked[origin] if other is not car]
        self.taken[origin] -= 1
        self.taken[to] += 1
        self.at(arrive, 0, self.park, to, charge(car) - used)
        return "served"

    def trip(self, now, number):
        wanted, sites = self.o.trips, self.o.distances.sites
        origin, to = sites[wanted.origin[number]], sites[wanted.destination[number]]
        km = exact(self.o.distances.car(origin, to)) / 1000 if origin != to else exact(self.o.round_trip_km)
        km = km if math.isnan(wanted.km[number]) else exact(wanted.km[number])
        arrive = int(wanted.arrive_s[number])
        arrive = now + math.ceil(km * 3600 / exact(self.o.rules.car_kmh)) if arrive == UNKNOWN else arrive
        self.outcomes[number] = self.send(now, arrive, origin, to, km, exact(self.o.reserve_pct) / 100, max)

    def go_on(self, now, site, moves, home, until):
        if moves:
            self.at(max(now + self.ride_s(site, moves[0][0]), moves[0][2]), 1, self.move, moves, home, until)

    def move(self, now, moves, home, until):
        (origin, to, _, emptiest), rules = moves[0], self.o.rules
        km = exact(self.o.distances.car(origin, to)) / 1000
        done = now + math.ceil(60 * exact(rules.load_min + rules.park_min) + km * 3600 / exact(rules.car_kmh))
        in_time = done + self.ride_s(to, home) <= until
        if in_time and self.send(now, done, origin, to, km, 0, min if emptiest else max) == "served":
            self.made.append((now, origin, to))
            self.go_on(done, to, moves[1:], home, until)
        else:
            self.skipped += 1
            self.go_on(now, origin, moves[1:], home, until)
