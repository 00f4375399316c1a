"""One simulation of the days, under one choice of crew and offers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats
from evrp.common.stopping import Stop
from evrp.config.evaluate import EvaluateOptions, OfferOptions
from evrp.dispatching.evaluation.days import Draw
from evrp.dispatching.live.dispatcher import LiveDispatcher
from evrp.dispatching.live.forecast import HOUR_S, WeeklyForecaster
from evrp.dispatching.live.interface import OFFERS_S, Dispatcher, WorkerState
from evrp.dispatching.live.rule import RuleOfThumb
from evrp.dispatching.live.run import Conditions, Run
from evrp.model.operations import Operations
from evrp.simulation.city import City
from evrp.simulation.environment import UNLIMITED, Environment, compile_fleet
from evrp.simulation.rewards import NO_OFFERS, compile_offers
from evrp.simulation.state import CAUSES, NONE, SERVED

_EFFORT = 0.25
"""The dispatcher's effort. The service's, of 1, serves a few trips in a thousand more."""


class Choice(NamedTuple):
    """What is tried: a size of crew, under the rule of thumb or our dispatcher, and perhaps with offers."""

    workers: int = 0
    by_rule: bool = False
    reward: float | None = None
    """The size of the reward, if there are offers."""
    assumed_pct: float = 0
    takers_pct: float = 0
    """The share of takers that the dispatcher assumes, and the share that there is."""
    plugs: int = 1
    """How many times today's chargers each site has."""


class Trial(NamedTuple):
    """A choice on one draw."""

    operations: Operations
    env: Environment
    draw: Draw
    choice: Choice
    shifts: Sequence[WorkerState]
    options: EvaluateOptions
    offers: OfferOptions
    trip_price: float
    seed: int


class Tally(NamedTuple):
    """What came of a trial. The tables are by site, and by site and hour of the day."""

    served: int
    moves: int
    rewards: int
    charge_pct: float
    causes: Floats
    wanted: Floats
    lost: Floats
    offered_hours: Floats
    idle_hours: Floats


def run_trial(trial: Trial, stop: Stop | None = None) -> Tally:
    """Simulate the days. At `stop` it ends early, with a tally that means nothing."""
    operations, choice, options = trial.operations, trial.choice, trial.options
    env = trial.env._replace(chargers=np.minimum(trial.env.chargers * choice.plugs, UNLIMITED))
    offers = NO_OFFERS if choice.reward is None else compile_offers(operations, trial.offers)
    cars = compile_fleet(operations, env)
    city = City(env, cars, trial.draw.trips, operations.snapshot_s, offers._replace(takers=choice.takers_pct / 100))
    seen = {date: trips for date, trips in operations.history.items() if date not in trial.draw.hidden}
    forecaster, publish = WeeklyForecaster(replace(operations, history=seen), env), None
    dispatcher: Dispatcher
    if choice.by_rule or choice == Choice():
        dispatcher = RuleOfThumb(env, forecaster)
    else:
        dispatcher = LiveDispatcher(env, forecaster, seed=trial.seed, effort=_EFFORT)
        if choice.reward is not None:
            dispatcher.rewards = offers._replace(takers=choice.assumed_pct / 100), choice.reward / trial.trip_price
            publish = dispatcher.offers
    conditions = Conditions(options.delay, options.failed_pct / 100, named_cars=True, seed=trial.seed)
    run, idle_hours = Run(city, trial.shifts, dispatcher, conditions, publish), np.zeros(len(env.spaces))
    for until_s in range((operations.snapshot_s // HOUR_S + 1) * HOUR_S, options.days * DAY_S + 1, HOUR_S):
        if any(stop and stop() for _ in run.until(until_s)):
            break
        parked = city.state.cars[city.state.cars["since"] != NONE]
        idle_hours += np.bincount(parked["station"][until_s - parked["since"] > DAY_S], minlength=len(idle_hours))
    charge_pct = 100 * float(city.charge().mean()) / env.full if len(cars) else 0
    city.advance(max(int(city.trips["depart"].max(initial=0)) + 1, city.now_s))
    return _tally(run, charge_pct, idle_hours)


def _tally(run: Run, charge_pct: float, idle_hours: Floats) -> Tally:
    trips, outcomes = run.city.trips, run.city.outcomes
    wanted, lost, offered_hours = np.zeros((3, len(idle_hours), 24))
    cells = trips["origin"], trips["depart"] // HOUR_S % 24
    np.add.at(wanted, cells, 1)
    np.add.at(lost, cells, outcomes["outcome"] != SERVED)
    for time_s, sites in run.offered:
        offered_hours[list(sites), time_s // HOUR_S % 24] += OFFERS_S / HOUR_S
    causes = np.bincount(outcomes["outcome"], minlength=len(CAUSES)).astype(float)
    served, rewards = int(causes[SERVED]), int(outcomes["paid"].sum())
    return Tally(served, len(run.moves), rewards, charge_pct, causes, wanted, lost, offered_hours, idle_hours)
