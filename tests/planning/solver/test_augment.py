import numpy as np
import pytest

from evrp import Problem
from evrp.planning.actions.arcs import workable_pairs
from evrp.planning.actions.graph import compile_graph
from evrp.planning.solver.bounds.matching import best_matching
from evrp.planning.solver.search.augment import augment, new_paths
from evrp.planning.solver.search.edits import Weights
from evrp.planning.solver.search.neighbours import find_neighbours
from evrp.planning.solver.search.state import new_state, read_routes
from support import days


def augmented(problem, routes, times=1):
    graph = compile_graph(problem)
    neighbours = find_neighbours(graph, workable_pairs(graph))
    state = new_state(graph, routes, neighbours.usable, [0])
    for _ in range(times):
        augment(graph, state, neighbours, Weights(5000.0, 100.0, 0.0, 0.0, 0.0, 0.0), new_paths(graph, 10_000), 1)
    routes = read_routes(state.nodes, state.routes["size"])
    return routes, state, new_state(graph, routes, neighbours.usable, [0])


def test_a_move_is_added_although_the_unserved_car_does_not_fit_the_unserved_need():
    requests = [days.car("early", "A", "08:00"), days.car("late", "A", "10:00")]
    requests += [days.need("soon", "B", "09:00"), days.need("later", "B", "11:00")]
    early, late, soon, later = range(4)
    routes, state, _ = augmented(Problem(requests, days.TOWN, 1), [[early, later]])
    assert routes == [[early, soon, late, later]]
    assert not state.routes["excess"].any()


@pytest.mark.parametrize("seed", range(5))
def test_many_paths_at_once_leave_the_state_as_if_it_were_laid_out_anew(seed):
    problem = days.milan(120, 4, seed, pattern="paper")
    graph = compile_graph(problem)
    pairs = best_matching(graph, workable_pairs(graph))
    routes, state, fresh = augmented(problem, np.column_stack(pairs[:2])[:4].tolist(), times=30)
    served = [node for route in routes for node in route]
    assert len(set(served)) == len(served) > 40
    assert np.array_equal(state.routes, fresh.routes)
    assert np.array_equal(state.stretches[served], fresh.stretches[served])
    assert np.array_equal(state.pool_size, fresh.pool_size)
