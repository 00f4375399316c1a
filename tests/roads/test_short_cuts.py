"""A street runs 1,400 m round three sides of a field, from 2 to 5. Other ways cross the field in 600 m."""

import pytest

from evrp.config.roads import RoadOptions
from evrp.roads.data import RoadData, Way
from evrp.roads.routing import RoadMap, build_networks
from support import maps

TRACK, SERVICE = {"highway": "track"}, {"highway": "service"}
DRIVE, PRIVATE = SERVICE | {"service": "driveway"}, {"highway": "residential", "access": "private"}


def field(first, rest, *, depth=4, gate=None):
    """Cross the field by `first` for 100 m, to node 7, and by `rest` from there."""
    places = {1: (0, -2), 2: (0, 0), 3: (depth, 0), 4: (depth, 6), 5: (0, 6), 6: (0, 8), 7: (0, 1), 8: (0, 3)}
    ways = {1: Way([1, 2, 3, 4, 5, 6], {"highway": "residential"}), 2: Way([2, 7], first), 3: Way([7, 8, 5], rest)}
    return RoadData({node: maps.point(*place) for node, place in places.items()}, ways, {8: gate} if gate else {})


def metres(data, column, mode="car", **options):
    """Measure from a site in the bottom row to one 100 m beyond the field, which must be as far as the way back."""
    sites = [maps.site("a", 0, column), maps.site("b", 0, 7)]
    table = RoadMap(build_networks(data), sites, RoadOptions(**options)).distances()
    there, back = (round(getattr(table, mode)(*pair), -1) for pair in ("ab", "ba"))
    assert there == back
    return there


@pytest.mark.parametrize("speeds", ["flat", "by_class"])
@pytest.mark.parametrize("tags", [TRACK, DRIVE, PRIVATE, {"highway": "road", "access": "destination"}])
def test_a_car_at_a_corner_keeps_to_the_streets(tags, speeds):
    assert metres(field(tags, tags), 0, speeds=speeds) == 1500


@pytest.mark.parametrize(
    ("first", "rest"),
    [
        (DRIVE, TRACK),
        (DRIVE, PRIVATE),
        (SERVICE, DRIVE),
        (PRIVATE, TRACK),
        (TRACK, PRIVATE),
        (TRACK, TRACK),
        (PRIVATE, PRIVATE),
    ],
)
def test_a_car_on_a_local_way_goes_back_to_the_street_and_not_across_the_field(first, rest):
    assert metres(field(first, rest), 0.5) == 1550


def test_a_car_may_leave_a_track_by_a_drive_and_a_car_park_by_either_exit():
    assert metres(field(TRACK, DRIVE), 0.5) == metres(field(DRIVE, DRIVE), 0.5) == 650


def test_a_private_gate_is_no_short_cut_out_of_a_car_park():
    assert metres(field(DRIVE, DRIVE, gate={"barrier": "gate", "access": "private"}), 0.5) == 1550


def test_only_a_public_service_road_is_passed_through_and_only_to_save_a_long_way_round():
    found = [metres(field(tags, tags, depth=depth), -1) for tags in (SERVICE, DRIVE, TRACK) for depth in (4, 10)]
    assert found == [1600, 800, 1600, 2800, 1600, 2800]


def test_a_bike_takes_a_track_but_no_private_way():
    assert [metres(field(tags, tags), 0, "bike") for tags in (TRACK, PRIVATE)] == [700, 1500]
    assert metres(field(PRIVATE, PRIVATE), 0.5, "bike") == 1550


def test_avoiding_a_track_adds_nothing_to_the_time_spent_on_it():
    options = RoadOptions(speeds="by_class", car_kmh={"residential": 36, "other": 18}, corner_s=0)
    sites = [maps.site("a", 0, 5), maps.site("b", 0, 7)]
    assert RoadMap(build_networks(field(TRACK, TRACK)), sites, options).distances().car_s[0, 1] == 20 + 10


def test_two_sites_at_the_ends_of_one_private_way_are_joined_by_the_streets():
    sites = [maps.site("a", 0, 0.5), maps.site("b", 0, 5.5)]
    table = RoadMap(build_networks(field(PRIVATE, PRIVATE)), sites).distances()
    assert [table.car_m[0, 1], table.bike_m[0, 1]] == pytest.approx([1500, 1500], abs=5)
