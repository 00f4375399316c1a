import numpy as np

from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import CAUSES
from evrp.simulation.walking import car_catchments, place_catchments
from support.kerb import SITES, row
from support.streets import town, trips


def tried(cars, *rows):
    log = compile_scenario(row(cars, trips(*rows, sites=SITES))).simulate().log.trips
    return [(CAUSES[entry["outcome"]], SITES[entry["origin"]]) for entry in log]


def test_fewer_customers_reach_a_car_the_farther_its_zone_is():
    reached = car_catchments(row([]))[SITES.index("z5")]
    shares = [(reached == SITES.index(f"z{zone}")).any(axis=1).mean() for zone in range(5, 9)]
    assert shares[0] == 1
    assert 0.45 < shares[1] < 0.8
    assert 0 < shares[2] < 0.25
    assert shares[3] == 0


def test_a_customer_passes_a_flat_car_for_a_charged_one_next_door():
    rows = [("z5", "z11", f"08:{minute:02d}") for minute in range(40)]
    outcomes = tried([("z5", 5), ("z6", 90)], *rows)
    assert outcomes.count(("served", "z6")) == 1
    assert outcomes.count(("no charge", "z5")) == 39


def test_nobody_walks_to_a_car_three_zones_away():
    assert tried([("z8", 90)], *[("z5", "z0", "08:00")] * 61) == [("no car", "z5")] * 61


def test_nobody_walks_to_a_car_at_stations():
    assert not len(car_catchments(town([])))


def test_stations_near_a_destination_are_listed_nearest_first():
    near = place_catchments(town([]), 5500)
    np.testing.assert_array_equal(near[[0, 3], 0], [[0, 1, 2, -1], [3, 2, 1, -1]])
