"""The two live dispatchers: ours, and the rule of thumb that it is compared with."""

import numpy as np

from evrp.dispatching.live.day import Order, View
from evrp.dispatching.live.forecast import Forecast
from evrp.dispatching.live.lookahead import Lookahead
from evrp.simulation.environment import UNLIMITED, Environment
from evrp.simulation.state import Schedule, new_schedule

_FULL, _EMPTY = 0.7, 0.3
_TRUSTED_TRIPS = 250.0
"""After this many trips, today's level of demand counts for as much as the history's."""


class LookingAhead:
    """Plans the whole crew's next hours at each decision, starting from the last plan."""

    def __init__(self, planner: Lookahead, expected: Forecast, workers: int) -> None:
        self._planner, self._orders = planner, new_schedule(workers, 1)
        trips, rates = expected.pool()
        order = np.argsort(trips["depart"], kind="stable")
        self._trips, self._rates, self._departs = trips[order], rates[order], trips["depart"][order]
        self._last: View | None = None
        self._seen = self._usual = _TRUSTED_TRIPS

    def _follow_demand(self, view: View) -> None:
        """Compare the trips that have left with those that usually would, from stations as stocked as these."""
        if last := self._last:
            since = slice(*np.searchsorted(self._departs, [last.now_s, view.now_s]))
            trips, env = self._trips[since], self._planner.env
            for moment in (last, view):
                ready = moment.cars[(moment.cars["arrives"] <= moment.now_s) & (moment.cars["charge"] > env.reserve)]
                parked, taken = (
                    np.bincount(cars["station"], minlength=len(env.spaces)) for cars in (ready, moment.cars)
                )
                possible = (parked[trips["origin"]] > 0) & (taken < env.spaces)[trips["to"]]
                self._usual += self._rates[since][possible].sum() / 2
            self._seen += view.departed - last.departed
            self._planner.expect(self._seen / self._usual)
        self._last = view

    def decide(self, view: View, worker: int) -> Order | None:
        """Plan again, and give the worker's first move."""
        self._follow_demand(view)
        soon = np.flatnonzero(
            view.shifts["begins"] <= np.minimum(view.shifts["until"], view.now_s + self._planner.tuning.plan_s)
        )
        start = Schedule(self._orders.moves[soon], self._orders.sizes[soon])
        schedule, times = self._planner.plan(view.cars, view.now_s, view.shifts[soon], start)
        self._orders = new_schedule(len(view.shifts), schedule.moves.shape[1])
        self._orders.moves[soon], self._orders.sizes[soon] = schedule
        if not self._orders.sizes[worker]:
            return None
        move, begins_s = self._orders.moves[worker, 0], times[np.searchsorted(soon, worker), 0]
        return Order(int(move["origin"]), int(move["to"]), int(begins_s), bool(move["emptiest"]))

    def begun(self, worker: int) -> None:
        """Take the move off the plan."""
        self._orders.moves[worker, :-1] = self._orders.moves[worker, 1:].copy()
        self._orders.sizes[worker] -= 1


class Threshold:
    """The rule of thumb: take a car from a station over 70% full to one under 30%, evening out most a minute."""

    def __init__(self, env: Environment, cars: int) -> None:
        self._street, self._usable = env, env.spaces > 0
        # A station with no figure for its spaces is taken to be half full with the mean number of cars.
        self._size = np.where(env.spaces < UNLIMITED, env.spaces, 2 * cars / max(self._usable.sum(), 1))
        self._orders: dict[int, Order] = {}

    def decide(self, view: View, worker: int) -> Order | None:
        """Choose a move, counting those that the other workers are on their way to."""
        env, site = self._street, view.shifts["start_site"][worker]
        self._orders.pop(worker, None)
        stock = np.bincount(view.cars["station"], minlength=len(self._size))
        for order in self._orders.values():
            stock[order.origin] -= 1
            stock[order.to] += 1
        full, empty = (
            np.flatnonzero(self._usable & test) for test in (stock > _FULL * self._size, stock < _EMPTY * self._size)
        )
        if not (len(full) and len(empty)):
            return None
        seconds = env.ride[site, full][:, None] + env.drive[np.ix_(full, empty)]
        share = stock / np.maximum(self._size, 1)
        row, column = np.unravel_index(((share[full, None] - share[empty]) / (seconds + 1)).argmax(), seconds.shape)
        self._orders[worker] = Order(int(full[row]), int(empty[column]), view.now_s + int(env.ride[site, full[row]]))
        return self._orders[worker]

    def begun(self, worker: int) -> None:
        """Forget the order: the stocks now show it."""
        del self._orders[worker]
