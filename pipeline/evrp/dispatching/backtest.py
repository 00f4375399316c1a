"""Playing real days against the live dispatcher, beside no crew and the rule of thumb."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Records, announcing
from evrp.common.errors import InputError
from evrp.common.progress import tracked
from evrp.common.stopping import Stop
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.crews import other_sizes, resized
from evrp.dispatching.dispatch import refuse_unplannable
from evrp.dispatching.jobs import in_parallel
from evrp.dispatching.live.dispatcher import LiveDispatcher
from evrp.dispatching.live.forecast import forecast, like_days
from evrp.dispatching.live.interface import Dispatcher
from evrp.dispatching.live.lookahead import typical_move_s
from evrp.dispatching.live.roster import fix_hours
from evrp.dispatching.live.rule import RuleOfThumb
from evrp.dispatching.live.run import Run, worker_states
from evrp.dispatching.naming import name_plan
from evrp.dispatching.result import Dispatched
from evrp.dispatching.review import lacks_lost_trips, review_days
from evrp.model.operations import Operations
from evrp.model.plan import TripCount
from evrp.model.review import BacktestRun, TripsByCrew
from evrp.simulation.city import City
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import Scenario, SimulatedDay, compile_scenario
from evrp.simulation.state import new_schedule

_USUAL_LIMIT_S = 60
_QUICK_EFFORT = 0.2
_TASKS, _EFFORTS = (600, 2400), (0.5, 0.2)
"""The dispatcher's effort, by the number of tasks that the day has time for."""


class _Job(NamedTuple):
    operations: Operations
    seed: int
    effort: float


def backtest(days: Operations | Sequence[Operations], options: DispatchOptions | None = None) -> list[Dispatched]:
    """Play each day's trips against a dispatcher who knows the history and what has happened so far.

    Give each day's plan, of the moves that were made; its review also has the other days and sizes of crew. The work
    is counted in steps and not in seconds, so a seed always gives the same plans.
    """
    options, days = options or DispatchOptions(), [days] if isinstance(days, Operations) else list(days)
    for day in days:
        if day.trips is None or not (day.history or day.flows):
            raise InputError("a backtest needs what really happened (--trips), and what to expect (--history or --od)")
        refuse_unplannable(day)
        like_days(day)
    effort, quick = (options.time_limit_s or _USUAL_LIMIT_S) / _USUAL_LIMIT_S, options.crew_sizes is None
    jobs = [_Job(day, options.seed, effort) for day in days]
    jobs += [
        _Job(replace(day, crew=resized(day.crew, size)), options.seed, effort * (_QUICK_EFFORT if quick else 1))
        for day in days
        for size in other_sizes(len(day.crew), options)
    ]
    with announcing("the dispatcher"):
        results = in_parallel(_play, jobs, options, lambda finished: tracked(finished, "Runs", len(jobs)))
    runs = [_run(result) for result in results]
    crews = _curve(runs, len(days[0].crew), quick=quick)
    for result in results[: len(days)]:
        result.review.runs, result.review.crews = sorted(runs, key=lambda run: (run.day, run.workers)), crews
    return results[: len(days)]


def _play(job: _Job, stop: Stop | None = None) -> Dispatched:
    operations, scenario = job.operations, compile_scenario(job.operations)
    env, expected = scenario.env, forecast(operations, scenario.env, like_days(operations))
    shifts = fix_hours(compile_crew(operations, operations.crew), scenario, expected, np.random.default_rng(job.seed))
    tasks = np.maximum(shifts["until"] - shifts["begins"], 0).sum() / typical_move_s(env) + 1
    effort = job.effort * float(np.interp(tasks, _TASKS, _EFFORTS))
    ours = LiveDispatcher(env, expected, seed=job.seed, effort=effort)
    played, by_rule = (
        _run_day(scenario, shifts, dispatcher, stop) for dispatcher in (ours, RuleOfThumb(env, expected))
    )
    total, without = len(scenario.trips) + operations.unplayable, scenario.simulate().served
    served_only = operations.served_only or lacks_lost_trips(without, len(scenario.trips)) or None
    count = TripCount(
        total=total, served=played.served, without=without, threshold=by_rule.served, served_only=served_only
    )
    shift_plan = name_plan(operations, scenario, played, count, basis="backtest")
    return Dispatched.of(shift_plan, review_days(operations, [scenario], shifts, played.schedule))


def _run_day(scenario: Scenario, shifts: Records, dispatcher: Dispatcher, stop: Stop | None) -> SimulatedDay:
    """Run the day under a dispatcher, and then simulate the moves that were made as a plan."""
    city = City(scenario.env, scenario.cars, scenario.trips, scenario.start_s)
    run = Run(city, worker_states(scenario.env, shifts), dispatcher)
    for _ in run.until(int(shifts["until"].max())):
        if stop and stop():
            break
    made = new_schedule(len(shifts), max(Counter(move.worker for move in run.moves).values(), default=1))
    for worker, task, time_s in run.moves:
        move = made.moves[worker, made.sizes[worker]]
        move["origin"], move["to"], move["not_before"], move["emptiest"] = task.origin, task.to, time_s, task.charging
        made.sizes[worker] += 1
    return scenario.settle(shifts, made)


def _run(result: Dispatched) -> BacktestRun:
    plan = result.plan
    counts = plan.trips.model_dump(include={"total", "without", "threshold", "served"}) if plan.trips else {}
    return BacktestRun(day=str(plan.day or ""), workers=len(result.problem.crew), moves=plan.served // 2, **counts)


def _curve(runs: Sequence[BacktestRun], own: int, *, quick: bool) -> list[TripsByCrew]:
    """Add up the days for each size of crew."""
    without = sum(run.without for run in runs if run.workers == own)
    points = [TripsByCrew(workers=0, served=without, moves=0, threshold=without)]
    for size in sorted({run.workers for run in runs}):
        served, moves, threshold = np.sum(
            [(run.served, run.moves, run.threshold) for run in runs if run.workers == size], axis=0
        ).tolist()
        points.append(
            TripsByCrew(workers=size, served=served, moves=moves, threshold=threshold, quick=quick and size != own)
        )
    return points
