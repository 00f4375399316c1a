import itertools
from dataclasses import replace

import numpy as np

from evrp import Distances, Rules, Worker
from evrp.common.stopping import Stop
from evrp.dispatching.known.bound import trip_bound
from evrp.model.fleet import Car
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import new_schedule
from support import streets
from support.streets import HOUR, town, trips


def bound(operations):
    found, shifts = [], compile_crew(operations, operations.crew, fixed_breaks=False)
    trip_bound(compile_scenario(operations), shifts, rounds=300, stop=Stop(), offer=found.append)
    return min(found)


def most_by_brute_force(operations):
    """Try every plan of up to three moves. All events lie on a grid of five minutes, and so do the moves."""
    scenario, shifts = compile_scenario(operations), compile_crew(operations, operations.crew)
    best, frontier = scenario.simulate().served, [[]]
    for _ in range(3):
        longer = []
        for plan, worker, (origin, to) in itertools.product(
            frontier, range(len(shifts)), itertools.permutations((1, 2, 3), 2)
        ):
            for time in range(plan[-1][3] if plan else 7 * HOUR, 7 * HOUR + 2400, 300):
                schedule = new_schedule(len(shifts), 3)
                for who, *move in [*plan, (worker, origin, to, time)]:
                    schedule.moves[who, schedule.sizes[who]] = (*move, 0)
                    schedule.sizes[who] += 1
                played = scenario.simulate(shifts, schedule)
                if not played.skipped and played.log.moves["time"][worker, schedule.sizes[worker] - 1] == time:
                    best = max(best, played.served)
                    longer.append([*plan, (worker, origin, to, time)])
        frontier = longer
    return best


def test_no_plan_serves_more_than_the_bound():
    tight = below_total = 0
    for seed in range(24):
        day = streets.seeded(seed, cars=3, wanted=8, workers=1 + seed % 4 // 3, hours=1, tick=300)
        wanted = replace(day.trips, depart_s=7 * HOUR + day.trips.depart_s % 2400 // 300 * 300)
        crew = [
            Worker(w.name, w.start_site, w.end_site, 7 * HOUR, 7 * HOUR + 1500 + seed % 3 * HOUR, [25, 45][seed % 2])
            for w in day.crew
        ]
        table = Distances(day.distances.sites, np.ceil(day.distances.car_m / 2500) * 1250, day.distances.bike_m)
        day = replace(
            day,
            trips=replace(wanted, arrive_s=wanted.depart_s + 300),
            cars=[Car(car.name, car.station, 100) for car in day.cars],
            crew=crew,
            distances=table,
            rules=Rules(car_kmh=15, load_min=5, park_min=0),
        )
        most, limit = most_by_brute_force(day), bound(day)
        assert most <= limit, seed
        tight, below_total = tight + (most == limit), below_total + (limit < 8)
    assert tight >= 8
    assert below_total >= 16


def test_the_bound_sees_the_crews_hours():
    wanted = trips(("A", "B", "09:00"), ("A", "B", "09:01"))
    bounds = [bound(town([("C", 90)] * 2, wanted, crew=[Worker("w", from_s=start * HOUR)])) for start in (7, 8, 9)]
    assert bounds == [2, 1, 0]
