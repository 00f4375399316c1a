"""The planner for trips that are not known: it plans the next hours, and judges them over many futures of a day."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Records, random_state
from evrp.dispatching.live.charge import charge_price, chargers_are_scarce, charging_tables
from evrp.dispatching.live.edits import Guide, Routes, nearest_sites
from evrp.dispatching.live.forecast import HOUR_S, Forecaster
from evrp.dispatching.live.futures import (
    CHARGING,
    ENTERED,
    FLAT,
    LINK,
    Fleet,
    Futures,
    Links,
    build_model,
    draw_futures,
    new_present,
)
from evrp.dispatching.live.improve import Costs, Model, Search, anneal, enter_routes
from evrp.dispatching.live.stocks import SHORT_STEPS, STEP_S, STEP_STARTS_S, Penalties, new_stocks
from evrp.dispatching.live.values import Discounts, fill_values, new_values
from evrp.simulation.environment import DUTY, Environment
from evrp.simulation.state import NONE, Schedule, new_schedule

PLAN_S = 2 * HOUR_S
MOST_MOVES = 32
POSSIBLE = np.dtype([("take", "?"), ("leave", "?")])
_DAY_AHEAD_S = int(STEP_STARTS_S[-1])
_REDRAWN_S, _LONGEST_TRIP_S = 6 * HOUR_S, 3 * HOUR_S
_URGENT_S, _URGENT_MOVE = 1800, 0.45
"""The time in which urgency falls by a factor of e, and the share of it by which the price of a move rises."""
_BEST_SITES = 32
_REMEMBERED = 1 << 16
_UNREACHABLE = -100.0
_STILL_CHARGING = 0.5
"""The share of its time on a charger in which a car is taken not to be full yet."""
_DEAREST = 0.95
"""The charge that a trip uses is priced at no more than this share of the trip."""


class Tuning(NamedTuple):
    """How the future is weighed. Prices and temperatures are in trips."""

    fading_s: float = 6 * HOUR_S
    """Past the planned hours, a lost trip counts for less the longer a crew has been on duty and could prevent it."""
    forgetting_s: float = 24 * HOUR_S
    """It also counts for less the later it is."""
    urgency: float = 1.5
    """How much more a trip counts now than in a few hours, to a live crew that can answer later shortages in time."""
    onward: float = 0.4
    """The share of a car's value at the other end of a trip that counts for the trip."""
    carried: float = 0
    """The share of a car's value beyond the coming day that counts."""
    move: float = 0.16
    """The price of a move to a crew that is always busy."""
    travel: float = 0.42
    waiting: float = 0.05
    """The prices of travelling, and of waiting, for as long as a typical move takes."""
    idle: float = 0.15
    crowding: float = 2
    """The share of those prices that an idle crew pays, and the power of its busy share by which it pays the rest."""
    turning: float = 0.5
    """The price of sending a worker elsewhere who has already ridden to a car."""
    temperatures: tuple[float, float] = (0.06, 0.005)
    steps: int = 13_000
    """The annealing steps of a live decision, at an effort of 1."""
    battery: float = 0.4
    target: float = 0.5
    doubling: float = np.inf
    """A full battery has the price `battery` while the fleet's mean charge is at its `target`, and twice that for each
    `doubling` under it."""
    flat: float = 0
    """The price of leaving a car flat beyond the coming day."""


AT_STATIONS = Tuning()
AT_THE_KERB = Tuning(
    fading_s=np.inf,
    forgetting_s=72 * HOUR_S,
    urgency=0,
    onward=1,
    carried=0.6,
    move=0.03,
    travel=1.8,
    idle=0.05,
    crowding=5,
    temperatures=(0.04, 0.004),
    steps=20_000,
    battery=2.6,
    doubling=0.075,
    flat=1.2,
)
"""Where cars park anywhere, a crew moves few of them, and its moves tell for days."""


class Asking(NamedTuple):
    """The worker who waits for a task, by their place among those planned for. See `Costs` for the rest."""

    worker: int
    possible: Records
    heading: int = NONE


