import pytest

from evrp import InputError, read_plan


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1: is not JSON"),
        ('{"format": 2}', "has format 2"),
        ('{"served": 1}', "status: Field required"),
        ("[]", "p.json"),
    ],
)
def test_wrong_plans_are_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_plan(file(text, "p.json"))
