"""Playing real days against the live dispatcher, beside no crew and the rule of thumb."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from evrp.common.clock import format_short
from evrp.common.compiled import announcing
from evrp.common.cores import core_count
from evrp.common.errors import InputError
from evrp.common.parallel import run_jobs
from evrp.common.progress import tracked
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.dispatch import other_sizes, refuse_unplannable, resized
from evrp.dispatching.live.day import play_live
from evrp.dispatching.live.forecast import forecast, like_days
from evrp.dispatching.live.lookahead import Lookahead, live_tuning
from evrp.dispatching.live.policies import LookingAhead, Threshold
from evrp.dispatching.live.roster import fix_hours
from evrp.dispatching.naming import name_plan
from evrp.dispatching.result import Dispatched
from evrp.dispatching.review import review_days
from evrp.model.operations import Operations
from evrp.model.plan import TripCount
from evrp.model.review import BacktestRun, CrewPoint
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario

log = logging.getLogger(__name__)

_USUAL_LIMIT_S = 60
_QUICK_EFFORT = 0.1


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
    with announcing("the look-ahead"):
        _play(
            jobs[0]._replace(
                operations=replace(
                    days[0], crew=[replace(w, until_s=min(w.until_s, w.from_s + 1)) for w in days[0].crew]
                ),
                effort=0.01,
            )
        )
    results = _play_all(jobs, options)
    runs = [_run(result) for result in results]
    crews = _curve(runs, len(days[0].crew), quick=quick)
    for result in results[: len(days)]:
        result.review.runs, result.review.crews = sorted(runs, key=lambda run: (run.day, run.workers)), crews
    return results[: len(days)]


def _play_all(jobs: Sequence[_Job], options: DispatchOptions) -> list[Dispatched]:
    if options.scheduler:
        running = run_jobs(
            _play, jobs, processes=options.threads, scheduler=options.scheduler, setting="dispatch.scheduler"
        )
        with closing(running):
            done = dict(tracked(running, "Runs", len(jobs)))
        return [done[number] for number in range(len(jobs))]
    stop = Event()
    with ThreadPoolExecutor(core_count(options.threads)) as threads:
        try:
            return list(
                tracked(threads.map(lambda job: _play(job, stop, telling=job is jobs[0]), jobs), "Runs", len(jobs))
            )
        finally:
            stop.set()


def _play(job: _Job, stop: Event | None = None, *, telling: bool = False) -> Dispatched:
    operations, told = job.operations, [0]
    scenario = compile_scenario(operations)
    env, start_s = scenario.env, scenario.start_s
    expected = forecast(operations, env, like_days(operations))
    shifts = fix_hours(compile_crew(operations, operations.crew), scenario, expected, np.random.default_rng(job.seed))

    def on_time(now_s: int) -> None:
        if stop and stop.is_set():
            raise KeyboardInterrupt
        if telling and now_s >= told[0]:
            log.info("Dispatching at %s.", format_short(now_s // 60 * 60))
            told[0] = now_s + 4 * 3600

    planner = Lookahead(env, expected, start_s, job.seed, live_tuning(env, shifts, expected, job.effort))
    played = play_live(scenario, shifts, expected, LookingAhead(planner, expected, len(shifts)), on_time=on_time)
    by_rule = play_live(scenario, shifts, expected, Threshold(env, len(scenario.cars)))
    total, without = len(scenario.trips) + operations.unplayable, scenario.simulate().served
    count = TripCount(total=total, served=played.served, without=without, threshold=by_rule.served)
    shift_plan = name_plan(operations, scenario, played, count, basis="backtest")
    return Dispatched.of(shift_plan, review_days(operations, [scenario], shifts, played.schedule))


def _run(result: Dispatched) -> BacktestRun:
    plan = result.plan
    counts = plan.trips.model_dump(include={"total", "without", "threshold", "served"}) if plan.trips else {}
    return BacktestRun(day=str(plan.day or ""), workers=len(result.problem.crew), moves=plan.served // 2, **counts)


def _curve(runs: Sequence[BacktestRun], own: int, *, quick: bool) -> list[CrewPoint]:
    """Add up the days for each size of crew."""
    without = sum(run.without for run in runs if run.workers == own)
    points = [CrewPoint(workers=0, served=without, moves=0, threshold=without)]
    for size in sorted({run.workers for run in runs}):
        served, moves, threshold = np.sum(
            [(run.served, run.moves, run.threshold) for run in runs if run.workers == size], axis=0
        ).tolist()
        points.append(
            CrewPoint(workers=size, served=served, moves=moves, threshold=threshold, quick=quick and size != own)
        )
    return points