def typical_move_s(env: Environment) -> float:
    """Estimate the travel of one move in a good plan: a ride and a drive, among the shorter quarter of those nearby."""
    usable = np.flatnonzero(env.spaces > 0)
    seconds = np.sort((env.drive + env.ride.T)[np.ix_(usable, usable)], axis=1)[
        :, 1 : 160 if len(env.catchments) else 40
    ]
    return max(float(np.quantile(seconds, 0.25)), 60.0) if seconds.size else 60.0


class Lookahead:
    """Plans a crew's next hours from where the cars are. The same calls in the same order give the same plans."""

    def __init__(
        self, env: Environment, forecaster: Forecaster, futures: int, seed: int, tuning: Tuning | None = None
    ) -> None:
        self.env, self.tuning = env, tuning or (AT_THE_KERB if len(env.catchments) else AT_STATIONS)
        self._forecaster, self._draws, self._random = forecaster, np.random.default_rng(seed), random_state(seed)
        self._typical_s, self._busy, self._nearest = typical_move_s(env), 0.5, nearest_sites(env)
        self._plugs = np.flatnonzero((env.chargers > 0) & (env.spaces > 0) & chargers_are_scarce(env))
        self.stocks = new_stocks(len(env.spaces), futures)
        self.values, self._sweep = new_values(self.stocks)
        self._seen, self._seen_loss = np.zeros(_REMEMBERED, np.int64), np.zeros(_REMEMBERED)
        self._drawn_s: int | None = None
        self._best_value, self._lasts_s, self.urgency = 1.0, 0, 0.0
        self.start_s = 0
        """When the model's first step begins."""

    def _draw(self, now_s: int, start_s: int) -> Futures:
        """Give futures that last a day from `start_s`. They are drawn again every few hours."""
        if self._drawn_s is None or not self._drawn_s <= now_s <= start_s <= self._drawn_s + self._lasts_s:
            self._drawn_s, self._lasts_s = now_s, start_s - now_s + _REDRAWN_S
            expected = self._forecaster.between(now_s - _LONGEST_TRIP_S, now_s + self._lasts_s + _DAY_AHEAD_S)
            count, sites = len(self.stocks.level), len(self.env.spaces)
            self.futures = draw_futures(expected, count, now_s - _LONGEST_TRIP_S, self._draws)
            most = int(np.diff(self.futures.first).max()) * (3 if len(self.env.catchments) else 1)
            lacking = np.zeros((len(STEP_STARTS_S), sites), np.int64)
            self.links = Links(
                np.zeros((count, most), LINK), np.zeros(count, np.int64), np.zeros(sites, np.int64), lacking
            )
            drains = expected.pool()[0]["drain"] / self.env.full
            self._arrivals = np.bincount(expected.likely["to"], minlength=sites) + 1e-9
            self._trips_a_day = expected.between(now_s, now_s + _DAY_AHEAD_S).rate.sum()
            self._drain = float(np.mean(drains.clip(max=1))) if len(drains) else 0.0
            self.usable = self.env.reserve / self.env.full + (float(np.quantile(drains, 0.6)) if len(drains) else 0)
        return self.futures

    def survey(self, fleet: Fleet, moves: Records, shifts: Records, start_s: int, *, urgent: bool = False) -> None:
        """Build the model from `start_s` on, given the crew's hours and their `moves`, each at its `not_before`."""
        self.urgency = self.tuning.urgency * urgent
        env, tuning, futures, cars = self.env, self.tuning, self._draw(fleet.now_s, start_s), fleet.cars
        self.start_s, self._seen[:], known = start_s, 0, cars[cars["booked"] == 0]
        parked, earlier = known[known["arrives"] <= fleet.now_s], moves["not_before"] < start_s
        mean = float(known["charge"].mean()) / env.full if len(known) else 1.0
        price = charge_price(mean, tuning.battery, tuning.target, tuning.doubling) * (len(self._plugs) > 0)
        dearest = _DEAREST / max(self._drain, 0.01)
        price = min(max(price, dearest * self._shortfall(shifts, start_s) * (len(self._plugs) > 0)), dearest)
        parked = _without_fetched(parked, moves[earlier & (moves["emptiest"] > 0)])
        self.charging = charging_tables(env, parked, price, self.usable, self.values.dwell)
        unplugged = parked[parked["plugged"] == 0]
        flat = unplugged["station"][unplugged["charge"] < self.usable * env.full]
        held = np.append(flat, cars["station"][cars["booked"] > 0])
        self.stocks.sites["flat"] = np.bincount(held, minlength=len(env.spaces))
        self.stocks.sites["plug_room"] = env.chargers + np.bincount(unplugged["station"], minlength=len(env.spaces))
        is_flat = self.charging.lacking[moves["origin"], 0] > 1 - self.usable
        bits = ENTERED * ~earlier + moves["emptiest"] * (CHARGING + FLAT * is_flat)
        self.present = new_present(env, futures, fleet, moves, bits)
        build_model(env, futures, self.present, STEP_STARTS_S + start_s - futures.base_s, self.stocks, self.links)
        nobody = self._search(np.zeros(0, DUTY), new_schedule(0, 0))
        enter_routes(self._model(None, np.zeros((2, 2, 0, 0))), nobody, moves[~earlier])
        self.trip_value = 1 - price * self._drain
        """What a trip is worth, less the charge that it uses."""
        charge = np.diff(STEP_STARTS_S) * self.charging.per_second
        fade = self._fade(shifts)
        # A day on, a car is taken to be worth what one is now. Each survey so looks one day further than the last.
        beyond = self.values.car[0] - np.average(self.values.car[0], weights=self._arrivals)
        self.stocks.final[:] += (tuning.carried * fade[-1] * beyond - self.stocks.final) / 2
        fill_values(
            self.stocks,
            self.links,
            Discounts(self.trip_value * fade, tuning.onward, charge, _STILL_CHARGING * price),
            self._plugs,
            self.values,
            self._sweep,
        )
        self._best_value = max(1.0, float(np.quantile(self.values.car[0], 0.95))) if tuning.carried else 1.0

    def _shortfall(self, shifts: Records, start_s: int) -> float:
        """Give the share of a day's charge that the crew could not bring back, where only the crew plugs cars in."""
        duty_s = (np.minimum(shifts["until"], start_s + _DAY_AHEAD_S) - np.maximum(shifts["begins"], start_s)).clip(0)
        used = self._drain * self._trips_a_day
        return max(0.0, 1 - duty_s.sum() / self._typical_s / used) if len(self.env.catchments) and used else 0.0

    def _fade(self, shifts: Records) -> Floats:
        ahead_s = np.arange(0, _DAY_AHEAD_S, STEP_S)
        times_s = self.start_s + ahead_s[:, None]
        on_duty = ((shifts["begins"] <= times_s) & (times_s < shifts["until"])).any(axis=1) & (ahead_s >= PLAN_S)
        later_s = np.maximum(ahead_s - PLAN_S, 0)
        fade = np.exp(-on_duty.cumsum() * STEP_S / self.tuning.fading_s - later_s / self.tuning.forgetting_s)
        fade *= 1 + self.urgency * np.exp(-ahead_s / _URGENT_S)
        return np.asarray(fade[(STEP_STARTS_S[:-1] + STEP_STARTS_S[1:]) // (2 * STEP_S)])

    def improve(
        self, shifts: Records, schedule: Schedule, settled: Records, steps: int, asking: Asking | None = None
    ) -> Routes:
        """Improve the `schedule` of workers who are free as `shifts` says, beside the `settled` moves of the others."""
        model, search = self._model(asking, self._gains()), self._search(shifts, schedule)
        enter_routes(model, search, settled)
        anneal(model, search, self.tuning.temperatures, steps)
        search.now.schedule.moves[:], search.now.schedule.sizes[:] = search.best
        enter_routes(model, search, settled)
        self._busy = (self._busy + _busy_share(self.env, search.now, self.start_s)) / 2
        return search.now

    def _gains(self) -> Floats:
        """Guess what each end of a move gains, to guide the edits."""
        car, stocked, dwell = (table[:SHORT_STEPS] for table in self.values)
        charging, lacking = self.charging, self.charging.lacking[:, 0]
        take = -car - 2 * self._best_value * (1 - stocked) - charging.price * np.minimum(charging.plugged, dwell)
        fetch = np.where(lacking >= 0, charging.price * lacking - car * (lacking <= 1 - self.usable), _UNREACHABLE)
        plug = np.where(self.env.chargers > 0, car + charging.price * dwell.clip(max=0.8), _UNREACHABLE)
        return np.array([[take, fetch], [car, plug]])

    def _model(self, asking: Asking | None, gains: Floats) -> Model:
        tuning, asking = self.tuning, asking or Asking(NONE, np.zeros((2, 0), POSSIBLE))
        # A second is worth as much as the crew was busy in the last plans: an idle crew goes far for a small gain.
        scarcity = tuning.idle + (1 - tuning.idle) * self._busy**tuning.crowding
        fetching_pct = 50 * bool((self.charging.lacking >= 0).any())
        best = np.ascontiguousarray(np.argsort(-gains[:, :, : SHORT_STEPS // 3].sum(axis=2))[:, :, :_BEST_SITES])
        guide = Guide(
            self.env,
            self._nearest,
            take=gains[0],
            leave=gains[1],
            best_take=best[0],
            best_leave=best[1],
            plugs=self._plugs,
            second=scarcity * tuning.travel / self._typical_s,
            charging_pct=fetching_pct,
            first_s=self.start_s,
            last_s=self.start_s + PLAN_S,
            random=self._random,
        )
        costs = Costs(
            move=tuning.move * (0.2 + 0.8 * scarcity) * (1 + _URGENT_MOVE * self.urgency),
            waiting=scarcity * tuning.waiting / self._typical_s,
            penalties=Penalties(self._best_value, self._best_value + self.charging.price, tuning.flat),
            asking=asking.worker,
            possible=asking.possible,
            heading=asking.heading,
            turning=tuning.turning,
        )
        return Model(self.stocks, guide, costs, self.charging)

    def _search(self, shifts: Records, schedule: Schedule) -> Search:
        workers, sites = len(shifts), len(self.env.spaces)
        now, draft = (
            Routes(shifts, new_schedule(workers, MOST_MOVES), np.zeros((workers, MOST_MOVES), np.int64))
            for _ in range(2)
        )
        now.schedule.moves[:, : schedule.moves.shape[1]], now.schedule.sizes[:] = schedule
        return Search(
            now,
            draft,
            best=new_schedule(workers, MOST_MOVES),
            spent=np.zeros((2, workers)),
            marks=np.zeros((2, sites), np.int64),
            loss=np.zeros((2, sites)),
            fetched=np.zeros(sites, np.int64),
            touched=np.zeros(8 * MOST_MOVES + 1, np.int64),
            seen=self._seen,
            seen_loss=self._seen_loss,
            no_trace=np.zeros((0, 0), np.int16),
        )


def _without_fetched(parked: Records, fetching: Records) -> Records:
    """Leave out the emptiest car of a site for each move that will have taken it to a charger."""
    kept = np.ones(len(parked), np.bool_)
    for site in fetching["origin"]:
        there = np.flatnonzero(kept & (parked["station"] == site))
        kept[there[np.argsort(parked["charge"][there])[:1]]] = False
    return np.asarray(parked[kept])


def _busy_share(env: Environment, routes: Routes, first_s: int) -> float:
    """Give the share of the crew's time, within the planned hours, that the routes spend on the road."""
    shifts, (moves, sizes) = routes.shifts, routes.schedule
    before = np.column_stack([shifts["start_site"], moves["to"][:, :-1]])
    seconds = env.ride[before, moves["origin"]] + env.drive[moves["origin"], moves["to"]]
    on_duty_s = (np.minimum(shifts["until"], first_s + PLAN_S) - np.maximum(shifts["begins"], first_s)).clip(0).sum()
    return min(1.0, float(seconds[np.arange(moves.shape[1]) < sizes[:, None]].sum() / max(on_duty_s, 1)))
