import random
from collections import Counter
from dataclasses import replace

import pytest

from evrp import Distances
from evrp.model.fleet import Car
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import CAUSES, new_schedule
from support import streets
from support.days import TOWN
from support.streets import HOUR, town, trips


def outcomes(operations):
    return [CAUSES[code] for code in compile_scenario(operations).simulate().log.trips["outcome"]]


def test_every_trip_and_move_ends_as_in_the_slow_twin():
    seen = Counter()
    for seed in range(400):
        operations, draw = streets.seeded(seed, tick=random.Random(seed).choice([1, 60, 600])), random.Random(seed)
        sites, schedule, routes = operations.distances.sites, new_schedule(2, 6), []
        for number, worker in enumerate(operations.crew):
            moves = [
                (*draw.choices(range(4), k=2), 7 * HOUR + 600 * draw.randrange(9) * bool(n), draw.random() < 0.4)
                for n in range(6)
            ]
            moves[0] = (*moves[0][:2], 0, moves[0][3])
            schedule.moves[number], schedule.sizes[number] = moves, 6
            routes.append((worker, 0, [(sites[a], sites[b], *rest) for a, b, *rest in moves]))
        played, twin = (
            compile_scenario(operations).simulate(compile_crew(operations, operations.crew), schedule),
            streets.Twin(operations, routes),
        )
        made = [
            (time, sites[a], sites[b])
            for row, size in zip(*played.made(), strict=True)
            for a, b, time, _ in row[:size].tolist()
        ]
        assert [CAUSES[code] for code in played.log.trips["outcome"]] == [twin.outcomes[n] for n in range(25)], seed
        assert (sorted(made), played.skipped) == (sorted(twin.made), twin.skipped), seed
        seen.update([*twin.outcomes.values(), *["move"] * len(made)])
    assert min(seen[what] for what in ("served", "no car", "no charge", "no space", "move")) > 300


def test_counting_cars_gives_the_same_day_while_no_battery_runs_low():
    operations = streets.commuters()
    scenario, shifts = compile_scenario(operations), compile_crew(operations, operations.crew)
    assert scenario.counted(shifts, new_schedule(1, 1)) == scenario.simulate().served == 3


def test_a_trip_holds_its_space_from_the_moment_it_leaves_and_a_round_trip_keeps_its_own():
    wanted = trips(("A", "B", "08:00", "12:00"), ("A", "B", "08:01"), ("A", "A", "08:02"))
    assert outcomes(town([("A", 100)] * 2, wanted, spaces={"A": 1, "B": 1})) == ["served", "no space", "served"]


@pytest.mark.parametrize(("charge", "outcome"), [(50, "served"), (49.99, "no charge")])
def test_the_reserve_is_exact(charge, outcome):
    assert outcomes(town([("A", charge)], trips(("A", "B", "09:00", None, 60)), chargers={"A": 0})) == [outcome]


def test_a_car_under_way_serves_from_its_arrival_and_a_booked_one_only_holds_its_space():
    cars = [Car("coming", "A", 90, arrives_s=8 * HOUR), Car("booked", "B", 90, booked_s=9 * HOUR)]
    wanted = trips(("A", "C", "07:59"), ("B", "C", "08:00"), ("A", "B", "08:59"), ("A", "B", "09:00"))
    assert outcomes(town(cars, wanted, spaces={"B": 1})) == ["no car", "no car", "no space", "served"]


def test_a_tables_own_times_take_the_place_of_the_speeds():
    day = town([("A", 90)], trips(("A", "B", "08:00"), ("B", "C", "08:10")))
    slow = Distances(TOWN.sites, TOWN.car_m, TOWN.bike_m, car_s=TOWN.car_m / 2)
    assert (outcomes(day)[1], outcomes(replace(day, distances=slow))[1]) == ("served", "no car")
