import json
from dataclasses import replace

import pytest

from evrp import Plan, Rules, Worker, check
from support import days

PLAN = {
    "status": "optimal",
    "served": 4,
    "bound": 4,
    "routes": [
        {
            "worker": "1",
            "start": "08:12:00",
            "end": "09:24:00",
            "moves": [
                {"pickup": "p1", "delivery": "d1", "pickup_time": "08:22:00", "delivery_time": "08:30:00"},
                {"pickup": "p2", "delivery": "d2", "pickup_time": "09:00:00", "delivery_time": "09:14:00"},
            ],
        }
    ],
    "unserved": [{"id": "d3", "reason": "none in time"}],
}


def edited(old="", new=""):
    assert old in json.dumps(PLAN)
    return Plan.model_validate_json(json.dumps(PLAN).replace(old, new))


def with_request(name, **changes):
    problem = days.small()
    return problem.replace(requests=[replace(r, **changes) if r.id == name else r for r in problem.requests])


def test_a_plan_that_meets_each_limit_exactly_is_valid():
    assert check(edited(), days.small(shift_min=72)) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("08:12:00", "08:12:01", "cannot reach A"),
        ("08:12:00", "08:12:00.001", "cannot reach A"),
        ("09:00:00", "08:59:59", "not yet free"),
        ("08:30:00", "08:29:59", "drive cannot be done"),
        ("08:30:00", "08:30:01", "delivered late"),
        ("09:24:00", "09:23:59", "cannot be back"),
        ("09:24:00", "13:12:01", "longer than 300 minutes"),
        ('"p2"', '"p1"', "p1 is served 2 times"),
        ('"p2"', '"p9"', "p9 is not among the requests"),
        ('"p2"', '"d2"', "d2 is not a pickup"),
        ('"served": 4', '"served": 6', "claims 6"),
        ('"bound": 4', '"bound": 2', "bound of 2 is under"),
        ('"bound": 4', '"bound": 6', "status optimal does not fit"),
        ('"bound": 4', '"bound": 4, "priority": 5, "priority_bound": 5', "total priority of 5"),
        ('"d3"', '"d1"', "d1 is listed as unserved, but is served"),
        ('"d3"', '"d1"', "d3 is neither served nor listed"),
        ('"worker": "1"', '"worker": "1", "excused": "tired"', "only a re-plan may do"),
        ('"pickup": "p2"', '"via": [{"site": "A", "leave": "08:45"}], "pickup": "p2"', "cannot reach C"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_rejected(old, new, fault):
    assert fault in "\n".join(check(edited(old, new), days.small()))


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (days.small(range_km=4), "battery runs out"),
        (with_request("d1", charge_pct=57.6), "57.6% is needed"),
        # The car is full at 09:00 and cannot bank the hours before.
        (with_request("d2", charge_pct=99).replace(rules=Rules(range_km=10, recharge_min=95)), "99% is needed"),
        (with_request("d1", time_s=9 * 3600).replace(rules=Rules(bike_arcs="printed")), "printed bike rule"),
        (days.small([Worker("1", from_s=8 * 3600 + 721)]), "before their hours"),
        (days.small([Worker("1", until_s=9 * 3600)]), "after their hours"),
        (days.small([Worker("1", max_minutes=71.9)]), "longer than 71.9"),
        (days.small([Worker("1", start_site="C")]), "cannot reach A"),
        (days.small([Worker("1", end_site="C")]), "cannot be back at C"),
        (days.small([Worker("a"), Worker("b", end_site="A")]), "1 is not in the crew"),
    ],
)
def test_a_plan_is_held_to_the_problem_it_is_checked_against(problem, fault):
    assert fault in "\n".join(check(edited(), problem))


def test_more_routes_than_workers_are_rejected():
    plan = edited("}, {", '}]}, {"worker": "2", "start": "08:00", "end": "10:00", "moves": [{')
    assert (check(plan, days.small(2)), check(plan, days.small(1))) == ([], ["2 routes for 1 workers"])


def test_a_replan_may_not_rewrite_the_past():
    later = edited("09:00:00", "09:00:00").model_copy(update={"replanned_at": "08:25:00"})
    earlier = edited('"08:12:00", "end"', '"08:11:00", "end"')
    assert check(later, days.small(), earlier=edited()) == []
    assert "had begun, but was changed" in check(later, days.small(), earlier=earlier)[0]
