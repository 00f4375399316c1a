"""The live dispatcher, which the service, `backtest` and `evaluate` all run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints, Records, announcing
from evrp.config.evaluate import MoneyOptions, OfferOptions
from evrp.dispatching.live.forecast import Forecaster, WeeklyForecaster
from evrp.dispatching.live.interface import SEEN_CAR, Decision, FleetState, Task, WorkerState, free_cars
from evrp.dispatching.live.lookahead import MOST_MOVES, PLAN_S, POSSIBLE, Asking, Lookahead, Tuning
from evrp.dispatching.live.offers import choose_offers
from evrp.dispatching.live.stocks import STEP_S
from evrp.dispatching.live.tracking import Tracker
from evrp.model.operations import Operations
from evrp.simulation.environment import DUTY, Environment, compile_environment
from evrp.simulation.rewards import Offers, compile_offers
from evrp.simulation.state import NONE, SCHEDULED_MOVE, new_schedule

_PATIENCE_S = 600
"""A worker with nothing to do asks again after this long."""
_GROUP = 4
"""A decision plans again for the worker who asks and their nearest colleagues: this many in all."""
_FUTURES, _MOST_SIMULATED_TRIPS = 128, 600_000
"""The work of one decision, at an effort of 1."""
_AMPLE_CHARGE = 0.25
_NO_MOVES: Records = np.zeros(0, SCHEDULED_MOVE)


class _Plan(NamedTuple):
    """A worker's moves to come, and when each is expected to begin."""

    moves: Records
    times: Ints

    def timed(self, now_s: int) -> Records:
        moves = self.moves.copy()
        moves["not_before"] = np.maximum(self.times, now_s)
        return moves


