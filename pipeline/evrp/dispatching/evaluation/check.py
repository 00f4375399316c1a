"""A check of the estimate of demand: the logged weeks, simulated again, should serve about as many as were logged."""

import datetime as dt
from dataclasses import replace

import numpy as np

from evrp.common.clock import DAY_S
from evrp.model.demand import Demand, Relocation
from evrp.model.evaluation import LogCheck
from evrp.model.operations import Operations
from evrp.simulation.city import City
from evrp.simulation.environment import Environment, compile_fleet, compile_trips
from evrp.simulation.state import NONE, SERVED

_WEEK = 7


def check_log(operations: Operations, env: Environment) -> LogCheck | None:
    """Simulate each logged week from where the cars then stood, with the operator's own relocations."""
    demand = operations.demand
    if demand is None or not demand.estimated:
        return None
    weeks: list[list[dt.date]] = []
    for date in sorted(date for date, day in demand.days.items() if day.cars):
        if weeks and len(weeks[-1]) < _WEEK and (date - weeks[-1][-1]).days == 1:
            weeks[-1].append(date)
        else:
            weeks.append([date])
    dates = [date for week in weeks for date in week]
    replayed = sum(_served(operations, env, demand, week) for week in weeks)
    return (
        LogCheck(days=len(dates), logged=sum(demand.days[date].logged for date in dates), replayed=replayed)
        if dates
        else None
    )


def _served(operations: Operations, env: Environment, demand: Demand, week: list[dt.date]) -> int:
    parts, moves = [], list[Relocation]()
    for offset, day in enumerate(demand.days[date] for date in week):
        parts.append(compile_trips(operations, env, day.wanted))
        parts[-1]["depart"] += offset * DAY_S
        parts[-1]["arrive"] += offset * DAY_S
        moves += [move._replace(time_s=move.time_s + offset * DAY_S) for move in day.relocations]
    trips = np.concatenate(parts)
    city = City(env, compile_fleet(replace(operations, cars=demand.days[week[0]].cars, snapshot_s=0), env), trips, 0)
    for move in sorted(moves, key=lambda move: move.time_s):
        city.advance(move.time_s)
        _relocate(city, move)
    city.advance(max(int(trips["depart"].max(initial=0)) + 1, city.now_s))
    return int((city.outcomes["outcome"] == SERVED).sum())


def _relocate(city: City, move: Relocation) -> None:
    """Move the car that is most like the one that was moved. Customers may have taken other cars than in the log."""
    env, cars = city.env, city.state.cars
    parked = np.flatnonzero((cars["since"] != NONE) & (len(env.catchments) > 0 or cars["station"] == move.origin))
    if len(parked):
        wanted = 1 if move.charge_pct is None else move.charge_pct / 100
        unlike = (
            np.abs(city.charge()[parked] / env.full - wanted) + env.ride[move.origin, cars["station"][parked]] / 3600
        )
        car = int(parked[unlike.argmin()])
        if city.take(car, int(cars["station"][car]), move.destination):
            city.park(car)
