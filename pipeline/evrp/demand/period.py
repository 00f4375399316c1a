"""A run of logged days that one set of rates is fitted to, and the trips that are drawn for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints

_THURSDAY = 3
"""The weekday of 1 January 1970."""
_MOST_LOST = 4
"""No estimate is believed in which more trips than this are lost for each one that was served."""


class ImplausibleError(Exception):
    """The log and the rules do not fit together."""


class Period(NamedTuple):
    """Days in a row from `start_s`. On one that is not `logged`, the log says nothing."""

    start_s: int
    logged: NDArray[np.bool_]

    @property
    def days(self) -> int:
        """How many days it has."""
        return len(self.logged)

    @property
    def end_s(self) -> int:
        """When it ends."""
        return self.start_s + self.days * DAY_S

    @property
    def kinds(self) -> Ints:
        """0 for each weekday, and 1 for each Saturday or Sunday."""
        return ((self.start_s // DAY_S + _THURSDAY + np.arange(self.days)) % 7 >= 5).astype(np.int64)

    def holds(self, time_s: Ints) -> NDArray[np.bool_]:
        """Tell which times lie on its logged days."""
        day = (time_s - self.start_s) // DAY_S
        return np.asarray((day >= 0) & (day < self.days) & self.logged[day.clip(0, self.days - 1)])


class Drawn(NamedTuple):
    """Trips that were lost. A duration or a length is NaN where no logged trip tells it."""

    depart_s: Ints
    origin: Ints
    destination: Ints
    duration_s: Floats
    km: Floats

    @classmethod
    def join(cls, parts: Sequence["Drawn"]) -> "Drawn":
        """Put draws end to end."""
        none = (*np.zeros((3, 0), np.int64), *np.zeros((2, 0)))
        return cls._make(map(np.concatenate, zip(none, *parts, strict=True)))


def periods(days: Sequence[int], day_start_s: int, most_days: int) -> list[Period]:
    """Cut days, counted from 1970, into runs of about equal length, since demand changes with the seasons."""
    numbers = np.array(sorted(days))
    span = int(numbers[-1] - numbers[0]) + 1
    runs = np.array_split(np.arange(numbers[0], numbers[-1] + 1), -(-span // most_days))
    found = [Period(int(run[0]) * DAY_S + day_start_s, np.isin(run, numbers)) for run in runs]
    return [period for period in found if period.logged.any()]


def require_plausible(lost: float, logged: int) -> None:
    """Stop a fit that has run away, as it does when the log shows trips at times that it holds to be impossible."""
    if not lost <= _MOST_LOST * logged + 100:
        raise ImplausibleError


def systematic_draw(expected: NDArray[np.floating], random: np.random.Generator) -> Ints:
    """Draw each index about as often as expected, so that the total of any run of indexes is right to within one."""
    reached = np.cumsum(expected, dtype=np.float64)
    return np.searchsorted(reached, np.arange(random.random(), reached[-1] if len(reached) else 0), side="right")


def choose_in_rows(weights: NDArray[Any], random: np.random.Generator) -> Ints:
    """Draw a column for each row, in proportion to its weights."""
    reached = np.cumsum(weights, axis=1)
    chosen = (reached <= random.random((len(weights), 1)) * reached[:, -1:]).sum(axis=1)
    return np.asarray(np.minimum(chosen, weights.shape[1] - 1))
