"""A plan for the rest of a day that is not known: the look-ahead, an hour at a time."""

import numpy as np

from evrp.common.compiled import Records
from evrp.dispatching.live.forecast import HOUR_S, Forecast
from evrp.dispatching.live.lookahead import Lookahead, Past, Tuning, futures_for
from evrp.dispatching.live.roster import fix_hours
from evrp.simulation.scenario import Scenario
from evrp.simulation.state import Schedule, new_schedule

_STEPS_A_SECOND = 400_000
"""A cautious guess at one core's speed, which sizes the search without a look at the clock."""


def plan_day(
    now: Scenario, shifts: Records, expected: Forecast, seconds: float, seed: int, *, quick: bool
) -> tuple[Records, Schedule]:
    """Give the workers' hours, cut to one shift each, and their orders."""
    shifts = fix_hours(shifts, now, expected, np.random.default_rng(seed))
    hours = _hours_to_plan(shifts, now.start_s, int(expected.pool()[0]["depart"].max(initial=0)) + HOUR_S // 2)
    steps = int(np.clip(seconds * _STEPS_A_SECOND / max(len(hours), 1) / len(shifts), 500, 50_000))
    tuning = Tuning(futures=futures_for(expected, 32 if quick else int(96 * seconds)), steps_a_worker=steps)
    return shifts, _plan_hours(
        Lookahead(now.env, expected, now.start_s, seed, tuning), now.cars, now.start_s, shifts, hours
    )


def _hours_to_plan(shifts: Records, now_s: int, last_s: int) -> list[int]:
    """List the starts of the hours in which somebody works, until the last trip."""
    first_s = max(now_s, int(shifts["begins"].min()))
    starts = range(first_s, min(last_s, int(shifts["until"].max())) + 1, HOUR_S)
    return [start for start in starts if ((shifts["begins"] < start + HOUR_S) & (shifts["until"] > start)).any()]


def _plan_hours(planner: Lookahead, cars: Records, now_s: int, shifts: Records, hours: list[int]) -> Schedule:
    """Plan each hour in turn, keep its moves, and go on from where they leave the workers. Each is held to its time."""
    settled: list[list[np.void]] = [[] for _ in shifts]
    free, ahead = shifts.copy(), new_schedule(len(shifts), 1)
    for start_s in hours:
        ahead, times = planner.plan(cars, now_s, free, ahead, past=Past(shifts, _as_orders(settled), start_s))
        ahead.moves["not_before"] = times
        for worker, moves in enumerate(ahead.moves):
            count = int((times[worker, : ahead.sizes[worker]] < start_s + HOUR_S).sum())
            if count:
                settled[worker] += list(moves[:count].copy())
                last = settled[worker][-1]
                free["start_site"][worker] = last["to"]
                free["begins"][worker] = last["not_before"] + planner.env.drive[last["origin"], last["to"]]
                moves[:-count] = moves[count:].copy()
                ahead.sizes[worker] -= count
    return _as_orders(settled)


def _as_orders(routes: list[list[np.void]]) -> Schedule:
    schedule = new_schedule(len(routes), max([1, *map(len, routes)]))
    for worker, moves in enumerate(routes):
        schedule.moves[worker, : len(moves)], schedule.sizes[worker] = moves, len(moves)
    return schedule