class LiveDispatcher:
    """Plans the next two hours at each decision, from the last plan, and gives out only the first move."""

    def __init__(
        self,
        env: Environment,
        forecaster: Forecaster,
        *,
        seed: int = 0,
        effort: float = 1,
        tuning: Tuning | None = None,
    ) -> None:
        trips, rates = forecaster.between(0, DAY_S).pool()
        futures = min(_FUTURES * effort**0.5, _MOST_SIMULATED_TRIPS * effort / (rates.sum() + 1))
        self.planner = Lookahead(env, forecaster, int(np.clip(round(futures / 16) * 16, 32, 256)), seed, tuning)
        self._env, self._effort = env, effort
        self._tracker = Tracker(env, int(np.median(trips["arrive"] - trips["depart"])) if len(trips) else 0)
        self._plans: dict[int, _Plan] = {}
        self._given: list[tuple[int, Records]] = []
        """The moves given out that the model's picture of the fleet does not show, each with its worker."""
        self._surveyed = False
        self.rewards: tuple[Offers, float] | None = None
        """How customers respond to offers, and what a reward costs in trips."""

    def decide(self, state: FleetState, worker: int) -> Decision:
        """Give a task to a free worker. One who still has a task has come to its car, and may be sent elsewhere."""
        now_s, place = state.now_s, [other.id for other in state.workers].index(worker)
        own, since_s = state.workers[place], self._tracker.see(state)
        if own.task:
            self._take_back(own)
            state = state._replace(workers=[w._replace(task=None) if w is own else w for w in state.workers])
        shifts = self._shifts(state)
        shifts["begins"][place] = now_s
        self.look(state, since_s)
        group = self._group(shifts, place, now_s)
        ids = [state.workers[member].id for member in group]
        schedule = new_schedule(len(ids), MOST_MOVES)
        for row, plan in enumerate(self._plans.pop(member, _Plan(_NO_MOVES, np.zeros(0, np.int64))) for member in ids):
            schedule.moves[row, : len(plan.moves)], schedule.sizes[row] = plan.moves, len(plan.moves)
        free = free_cars(state)
        asking = Asking(0, self._possible(state, free), own.task.origin if own.task else NONE)
        steps = int(self.planner.tuning.steps * self._effort * (1 + len(ids)) / (1 + _GROUP))
        routes = self.planner.improve(shifts[group], schedule, self._moves_in_hand(now_s), max(steps, 300), asking)
        for row, (member, size) in enumerate(zip(ids, routes.schedule.sizes, strict=True)):
            self._plans[member] = _Plan(routes.schedule.moves[row, :size].copy(), routes.times[row, :size].copy())
        return self._first_move(state, own, np.flatnonzero(free), since_s, asking.possible)

    def look(self, state: FleetState, since_s: Ints | None = None, *, urgent: bool = True) -> None:
        """Bring the model up to date, unless it is recent. The larger the crew, the more decisions share one."""
        now_s, since_s = state.now_s, self._tracker.see(state) if since_s is None else since_s
        listed = {worker.id for worker in state.workers if worker.until_s > now_s}
        self._plans = {worker: plan for worker, plan in self._plans.items() if worker in listed}
        on_duty = sum(worker.free_s <= now_s + PLAN_S // 4 and worker.until_s > now_s for worker in state.workers)
        if self._surveyed and 0 <= now_s - self.planner.start_s < min(STEP_S, 10 * on_duty / self._effort):
            return
        self._given = [(worker.id, self._move_of(worker, now_s)) for worker in state.workers if worker.task]
        fleet, self._surveyed = self._tracker.fleet(state, since_s), urgent or not self.planner.tuning.urgency
        # A lone worker is too busy to answer a shortage that they have not planned for.
        self.planner.survey(
            fleet, self._moves_in_hand(now_s), self._shifts(state), now_s, urgent=urgent and on_duty > 1
        )

    def shortages(self, state: FleetState) -> Floats:
        """Give by site how many customers are expected to find no car in the next two hours."""
        self.look(state)
        return np.asarray(self.planner.links.lacking[: PLAN_S // STEP_S].sum(axis=0) / len(self.planner.links.ends))

    def offers(self, state: FleetState) -> list[int]:
        """Give the sites at which to reward a return in the next half hour. Where nothing pays, give none."""
        if self.rewards is None:
            return []
        self._surveyed = False
        # A reward is weighed against trips at their plain worth.
        self.look(state, urgent=False)
        return choose_offers(self.planner, *self.rewards, np.array(state.closed, np.int64))

    def warm_up(self) -> None:
        """Load the compiled code, so that the first decision is as quick as the rest."""
        with announcing("the dispatcher"):
            state = FleetState(0, np.zeros(0, SEEN_CAR), [WorkerState(NONE, 0, 0, 0, PLAN_S)])
            self.decide(state, NONE)
            self.offers(state)
        self._plans, self._surveyed = {}, False

    def _moves_in_hand(self, now_s: int) -> Records:
        planned = (plan.timed(now_s) for plan in self._plans.values())
        return np.concatenate([_NO_MOVES, *(move for _, move in self._given), *planned], dtype=SCHEDULED_MOVE)

    def _move_of(self, worker: WorkerState, now_s: int) -> Records:
        """Give a worker's task as a move, at the time when they should reach the car."""
        move, task = np.zeros(1, SCHEDULED_MOVE), worker.task or Task(0, 0, 0)
        move["origin"], move["to"], move["emptiest"] = task.origin, task.to, task.charging
        move["not_before"] = max(now_s, worker.free_s + self._env.ride[worker.site, task.origin])
        return move

    def _take_back(self, worker: WorkerState) -> None:
        """Put a task back at the head of its worker's plan."""
        move, plan = self._move_of(worker, 0), self._plans.get(worker.id, _Plan(_NO_MOVES, np.zeros(0, np.int64)))
        times = np.append(move["not_before"], plan.times)[:MOST_MOVES]
        move["not_before"] = 0
        self._plans[worker.id] = _Plan(np.concatenate([move, plan.moves])[:MOST_MOVES], times)
        if own := [number for number, (owner, _) in enumerate(self._given) if owner == worker.id]:
            del self._given[own[-1]]

    def _shifts(self, state: FleetState) -> Records:
        """Give where and when each worker is next free."""
        shifts: Records = np.zeros(len(state.workers), DUTY)
        for shift, worker in zip(shifts, state.workers, strict=True):
            site, free_s = worker.site, max(worker.free_s, state.now_s)
            if task := worker.task:
                reached_s = max(state.now_s, worker.free_s + self._env.ride[site, task.origin])
                site, free_s = task.to, reached_s + self._env.drive[task.origin, task.to]
            shift["start_site"], shift["end_site"], shift["begins"] = site, worker.end_site, free_s
            shift["until"] = worker.until_s - self._env.buffer_s
            shift["break_from"], shift["break_until"] = worker.break_from_s, worker.break_until_s
        return shifts

    def _group(self, shifts: Records, place: int, now_s: int) -> Ints:
        """List the asking worker, and the others who could soonest be where they are."""
        soon = np.flatnonzero(shifts["begins"] < np.minimum(shifts["until"], now_s + PLAN_S))
        soon = soon[soon != place]
        there_s = shifts["begins"][soon] + self._env.ride[shifts["start_site"][soon], shifts["start_site"][place]]
        return np.append(place, soon[np.argsort(there_s, kind="stable")[: _GROUP - 1]])

    def _possible(self, state: FleetState, free: Records) -> Records:
        """Tell where a car can be taken and left now, for a plain move and for one to a charger."""
        env, cars, sites = self._env, state.cars, len(self._env.spaces)
        tasks = [worker.task for worker in state.workers if worker.task]
        coming = np.bincount([task.to for task in tasks], minlength=sites)
        charging = np.bincount(cars["site"][cars["plugged"] | ~cars["parked"]], minlength=sites)
        possible: Records = np.zeros((2, sites), POSSIBLE)
        possible["take"][0, cars["site"][free & (cars["charge"] >= min(self.planner.usable, 0.5))]] = True
        possible["take"][1, cars["site"][free & ~cars["plugged"]]] = True
        possible["leave"] = env.spaces > 0, (charging + coming < env.chargers) & (env.spaces > 0)
        possible["leave"][:, list(state.closed)] = False
        return possible

    def _first_move(
        self, state: FleetState, worker: WorkerState, free: Ints, since_s: Ints, possible: Records
    ) -> Decision:
        """Name a car for the worker's first move, if it is time to set off."""
        env, plan = self._env, self._plans[worker.id]
        if not len(plan.moves):
            return Decision(None, _PATIENCE_S)
        origin, to, charging = (int(plan.moves[0][field]) for field in ("origin", "to", "emptiest"))
        if (wait_s := int(plan.times[0] - env.ride[worker.site, origin]) - state.now_s) > 0:
            return Decision(None, min(max(wait_s, 60), _PATIENCE_S))
        free = free[state.cars["site"][free] == origin]
        row = car_for_task(
            state.cars[free],
            since_s[free],
            env.drain[origin, to] / env.full + self.planner.usable * (not charging),
            charging=bool(charging),
            scarce=self.planner.charging.price > 0,
        )
        if row is None or not possible["leave"][charging, to]:
            del self._plans[worker.id]
            return Decision(None, 60)
        self._given.append((worker.id, plan.timed(state.now_s)[:1]))
        self._plans[worker.id] = _Plan(plan.moves[1:], plan.times[1:])
        return Decision(Task(int(state.cars["id"][free[row]]), origin, to, bool(charging)))


def car_for_task(
    cars: Records, since_s: Sequence[int] | Ints, need: float, *, charging: bool, scarce: bool
) -> int | None:
    """Choose among a site's free cars. Give its row, or None if none has the charge for the drive.

    To be charged, it is the emptiest. Where chargers are scarce, it is the fullest. Otherwise it is the one that has
    stood longest: customers have passed it over, so it is the likeliest to be there when the worker comes.
    """
    charge = cars["charge"]
    able = np.flatnonzero((charge >= need) & ~(cars["plugged"] & charging))
    if not len(able):
        return None
    if charging or scarce:
        return int(able[np.argmin(charge[able] * (1 if charging else -1))])
    return int(able[np.lexsort((-cars["id"][able], np.asarray(since_s)[able], charge[able] < need + _AMPLE_CHARGE))[0]])


def live_dispatcher(
    operations: Operations,
    *,
    seed: int = 0,
    effort: float = 1,
    money: MoneyOptions | None = None,
    offers: OfferOptions | None = None,
) -> LiveDispatcher:
    """Make a dispatcher that expects, day after day, what the history's customers wanted."""
    env = compile_environment(operations)
    dispatcher = LiveDispatcher(env, WeeklyForecaster(operations, env), seed=seed, effort=effort)
    if offers and offers.enabled:
        money = money or MoneyOptions()
        dispatcher.rewards = compile_offers(operations, offers), money.reward / money.trip
    return dispatcher
