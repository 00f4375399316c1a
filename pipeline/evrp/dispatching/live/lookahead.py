"""The planner for a day that is not known: it looks a few hours ahead, over many futures."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, Records, random_state
from evrp.dispatching.known.edits import Choices, nearest_stations, typical_move_s
from evrp.dispatching.live.forecast import HOUR_S, Forecast
from evrp.dispatching.live.improve import SITE, Costs, Work, improve
from evrp.dispatching.live.stocks import STEP_S, Futures, fill_worth, new_stocks, rehearse
from evrp.simulation.environment import START, TRIP, Environment
from evrp.simulation.state import NONE, Schedule, new_log, new_schedule, new_state, place_cars
from evrp.simulation.timeline import EVENT, timeline

_MOST_MOVES = 48
_MOST_EVENTS = 2_500_000
_MOST_FUTURES = 256
_HIGHEST_LEVEL = 1.25
_IDLE_PRICE = 0.15
_STEPS_A_DAY, _PLAYED_TRIPS_A_DAY, _MOST_STEPS_A_WORKER = 9e6, 1e8, 25_000
"""The live dispatcher's work, shared among a day's decisions."""
_REMEMBERED = 1 << 15


class Tuning(NamedTuple):
    """How far and how hard to look. Prices and temperatures are in trips."""

    futures: int = 128
    steps_a_worker: int = 3000
    plan_s: int = 2 * HOUR_S
    score_s: int = 6 * HOUR_S
    fading_s: int = 6 * HOUR_S
    """Past the planned hours, a lost trip counts for less and less: the crew can still do something about it."""
    linking: float = 0.4
    """How much of a trip's effect on the station at its other end is counted."""
    move: float = 0.16
    """The price of a move to a crew that is always busy."""
    travel: float = 0.42
    waiting: float = 0.05
    """The prices of travelling, and of waiting, for as long as a typical move takes."""
    turning: float = 0.5
    """The price of sending a worker elsewhere who has already ridden to a car."""
    heat: tuple[float, float] = (0.08, 0.01)


