import pytest

from evrp.roads.conditions import values_at_work


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("(Mo-Fr 07:30-19:30)", "always"),
        ("(Mon-Friday 7.30\N{EN DASH}19.30)", "always"),
        ("(Mo-Fr 07:00-13:00,13:00-19:00; PH off)", "always"),
        ("(sunrise-sunset)", "always"),
        ("dawn-dusk", "always"),
        ("24/7", "always"),
        ("(Mo-Sa 00:00-24:00; We off)", "at times"),
        ("((sunrise+03:00)-sunset)", "at times"),
        ("(17:00-sunrise)", "at times"),
        ("(Su 22:00-09:00)", "at times"),
        ("(7-9h)", "at times"),
        ("(Fr 22:00-09:00)", "never"),
        ("(sunset-sunrise)", "never"),
        ("(Sa,Su,PH)", "never"),
        ("(weight>3.5)", "never"),
        ("(weight>7.5 AND 06:00-22:00)", "never"),
        ("(Nov 01-Mar 31)", "never"),
        ("(2019 May 5-2019 Jun 7)", "never"),
        ("(99:99-00:00)", "never"),
        ("()", "never"),
    ],
)
def test_a_condition_holds_for_all_some_or_none_of_the_working_hours(condition, holds):
    found = values_at_work({"access": "yes", "access:conditional": f"no @ {condition}"}, ["access"], (480, 1080))
    assert [value.text for value in found] == {"always": ["no"], "at times": ["no", "yes"], "never": ["yes"]}[holds]


def test_a_later_clause_overrides_an_earlier_one_and_clauses_may_share_the_day():
    tags = {"access": "no", "access:conditional": "permit @ (Mo-Fr); yes @ (06:00-12:00); yes @ (12:00-20:00)"}
    assert {value.text for value in values_at_work(tags, ["access"], (480, 1080))} == {"yes"}
