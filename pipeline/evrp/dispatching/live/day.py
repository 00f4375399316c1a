"""Playing a real day against a dispatcher who sees only the past."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from evrp.common.compiled import Records
from evrp.dispatching.live.forecast import Forecast
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import SERVED, Schedule, new_schedule
from evrp.simulation.timeline import second_of

_PATIENCE_S = 600
"""A worker with nothing to do asks again after this long."""


class View(NamedTuple):
    """What a dispatcher knows. A car under way has a guessed arrival, and a shift begins once its worker is free."""

    now_s: int
    cars: Records
    shifts: Records
    departed: int
    """The trips that have left so far. Those that were turned away are not seen."""


class Order(NamedTuple):
    """A worker's next move, and when it begins."""

    origin: int
    to: int
    begins_s: int
    emptiest: bool = False


class Dispatcher(Protocol):
    """Whoever tells the workers what to do."""

    def decide(self, view: View, worker: int) -> Order | None:
        """Give a free worker their next move. They ask again once they are at the car."""

    def begun(self, worker: int) -> None:
        """Hear that the worker's last order is being carried out."""


class _Watch:
    """Turns the true state of the street into what can be seen of it."""

    def __init__(self, scenario: Scenario, expected: Forecast) -> None:
        self._scenario, env, trips = scenario, scenario.env, expected.pool()[0]
        self._usual_s, self._usual_drain = env.drive.copy(), env.drain.copy()
        ordered = trips[np.lexsort((trips["arrive"] - trips["depart"], trips["to"], trips["origin"]))]
        _, first, count = np.unique(
            ordered["origin"] * len(env.spaces) + ordered["to"], return_index=True, return_counts=True
        )
        median = ordered[first + count // 2]
        self._usual_s[median["origin"], median["to"]] = median["arrive"] - median["depart"]
        self._usual_drain[median["origin"], median["to"]] = median["drain"]

    def cars(self, so_far: SimulatedDay, now_s: int) -> Records:
        env, true, cars = self._scenario.env, so_far.state.cars, self._scenario.cars.copy()
        parked = true["since"] >= 0
        cars["station"], cars["plugged"] = true["station"], true["plugged"]
        cars["charge"] = np.minimum(
            env.full, true["charge"] + true["plugged"] * (now_s - true["since"]) * env.per_second
        )
        cars["arrives"][parked] = now_s
        for worker in so_far.state.workers[so_far.state.workers["car"] >= 0]:
            cars["arrives"][worker["car"]] = second_of(worker["key"])
        trips, tried = self._scenario.trips, so_far.log.trips
        out = (trips["depart"] < now_s) & (trips["arrive"] > now_s) & (tried["outcome"] == SERVED)
        trips, numbers = trips[out], tried["car"][out]
        ends = trips["origin"], trips["to"]
        # A customer who is long overdue is likely to be out for a good while yet.
        overdue_s = now_s + 60 + (now_s - trips["depart"]) // 3
        cars["arrives"][numbers] = np.maximum(trips["depart"] + self._usual_s[ends], overdue_s)
        cars["charge"][numbers] = np.maximum(0, cars["charge"][numbers] + trips["drain"] - self._usual_drain[ends])
        return np.asarray(cars[(cars["booked"] == 0) | (cars["arrives"] > now_s)])


def play_live(
    scenario: Scenario,
    shifts: Records,
    expected: Forecast,
    dispatcher: Dispatcher,
    *,
    on_time: Callable[[int], None] | None = None,
) -> SimulatedDay:
    """Play the day, asking the dispatcher whenever a worker is free. `shifts` must be no longer than their spans."""
    env, watch = scenario.env, _Watch(scenario, expected)
    made, free = new_schedule(len(shifts), 1), shifts.copy()
    parked_at, parked_s = shifts["start_site"].copy(), shifts["begins"].copy()
    end_s = int(expected.pool()[0]["depart"].max(initial=0)) + _PATIENCE_S
    while len(active := np.flatnonzero(free["begins"] <= np.minimum(free["until"], end_s))):
        now_s = int(free["begins"][active].min())
        so_far = scenario.simulate(shifts, made, until_s=now_s)
        worker = int(min(active[free["begins"][active] == now_s], key=lambda k: so_far.state.workers["call"][k]))
        if on_time:
            on_time(now_s)
        at, shift = free[worker], shifts[worker]
        if shift["break_from"] <= now_s < shift["break_until"]:
            at["begins"] = shift["break_until"]
            continue
        order = dispatcher.decide(View(now_s, watch.cars(so_far, now_s), free.copy(), so_far.served), worker)
        ride_s = int(env.ride[at["start_site"], order.origin]) if order else 0
        if order is None or order.begins_s - ride_s > now_s:
            at["begins"] = min(
                now_s + _PATIENCE_S, max(order.begins_s - ride_s, now_s + 60) if order else now_s + _PATIENCE_S
            )
        elif order.origin != at["start_site"]:
            # A plan lists no ride that came to nothing, so a detour must not pass for a short cut.
            direct_s = parked_s[worker] + env.ride[parked_at[worker], order.origin]
            at["start_site"], at["begins"] = order.origin, max(now_s + max(ride_s, 1), direct_s)
        elif longer := _carried_out(scenario, shifts, made, worker, order._replace(begins_s=now_s)):
            made, parked_at[worker], parked_s[worker] = longer, order.to, now_s + env.drive[order.origin, order.to]
            at["start_site"], at["begins"] = order.to, max(parked_s[worker], now_s + 1)
            dispatcher.begun(worker)
        else:
            at["begins"] += _PATIENCE_S // 4
    return scenario.settle(shifts, made)


def _carried_out(scenario: Scenario, shifts: Records, made: Schedule, worker: int, order: Order) -> Schedule | None:
    """Add a move that begins now to those made, if it can be made."""
    longer = new_schedule(len(shifts), int(made.sizes.max()) + 1)
    longer.moves[:, : made.sizes.max()], longer.sizes[:] = made.moves[:, : made.sizes.max()], made.sizes
    longer.moves[worker, made.sizes[worker]] = order
    longer.sizes[worker] += 1
    done = scenario.simulate(shifts, longer, until_s=order.begins_s).state.tally["moves"][0]
    return longer if done == longer.sizes.sum() else None
