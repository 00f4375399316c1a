"""Buffers, breaks and exact ties, against every plan of a tiny day. The rules are worded afresh here."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

from evrp import DispatchOptions, Distances, Rules, Worker, check, dispatch
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import new_schedule
from support.streets import HOUR, Twin, town, trips

TICK, START, TICKS = 300, 7 * HOUR, 9
SITES = ("Depot", "A", "B", "C")


def tiny_day(seed):
    """Every leg takes one tick or two, and 12.5% or 25% of a battery. Cars often have just enough charge."""
    draw = random.Random(seed)
    metres = [[0 if a == b else 1250 * draw.choice([1, 1, 2]) for b in SITES] for a in SITES]
    first, ticks = draw.randrange(5), draw.choice([0, 1, 2])
    window = START + first * TICK, START + (first + ticks + draw.randrange(4)) * TICK
    worker = Worker("w", "Depot", "Depot", START, START + TICKS * TICK, draw.choice([None, 35]), *window, 5 * ticks)
    times = sorted(START + TICK * draw.randrange(2, 10) for _ in range(5))
    wanted = trips(*((*draw.sample(SITES[1:], 2), time, time + 600, 1.25) for time in times), sites=SITES)
    cars = [(draw.choice("AAB"), draw.choice([22.5, 35, 47.5, 100])) for _ in range(3)]
    rules = Rules(car_kmh=15, load_min=5, park_min=0, range_km=10, recharge_min=327.272727, buffer_min=5 * (seed % 3))
    day = town(cars, wanted, spaces={"Depot": 0, "C": draw.choice([1, 3])}, chargers=dict.fromkeys(SITES, 0))
    seconds = [[metre // 1250 * TICK for metre in row] for row in metres]
    table = Distances(SITES, metres, metres, car_s=[[max(0, s - TICK) for s in row] for row in seconds], bike_s=seconds)
    return replace(day, distances=table, crew=[worker], rules=rules)


def leg_s(day, origin, to):
    return int(day.distances.car(origin, to)) // 1250 * TICK


def hours_allow(day, moves):
    """Try every start, end and break on the grid."""
    worker, buffer_s = day.crew[0], 60 * day.rules.buffer_min
    busy = [(time, time + leg_s(day, origin, to)) for origin, to, time in moves]
    places = ["Depot", *(site for origin, to, _ in moves for site in (origin, to)), "Depot"]
    rides = [leg_s(day, *pair) for pair in zip(places[::2], places[1::2], strict=True)]
    free = [START, *(done for _, done in busy)]
    due = [*(time for time, _ in busy), worker.until_s - buffer_s]
    departures = [
        range(since, int(until) - ride + 1, TICK) for since, until, ride in zip(free, due, rides, strict=True)
    ]
    for leaves in itertools.product(*departures):
        if leaves[-1] + rides[-1] + buffer_s - leaves[0] <= 60 * (worker.max_minutes or 300):
            moving = busy + [(leave, leave + ride) for leave, ride in zip(leaves, rides, strict=True) if ride]
            starts = range(worker.break_from_s, worker.break_until_s - worker.break_s + 1, TICK)
            if not worker.break_s or any(all(b <= s or s + worker.break_s <= a for a, b in moving) for s in starts):
                return True
    return False


class Watched(Twin):
    """Notes whether anybody leaves in a car that would not be there, were the crew's deliveries a buffer late."""

    rushed = False

    def __init__(self, day, moves):
        self.deliveries = [(to, time + leg_s(day, origin, to)) for origin, to, time in moves]
        self.pending = list(moves)
        super().__init__(day, [(day.crew[0], 0, [])])

    def go_on(self, *_):
        for origin, to, time in self.pending:
            self.at(time, 1, self.drive, origin, to)

    def drive(self, now, origin, to):
        km = leg_km(self.o, origin, to)
        self.skipped += self.send(now, now + leg_s(self.o, origin, to), origin, to, km, 0, max) != "served"

    def send(self, now, arrive, origin, to, km, reserve, choose):
        able = sum(car[0] >= km / 10 + reserve for car in self.parked[origin])
        fresh = sum(site == origin and 0 <= now - time < 60 * self.o.rules.buffer_min for site, time in self.deliveries)
        outcome = super().send(now, arrive, origin, to, km, reserve, choose)
        self.rushed |= outcome == "served" and able <= fresh
        return outcome


def leg_km(day, origin, to):
    return Fraction(int(day.distances.car(origin, to)), 1000)


def all_plans(day):
    """Yield each plan of up to two moves that the worker can ride between."""
    moves = [(*pair, START + n * TICK) for pair in itertools.permutations("ABC", 2) for n in range(1, TICKS - 1)]
    yield from ([move] for move in moves)
    for one, other in itertools.product(moves, moves):
        if one[2] + leg_s(day, *one[:2]) + leg_s(day, one[1], other[0]) <= other[2]:
            yield [one, other]


def test_the_simulation_allows_just_the_valid_plans_and_the_search_and_the_bound_meet_the_best():
    seen = Counter()
    for seed in range(15):
        day = tiny_day(seed)
        scenario, shifts = compile_scenario(day), compile_crew(day, day.crew, fixed_breaks=False)
        best = Twin(day).served
        for moves in all_plans(day):
            schedule = new_schedule(1, 2)
            schedule.moves[0, : len(moves)] = [(SITES.index(a), SITES.index(b), time, 0) for a, b, time in moves]
            schedule.sizes[0] = len(moves)
            played = scenario.simulate(shifts, schedule)
            as_timed = not played.skipped and (played.made().moves == schedule.moves).all()
            twin = Watched(day, moves) if hours_allow(day, moves) else None
            assert as_timed == bool(twin and not twin.skipped), (seed, moves)
            if as_timed:
                assert (played.served, played.rushed > 0) == (twin.served, twin.rushed), (seed, moves)
                best = best if twin.rushed else max(best, twin.served)
                seen.update(valid=1, rushed=twin.rushed)
        result = dispatch(day, DispatchOptions(time_limit_s=0.3, crew_sizes=[], threads=1))
        count = result.plan.trips
        assert (check(result.plan, result.problem), best <= count.served <= count.bound) == ([], True), seed
        assert all(
            move.slack_s is None or move.slack_s >= 60 * day.rules.buffer_min for move in result.shift_plan.moves
        )
        seen.update(gains=best > count.without, proven=best == count.bound)
    assert min(seen["valid"], 10 * seen["rushed"]) > 200, seen
    assert min(seen["gains"], seen["proven"]) >= 4, seen


@pytest.mark.parametrize("recharge_min", [240, 327.272727, 100.001])
@pytest.mark.parametrize("range_km", [150, 33.3333333])
@pytest.mark.parametrize(("spare_pct", "served"), [(0, 1), (-1e-4, 0)])
def test_a_car_with_exactly_enough_charge_is_moved_and_serves(recharge_min, range_km, spare_pct, served):
    metres = [[0 if a == b else round(range_km * 120, 6) for b in SITES] for a in SITES]
    wanted = trips(("B", "C", "12:00"), sites=SITES)
    day = town([("A", 12 + 12 + 10 + spare_pct)], wanted, chargers=dict.fromkeys(SITES, 0))
    day = replace(
        day, distances=Distances(SITES, metres, metres), rules=Rules(recharge_min=recharge_min, range_km=range_km)
    )
    scenario, schedule = compile_scenario(day), new_schedule(1, 1)
    schedule.moves[0, 0], schedule.sizes[0] = (1, 2, 0, 0), 1
    assert scenario.simulate(compile_crew(day, day.crew), schedule).served == served
