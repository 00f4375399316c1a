"""Small problems: one to check on paper, and seeded ones in which each rule binds."""

import random
from dataclasses import replace

import numpy as np

from evrp import Distances, Problem, Request, Rules, Worker, draw_requests
from evrp.common.clock import whole_seconds
from evrp.tables.distances import read_distances
from support.paths import ROOT

# Four sites on a line, 2.5 km apart: each gap takes 6 minutes by car and 10 by bike.
_GAPS = 2500 * abs(np.arange(4)[:, None] - np.arange(4))
TOWN = Distances(["Depot", "A", "B", "C"], _GAPS, _GAPS)


def car(name, station, time, charge=100, priority=1):
    return Request(name, "pickup", station, whole_seconds(time), charge, priority)


def need(name, station, time, charge=0, priority=1):
    return Request(name, "delivery", station, whole_seconds(time), charge, priority)


def small(workers=1, **rules):
    """One worker can do p1 -> d1 and then p2 -> d2. No car is free in time for d3."""
    requests = [car("p1", "A", "08:00", 50), car("p2", "C", "09:00", 80)]
    requests += [need("d1", "B", "08:30", 40), need("d2", "A", "10:00", 60), need("d3", "C", "08:02", 10)]
    return Problem(requests, TOWN, workers, rules=Rules(**rules))


def milan(size, workers, seed=1, pattern="imbalanced", **rules):
    table = read_distances(ROOT / "data/cities/milan/fallback_distances.csv")
    return Problem(
        draw_requests(table.sites[1:], size, seed=seed, pattern=pattern), table, workers, rules=Rules(**rules)
    )


# For each rule: the parameters, the cars' charges, the needs' charges, the minutes over which times spread,
# and the minutes by which needs come later than cars.
REGIMES = {
    "range": ({"range_km": 3.5, "recharge_min": 5}, (90, 100), (0, 20), 120, 20),
    "charge before": ({"range_km": 6, "recharge_min": 60}, (0, 5), (0, 0), 10, 50),
    "charge after": ({"range_km": 40, "recharge_min": 333}, (20, 60), (40, 80), 120, 20),
    "full battery": ({"range_km": 6, "recharge_min": 120}, (100, 100), (97, 100), 10, 50),
    "waiting": ({"shift_min": 100}, (50, 100), (0, 50), 400, 20),
    "shift": ({"shift_min": 62.5}, (50, 100), (0, 50), 60, 20),
    "no handling": ({"shift_min": 45, "load_min": 0, "park_min": 0}, (50, 100), (0, 50), 60, 20),
    "odd numbers": (
        {"shift_min": 81.3, "car_kmh": 23.7, "bike_kmh": 13.1, "range_km": 33.3, "park_min": 0.77},
        (0, 100),
        (0, 70),
        150,
        20,
    ),
}


def seeded(seed, regime=None, *, crew=False, priorities=False, bike_arcs="complete", pairs=4):
    """Draw a day on a table that is neither symmetric nor metric."""
    draw = random.Random(f"{seed} {regime}")
    regime = regime or draw.choice(list(REGIMES))
    rules, cars, needs, spread, lead = REGIMES[regime]
    sites, fraction = ["Depot", "A", "B", "C", "D"], 0.37 * (regime == "odd numbers")
    tables = [[[0 if a == b else draw.randint(200, 6000) + fraction for b in sites] for a in sites] for _ in range(2)]
    requests = [
        Request(
            f"{kind[0]}{number}",
            kind,
            draw.choice(sites[1:]),
            8 * 3600 + lead_s + draw.randrange(spread * 60),
            max(0, draw.randint(*charges) - fraction),
            draw.choice([1, 1, 2, 5, 40]) if priorities else 1,
        )
        for kind, charges, lead_s in (("pickup", cars, 0), ("delivery", needs, 60 * lead))
        for number in range(draw.randint(pairs - 1, pairs))
    ]
    draw.shuffle(requests)
    workers = draw.randint(1, 2)
    if crew:
        starts = [7 * 3600 + draw.randrange((60 + spread // 2) * 60) for _ in range(draw.randint(1, 3))]
        workers = [
            Worker(
                f"w{k}",
                *draw.choices(sites, k=2),
                start,
                start + draw.randint(3000, 14000),
                draw.choice([None, 50, 120]),
            )
            for k, start in enumerate(starts)
        ]
    return Problem(requests, Distances(sites, *tables), workers, rules=Rules(**rules, bike_arcs=bike_arcs))


STREET_RULES = ("buffer", "breaks", "locks", "unplugged", "times")


def with_street_rules(problem, seed, *names):
    """Add to a day any of a buffer, breaks, locks, unplugged cars and a table's own times."""
    draw, requests, crew, table = random.Random(seed), problem.requests, problem.crew, problem.distances
    rules = problem.rules.model_copy(update={"buffer_min": draw.choice([4.5, 12])} if "buffer" in names else {})
    if "breaks" in names:
        windows = [(8 * 3600 + 60 * draw.randrange(70), draw.choice([10, 25]), draw.choice([0, 600])) for _ in crew]
        crew = [
            replace(w, break_from_s=first, break_until_s=first + 60 * minutes + spare, break_minutes=minutes)
            for w, (first, minutes, spare) in zip(crew, windows, strict=True)
        ]
    if "locks" in names:
        crew = [*crew, replace(crew[0], name="extra")][:3]
        requests = [replace(r, worker=draw.choice([None, *(w.name for w in crew)])) for r in requests]
    if "unplugged" in names:
        requests = [replace(r, plugged=draw.random() < 0.5) for r in requests]
    if "times" in names:
        times = np.random.default_rng(seed).choice([np.nan, 200.5, 700, 1300], (2, *table.car_m.shape))
        table = Distances(table.sites, table.car_m, table.bike_m, car_s=times[0], bike_s=times[1])
    return Problem(requests, table, crew, rules=rules)


def on_a_grid(seed, *, recharge_min):
    """Draw a day whose times are multiples of 5 minutes, and charges of 5.5%, so that limits are just met."""
    draw, metres = random.Random(seed), _GAPS * 1.1
    requests = [
        Request(
            f"{kind[0]}{number}",
            kind,
            draw.choice("ABC"),
            8 * 3600 + 300 * draw.randrange(*steps),
            5.5 * draw.randrange(5),
            plugged=draw.random() < 0.6,
        )
        for kind, steps in (("pickup", (0, 8)), ("delivery", (3, 16)))
        for number in range(4)
    ]
    crew = []
    for number in range(draw.randint(1, 2)):
        begins, minutes = 8 * 3600 + 300 * draw.randrange(8), draw.choice([0, 5, 10])
        window = {"break_from_s": begins, "break_until_s": begins + 60 * minutes + draw.choice([0, 300])}
        crew.append(Worker(f"w{number}", max_minutes=5 * draw.randint(8, 18), break_minutes=minutes, **window))
    speeds = {"car_kmh": 33, "bike_kmh": 16.5, "load_min": 2, "park_min": 3}
    rules = Rules(**speeds, range_km=50, recharge_min=recharge_min, buffer_min=draw.choice([0, 5]))
    return Problem(requests, Distances(TOWN.sites, metres.round(), metres.round()), crew, rules=rules)
