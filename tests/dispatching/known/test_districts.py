import numpy as np
import pytest

from evrp import DispatchOptions, check, dispatch
from evrp.common.stopping import Stop
from evrp.dispatching.known import districts, legs, search
from evrp.dispatching.known.districts import District, district_scenario
from evrp.dispatching.known.relaxation import Day, Grid, Prices, Relaxation
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import SERVED, Schedule
from support.streets import Twin, grid_city


@pytest.fixture(scope="module")
def planned():
    day = grid_city()
    found = search.KnownTripsSearch(compile_scenario(day), compile_crew(day, day.crew), seed=0, cores=lambda: 1)
    found.run(Stop(0.3))
    return found


def test_a_district_on_its_own_serves_its_trips_as_the_whole_day_does(planned):
    scenario, played, random = planned.scenario, planned.best, np.random.default_rng(0)
    for _ in range(5):
        workers = random.permutation(len(planned.shifts))[:1]
        moves = played.schedule.moves[workers[0], : played.schedule.sizes[workers[0]]]
        sites = np.union1d(random.permutation(70)[:12] + 1, np.append(moves["origin"], moves["to"]))
        part = district_scenario(scenario, played, District(workers, sites))
        alone = part.simulate(planned.shifts[workers], Schedule(*(table[workers] for table in played.schedule)))
        inside = np.isin(scenario.trips["origin"], sites) | np.isin(scenario.trips["to"], sites)
        others = np.delete(np.arange(len(planned.shifts)), workers)
        rows = [played.schedule.moves[n, : played.schedule.sizes[n]] for n in others]
        driven = sum(int((np.isin(row["origin"], sites) | np.isin(row["to"], sites)).sum()) for row in rows)
        assert (alone.served, alone.skipped) == ((played.log.trips["outcome"][inside] == SERVED).sum() + driven, 0)
        assert len(part.trips) < len(scenario.trips)


def test_a_day_planned_district_by_district_is_valid_and_gains(monkeypatch):
    monkeypatch.setattr(districts, "_MOST_SHARE", 2)
    monkeypatch.setattr(districts, "DISTRICT_TRIPS", 100)
    day = grid_city()
    result = dispatch(day, DispatchOptions(time_limit_s=1, crew_sizes=[], threads=2))
    count, twin = result.plan.trips, Twin.of_plan(day, result.plan)
    assert (check(result.plan, result.problem), twin.served, twin.skipped) == ([], count.served, 0)
    assert count.without + 10 < count.served <= count.bound


def test_far_legs_by_district_and_coarser_steps_never_lower_the_bound(planned):
    scenario, random = planned.scenario, np.random.default_rng(0)
    day, district = Day(scenario, scenario.trips, 60), legs.split_into_districts(scenario.env.ride)
    assert district.max() >= 2
    alone = [planned.shifts[n : n + 1] for n in range(len(planned.shifts))]
    exact = Relaxation(day, alone, district[:0], Grid(20, 0, proving=True))
    split = Relaxation(day, [planned.shifts], district, Grid(60, 6, proving=True))
    for _ in range(4):
        falls = random.exponential(1, (2, *day.shape)) * (random.random((2, *day.shape)) < 0.005)
        falls[..., -1] = 0
        car, space = falls[..., ::-1].cumsum(axis=-1)[..., ::-1]
        space[0] = 0
        tight, loose = (some.bound(Prices(car, space, np.zeros(len(some.teams)))) for some in (exact, split))
        assert planned.best.served <= tight <= loose
