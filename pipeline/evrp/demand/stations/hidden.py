"""The moves that leave no trace in a log.

A car that the operator moves twice between two trips is never seen at the station in between, and is away from the
other two for longer than one move explains. So where the operator is at work, a rebuilt stock may be a few cars out.
That error is a hidden Markov chain, which changes as often as such double moves are to be expected there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, RandomState, compiled, draw, inner, random_state
from evrp.demand.stations.likelihood import SLOT_MINUTES, Pressure, log_likelihood
from evrp.demand.stations.rates import SLOTS
from evrp.demand.stations.stocks import Stocks

_MOST = 3
"""The largest error, in cars."""
_ERRORS = np.arange(-_MOST, _MOST + 1)
_STATES = len(_ERRORS)
_UNDOING = 0.2
"""An error of one car ends at this share of the rate of the site's known moves."""
_HOUR_SLOTS = 60 // SLOT_MINUTES


class HiddenCars:
    """Each site's error in each slot of a period, which is kept added to the stocks."""

    def __init__(self, stocks: Stocks, moved_share: Floats) -> None:
        """Take the share of the cars left at each site that the operator moved on."""
        self._errors = np.zeros((len(stocks.ready), stocks.ready.shape[1] // SLOT_MINUTES), np.int8)
        self._again = (moved_share / (1 - moved_share.clip(max=0.5)))[:, None]

    def sweep(self, stocks: Stocks, pressure: Pressure, out: Floats, into: Floats, random: np.random.Generator) -> None:
        """Draw the errors again, given the known moves a slot out of and into each site in each hour of the day."""
        busy, unseen = (out + into)[:, :, None], (into * self._again)[:, :, None]
        away = busy / 2 * unseen.sum() / into.sum()
        down = (away + _UNDOING * busy * _ERRORS.clip(min=0)).clip(max=0.3) * (_ERRORS > -_MOST)
        up = (unseen - _UNDOING * busy * _ERRORS.clip(max=0)).clip(max=0.3) * (_ERRORS < _MOST)
        steps, chances = np.stack([down, 1 - down - up, up], axis=3), np.zeros((self._errors.shape[1], _STATES))
        _sweep(self._errors, stocks, pressure, steps, chances, random_state(int(random.integers(2**31))))


@inner
def _weigh(chances: Floats, site: int, slot: int, error: int, stocks: Stocks, pressure: Pressure) -> None:
    """Weigh a slot's chances by how well each error fits the log, and scale them to a sum of 1."""
    first, total = slot * SLOT_MINUTES, 0.0
    fewest, most = stocks.ready[site, first], stocks.taken[site, first]
    for minute in range(first + 1, first + SLOT_MINUTES):
        fewest, most = min(fewest, stocks.ready[site, minute]), max(most, stocks.taken[site, minute])
    for state in range(_STATES):
        more = state - _MOST - error
        if chances[slot, state] and (fewest + more <= 0 or most + more >= pressure.spaces[site]):
            level = 0.0
            for minute in range(first, first + SLOT_MINUTES):
                ready, taken = stocks.ready[site, minute] + more, stocks.taken[site, minute] + more
                level += log_likelihood(pressure, site, minute, ready, taken)
            chances[slot, state] *= math.exp(min(max(level, -100.0), 100.0))
        total += chances[slot, state]
    for state in range(_STATES):
        chances[slot, state] = chances[slot, state] / total if chances[slot, state] > 1e-12 * total else 0


@inner
def _draw_state(chances: Floats, slot: int, random: RandomState) -> int:
    total, last = 0.0, 0
    for state in range(_STATES):
        total += chances[slot, state]
    luck = total * draw(random, 1 << 30) / (1 << 30)
    for state in range(_STATES):
        if chances[slot, state] and luck >= 0:
            luck, last = luck - chances[slot, state], state
    return last


@compiled
def _sweep(
    errors: NDArray[np.int8], stocks: Stocks, pressure: Pressure, steps: Floats, chances: Floats, random: RandomState
) -> None:
    """Filter each site's chain forwards, and draw it backwards. `steps` has the chances of a change by -1, 0 and 1."""
    slots = errors.shape[1]
    for site in range(len(errors)):
        for slot in range(slots):
            hour = slot % SLOTS // _HOUR_SLOTS
            for state in range(_STATES):
                chances[slot, state] = slot == 0 and state == _MOST
                for before in range(max(state - 1, 0), min(state + 2, _STATES) * (slot > 0)):
                    chances[slot, state] += chances[slot - 1, before] * steps[site, hour, before, state - before + 1]
            _weigh(chances, site, slot, errors[site, slot], stocks, pressure)
        after = 0
        for slot in range(slots - 1, -1, -1):
            hour = (slot + 1) % SLOTS // _HOUR_SLOTS
            for state in range(_STATES * (slot < slots - 1)):
                chances[slot, state] *= steps[site, hour, state, after - state + 1] if abs(after - state) <= 1 else 0
            after = _draw_state(chances, slot, random)
            change = after - _MOST - errors[site, slot]
            errors[site, slot] += change
            for minute in range(slot * SLOT_MINUTES, (slot + 1) * SLOT_MINUTES * (change != 0)):
                stocks.ready[site, minute] += change
                stocks.taken[site, minute] += change
