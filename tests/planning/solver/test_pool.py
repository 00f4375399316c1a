from evrp import Problem, Worker
from evrp.common.stopping import Stop
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver.search.pool import RoutePool
from support import days

REQUESTS = [*(days.car(f"p{n}", "A", "08:00") for n in range(4)), *(days.need(f"d{n}", "B", "12:00") for n in range(4))]
FIRST, SECOND = [[0, 4, 1, 5], [2, 6]], [[2, 6, 3, 7], [0, 4]]


def recombined(crew, stop):
    pool = RoutePool(compile_graph(Problem(REQUESTS, days.TOWN, crew)))
    pool.add(SECOND, 6)
    return pool.recombine(FIRST, stop, 0, 1.0)


def test_the_best_routes_of_two_plans_make_a_better_one():
    assert sorted(recombined(2, Stop())) == [FIRST[0], SECOND[0]]


def test_a_route_stays_with_its_kind_of_worker():
    assert recombined([Worker("a"), Worker("b", max_minutes=100)], Stop()) in (FIRST, SECOND)


def test_with_no_time_the_plan_stands():
    assert recombined(2, Stop(0)) == FIRST
