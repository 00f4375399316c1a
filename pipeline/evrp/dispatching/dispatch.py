"""Planning a crew's day so that the fewest customers are turned away."""

import datetime as dt
import logging
import statistics
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from evrp.common.compiled import Records, announcing
from evrp.common.cores import core_count
from evrp.common.errors import InputError
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.live.forecast import Forecast, forecast, like_days
from evrp.dispatching.naming import name_forecast_plan, name_plan
from evrp.dispatching.result import Dispatched
from evrp.dispatching.review import review_days
from evrp.model.interrupted import Interrupted
from evrp.model.operations import MAX_DISPATCHED_WORKERS, MAX_PLAYED_STATIONS, Operations
from evrp.model.plan import Expected, TripCount
from evrp.model.review import CrewPoint
from evrp.model.worker import Worker
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import Scenario, compile_scenario
from evrp.simulation.state import Schedule

log = logging.getLogger(__name__)

_KNOWN_S, _FORECAST_S = 30.0, 1.0
_BOUND_SHARE, _BOUND_ROUNDS = 0.3, 500
_OTHER_CREWS_SHARE, _OTHER_CREWS_S = 0.05, 10.0
_HELD_OUT_EVERY, _DRAWN_DAYS = 4, 30


def dispatch(operations: Operations, options: DispatchOptions | None = None) -> Dispatched:
    """Serve the most trips, and then save the workers' time.

    With only known trips, the plan has a proven bound. With a history or an origin-destination table, it has an
    expected gain, scored on days that it was not planned on. Ctrl-C raises `Interrupted`, with the best plan so far.
    """
    options, began = options or DispatchOptions(), time.perf_counter()
    refuse_unplannable(operations)
    expecting = operations.history or operations.flows
    result, stopped = (_from_forecast if expecting else _for_known_trips)(operations, options)
    stamp = {"solve_seconds": round(time.perf_counter() - began, 3), "interrupted": stopped}
    result = Dispatched.of(replace(result.shift_plan, **stamp), result.review)
    if stopped:
        raise Interrupted(result.plan, result.problem)
    return result


def refuse_unplannable(operations: Operations) -> None:
    """Refuse at once what is too large, or leaves a crew nothing to work with."""
    sizes = (
        ("sites", len(operations.distances.sites), MAX_PLAYED_STATIONS),
        ("workers", len(operations.crew), MAX_DISPATCHED_WORKERS),
    )
    faults = [
        f"{count:,} {what}, but planning for trips takes at most {most:,}: split the area"
        for what, count, most in sizes
        if count > most
    ]
    if not operations.crew:
        faults.append("give a number of workers (--workers) or a crew table (--crew)")
    spaces = [station.capacity for station in operations.stations if not station.is_depot or station.capacity]
    if None not in spaces and (total := sum(filter(None, spaces))) < max(len(operations.cars), 1):
        faults.append(
            f"the fleet has {len(operations.cars):,} cars, but all stations together have only {total:,} spaces"
        )
    if faults:
        raise InputError(faults)


