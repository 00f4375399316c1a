import evrp
from evrp.planning.checker import require_valid
from support import days


def test_of_equal_workers_the_first_are_called_out():
    for seed in range(30):
        problem = days.seeded(seed).replace(workers=5)
        plan = evrp.solve(problem, evrp.SolveOptions(seed=seed))
        require_valid(plan, problem)
        called = [route.worker for route in plan.routes]
        assert called == [worker.name for worker in problem.crew[: len(called)]], seed
