"""What a live dispatcher sees and says. The service, `backtest` and `evaluate` all use it through this.

Sites index the distance table. Times are seconds on the wall clock from the midnight of the operations' day. They run
on for weeks, and step back when the clocks do.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from evrp.common.compiled import Records

OFFERS_S = 1800
"""Offers stand for this long."""

SEEN_CAR = np.dtype(
    [("id", "i8"), ("site", "i8"), ("charge", "f8"), ("plugged", "?"), ("parked", "?"), ("usable", "?")]
)
"""A car as a dispatcher sees it. Its `id` stays the same between calls, and its `charge` runs from 0 to 1.

One that is not `parked` is on its way to `site`, with the charge last seen. A car whose destination is not known is
left out. One that is not `usable` only holds a space: it is booked, or will not go.
"""


class Task(NamedTuple):
    """Take this car, by its id, from one site to another."""

    car: int
    origin: int
    to: int
    charging: bool = False
    """The car is fetched because it is low, to be plugged in."""


class WorkerState(NamedTuple):
    """A worker who is on duty, or comes on duty later. They are, or will be, free at `site` at `free_s`."""

    id: int
    site: int
    free_s: int
    end_site: int
    until_s: int
    """When they must be at `end_site`. The dispatcher takes the rules' buffer off."""
    break_from_s: int = 0
    break_until_s: int = 0
    task: Task | None = None
    """A task that they were given at `site` at `free_s`, and have not begun."""


class FleetState(NamedTuple):
    """All that a dispatcher knows at one moment. `workers` lists each shift that ends within the next day or so."""

    now_s: int
    cars: Records
    workers: Sequence[WorkerState]
    closed: Sequence[int] = ()
    """The sites at which no car may be left now."""


class Decision(NamedTuple):
    """A worker's next task or, with none, when they should ask again."""

    task: Task | None
    ask_again_s: int = 0


class Dispatcher(Protocol):
    """Whoever tells the workers what to do. Calls come one at a time."""

    def decide(self, state: FleetState, worker: int) -> Decision:
        """Give a task to the free worker with this id. It names a parked car that is in no other task."""


def free_cars(state: FleetState) -> Records:
    """Tell which cars are parked, can be used, and are in no task."""
    promised = [worker.task.car for worker in state.workers if worker.task]
    return np.asarray(state.cars["parked"] & state.cars["usable"] & ~np.isin(state.cars["id"], promised))
