"""A plan for the rest of a day that is not known: the look-ahead, an hour at a time."""

import numpy as np

from evrp.common.compiled import Records
from evrp.common.stopping import Stop
from evrp.dispatching.live.forecast import HOUR_S, Forecast
from evrp.dispatching.live.futures import Fleet
from evrp.dispatching.live.lookahead import MOST_MOVES, PLAN_S, Lookahead
from evrp.dispatching.live.roster import fix_hours
from evrp.simulation.scenario import Scenario
from evrp.simulation.state import SCHEDULED_MOVE, Schedule, new_schedule

_STEPS_A_SECOND, _SIMULATED_TRIPS_A_SECOND = 250_000, 4_000_000
"""Cautious guesses at one core's speed, which size the search without a look at the clock."""
_GROUP, _MOST_STEPS_AT_ONCE = 6, 100_000


def plan_day(
    now: Scenario,
    shifts: Records,
    expected: Forecast,
    seconds: float,
    seed: int,
    *,
    quick: bool,
    stop: Stop | None = None,
) -> tuple[Records, Schedule]:
    """Give the workers' hours, cut to one shift each, and their moves. At `stop`, give the hours planned so far."""
    shifts = fix_hours(shifts, now, expected, np.random.default_rng(seed))
    trips, rates = expected.pool()
    hours = _hours_to_plan(shifts, now.start_s, int(trips["depart"].max(initial=0)) + HOUR_S // 2)
    each_s = seconds / max(len(hours), 1)
    futures = 32 if quick else int(np.clip(each_s * _SIMULATED_TRIPS_A_SECOND / (rates.sum() + 1) // 16 * 16, 16, 256))
    planner, day = Lookahead(now.env, expected, futures, seed), _Day(shifts)
    for start_s in hours:
        if stop and stop():
            break
        planner.survey(Fleet(now.start_s, now.cars), day.moves(), shifts, start_s)
        working = np.flatnonzero((day.free["begins"] < start_s + PLAN_S) & (day.free["until"] > start_s))
        groups = np.array_split(working, -(-len(working) // _GROUP) or 1)
        for group in groups if len(working) else []:
            if stop and stop():
                break
            day.improve(planner, group, int(np.clip(each_s * _STEPS_A_SECOND / len(groups), 500, _MOST_STEPS_AT_ONCE)))
        day.settle(start_s + HOUR_S, now.env.drive)
    return shifts, _as_schedule(day.settled, max([1, *map(len, day.settled)]))


def _hours_to_plan(shifts: Records, now_s: int, last_s: int) -> list[int]:
    """List the starts of the hours in which somebody works, until the last trip."""
    first_s = max(now_s, int(shifts["begins"].min()))
    starts = range(first_s, min(last_s, int(shifts["until"].max())) + 1, HOUR_S)
    return [start for start in starts if ((shifts["begins"] < start + HOUR_S) & (shifts["until"] > start)).any()]


class _Day:
    """Each worker's `settled` moves and those `ahead`, each held to its time, and where the first leave them `free`."""

    def __init__(self, shifts: Records) -> None:
        self.free = shifts.copy()
        self.settled: list[Records] = [np.zeros(0, SCHEDULED_MOVE) for _ in shifts]
        self.ahead = self.settled.copy()

    def moves(self) -> Records:
        return np.concatenate([*self.settled, *self.ahead])

    def improve(self, planner: Lookahead, group: Records, steps: int) -> None:
        start = _as_schedule([self.ahead[worker] for worker in group], MOST_MOVES)
        for worker in group:
            self.ahead[worker] = self.ahead[worker][:0]
        others = self.moves()
        routes = planner.improve(self.free[group], start, others[others["not_before"] >= planner.start_s], steps)
        routes.schedule.moves["not_before"] = routes.times
        for worker, moves, size in zip(group, *routes.schedule, strict=True):
            self.ahead[worker] = moves[:size]

    def settle(self, until_s: int, drive: Records) -> None:
        for worker, moves in enumerate(self.ahead):
            if count := int((moves["not_before"] < until_s).sum()):
                self.settled[worker], self.ahead[worker] = (
                    np.concatenate([self.settled[worker], moves[:count]]),
                    moves[count:],
                )
                last = moves[count - 1]
                self.free["start_site"][worker] = last["to"]
                self.free["begins"][worker] = last["not_before"] + drive[last["origin"], last["to"]]


def _as_schedule(routes: list[Records], most: int) -> Schedule:
    schedule = new_schedule(len(routes), most)
    for worker, moves in enumerate(routes):
        schedule.moves[worker, : len(moves)], schedule.sizes[worker] = moves, len(moves)
    return schedule
