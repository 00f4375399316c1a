import pytest

from evrp.roads.access import directions

WORKING_HOURS = 8 * 60, 18 * 60


# A letter for each direction: Open, Pushed, Local, permiT or Closed.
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
        ("access=private|bicycle=designated", "TT", "OO"),
        ("access=no|motorcar=yes", "OO", "CC"),
        ("access=destination", "LL", "OO"),
        ("motor_vehicle:backward=no", "OC", "OO"),
        ("vehicle=no", "CC", "PP"),
        ("bicycle=use_sidepath", "OO", "PP"),
        ("motor_vehicle:conditional=no @ (Mo-Fr 07:30-19:30)", "TT", "OO"),
        ("motor_vehicle:conditional=no @ (22:00-06:00)", "OO", "OO"),
        ("motor_vehicle:conditional=no @ (Su)", "OO", "OO"),
        ("oneway:conditional=yes @ (07:00-09:00)", "OC", "OP"),
    ],
)
def test_tags_open_each_direction_to_each_mode(tags, car, bike):
    tags = {"highway": "residential"} | dict(tag.split("=") for tag in tags.split("|") if tag)
    found = ["".join("OPLTC"[level] for level in directions(tags, mode, WORKING_HOURS)) for mode in ("car", "bike")]
    assert found == [car, bike]
