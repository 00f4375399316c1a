"""A shift's plan from a forecast, scored on days that it was not fitted to."""

import datetime as dt
import logging
import statistics
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from evrp.common.compiled import Records, announcing
from evrp.common.cores import core_count
from evrp.common.stopping import Stop
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.crews import crew_curve, other_sizes, resized
from evrp.dispatching.live.forecast import Forecast, forecast, like_days
from evrp.dispatching.live.rolling import plan_day
from evrp.dispatching.naming import name_forecast_plan
from evrp.dispatching.review import lacks_lost_trips, review_days
from evrp.model.operations import Operations
from evrp.model.plan import Expected, TripCount
from evrp.model.review import Review
from evrp.model.shift_plan import ShiftPlan
from evrp.model.worker import Worker
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import Scenario, compile_scenario
from evrp.simulation.state import Schedule

log = logging.getLogger(__name__)

_USUAL_EFFORT_S = 1.0
_HELD_OUT_EVERY, _DRAWN_DAYS = 4, 30
_NO_DAY_LEFT = (
    "The history has only one day like this one, so none is left to score the plan on. "
    "The counts are those of the known trips alone."
)


def plan_from_forecast(operations: Operations, options: DispatchOptions, stop: Stop) -> tuple[ShiftPlan, Review | None]:
    """Plan on most days of the history, and score on the others. An interrupted plan has no review."""
    days, effort_s = like_days(operations), options.time_limit_s or _USUAL_EFFORT_S
    held_out = days[-2::-_HELD_OUT_EVERY] if len(days) > 2 else days[1:]
    crews = [operations.crew, *(resized(operations.crew, size) for size in other_sizes(len(operations.crew), options))]
    with announcing("the look-ahead"):
        known = compile_scenario(operations)
        known.simulate()
        with stop.on_ctrl_c(), ThreadPoolExecutor(core_count(options.threads)) as threads:
            expected = forecast(operations, known.env, [day for day in days if day not in held_out], known.trips)

            def plan(crew: Sequence[Worker]) -> tuple[Records, Schedule]:
                quick, shifts = crew is not operations.crew, compile_crew(operations, crew)
                seconds = effort_s / (4 if quick else 1)
                shifts, schedule = plan_day(known, shifts, expected, seconds, options.seed, quick=quick, stop=stop)
                # A worker cannot search a zone for a car that a customer may leave there, so each must be there now.
                return shifts, known.settle(shifts, schedule).schedule if operations.zones else schedule

            plans = list(threads.map(plan, crews))
            scored = _unseen_days(operations, known, expected, held_out, options.seed)
            without = [day.simulate().served for day in scored]
            served = [
                [day.simulate(*made).served for day in scored] for made in plans[: 1 if stop.interrupted else None]
            ]
            count = _count(operations, scored, without, served[0], held_out)
            shift_plan = name_forecast_plan(operations, known, plans[0][1], count)
            if stop.interrupted:
                return shift_plan, None
            review = review_days(operations, scored, *plans[0])
    points = [(statistics.fmean(counts), schedule) for counts, (_, schedule) in zip(served, plans, strict=True)]
    review.crews = crew_curve(statistics.fmean(without), points)
    if count.expected is None:
        review.notes.append(_NO_DAY_LEFT)
        log.warning("%s", _NO_DAY_LEFT)
    return shift_plan, review


def _count(
    operations: Operations, scored: Sequence[Scenario], without: list[int], served: list[int], held_out: list[dt.date]
) -> TripCount:
    gains = [after - before for after, before in zip(served, without, strict=True)]
    total, after, before = (statistics.fmean(counts) for counts in ([len(d.trips) for d in scored], served, without))
    expected = Expected(
        gain=round(statistics.fmean(gains), 1),
        sd=round(statistics.stdev(gains), 1) if len(gains) > 1 else None,
        least=min(gains),
        most=max(gains),
        days=len(gains),
        dates=tuple(sorted(held_out)) or None,
    )
    as_logged = bool(held_out) and not (operations.demand and operations.demand.estimated)
    return TripCount(
        total=round(total),
        served=round(after),
        without=round(before),
        expected=expected if held_out or not operations.history else None,
        served_only=(as_logged and lacks_lost_trips(before, total)) or None,
    )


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
