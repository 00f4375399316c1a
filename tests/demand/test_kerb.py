"""The estimate for a fleet that parks anywhere, against a town whose wanted trips are known."""

import math

import numpy as np
import pytest

from evrp import Rules, ZoneOptions
from evrp.demand.gaps import Stays
from evrp.demand.kerb.grid import Grid
from evrp.demand.kerb.nearest import RAYS, Customers, Street
from evrp.demand.synthetic.town import PLANE
from evrp.demand.zones import make_zones
from evrp.model.log import Places
from support.towns import KERB, estimated, played, read, total_error, wanted_from


def blurred(points, weights):
    grid = np.stack(np.meshgrid(*[np.arange(-4000, 4001, 250)] * 2), axis=-1).reshape(-1, 1, 2)
    return np.exp(-((grid - points) ** 2).sum(axis=2) / (2 * 600**2)) @ weights


def map_error(operations, history):
    zones = len(operations.zones.sites)
    found = blurred(PLANE.points(*operations.zones.centres.T), wanted_from(operations)[-zones:])
    true = blurred(np.array([wish.origin for wish in history.wishes]), np.ones(len(history.wishes)))
    return np.abs(found - true).sum() / true.sum()


def test_the_estimate_finds_the_customers_who_had_no_car_within_their_walk(tmp_path):
    history = played(KERB)
    operations = estimated(history, tmp_path)
    assert len(history.served) < 0.7 * len(history.wishes)
    assert abs(total_error(operations, history)) < 0.05
    assert map_error(operations, history) < 0.09
    assert wanted_from(operations)[: len(KERB.sites)].sum() == 0


def test_a_car_that_gained_charge_between_two_kerbs_was_taken_to_a_charger_and_off_it(tmp_path):
    history = played(KERB)
    operations = estimated(history, tmp_path)
    days = operations.demand.days.values()
    moves = [move for day in days for move in day.relocations]
    assert len(moves) == pytest.approx(len(history.moves), 0.1)
    assert all(move.charge_pct < 40 for move in moves if move.destination < len(KERB.sites) <= move.origin)
    assert all(car.lat and car.station for day in days for car in day.cars)


def test_snapshots_stand_in_for_vehicle_ids_at_the_kerb(tmp_path):
    history = played(KERB, 1800)
    operations = estimated(history, tmp_path, with_ids=False, snapshots=tmp_path / "snapshots.csv")
    # They do not tell which cars were flat, so the estimate falls short, and says so.
    assert len(history.served) / len(history.wishes) - 1 + 0.15 < total_error(operations, history) < 0.02
    assert "Nothing tells the parked cars' charge" in operations.demand.notes[0]


def test_searches_tell_where_customers_stood(tmp_path):
    history = played(KERB)
    history.write_sightings([(wish.depart_s, wish.origin) for wish in history.wishes], tmp_path / "searches.csv")
    operations = estimated(history, tmp_path, searches=tmp_path / "searches.csv")
    assert abs(total_error(operations, history)) < 0.03
    assert map_error(operations, history) < 0.05


def test_the_nearest_charged_car_is_that_of_a_look_at_every_car():
    random = np.random.default_rng(0)
    lat, lon = PLANE.degrees(random.uniform(-1500, 1500, (300, 2))).T
    grid = Grid(make_zones(list(KERB.sites.values()), lat, lon, ZoneOptions()))
    from_s, pct = random.integers(0, 900, 300), random.uniform(0, 40, 300)
    stays = Stays(np.arange(300), Places(np.zeros(300, int), lat, lon), from_s, from_s + 150, pct, pct)
    street, cars = Street(stays, grid, (250, 750), 0.0), grid.points(lat, lon)
    people = Customers(np.arange(0, 1000, 5), *(cars[:200] + 30).T.copy(), random.uniform(10, 30, 200))
    walks_m, reaches_m = street.walks_m(people), street.reaches_m(people, np.zeros(200))
    for number, (time_s, x, y, needed_pct) in enumerate(zip(*people, strict=True)):
        able = cars[(from_s <= time_s) & (time_s < from_s + 150) & (pct >= needed_pct)] - (x, y)
        assert walks_m[number] == pytest.approx(np.hypot(*able.T).min(initial=750))
        others = able[np.hypot(*able.T) > 20]
        for ray, reach_m in enumerate(reaches_m[number]):
            end = reach_m * np.array([math.cos(2 * math.pi * ray / RAYS), math.sin(2 * math.pi * ray / RAYS)])
            assert np.hypot(*(others - end).T).min(initial=750) == pytest.approx(reach_m, abs=0.1) or reach_m == 750


def test_a_range_that_the_log_contradicts_is_named_and_does_not_swell_the_estimate(tmp_path):
    history = played(KERB)
    operations = estimated(history, tmp_path, rules=Rules(range_km=15))
    assert "rules.range_km" in operations.demand.notes[0]
    assert abs(total_error(operations, history)) < 0.1


def test_cars_that_left_the_fleet_do_not_seem_to_wait_at_the_kerb_for_ever(tmp_path):
    history = played(KERB)
    history.write(tmp_path)
    with (tmp_path / "history.csv").open("a") as file:
        for number, (lat, lon) in enumerate(PLANE.degrees(KERB.middles + 100)):
            file.write(f"sold{number},2026-04-13 00:01,2026-04-13 00:09,45.47,9.18,{lat:.5f},{lon:.5f},2,90,89\n")
    assert abs(total_error(read(history, tmp_path), history)) < 0.06