def futures_for(expected: Forecast, wanted: int) -> int:
    """Give as many futures as are wanted and fit in memory, in whole vector registers."""
    return int(np.clip(min(wanted, _MOST_EVENTS // (2 * expected.pool()[1].sum() + 1)) // 32 * 32, 32, _MOST_FUTURES))


def live_tuning(env: Environment, shifts: Records, expected: Forecast, effort: float) -> Tuning:
    """Size the live dispatcher's decisions, so that with an `effort` of 1 a city's day takes under a minute."""
    hours_s = np.maximum(shifts["until"] - shifts["begins"], 0).sum()
    decisions = 2 * hours_s / typical_move_s(env) + 1
    at_work = max(hours_s / max(shifts["until"].max() - shifts["begins"].min(), 1), 1)
    played_trips = effort * _PLAYED_TRIPS_A_DAY / decisions / (expected.pool()[1].sum() + 1)
    steps = effort * min(_STEPS_A_DAY / decisions / at_work, _MOST_STEPS_A_WORKER)
    return Tuning(futures_for(expected, int(min(played_trips, 128 * effort))), max(int(steps), 200))


class Lookahead:
    """Plans a crew's next hours from where the cars are. The same calls in the same order give the same plans."""

    def __init__(self, env: Environment, expected: Forecast, start_s: int, seed: int, tuning: Tuning) -> None:
        self.env, self.tuning, self._random = env, tuning, random_state(seed)
        trips, rates = expected.pool()
        count, self._typical_s, self._busy = tuning.futures, typical_move_s(env), 0.0
        random = np.random.default_rng(seed)
        busiest = expected._replace(rate=expected.rate * _HIGHEST_LEVEL)
        lines = [timeline(busiest.draw(random, start_s), np.zeros(0, START), start_s) for _ in range(count)]
        self._certain = len(expected.certain)
        self._drawn = np.array([len(line) // 2 for line in lines]) - self._certain
        events = np.concatenate(lines)
        self._futures = Futures(events, events["key"].copy(), np.cumsum([0, *map(len, lines)]), self._drawn.copy())
        self.expect(1)
        self._longest, self._slots = max(map(len, lines)), int(events["slot"].max()) + 1
        self._stocks = new_stocks(len(env.spaces), tuning.score_s // STEP_S, count)
        self._nearest = nearest_stations(env, np.flatnonzero(env.spaces > 0))
        self._pairs = {hour: (trips[of_hour], rates[of_hour]) for hour, of_hour in _by_hour(trips)}
        self._usual_need = env.reserve + (int(np.quantile(trips["drain"], 0.6)) if len(trips) else 0)

    def expect(self, level: float) -> None:
        """Expect this many times the usual number of trips from now on."""
        self._futures.kept[:] = self._certain + np.rint(self._drawn * min(level / _HIGHEST_LEVEL, 1))

    def plan(
        self, cars: Records, now_s: int, shifts: Records, schedule: Schedule, *, past: "Past | None" = None
    ) -> tuple[Schedule, Ints]:
        """Improve the `schedule` of workers who are free as `shifts` says. Give the new ones, and when each begins.

        With a `past`, the hours to plan begin later than now, after its moves.
        """
        env, tuning, start_s = self.env, self.tuning, past.until_s if past else now_s
        workers, sites = len(shifts), self._charging(cars, now_s, past)
        current, draft, best = (new_schedule(workers, _MOST_MOVES) for _ in range(3))
        work = Work(
            current,
            draft,
            best,
            draft_times=np.zeros((workers, _MOST_MOVES), np.int64),
            sites=sites,
            priced=np.zeros(len(sites), np.int64),
            loss=np.zeros((2, len(sites))),
            seen=np.zeros(_REMEMBERED, np.int64),
            seen_loss=np.zeros(_REMEMBERED),
            spent=np.zeros((2, workers)),
            random=self._random,
        )
        flat_cars = bool(sites["flat"].any() and sites["plugs"].any())
        choices = Choices(
            self._nearest,
            work.draft_times.copy(),
            np.zeros(self._stocks.moved.shape[::-1]),
            STEP_S,
            start_s,
            start_s + tuning.plan_s,
            flat_cars,
        )
        revival_s = (self._usual_need - env.reserve // 2) // env.per_second
        sent = (schedule.sizes > 0) & (schedule.moves["origin"][:, 0] == shifts["start_site"])
        heading = np.where(sent, shifts["start_site"], NONE)
        # A second is worth as much as the crew was busy in the last plan: an idle crew goes far for a small gain.
        scarcity = _IDLE_PRICE + (1 - _IDLE_PRICE) * self._busy**2
        by_second = scarcity * tuning.travel / self._typical_s, scarcity * tuning.waiting / self._typical_s
        costs = Costs(
            tuning.move * (0.2 + 0.8 * scarcity), *by_second, tuning.turning, heading, int(revival_s // STEP_S + 1)
        )

        def search(start: Schedule, steps: int) -> None:
            work.schedule.moves[:, : start.moves.shape[1]], work.schedule.sizes[:] = start.moves, start.sizes
            improve(env, shifts, self._stocks, work, choices, costs, tuning.heat, steps)

        search(schedule, 0)
        self._rehearse(cars, now_s, start_s, *_whole_day(shifts, work.schedule, choices.times, past))
        choices.worth[:] = self._weigh(start_s).T
        search(schedule, tuning.steps_a_worker * workers)
        search(work.best, 0)
        self._busy = (self._busy + _busy_share(env, shifts, work.schedule, start_s, choices.last_s)) / 2
        return work.schedule, choices.times

    def _charging(self, cars: Records, now_s: int, past: "Past | None") -> Records:
        """Count each station's flat cars and free chargers, less those that earlier moves have dealt with."""
        sites, parked = (
            np.zeros(len(self.env.spaces), SITE),
            cars[(cars["arrives"] <= now_s) & (cars["booked"] == 0)],
        )
        flat = parked[(parked["plugged"] == 0) & (parked["charge"] < self._usual_need)]
        np.add.at(sites["flat"], flat["station"], 1)
        np.maximum.at(sites["reach"], flat["station"], flat["charge"])
        sites["plugs"] = self.env.chargers - np.bincount(parked["station"], parked["plugged"], len(sites))
        for moves in [row[:size] for row, size in zip(*past.schedule, strict=True)] if past else []:
            np.subtract.at(sites["flat"], moves["origin"], moves["emptiest"])
            np.subtract.at(sites["plugs"], moves["to"], moves["emptiest"])
        sites["flat"], sites["plugs"] = sites["flat"].clip(0), sites["plugs"].clip(0)
        return sites

    def _rehearse(self, cars: Records, now_s: int, start_s: int, shifts: Records, schedule: Schedule) -> None:
        pending = timeline(np.zeros(0, TRIP), cars, now_s)
        state = new_state(len(self.env.spaces), len(shifts), len(pending) + self._slots, len(cars))
        place_cars(self.env, state, cars, np.argsort(cars["charge"], kind="stable"), now_s)
        log, events = new_log(self._longest, new_schedule(0, 0)), np.empty(self._longest + len(pending), EVENT)
        present = state.buffer.copy()
        rehearse(
            self.env,
            self._futures,
            pending,
            shifts,
            schedule,
            present,
            state,
            log,
            events,
            self._stocks,
            now_s,
            start_s,
        )

    def _worth(self) -> Floats:
        sites, steps, futures = self._stocks.net.shape
        worth = np.zeros((sites, steps))
        fill_worth(self._stocks, np.zeros((steps, futures), np.int16), np.zeros(futures, np.float32), worth)
        return worth

    def _weigh(self, start_s: int) -> Floats:
        """Price a lost trip: itself, and the car that then does not come to, or does not leave, its other end."""
        stocks, tuning = self._stocks, self.tuning
        sites, steps = stocks.moved.shape
        ahead_s = np.arange(steps) * STEP_S
        fade = np.exp(-np.maximum(ahead_s - tuning.plan_s, 0) / tuning.fading_s)
        stocks.when_empty[:] = stocks.when_full[:] = fade
        plain = self._worth()
        worth, hours = tuning.linking * plain, (start_s + ahead_s) // HOUR_S
        for hour in set(hours.tolist()) & self._pairs.keys():
            (trips, rates), within = self._pairs[hour], hours == hour
            flow = np.bincount(trips["origin"] * sites + trips["to"], rates, sites * sites).reshape(sites, sites)
            stocks.when_empty[:, within] += flow @ worth[:, within] / np.maximum(flow.sum(axis=1), 1e-9)[:, None]
            stocks.when_full[:, within] -= flow.T @ worth[:, within] / np.maximum(flow.sum(axis=0), 1e-9)[:, None]
        return plain


class Past(NamedTuple):
    """Orders that are settled up to a time, for the crew as it stands now."""

    shifts: Records
    schedule: Schedule
    until_s: int


def _busy_share(env: Environment, shifts: Records, schedule: Schedule, first_s: int, last_s: int) -> float:
    """Give the share of the crew's time, within the planned hours, that the orders spend on the road."""
    moves, used = schedule.moves, np.arange(schedule.moves.shape[1]) < schedule.sizes[:, None]
    before = np.column_stack([shifts["start_site"], moves["to"][:, :-1]])
    travel_s = (env.ride[before, moves["origin"]] + env.drive[moves["origin"], moves["to"]])[used].sum()
    on_duty_s = (np.minimum(shifts["until"], last_s) - np.maximum(shifts["begins"], first_s)).clip(0).sum()
    return min(1.0, float(travel_s / max(on_duty_s, 1)))


def _by_hour(trips: Records) -> list[tuple[int, Ints]]:
    hours = trips["depart"] // HOUR_S
    return [(hour, np.flatnonzero(hours == hour)) for hour in np.unique(hours).tolist()]


def _whole_day(shifts: Records, schedule: Schedule, times: Ints, past: Past | None) -> tuple[Records, Schedule]:
    """Put the new orders after the settled ones. Flat cars are left where they are: the model adds their moves."""
    before = past.schedule if past else new_schedule(len(shifts), 0)
    whole = new_schedule(len(shifts), before.moves.shape[1] + schedule.moves.shape[1])
    for worker, (size, settled) in enumerate(zip(schedule.sizes, before.sizes, strict=True)):
        moves = schedule.moves[worker, :size].copy()
        moves["not_before"] = times[worker, :size]
        moves = np.concatenate([before.moves[worker, :settled], moves[moves["emptiest"] == 0]])
        whole.moves[worker, : len(moves)], whole.sizes[worker] = moves, len(moves)
    return past.shifts if past else shifts, whole
