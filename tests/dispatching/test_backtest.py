from dataclasses import replace

import numpy as np
import pytest

from evrp import DispatchOptions, Worker, backtest, check
from evrp.model.fleet import Trips
from support.streets import HOUR, MONDAY, Twin, commuters, town, trips

QUICK = DispatchOptions(time_limit_s=3, crew_sizes=[])


def made(day, until="99:00"):
    return [
        (m.pickup_time, m.pickup_station, m.delivery_station)
        for r in backtest(day, QUICK)[0].plan.routes
        for m in r.moves
        if m.pickup_time <= until
    ]


def test_the_live_dispatcher_beats_no_crew_serves_what_it_claims_and_repeats_itself():
    day = commuters()
    (result,) = backtest(day, QUICK)
    twin, count = Twin.of_plan(day, result.plan), result.plan.trips
    assert (count.served, twin.skipped, check(result.plan, result.problem)) == (twin.served, 0, [])
    assert count.served >= count.threshold > count.without
    assert backtest(day, QUICK)[0].plan == result.plan


@pytest.mark.parametrize("change", ["later trips", "arrivals"])
def test_the_dispatcher_cannot_peek(change):
    day, now_s = commuters(), 9 * HOUR
    day = replace(day, trips=replace(day.trips, arrive_s=day.trips.depart_s + 3000))
    if change == "later trips":
        other = Trips.join([day.trips[day.trips.depart_s < now_s], trips(*[("B", "C", now_s + n) for n in range(30)])])
    else:
        out = day.trips.arrive_s > now_s
        other = replace(
            day.trips,
            arrive_s=day.trips.arrive_s + 2 * HOUR * out,
            km=np.where(out & (day.trips.depart_s > now_s), 40, np.nan),
        )
    changed = replace(day, trips=other)
    assert made(changed, "09:00:00") == made(day, "09:00:00") != []
    assert change == "arrivals" or made(changed) != made(day)


def test_a_flat_car_is_taken_to_a_free_charger():
    wanted = trips(("B", "C", "10:00"), ("B", "C", "10:10"))
    cars, chargers = [("A", 6), ("A", 6)], {"A": 0, "B": 2, "C": 0, "Depot": 0}
    day = town(
        cars,
        wanted,
        chargers=chargers,
        history={MONDAY: wanted},
        crew=[Worker("w", from_s=7 * HOUR, until_s=12 * HOUR)],
    )
    count = backtest(day, QUICK)[0].plan.trips
    assert (count.without, count.served > 0) == (0, True)


def test_days_and_crew_sizes_give_the_same_runs_on_dask(monkeypatch):
    from distributed import LocalCluster

    days, options = [commuters(seed=seed) for seed in (0, 1)], DispatchOptions(time_limit_s=1, crew_sizes=[2])
    here = backtest(days, options)[0].review
    monkeypatch.delenv("EVRP_OFFLINE")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = backtest(days, options.model_copy(update={"scheduler": cluster.scheduler_address}))[0].review
    assert (there.runs, [point.workers for point in there.crews], len(here.runs)) == (here.runs, [0, 1, 2], 4)


def test_a_backtest_of_served_trips_says_that_it_cannot_show_a_gain():
    day = commuters()
    assert "evrp evaluate" not in str(backtest(day, QUICK)[0])
    assert "evrp evaluate" in str(backtest(replace(day, served_only=True), QUICK)[0])
