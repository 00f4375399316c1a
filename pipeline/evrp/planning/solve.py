"""Planning a day from its start."""

from collections.abc import Callable

from evrp.config.solve import SolveOptions
from evrp.model.plan import Plan
from evrp.model.problem import Problem
from evrp.planning.actions.graph import ActionGraph, Arcs, Routes, compile_graph, node_requests, worker_classes
from evrp.planning.assemble import assemble, named_route
from evrp.planning.budget import TimeBudget
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.milp.data import paper_data
from evrp.planning.solver.run import Progress, Transcript


def solve(
    problem: Problem, options: SolveOptions | None = None, *, on_progress: Callable[[Progress], None] | None = None
) -> Plan:
    """Serve the most requests, or the greatest total priority; then with the fewest workers, little travel, and slack.

    `on_progress` hears of each better plan and bound, from any thread. Ctrl-C raises `Interrupted`, a
    `KeyboardInterrupt` that holds the best plan so far.
    """
    return solve_compiled(problem, None, options or SolveOptions(), on_progress)


def solve_compiled(
    problem: Problem,
    arcs: Arcs | None,
    options: SolveOptions,
    on_progress: Callable[[Progress], None] | None,
    transcript: Transcript | None = None,
) -> Plan:
    """Solve a problem whose `arcs` may have been compiled already, in steps of `options.time_step_s`.

    The `transcript` is filled in if CP-SAT is given the whole day.
    """
    budget = TimeBudget(options, len(problem.requests), on_progress)
    with budget.stop.on_ctrl_c():
        paper = paper_data(problem) if options.method == "milp" else None
        graph = compile_graph(problem, step_s=options.time_step_s, arcs=arcs)
        exact = graph if options.time_step_s == 1 else compile_graph(problem)
        outcome = budget.spend(graph, exact, Goal(balance=options.balance), paper=paper, transcript=transcript)
        requests = node_requests(problem)
        routes = [
            named_route(graph, number, route, problem.crew[number], requests)
            for number, route in enumerate(_in_crew_order(graph, outcome.routes))
            if route
        ]
        return budget.deliver(assemble(problem, exact, routes, outcome))


def _in_crew_order(graph: ActionGraph, routes: Routes) -> Routes:
    """Of interchangeable workers, call out those who are listed first."""
    ordered = list(routes)
    for team in worker_classes(graph):
        idle_last = sorted((routes[worker] for worker in team), key=lambda route: not route)
        for worker, route in zip(team, idle_last, strict=True):
            ordered[worker] = route
    return ordered
