import pytest

from evrp.model.evaluation import LogCheck, Money
from evrp.report.evaluation import findings
from evrp.report.evaluation.figures import figure
from evrp.report.evaluation.text import summary
from support.evaluations import evaluation, offers, outcome


@pytest.mark.parametrize(
    ("value", "plain", "signed"),
    [
        (1234.5001, "1,235", "+1,235"),
        (3.14, "3.1", "+3.1"),
        (9.96, "10", "+10"),
        (-0.04, "0", "0"),
        (-20, "-20", "-20"),
    ],
)
def test_figures_are_rounded_and_zero_has_no_sign(value, plain, signed):
    assert (figure(value), figure(value, signed=True)) == (plain, signed)


def test_the_summary_gives_the_loss_each_crew_the_best_and_the_check():
    lines = [" ".join(line.split()) for line in summary(evaluation()).splitlines()]
    assert "With no crew, 150 of 550 wanted trips (27%) are lost, or 30 a day." in lines
    assert "Crew of 2 480 80 (70 to 90) 68 50 +360 (+350 to +370) best" in lines
    assert "Crew of 4 500 100 (90 to 110) 88 100 +240 (+230 to +250)" in lines
    assert "A crew of 2 pays best. In 5 days that saves 80 trips, and earns 360 more after wages." in lines
    assert lines[-1] == "Check: A replay of 20 logged days serves 1,632 trips, where the log has 1,600 (2% more)."


def test_where_no_crew_pays_it_gives_the_wage_at_which_one_would():
    # 28 trips earn 224, in 70 hours.
    result = evaluation(crews=[outcome(2, 28), outcome(4, 30)], best=outcome(0, 0))
    assert findings.verdict(result).endswith("pays for itself. A crew would if an hour of work cost less than 3.2.")
    assert (
        findings.certainty(result)
        == "Doing nothing is the best choice in 5 of 6 draws. Next best: crew of 2, with -56."
    )


def test_a_best_crew_that_is_the_largest_or_may_lose_money_is_said_to_be_so():
    result = evaluation(crews=[outcome(2, 36)], best=outcome(2, 36))
    assert findings.verdict(result).endswith("No larger crew was tried.")
    assert findings.certainty(result).endswith("-2 to +18, so it may also lose money.")


def test_example_prices_a_log_taken_as_it_is_and_a_failed_check_are_pointed_out():
    assert findings.cautions(evaluation()) == []
    assert "example prices" not in summary(evaluation())
    assert "example prices" in summary(evaluation(money=Money(trip=8, worker_hour=20, reward=2)))
    assert "Caution: The log was taken as the whole demand" in summary(evaluation(estimated=False, check=None))
    assert "miss the log's count" in summary(evaluation(check=LogCheck(days=2, logged=100, replayed=94)))


def test_offers_come_with_their_assumption_their_break_even_share_and_a_reward():
    assumption, even, reward = findings.offer_advice(evaluation(offers=offers()))
    assert assumption.startswith("Nobody knows how many customers would take an offer. This assumes that 30%")
    assert even == "Offers alone lose money if fewer than 8.6% take them."
    assert reward == "The suggested reward is 1, if takers grow in proportion to it."
