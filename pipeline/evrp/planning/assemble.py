"""Turning the solver's routes into a plan."""

from collections.abc import Collection, Sequence
from dataclasses import asdict

from evrp.common.clock import format_clock
from evrp.model.plan import Move, Plan, ProvenBy, Route
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.worker import Worker
from evrp.planning.actions.graph import ActionGraph
from evrp.planning.budget import Outcome
from evrp.planning.reasons import explain
from evrp.planning.solver.schedule import timetable


def named_route(
    graph: ActionGraph,
    number: int,
    route: list[int],
    worker: Worker,
    requests: Sequence[Request],
    *,
    start: int | None = None,
) -> Route:
    """Put times and names to the route of the graph's worker `number`. It keeps a given `start` if it can."""
    times = (start is not None and timetable(graph, number, route, start=start)) or timetable(graph, number, route)
    if times is None:
        raise AssertionError(f"the solver gave worker {worker.name} a route that cannot be timed")

    def clock(steps: int) -> str:
        return format_clock(steps * graph.step_s)

    moves = tuple(
        Move(
            pickup=requests[car].id,
            delivery=requests[need].id,
            pickup_time=clock(taken),
            delivery_time=clock(parked),
            pickup_station=requests[car].station,
            delivery_station=requests[need].station,
        )
        for car, need, taken, parked in zip(route[::2], route[1::2], times.pickups, times.deliveries, strict=True)
    )
    return Route(
        worker=worker.name,
        start=clock(times.start),
        end=clock(times.end),
        start_site=worker.start_site,
        end_site=worker.end_site,
        moves=moves,
        break_time=None if times.rest is None else clock(times.rest),
    )


def assemble(
    problem: Problem,
    graph: ActionGraph,
    routes: Sequence[Route],
    outcome: Outcome,
    *,
    now_s: int | None = None,
    begun: Collection[str] = (),
    withdrawn: Collection[str] = (),
) -> Plan:
    """Add the totals, the bounds and the reasons. `graph` is the whole problem in steps of one second."""
    moves = [move for route in routes for move in route.moves]
    priority = sum(problem.by_id[move.pickup].priority + problem.by_id[move.delivery].priority for move in moves)
    proven = outcome.value_gap == 0
    return Plan(
        status="optimal" if proven else "feasible",
        served=2 * len(moves),
        bound=2 * len(moves) + outcome.count_gap,
        bound_by=outcome.bound_by,
        proven_least=tuple(goal for goal in ("changes", "workers", "travel") if goal in outcome.proven_by) or None,
        proven_by=ProvenBy(**outcome.proven_by) if outcome.proven_by else None,
        priority=priority if problem.has_priorities else None,
        priority_bound=priority + outcome.value_gap if problem.has_priorities else None,
        replanned_at=None if now_s is None else format_clock(now_s),
        **asdict(problem.calendar),
        rules=problem.rules,
        fingerprint=problem.fingerprint,
        routes=tuple(routes),
        unserved=explain(problem, graph, moves, proven=proven, now_s=now_s or 0, begun=begun, withdrawn=withdrawn),
    )
