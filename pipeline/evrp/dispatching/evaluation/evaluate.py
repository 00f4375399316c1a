"""Trying each crew, and offers, on the same draws of demand."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import announcing
from evrp.common.errors import InputError
from evrp.config.dispatch import DispatchOptions
from evrp.config.evaluate import EvaluateOptions, MoneyOptions, OfferOptions
from evrp.dispatching.crews import other_sizes, resized
from evrp.dispatching.dispatch import refuse_unplannable
from evrp.dispatching.evaluation.check import check_log
from evrp.dispatching.evaluation.days import Roster, crew_shifts, draw_days
from evrp.dispatching.evaluation.outcomes import Results, break_even, mean, spread
from evrp.dispatching.evaluation.trial import Choice, Tally, Trial, run_trial
from evrp.dispatching.jobs import in_parallel
from evrp.dispatching.live.forecast import HOUR_S, alike_days, first_date, kind_of
from evrp.dispatching.live.interface import WorkerState
from evrp.model.evaluation import Evaluation, Money, OfferStudy, Site
from evrp.model.operations import Operations
from evrp.model.worker import Worker
from evrp.simulation.environment import UNLIMITED, Environment, compile_environment
from evrp.simulation.state import CAUSES, NO_CAR, NO_CHARGE, NO_SPACE

_TAKERS, _REWARDS, _MORE_PLUGS = (0, 0.5, 1, 2), (0.5, 1, 1.5, 2), 2
"""The multiples of the given share of takers, reward and chargers that are tried."""


class _Choices(NamedTuple):
    """All that is tried. The crews with offers begin with no crew."""

    crews: list[Choice]
    offered: list[Choice]
    by_takers: list[Choice]
    by_reward: list[Choice]
    by_plugs: list[Choice]


def evaluate(
    operations: Operations,
    *,
    options: EvaluateOptions | None = None,
    dispatch: DispatchOptions | None = None,
    money: MoneyOptions | None = None,
    offers: OfferOptions | None = None,
    roster: Roster | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Evaluation:
    """Say what the crew, the other sizes of crew and any offers would save and earn over the coming days.

    The crew works every day, unless a `roster` gives each date's. `progress` gets the simulations that are done, and
    their number. The work is counted in steps and not in seconds, so a seed always gives the same result.
    """
    options, dispatch = options or EvaluateOptions(), dispatch or DispatchOptions()
    money, offers = money or MoneyOptions(), offers or OfferOptions()
    if not (operations.history or operations.flows):
        raise InputError("an evaluation needs a log of past days (--history), or --od")
    if not operations.cars:
        raise InputError("the fleet has no cars to evaluate; give a fleet table (--fleet), or a --day nearer the log")
    refuse_unplannable(operations if operations.crew else replace(operations, crew=_anyone(operations)))
    env, own, seed = compile_environment(operations), len(operations.crew), dispatch.seed
    shifts = {
        size: crew_shifts(
            operations, env, _resized(roster or (lambda _: operations.crew), size, own), options.days, seed
        )
        for size in ([own, *other_sizes(own, dispatch)] if own else [])
    } | {0: list[WorkerState]()}
    choices = _choices(operations, env, sorted(shifts)[1:], money, offers)
    by_rule = [choice._replace(by_rule=True) for choice in choices.crews]
    tried = sorted({Choice(), *by_rule, *(choice for group in choices for choice in group)}, key=_longest_first)
    draws = [draw_days(operations, env, options.days, number, options.draws, seed) for number in range(options.draws)]
    bare = replace(operations, demand=None, trips=None)
    trials = [
        Trial(bare, env, draw, choice, shifts[choice.workers], options, offers, money.trip, seed + number)
        for choice in tried
        for number, draw in enumerate(draws)
    ]
    with announcing("the dispatcher"):
        tallies = in_parallel(run_trial, trials, dispatch, lambda finished: _told(finished, trials, progress))
    results = Results(
        {choice: tallies[place * len(draws) : (place + 1) * len(draws)] for place, choice in enumerate(tried)},
        {size: sum(shift.until_s - shift.free_s for shift in each) / HOUR_S for size, each in shifts.items()},
        money,
    )
    return _summary(operations, env, results, choices, trials[0], money)


def _anyone(operations: Operations) -> list[Worker]:
    """Stand in for a crew, so that offers alone pass the checks of size."""
    site = operations.distances.sites[0]
    return [Worker("1", site, site)]


def _resized(roster: Roster, size: int, own: int) -> Roster:
    """Scale each day's crew as the first day's is scaled."""
    return lambda date: resized(crew := roster(date), round(len(crew) * size / own))


def _choices(
    operations: Operations, env: Environment, sizes: Sequence[int], money: MoneyOptions, offers: OfferOptions
) -> _Choices:
    choices, takers_pct = _Choices([Choice(size) for size in sizes], [], [], [], []), offers.takers_pct
    if offers.enabled:
        alone = Choice(reward=money.reward, assumed_pct=takers_pct, takers_pct=takers_pct)
        choices.offered.extend(alone._replace(workers=size) for size in (0, *sizes))
        choices.by_takers.extend(
            alone._replace(takers_pct=pct) for pct in sorted({min(n * takers_pct, 100) for n in _TAKERS})
        )
        for times in _REWARDS if money.reward else (1,):
            pct = min(times * takers_pct, 100)
            choices.by_reward.append(Choice(reward=times * money.reward, assumed_pct=pct, takers_pct=pct))
    if operations.zones and operations.crew and 0 < env.chargers.sum() < UNLIMITED:
        choices.by_plugs.extend(Choice(len(operations.crew), plugs=times) for times in (1, _MORE_PLUGS))
    return choices


def _cost(choice: Choice) -> int:
    """Guess how long a simulation takes, in proportion."""
    return 1 if choice.by_rule else 1 + 10 * choice.workers + 20 * (choice.reward is not None)


def _longest_first(choice: Choice) -> tuple[int, str]:
    return -_cost(choice), repr(choice)


def _told(
    finished: Iterator[tuple[int, Tally]], trials: Sequence[Trial], progress: Callable[[int, int], object] | None
) -> Iterator[tuple[int, Tally]]:
    if progress:
        progress(0, len(trials))
    for done, result in enumerate(finished, 1):
        if progress:
            progress(done, len(trials))
        yield result


def _summary(
    operations: Operations, env: Environment, results: Results, choices: _Choices, trial: Trial, money: MoneyOptions
) -> Evaluation:
    days, nothing, demand = trial.options.days, Choice(), operations.demand
    candidates = [nothing, *choices.crews, *choices.offered]
    nets = np.array([results.net(choice) for choice in candidates])
    best = int(nets.mean(axis=1).argmax())
    wanted, causes = results.column(nothing, "wanted"), results.column(nothing, "causes")
    idle_hours = results.column(nothing, "idle_hours").mean(axis=0) / days
    index, zones = operations.distances.index, operations.zones
    stations = [s for s in operations.stations if not s.is_depot or wanted[:, index[s.name]].any()]
    outlines = {site.name: list(ring) for site, ring in zip(zones.sites, zones.outlines, strict=True)} if zones else {}
    rows = [index[station.name] for station in stations]
    moved = [len(day.relocations) for day in demand.days.values()] if demand and demand.estimated else []
    plugs = [results.variation(int(env.chargers.sum()) * c.plugs, c, choices.by_plugs[0]) for c in choices.by_plugs]
    return Evaluation(
        day=first_date(operations),
        days=days,
        draws=trial.options.draws,
        cars=len(operations.cars),
        free_floating=zones is not None,
        estimated=bool(demand and demand.estimated),
        money=Money(**money.model_dump()),
        wanted=mean(wanted.sum(axis=(1, 2))),
        wanted_range=spread(wanted.sum(axis=(1, 2))),
        without=mean(results.column(nothing, "served")),
        without_range=spread(results.column(nothing, "served")),
        crews=[results.outcome(choice) for choice in choices.crews],
        best=results.outcome(candidates[best]),
        best_in_draws=int((nets[best] >= nets.max(axis=0)).sum()),
        causes={CAUSES[cause]: mean(causes[:, cause]) for cause in (NO_CAR, NO_SPACE, NO_CHARGE)},
        charge_pct_at_start=mean(np.array([car.charge_pct for car in operations.cars])),
        charge_pct_at_end_without=mean(results.column(nothing, "charge_pct")),
        sites=[
            Site(
                name=s.name,
                lat=s.lat,
                lon=s.lon,
                outline=outlines.get(s.name),
                chargers=s.chargers,
                idle_car_hours=round(idle_hours[row], 2),
            )
            for s, row in zip(stations, rows, strict=True)
        ],
        wanted_by_hour=results.grid(nothing, "wanted", rows, days),
        lost_by_hour=results.grid(nothing, "lost", rows, days),
        lost_by_hour_with_best=results.grid(candidates[best], "lost", rows, days),
        check=check_log(operations, env),
        relocations_a_day=mean(np.array(moved)) if moved else None,
        plugs=plugs or None,
        plugs_workers=len(operations.crew) if plugs else None,
        offers=_offer_study(results, choices, trial, rows) if choices.offered else None,
        notes=list(dict.fromkeys([*operations.notes, *(demand.notes if demand else ()), *_notes(operations, days)])),
    )


def _offer_study(results: Results, choices: _Choices, trial: Trial, rows: Sequence[int]) -> OfferStudy:
    by_takers = [results.variation(choice.takers_pct, choice, Choice()) for choice in choices.by_takers]
    by_reward = [results.variation(choice.reward or 0, choice, Choice()) for choice in choices.by_reward]
    suggested = max(by_reward, key=lambda variation: variation.net_gain)
    return OfferStudy(
        takers_pct=trial.offers.takers_pct,
        walk_m=trial.offers.walk_m,
        outcomes=[results.outcome(choice) for choice in choices.offered],
        by_takers_pct=by_takers,
        break_even_takers_pct=break_even(by_takers),
        by_reward=by_reward,
        suggested_reward=suggested.value if suggested.net_gain > 0 else None,
        offered=results.grid(choices.offered[0], "offered_hours", rows, trial.options.days),
    )


def _notes(operations: Operations, days: int) -> Iterator[str]:
    """Say where the log is too short for a fair draw."""
    for date in (first_date(operations) + dt.timedelta(offset) for offset in range(min(days, 7))):
        alike, kind = alike_days(operations, date), kind_of(date)
        if alike and kind not in map(kind_of, alike):
            yield f"The log has no {kind}, so its other days stand in for one."
        elif len(alike) == 1:
            yield f"The log has only one {kind}, so the dispatcher is tried on a day that it knows."
