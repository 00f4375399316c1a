import datetime as dt
from dataclasses import replace

import pytest

from evrp import DispatchOptions, InputError
from evrp.config.evaluate import EvaluateOptions, MoneyOptions, OfferOptions
from evrp.dispatching.evaluation import evaluate
from evrp.dispatching.evaluation.days import draw_days
from evrp.dispatching.evaluation.outcomes import break_even
from evrp.model.calendar import Calendar
from evrp.model.evaluation import Variation
from evrp.model.fleet import Flow
from evrp.model.worker import Worker
from evrp.simulation.environment import compile_environment
from support import kerb
from support.asking import every_day
from support.streets import HOUR, MONDAY, town, trips

TWO_DAYS, ONE_CREW = EvaluateOptions(days=2, draws=2, failed_pct=0), DispatchOptions(crew_sizes=[])
EARLY = Worker("w", from_s=7 * HOUR, until_s=10 * HOUR)


def one_way(**others):
    """Three customers a day drive from A to B at noon, and nobody drives back."""
    history = every_day(trips(*[("A", "B", "12:00")] * 3))
    return town(
        [("A", 90)] * 3, history=history, calendar=Calendar(MONDAY), crew=[EARLY], spaces={"Depot": 0}, **others
    )


def test_cars_carry_over_so_that_only_a_crew_serves_the_second_day():
    result = evaluate(one_way(), options=TWO_DAYS, dispatch=ONE_CREW, money=MoneyOptions(trip=50, worker_hour=10))
    (crew,) = result.crews
    assert (result.wanted, result.without, result.causes["no car"]) == (6, 3, 3)
    assert (crew.served, crew.gain, crew.moves, crew.worker_hours) == (6, 3, 3, 6)
    assert (crew.net, crew.net_gain, result.best.workers, result.best_in_draws) == (240, 90, 1, 2)
    assert result.lost_by_hour[0][12] == 1.5
    assert (result.charge_pct_at_start, result.charge_pct_at_end_without) == (90, 100)


def test_no_crew_is_best_where_pay_outweighs_the_trips_and_a_seed_repeats_itself():
    told = []
    result = evaluate(one_way(), options=TWO_DAYS, progress=lambda *counts: told.append(counts))
    assert ([crew.workers for crew in result.crews], result.best.workers, result.best.net_gain) == ([1, 2], 0, 0)
    assert told == [(done, 10) for done in range(11)]
    assert evaluate(one_way(), options=TWO_DAYS) == result


def test_a_roster_pays_only_for_the_days_that_it_lists():
    result = evaluate(one_way(), options=TWO_DAYS, dispatch=ONE_CREW, roster=lambda date: [EARLY] * (date == MONDAY))
    assert (result.crews[0].worker_hours, result.crews[0].gain) == (3, 0)


def test_a_draw_takes_days_of_the_right_kind_and_hides_them_from_the_dispatcher():
    dates = [MONDAY - dt.timedelta(back) for back in range(1, 29)]
    history = {date: trips(("A", "B" if date.weekday() < 5 else "C", "12:00")) for date in dates}
    week = town([], history=history, calendar=Calendar(MONDAY))
    draws = [draw_days(week, compile_environment(week), 7, number, 4, 0) for number in range(4)]
    assert [draw.trips["to"].tolist() for draw in draws] == [[2] * 5 + [3] * 2] * 4
    assert [len(draw.hidden) for draw in draws] == [7] * 4
    assert set().union(*(draw.hidden for draw in draws)) == set(dates)


def test_a_table_of_flows_is_drawn_from():
    day = replace(one_way(), history={}, flows=[Flow("A", "B", 12, 50)], crew=[])
    result = evaluate(day, options=TWO_DAYS)
    assert (result.wanted, result.without, result.crews) == (pytest.approx(100, abs=25), 3, [])


def test_a_log_of_one_day_and_a_missing_weekend_are_owned_up_to():
    day = replace(one_way(), history={MONDAY - dt.timedelta(3): trips(("A", "B", "12:00"))}, crew=[])
    notes = " ".join(evaluate(day, options=EvaluateOptions(days=6, draws=2)).notes)
    assert "only one weekday" in notes
    assert "no weekend day" in notes


def test_known_trips_alone_are_refused():
    with pytest.raises(InputError, match="--history"):
        evaluate(town([("A", 90)], trips(("A", "B", "12:00"))))


def test_offers_pay_with_takers_and_cost_without():
    wanted = trips(*[("A", "C", "08:10")] * 8, ("A", "B", "08:10"), *[("B", "A", "10:00")] * 6)
    day = town([("A", 90)] * 20, history=every_day(wanted), calendar=Calendar(MONDAY), spaces={"Depot": 0})
    offers = OfferOptions(enabled=True, takers_pct=50, walk_m=3000)
    study = evaluate(replace(day, crew=[]), options=EvaluateOptions(days=1, draws=2), offers=offers).offers
    gains = {variation.value: variation.net_gain for variation in study.by_takers_pct}
    assert gains[0] == -2
    assert gains[50] == study.outcomes[0].net_gain > 10
    assert 0 < study.break_even_takers_pct < 25
    assert study.offered[1][8] == 0.5


def test_the_break_even_share_lies_between_the_variations():
    variations = [Variation(value=value, served=0, net_gain=gain) for value, gain in [(0, -30), (10, -10), (20, 30)]]
    assert (break_even(variations), break_even(variations[:2])) == (12.5, None)


def test_more_plugs_revive_more_flat_cars_and_idle_cars_are_counted():
    history = every_day(trips(*[("z0", "z11", "10:30")] * 12, sites=kerb.SITES))
    crew = [Worker("w", from_s=7 * HOUR, until_s=7 * HOUR + 1200)]
    day = kerb.row([("z1", 5)] * 4, plugs=1, history=history, calendar=Calendar(MONDAY), crew=crew)
    result = evaluate(day, options=TWO_DAYS, dispatch=ONE_CREW)
    today, double = result.plugs
    assert (today.value, double.value, today.net_gain) == (1, 2, 0)
    assert double.served > today.served > result.without == 0
    assert {site.name: site.idle_car_hours for site in result.sites if site.idle_car_hours} == {"z1": 4 * 17 / 2}


def test_a_fleet_with_no_cars_is_refused():
    with pytest.raises(InputError, match="has no cars to evaluate"):
        evaluate(replace(one_way(), cars=[]))
