"""The days that an evaluation simulates: their trips, and the crew's shifts."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Records
from evrp.dispatching.live.forecast import WeeklyForecaster, alike_days, first_date
from evrp.dispatching.live.interface import WorkerState
from evrp.dispatching.live.roster import fix_hours
from evrp.dispatching.live.run import worker_states
from evrp.model.operations import Operations
from evrp.model.worker import Worker
from evrp.simulation.environment import TRIP, Environment, compile_crew, compile_fleet, compile_trips
from evrp.simulation.scenario import Scenario

Roster = Callable[[dt.date], Sequence[Worker]]
"""Gives the crew of a date."""


class Draw(NamedTuple):
    """The trips of all the days, and the logged dates that they were taken from, which the dispatcher is not shown."""

    trips: Records
    hidden: frozenset[dt.date]


def draw_days(operations: Operations, env: Environment, days: int, number: int, draws: int, seed: int) -> Draw:
    """Make one of the draws. Each takes a run of logged days like those asked for, and the runs spread over the log.

    A real day has ups and downs that trips drawn one by one lack. At most half of the days of a kind are taken by one
    draw, so that the rest can teach the dispatcher. An origin-destination table is drawn from trip by trip.
    """
    random, parts, hidden = np.random.default_rng([seed, number]), [], set[dt.date]()
    table = WeeklyForecaster(replace(operations, history={}), env)
    taken: dict[tuple[dt.date, ...], int] = {}
    for offset in range(days):
        trips = table.on(offset).draw(random, 0)
        if alike := tuple(alike_days(operations, first_date(operations) + dt.timedelta(offset))):
            taken[alike] = taken.get(alike, -1) + 1
            date = alike[(seed + number * len(alike) // draws + taken[alike] % max(len(alike) // 2, 1)) % len(alike)]
            trips = np.concatenate([compile_trips(operations, env, operations.history[date]), trips])
            hidden |= {date} if len(alike) > 1 else set()
        trips["depart"] += offset * DAY_S
        trips["arrive"] += offset * DAY_S
        parts.append(trips[trips["depart"] >= operations.snapshot_s])
    return Draw(np.concatenate(parts), frozenset(hidden))


def crew_shifts(operations: Operations, env: Environment, roster: Roster, days: int, seed: int) -> list[WorkerState]:
    """List every shift of the days. A worker whose hours are free works when most is expected to be lost."""
    forecaster, cars, shifts = WeeklyForecaster(operations, env), compile_fleet(operations, env), []
    for offset in range(days):
        day = replace(operations, snapshot_s=0 if offset else operations.snapshot_s)
        free = compile_crew(day, roster(first_date(operations) + dt.timedelta(offset)))
        now = Scenario(env, cars, np.zeros(0, TRIP), operations.snapshot_s if not offset else 0)
        fixed = fix_hours(free, now, forecaster.on(offset), np.random.default_rng(seed))
        for field in ("begins", "until", "break_from", "break_until"):
            fixed[field] += offset * DAY_S
        shifts.append(fixed[fixed["until"] > fixed["begins"]])
    return worker_states(env, np.concatenate(shifts))
