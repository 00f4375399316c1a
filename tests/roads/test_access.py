import pytest

from evrp.roads.access import Access, directions, matters, passage

WORKING_HOURS = 8 * 60, 18 * 60


# A letter for each direction: Open, Pushed, Local, permiT, priVate or Closed.
@pytest.mark.parametrize(
    ("tags", "car", "bike"),
    [
        ("", "OO", "OO"),
        ("oneway=yes", "OC", "OP"),
        ("oneway=-1", "CO", "PO"),
        ("oneway=reversible", "CC", "PP"),
        ("junction=roundabout", "OC", "OP"),
        ("junction=roundabout|oneway=no", "OO", "OO"),
        ("highway=motorway", "OC", "CC"),
        ("highway=motorway_link|oneway=no", "OO", "CC"),
        ("highway=trunk|motorroad=yes", "OO", "CC"),
        ("oneway=yes|oneway:bicycle=no", "OC", "OO"),
        ("oneway=yes|cycleway:left=opposite_lane", "OC", "OO"),
        ("oneway=yes|cycleway:left:oneway=-1", "OC", "OO"),
        ("oneway:bicycle=yes", "OO", "OP"),
        ("highway=cycleway|access=yes", "CC", "OO"),
        ("highway=footway", "CC", "PP"),
        ("highway=footway|bicycle=yes", "CC", "OO"),
        ("highway=pedestrian|motor_vehicle=yes", "OO", "PP"),
        ("highway=service", "LL", "OO"),
        ("highway=steps|bicycle=yes", "CC", "PP"),
        ("access=no", "CC", "CC"),
        ("access=private|bicycle=designated", "VV", "OO"),
        ("access=no|motorcar=yes", "OO", "CC"),
        ("access=destination", "LL", "OO"),
        ("motor_vehicle:backward=no", "OC", "OO"),
        ("vehicle=no", "CC", "PP"),
        ("bicycle=use_sidepath", "OO", "PP"),
        ("motor_vehicle:conditional=no @ (Mo-Fr 07:30-19:30)", "TT", "OO"),
        ("motor_vehicle:conditional=no @ (22:00-06:00)", "OO", "OO"),
        ("motor_vehicle:conditional=no @ (Su)", "OO", "OO"),
        ("oneway:conditional=yes @ (07:00-09:00)", "OC", "OP"),
        ("motor_vehicle=no|motor_vehicle:conditional=yes @ (sunrise-sunset)", "OO", "OO"),
        ("motor_vehicle=no|motor_vehicle:conditional=yes @ (06:00-12:00)", "CC", "OO"),
        ("highway=cycleway|motor_vehicle=yes", "OO", "OO"),
        ("highway=path|motorcar=destination", "LL", "OO"),
        ("highway=footway|vehicle=permissive", "OO", "OO"),
        ("highway=busway|motor_vehicle=designated", "OO", "CC"),
        ("highway=path|motor_vehicle=private", "CC", "OO"),
        ("highway=path|motor_vehicle=unknown", "CC", "OO"),
        ("highway=cycleway|motor_vehicle:conditional=no @ (08:00-10:00)", "CC", "OO"),
        ("highway=steps|motor_vehicle=yes", "CC", "PP"),
        ("highway=service|motor_vehicle=yes", "OO", "OO"),
        ("highway=service|service=driveway|motor_vehicle=yes", "LL", "OO"),
        ("highway=service|service=emergency_access", "CC", "OO"),
        ("highway=service|service=emergency_access|motorcar=yes", "OO", "OO"),
        ("highway=motorway|bicycle=yes", "OC", "OC"),
        ("highway=track", "LL", "OO"),
        ("highway=track|motor_vehicle=agricultural;forestry", "CC", "OO"),
        ("impassable=yes", "CC", "CC"),
        ("status=impassable|foot=yes", "CC", "PP"),
        ("smoothness=impassable", "CC", "PP"),
        ("smoothness=horrible", "LL", "OO"),
        ("4wd_only=yes", "LL", "OO"),
        ("surface=gravel", "OO", "OO"),
        ("maxheight:forward=1.2", "CO", "OO"),
    ],
)
def test_tags_open_each_direction_to_each_mode(tags, car, bike):
    tags = {"highway": "residential"} | dict(tag.split("=") for tag in tags.split("|") if tag)
    found = ["".join("OPLTVC"[level] for level in directions(tags, mode, WORKING_HOURS)) for mode in ("car", "bike")]
    assert found == [car, bike]


@pytest.mark.parametrize(
    ("key", "stopping", "passing"),
    [
        (
            "maxwidth",
            ["1.2", "1,5 m", "150 cm", "1500mm", "4'", "4' 6\"", "5 ft 2 in", "4'6"],
            ["2", "6'6\"", "7 ft", "0"],
        ),
        ("maxwidth:physical", ["1.2"], ["2.1"]),
        ("width", ["1.5", ".9"], ["2.5", "narrow", "1-3"]),
        ("maxheight", ["1.1 m", '48"'], ["1.9", "3.5", "default", "none", "below_default", ""]),
        ("maxweight", ["0.5", "750 kg", "1,000 lbs"], ["3.5", "3,5 t", "3,500 kg", "2 st"]),
        ("maxlength", ["2.5"], ["12"]),
    ],
)
def test_a_limit_in_any_unit_stops_a_car_on_a_way_or_at_a_node_only_if_no_car_fits(key, stopping, passing):
    for value in stopping + passing:
        right = Access.CLOSED if value in stopping else Access.OPEN
        assert directions({"highway": "residential", key: value}, "car", WORKING_HOURS) == (right, right), value
        assert passage({"barrier": "height_restrictor", key: value}, "car", WORKING_HOURS) == right, value


@pytest.mark.parametrize(
    ("tags", "car_and_bike"),
    [
        ("barrier=log", "CO"),
        ("barrier=tank_trap", "CO"),
        ("barrier=something_new", "CO"),
        ("barrier=gate;bollard", "CO"),
        ("barrier=hedge", "CC"),
        ("barrier=cattle_grid", "OO"),
        ("barrier=lift_gate", "OO"),
        ("barrier=kerb", "OO"),
        ("barrier=kerb|kerb=raised", "CO"),
        ("barrier=bollard|bollard=rising", "OO"),
        ("barrier=bollard|bollard=rising|motor_vehicle=permit", "TO"),
        ("barrier=bollard|access=yes", "CO"),
        ("barrier=bollard|motorcar=yes", "OO"),
        ("barrier=chain|access=private", "VV"),
        ("barrier=gate|locked=yes", "CC"),
        ("barrier=gate|locked=yes|foot=yes", "CO"),
        ("barrier=gate|locked=yes|bicycle=designated", "CO"),
        ("barrier=gate|access=no|motor_vehicle=yes", "OC"),
        ("barrier=gate|access:conditional=no @ (sunset-sunrise)", "OO"),
        ("motor_vehicle=no", "CO"),
        ("maxwidth=1", "CO"),
    ],
)
def test_a_node_lets_each_mode_through_or_stops_it(tags, car_and_bike):
    node = dict(tag.split("=") for tag in tags.split("|"))
    assert matters(node)
    assert "".join("OPLTVC"[passage(node, mode, WORKING_HOURS)] for mode in ("car", "bike")) == car_and_bike


def test_the_access_of_a_crossing_or_a_car_park_says_nothing_of_the_street_through_it():
    assert not matters({"highway": "crossing", "access": "no"})
    assert not matters({"amenity": "parking_entrance", "access": "private"})
