"""The moves that leave no trace in a log.

A car that the operator moves twice between two trips is never seen at the station in between, and is away from the
other two for longer than one move explains. So where the operator is at work, a rebuilt stock may be a few cars out.
That error is a hidden Markov chain, which changes as often as such double moves are to be expected there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, RandomState, compiled, draw, inner, random_state
from evrp.demand.stations.likelihood import Pressure, log_likelihood
from evrp.demand.stations.stocks import DAY_MINUTES, Stocks

_MOST = 3
"""The largest error, in cars."""
_STATES = 2 * _MOST + 1
_APPEARS, _VANISHES, _LEAVES, _RETURNS = range(4)
_UNDOING = 0.2
"""An error of one car ends at this share of the rate of the site's known moves."""


class HiddenCars:
    """Each site's error in each minute of a period, which is kept added to the stocks."""

    def __init__(self, stocks: Stocks, moved_share: Floats) -> None:
        """Take the share of the cars left at each site that the operator moved on."""
        self._errors, self._again = np.zeros(stocks.ready.shape, np.int8), moved_share.clip(0, 0.5)

    def sweep(
        self, stocks: Stocks, pressure: Pressure, moves: tuple[Floats, Floats], random: np.random.Generator
    ) -> None:
        """Draw the errors again, given the known moves a minute out of and into each site in each hour of the day."""
        out, into = moves
        again = self._again[:, None] / (1 - self._again[:, None])
        twice = (into * again).sum() / max(into.sum(), 1e-9)
        busy = out + into
        rates = np.stack([into * again, _UNDOING * busy, twice * busy / 2, _UNDOING * busy], axis=2)
        chances = np.zeros((stocks.ready.shape[1], _STATES))
        _sweep(self._errors, stocks, pressure, rates.clip(0, 0.1), chances, random_state(int(random.integers(2**31))))


@inner
def _step(rates: Floats, site: int, minute: int, error: int, change: int) -> float:
    """Give the chance that an error changes by -1, 0 or 1 in a minute."""
    hour = minute % DAY_MINUTES // 60
    up = (rates[site, hour, _APPEARS] + rates[site, hour, _RETURNS] * max(-error, 0)) * (error < _MOST)
    down = (rates[site, hour, _LEAVES] + rates[site, hour, _VANISHES] * max(error, 0)) * (error > -_MOST)
    return float(up if change > 0 else down if change < 0 else 1 - up - down)


@compiled
def _sweep(
    errors: NDArray[np.int8], stocks: Stocks, pressure: Pressure, rates: Floats, chances: Floats, random: RandomState
) -> None:
    """Filter each site's chain forwards, and draw it backwards."""
    minutes = errors.shape[1]
    for site in range(len(errors)):
        for minute in range(minutes):
            ready, taken = (
                stocks.ready[site, minute] - errors[site, minute],
                stocks.taken[site, minute] - errors[site, minute],
            )
            total = 0.0
            for state in range(_STATES):
                chance = 1.0 * (state == _MOST and minute == 0)
                for before in range(max(state - 1, 0), min(state + 2, _STATES) * (minute > 0)):
                    chance += chances[minute - 1, before] * _step(rates, site, minute, before - _MOST, state - before)
                level = log_likelihood(pressure, site, minute, ready + state - _MOST, taken + state - _MOST)
                chances[minute, state] = chance * math.exp(max(level, -50.0)) if level else chance
                total += chances[minute, state]
            for state in range(_STATES):
                chances[minute, state] /= total
        after = -1
        for minute in range(minutes - 1, -1, -1):
            total = 0.0
            for state in range(_STATES):
                if after >= 0:
                    near = abs(after - state) <= 1
                    chances[minute, state] *= (
                        _step(rates, site, minute + 1, state - _MOST, after - state) if near else 0
                    )
                total += chances[minute, state]
            luck, after = total * (draw(random, 1 << 30) + 0.5) / (1 << 30), 0
            while after < _STATES - 1 and luck > chances[minute, after]:
                luck -= chances[minute, after]
                after += 1
            change = after - _MOST - errors[site, minute]
            errors[site, minute] += change
            stocks.ready[site, minute] += change
            stocks.taken[site, minute] += change
