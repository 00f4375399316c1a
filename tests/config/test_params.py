import pytest

from evrp import InputError
from evrp.config.params import Params
from evrp.config.reference import reference
from evrp.tables.params import read_params
from support.paths import ROOT


def test_the_shipped_parameters_list_every_key_at_its_default():
    shipped = read_params(ROOT / "params.yaml")
    for name in Params.model_fields.keys() - {"cities"}:
        section = getattr(shipped, name)
        assert (section, section.model_fields_set) == (getattr(Params(), name), set(type(section).model_fields))


def test_the_manual_lists_the_parameters_as_they_are_declared():
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == reference() + "\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solve: {wokers: 2}", "solve: unknown key 'wokers' .did you mean 'workers'"),
        ("rules: {car_kmh: 0}", "rules.car_kmh: .*greater than or equal to 1 .got 0"),
        ("reading: {columns: {prioritty: x}}", "no table has a column 'prioritty'"),
        ("solve: {workers: true}", "workers must be a number"),
        ("cities: {'a; ls': }", "cities.a; ls"),
        ("rules:\n  car_kmh: 1\n  car_kmh: 2", "line 3: .*duplicate"),
        ("rules:\n\tcar_kmh: 1", "line 2: is not valid YAML"),
        ("reading: {day: 2026-13-45}", "impossible value"),
    ],
)
def test_wrong_parameters_are_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_params(file(text, "params.yaml"))


def test_a_value_in_braces_may_hold_a_colon(file):
    params = read_params(file("roads: {overpass_url: http://localhost:1/api}\n", "params.yaml"))
    assert params.roads.overpass_url == "http://localhost:1/api"
