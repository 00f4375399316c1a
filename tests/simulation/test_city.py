import random

import numpy as np
import pytest

from evrp.config.evaluate import OfferOptions
from evrp.simulation.city import City
from evrp.simulation.rewards import compile_offers
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import CAUSES
from support import streets
from support.days import TOWN
from support.streets import HOUR, town, trips

A, B, C = map(TOWN.sites.index, "ABC")


def city_of(operations, **others):
    day = compile_scenario(operations)
    return City(day.env, day.cars, day.trips, day.start_s, **others)


def test_a_city_that_is_stopped_again_and_again_ends_as_a_day_simulated_at_once():
    for seed in range(200):
        operations = streets.seeded(seed, tick=random.Random(seed).choice([1, 60, 600]))
        city = city_of(operations)
        for until_s in range(7 * HOUR, 11 * HOUR, 600):
            city.advance(until_s)
        at_once = compile_scenario(operations).simulate().log.trips
        for field in ("outcome", "car"):
            np.testing.assert_array_equal(city.outcomes[field], at_once[field], err_msg=f"seed {seed}")


def test_a_worker_takes_the_named_car_and_leaves_the_others_to_customers():
    city = city_of(town([("A", 90), ("A", 50), ("A", 70)], trips(*[("A", "C", "08:00")] * 3), chargers={"A": 0}))
    assert city.take(1, A, B)
    assert not city.take(1, A, B)
    city.park(1)
    city.advance(9 * HOUR)
    assert city.outcomes["car"].tolist() == [0, 2, -1]
    assert city.state.cars["station"].tolist() == [C, B, C]


@pytest.mark.parametrize(("charge", "spaces"), [(0, 1), (90, 0)])
def test_a_named_car_stays_without_the_charge_or_a_space(charge, spaces):
    assert not city_of(town([("A", charge)], spaces={"B": spaces})).take(0, A, B)


def test_takers_end_at_the_offer_and_those_who_came_anyway_are_paid_too():
    operations = town([("A", 90)] * 300, trips(*[("A", "C", "08:00")] * 200, *[("A", "B", "08:00")] * 100))
    offers = compile_offers(operations, OfferOptions(takers_pct=30, walk_m=3000))
    offers.offered[B] = True
    city = city_of(operations, offers=offers)
    city.advance(12 * HOUR)
    at_b = int((city.state.cars["station"] == B).sum())
    assert at_b == pytest.approx(100 + 0.3 * 200, abs=4)
    assert city.outcomes["paid"].sum() == at_b


def test_an_offer_saves_a_takers_trip_to_a_full_station():
    operations = town([("A", 90)], trips(("A", "C", "08:00")), spaces={"C": 0})
    offers = compile_offers(operations, OfferOptions(takers_pct=100, walk_m=3000))
    offers.offered[B] = True
    outcomes = []
    for city in (city_of(operations), city_of(operations, offers=offers)):
        city.advance(9 * HOUR)
        outcomes.append(CAUSES[city.outcomes["outcome"][0]])
    assert outcomes == ["no space", "served"]
