"""The search for prices that give a low bound. Nothing here has to be exact: any prices give a true one."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from evrp.common.compiled import Floats, compiled, inner, random_state
from evrp.dispatching.known.relaxation import UNIT, Prices, Relaxation
from evrp.dispatching.known.walks import Sampling
from evrp.simulation.environment import UNLIMITED

_WALKS, _SECOND_RATE = 200, 4e-7
_MOMENTUM, _MEMORY, _AVERAGING, _LEAST_WEIGHT = 0.8, 0.05, 0.04, 0.01


class _Tuning(NamedTuple):
    """Rates and noise are in trips. Each pair falls from its first value to its last."""

    rate: tuple[float, float]
    noise: tuple[float, float]
    far_noise: tuple[float, float]
    trip_noise: tuple[float, float]
    blur_s: tuple[float, float]
    decay: float
    """Shrinks the prices that nothing holds up."""


_TOWN = _Tuning((0.04, 0.003), (0.05, 0.005), (1.0, 0.1), (0.1, 0.03), (200, 60), decay=0.02)
_CITY = _Tuning((0.02, 0.001), (0.02, 0.002), (0.5, 0.05), (0.1, 0.03), (25, 25), decay=0.5)
"""In a city with districts, a whole crew earns from any one stray price, so prices are moved with more care."""


class _Step(NamedTuple):
    rate: float
    keep: float
    """How much of a surplus is felt one period away."""
    memory: float
    """The weight of this step in the mean square of the slopes."""
    decay: float


class PriceSearch:
    """Gradient steps with momentum, scaled by the recent slopes. `mean` evens out the latest prices' swings."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, shape = relaxation, relaxation.day.shape
        self._prices, self.mean = (
            Prices(np.zeros(shape), np.zeros(shape), np.zeros(len(relaxation.teams))) for _ in range(2)
        )
        self._moments, self._random = np.zeros((2, 2, *shape)), random_state(0)
        self._steps = 0
        self._walks = -(-_WALKS // max(sum(len(team.workers) for team in relaxation.teams), 1))

    def step(self, done: float) -> None:
        """Raise the price of what runs short, and lower that of what is left over."""
        tuning = _CITY if len(self._relaxation.network.district) else _TOWN
        rate, noise, far_noise, trip_noise, blur_s = (first * (last / first) ** done for first, last in tuning[:-1])
        day, prices = self._relaxation.day, self._prices
        served = expit(day.profits(prices.car, prices.space, 1) / trip_noise)
        gone = day.count(day.leaves, served)
        cars, spaces = day.cars + day.count(day.parks, served) - gone, day.spaces + gone - day.count(day.holds, served)
        sampling = Sampling(self._walks, int(noise * UNIT), int(far_noise * UNIT), self._random, cars, spaces)
        overtime_s = self._relaxation.sample_crew(prices, sampling)
        spaces[day.env.spaces >= UNLIMITED] = 0
        scratch, keep = np.zeros((5, day.periods + 1)), np.exp(-day.period_s / blur_s)
        self._steps += 1
        step = _Step(rate, keep, max(_MEMORY, 1 / self._steps), tuning.decay)
        for table, moments, surplus in zip(prices, self._moments, (cars, spaces), strict=False):
            _descend(table, moments, surplus, step, scratch)
        prices.second[:] = np.maximum(prices.second + _SECOND_RATE * rate * overtime_s, 0)
        for mean, table in zip(self.mean, prices, strict=True):
            mean[:] += _AVERAGING * (table - mean)


@compiled
def _descend(prices: Floats, moments: Floats, surplus: Floats, step: _Step, scratch: Floats) -> None:
    """Step each site's prices against its surplus, blurred in time, and keep them from rising or going negative."""
    periods, blurred, weights, keep = prices.shape[1] - 1, scratch[0], scratch[1], step.keep
    for site in range(len(prices)):
        row, pull, power, carried = prices[site], moments[0, site], moments[1, site], 0.0
        for period in range(periods):
            blurred[period] = carried = keep * carried + surplus[site, period]
        carried = 0.0
        for period in range(periods - 1, -1, -1):
            slope = (blurred[period] + carried) * (1 - keep) / (1 + keep)
            # Without the tiny term, a long quiet stretch ends in subnormal numbers, which are slow.
            carried = keep * (carried + surplus[site, period]) + 1e-30
            pull[period] += (1 - _MOMENTUM) * (slope - pull[period])
            power[period] += step.memory * (slope * slope - power[period])
            weights[period] = np.sqrt(power[period]) + _LEAST_WEIGHT
            row[period] -= step.rate * (pull[period] / weights[period] + step.decay * row[period])
        _flatten_rises(row[:periods], weights, scratch[2:])


@inner
def _flatten_rises(row: Floats, weights: Floats, scratch: Floats) -> None:
    """Weighted isotonic regression, by pooling adjacent violators."""
    sums, masses, ends, pools = scratch[0], scratch[1], scratch[2], 0
    for place in range(len(row)):
        total, mass = row[place] * weights[place], weights[place]
        while pools and sums[pools - 1] * mass <= total * masses[pools - 1]:
            pools -= 1
            total, mass = total + sums[pools], mass + masses[pools]
        sums[pools], masses[pools], ends[pools], pools = total, mass, place + 1, pools + 1
    start, level = 0, np.inf
    for pool in range(pools):
        # The minimum keeps a float's rounding from making a rise.
        level, end = min(level, max(sums[pool] / masses[pool], 0.0)), int(ends[pool])
        row[start:end], start = level, end