def resized(crew: Sequence[Worker], size: int) -> list[Worker]:
    """Make a crew of another size, of workers spread evenly over the list."""
    if size == len(crew):
        return list(crew)
    return [replace(crew[number * len(crew) // size], name=str(number + 1)) for number in range(size)]


def other_sizes(crew: int, options: DispatchOptions) -> list[int]:
    """List the sizes of crew to compare with."""
    sizes = set((crew // 2, 2 * crew) if options.crew_sizes is None else options.crew_sizes) - {0, crew}
    if options.crew_sizes and max(options.crew_sizes) > MAX_DISPATCHED_WORKERS:
        raise InputError(f"a crew size of {max(options.crew_sizes):,}, but the limit is {MAX_DISPATCHED_WORKERS}")
    return sorted(size for size in sizes if size <= MAX_DISPATCHED_WORKERS)


def _for_known_trips(operations: Operations, options: DispatchOptions) -> tuple[Dispatched, bool]:
    from evrp.dispatching.known.bound import trip_bound
    from evrp.dispatching.known.search import KnownDay, load_known_day

    limit_s, began, cores = options.time_limit_s or _KNOWN_S, time.perf_counter(), core_count(options.threads)
    sizes, shifts = other_sizes(len(operations.crew), options), compile_crew(operations, operations.crew)
    with announcing("the simulation"):
        scenario = compile_scenario(operations)
        load_known_day()
    # A first compile counts against the limit, but leaves at least half of it.
    seconds = max(limit_s - (time.perf_counter() - began), limit_s / 2)
    began, other_s = time.perf_counter(), min(_OTHER_CREWS_SHARE * seconds, _OTHER_CREWS_S)
    with ThreadPoolExecutor(cores + 1) as threads:
        day = KnownDay(scenario, shifts, seed=options.seed, cores=lambda: max(1, cores - (not bounding.done())))

        def progress() -> float:
            return (
                1
                if day.stopped or day.best.served >= day.bound
                else (time.perf_counter() - began) / (_BOUND_SHARE * seconds)
            )

        bounding = threads.submit(
            trip_bound, scenario, shifts, rounds=_BOUND_ROUNDS, progress=progress, offer=day.offer_bound
        )
        others = [
            KnownDay(
                scenario, compile_crew(operations, resized(operations.crew, size)), seed=options.seed, cores=lambda: 1
            )
            for size in sizes
        ]
        try:
            day.search(seconds - other_s * -(-len(sizes) // cores) * (len(sizes) <= cores))
            bounding.result()
            list(threads.map(lambda other: other.search(other_s, pruning=False), [] if day.stopped else others))
        except KeyboardInterrupt:
            for search in (day, *others):
                search.stopped = True
    best, without = day.best, scenario.simulate().served
    if best.served > day.bound:
        raise AssertionError(f"the bound of {day.bound} trips lies under a plan that serves {best.served}")
    count = TripCount(
        total=len(scenario.trips) + operations.unplayable, served=best.served, without=without, bound=day.bound
    )
    review = review_days(operations, [scenario], shifts, best.schedule)
    points = [(len(some.shifts), some.best.served, some.best.schedule, some is not day) for some in (day, *others)]
    review.crews = _curve(without, points)
    return Dispatched.of(name_plan(operations, scenario, best, count, basis="known trips"), review), day.stopped


def _curve(without: float, points: Sequence[tuple[int, float, Schedule, bool]]) -> list[CrewPoint]:
    found = [
        CrewPoint(workers=size, served=round(served, 1), moves=int(schedule.sizes.sum()), quick=quick)
        for size, served, schedule, quick in points
    ]
    return [CrewPoint(workers=0, served=round(without, 1), moves=0), *sorted(found, key=lambda point: point.workers)]


def _from_forecast(operations: Operations, options: DispatchOptions) -> tuple[Dispatched, bool]:
    from evrp.dispatching.live.rolling import plan_day

    days, limit_s = like_days(operations), options.time_limit_s or _FORECAST_S
    held_out = days[-2::-_HELD_OUT_EVERY] if len(days) > 2 else days[1:]
    crews = [operations.crew, *(resized(operations.crew, size) for size in other_sizes(len(operations.crew), options))]
    with announcing("the look-ahead"):
        known = compile_scenario(operations)
        expected = forecast(operations, known.env, [day for day in days if day not in held_out], known.trips)

        def plan(crew: Sequence[Worker]) -> tuple[Records, Schedule]:
            quick = crew is not operations.crew
            return plan_day(
                known,
                compile_crew(operations, crew),
                expected,
                limit_s / (4 if quick else 1),
                options.seed,
                quick=quick,
            )

        with ThreadPoolExecutor(core_count(options.threads)) as threads:
            plans = list(threads.map(plan, crews))
    scored = _unseen_days(operations, known, expected, held_out, options.seed)
    without = [day.simulate().served for day in scored]
    served = [[day.simulate(*made).served for day in scored] for made in plans]
    gains = [after - before for after, before in zip(served[0], without, strict=True)]
    spread = None
    if held_out or not days:
        sd = round(statistics.stdev(gains), 1) if len(gains) > 1 else None
        mean, dates = round(statistics.fmean(gains), 1), tuple(sorted(held_out)) or None
        spread = Expected(gain=mean, sd=sd, least=min(gains), most=max(gains), days=len(gains), dates=dates)
    total, after, before = (
        round(statistics.fmean(counts)) for counts in ([len(day.trips) for day in scored], served[0], without)
    )
    review = review_days(operations, scored, *plans[0])
    points = [
        (len(crew), statistics.fmean(counts), schedule, crew is not crews[0])
        for crew, counts, (_, schedule) in zip(crews, served, plans, strict=True)
    ]
    review.crews = _curve(statistics.fmean(without), points)
    if spread is None:
        review.notes.append(
            "The history has only one day like this one, so none is left to score the plan on. "
            "The counts are those of the known trips alone."
        )
        log.warning("%s", review.notes[-1])
    count = TripCount(total=total, served=after, without=before, expected=spread)
    return Dispatched.of(name_forecast_plan(operations, known, plans[0][1], count), review), False


def _unseen_days(
    operations: Operations, known: Scenario, expected: Forecast, held_out: Sequence[dt.date], seed: int
) -> list[Scenario]:
    """Give days to score on: those held out of the history, or fresh draws from the origin-destination table."""
    random, start_s = np.random.default_rng([seed, 1]), known.start_s
    if held_out:
        each = [forecast(operations, known.env, [day], known.trips) for day in held_out]
        futures = [day.as_it_was(random, start_s) for day in each]
    elif operations.history:
        futures = [known.trips]
    else:
        futures = [expected.draw(random, start_s) for _ in range(_DRAWN_DAYS)]
    return [Scenario(known.env, known.cars, trips, start_s) for trips in futures]
