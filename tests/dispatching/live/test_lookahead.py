import numpy as np
import pytest

from evrp.dispatching.live.forecast import Forecast
from evrp.dispatching.live.futures import Fleet
from evrp.dispatching.live.lookahead import Lookahead, Tuning
from evrp.simulation.environment import DUTY
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import SCHEDULED_MOVE, new_schedule
from support import kerb, streets
from support.days import TOWN
from support.streets import HOUR, town, trips

A, B, C = map(TOWN.sites.index, "ABC")
NO_MOVES, PLAIN = np.zeros(0, SCHEDULED_MOVE), Tuning(fading_s=np.inf, forgetting_s=np.inf, onward=1)


def surveyed(operations, tuning=PLAIN):
    """Look ahead at a day whose trips are certain."""
    day = compile_scenario(operations)
    planner = Lookahead(day.env, Forecast(day.trips, day.trips[:0], np.zeros(0), np.zeros(0)), 16, 0, tuning)
    planner.survey(Fleet(day.start_s, day.cars), NO_MOVES, np.zeros(0, DUTY), day.start_s)
    return planner


def test_one_more_car_is_worth_the_lost_trips_that_it_would_serve_in_turn():
    values = surveyed(town([], trips(("A", "B", "08:00"), ("B", "C", "09:00")))).values.car
    np.testing.assert_allclose(values[0], [0, 2, 1, 0])
    assert values[13, A] == 0


def test_one_more_car_costs_the_trip_whose_space_it_takes():
    assert surveyed(town([("A", 90)], trips(("A", "C", "08:00")), spaces={"C": 1})).values.car[0, C] == -1


def test_a_second_car_beside_the_first_is_worth_less_than_one_apart():
    wanted = trips(*[(zone, "Depot", "08:00") for zone in ("z2", "z9")], sites=kerb.SITES)
    values = surveyed(kerb.row([("z2", 90)], wanted, plugs=0)).values.car[0]
    assert [values[kerb.SITES.index(zone)] for zone in ("z2", "z9")] == [0, 1]


def test_the_search_finds_the_one_move_that_saves_a_trip():
    planner = surveyed(town([("B", 90)], trips(("A", "C", "08:00"))))
    shifts = np.zeros(1, DUTY)
    shifts["begins"], shifts["until"] = 7 * HOUR, 12 * HOUR
    routes = planner.improve(shifts, new_schedule(1, 1), NO_MOVES, 2000)
    assert routes.schedule.sizes.tolist() == [1]
    assert routes.schedule.moves[["origin", "to"]][0, 0].tolist() == (B, A)


@pytest.mark.parametrize("seed", range(20))
def test_routes_keep_to_hours_and_breaks_and_leave_the_model_as_they_say(seed):
    planner, shifts = surveyed(streets.seeded(seed), Tuning(move=0, travel=0.01)), np.zeros(3, DUTY)
    shifts["begins"], shifts["until"] = 7 * HOUR, [8 * HOUR, 9 * HOUR, 12 * HOUR]
    shifts["break_from"][1:], shifts["break_until"][1:] = 7 * HOUR + 1800, 8 * HOUR
    env, (_, schedule, times) = planner.env, planner.improve(shifts, new_schedule(3, 1), NO_MOVES, 1500)
    change = np.zeros(4, int)
    for shift, moves, size, begins in zip(shifts, *schedule, times, strict=True):
        site, free = 0, shift["begins"]
        for (origin, to), time in zip(moves[["origin", "to"]][:size].tolist(), begins, strict=False):
            leaves, done = time - env.ride[site, origin], time + env.drive[origin, to]
            assert leaves >= free
            assert done <= shift["break_from"] or leaves >= shift["break_until"]
            site, free = to, done
            np.add.at(change, [origin, to], [-1, 1])
        assert free + env.ride[site, 0] <= shift["until"]
    np.testing.assert_array_equal(planner.stocks.crew["cars"].sum(axis=1), change)


def test_urgency_adds_to_a_trip_that_leaves_soon_and_hardly_to_one_in_three_hours():
    operations = town([], trips(("A", "Depot", "07:10"), ("B", "Depot", "10:00")))
    planner, day = surveyed(operations), compile_scenario(operations)
    np.testing.assert_allclose(planner.values.car[0, [A, B]], 1)
    planner.survey(Fleet(day.start_s, day.cars), NO_MOVES, np.zeros(0, DUTY), day.start_s, urgent=True)
    np.testing.assert_allclose(planner.values.car[0, [A, B]], [2, 1], atol=0.1)
