"""The rate at which customers turn up in each cell and hour.

The log shows where each car stood, not its customer. So each trip is shared among the cells from which its car was the
nearest, each cell's trips are set against the time for which it had a car within a walk, and the two steps are repeated
(expectation-maximisation). People set out from where others arrive, so the map begins as that of the trips' ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints
from evrp.demand.factors import Table, best_strength, shrunk
from evrp.demand.kerb.grid import Grid
from evrp.demand.period import Period, require_plausible

HOURS = 24
_PART_HOURS = 4
_PARTS = HOURS // _PART_HOURS
GROUPS = 2 * _PARTS
"""Each part of a weekday and of a weekend day has a map of its own."""
_ENDS_BLUR_M = 120
_SMOOTHING = ((1500, 5), (600, 20), (250, 20))
"""The map is corrected at each of these scales in metres, in step with the evidence of so many trips."""
_GROUP_SMOOTHING = (1000, 30)


class Catchments(NamedTuple):
    """For each logged trip, some cells in which its customer may have stood, and the share of a cell that each is."""

    cell: NDArray[np.int32]
    weight: NDArray[np.float32]


class KerbRates:
    """A cell's wanted trips in an hour are `level[hour] * maps[group[hour], cell]`."""

    def __init__(self, grid: Grid, period: Period, hour: Ints, end_cell: Ints) -> None:
        self._grid, self._hour, self._logged = grid, hour, np.repeat(period.logged, HOURS)
        kind, of_day = np.repeat(period.kinds, HOURS), np.tile(np.arange(HOURS), period.days)
        self.group = kind * _PARTS + of_day // _PART_HOURS
        self._levels = [kind * HOURS + of_day, np.arange(len(kind)) // HOURS, np.arange(len(kind))]
        ends = np.bincount(end_cell[end_cell >= 0], minlength=len(grid.cells)).astype(np.float64)
        base = grid.blur(ends, _ENDS_BLUR_M) / grid.blur(np.ones_like(ends), _ENDS_BLUR_M)
        base += 0.05 * grid.blur(ends, 500) / grid.blur(np.ones_like(ends), 500) + 1e-6
        self._base = base / base.sum()
        self.maps: Table = np.tile(self._base, (GROUPS, 1))
        self.level: Floats = self._logged * len(hour) / self._logged.sum()

    def shares(self, catchments: Catchments) -> Table:
        """Give the wanted trips that each candidate of each trip stands for, at a level of 1."""
        return np.asarray(self.maps.astype(np.float32).ravel()[self._keys(catchments)] * catchments.weight)

    def _keys(self, catchments: Catchments) -> NDArray[np.int32]:
        return catchments.cell + (self.group[self._hour] * len(self._base)).astype(np.int32)[:, None]

    def fit(self, catchments: Catchments, cover: Table, rounds: int) -> None:
        """Improve the fit. `cover` is the share of each hour's and each cell's customers who would find a car."""
        keys = self._keys(catchments).ravel()
        of_group = np.eye(GROUPS)[self.group].T
        for _ in range(rounds):
            shares = self.shares(catchments)
            shares /= shares.sum(axis=1, keepdims=True)
            seen = np.bincount(keys, shares.ravel(), self.maps.size).reshape(self.maps.shape)
            self._fit_level((cover @ self.maps.T.astype(np.float32))[np.arange(len(cover)), self.group] * self._logged)
            require_plausible(self.level @ self.maps.sum(axis=1)[self.group] / 2, len(self._hour))
            self._fit_maps(seen, (of_group * self.level).astype(np.float32) @ cover)

    def _fit_level(self, chances: Floats) -> None:
        seen = np.bincount(self._hour, minlength=len(chances))
        level = self._logged * seen.sum() / max(chances.sum(), 1e-9)
        for number, key in enumerate(self._levels):
            counts, expected = np.bincount(key, seen), np.bincount(key, level * chances)
            level *= shrunk(counts, expected, best_strength(counts, expected) if number else 0.5)[key]
        self.level = level

    def _fit_maps(self, seen: Table, chances: Table) -> None:
        blur, whole = self._grid.blur, self._base.copy()
        # Where cars are there at some hours only, the map of those hours must not pass for the whole day's.
        exposure = (chances * self.maps / self.maps.mean(axis=0)).sum(axis=0)
        for sigma_m, strength in _SMOOTHING:
            whole *= shrunk(blur(seen.sum(axis=0), sigma_m), blur(whole * exposure, sigma_m), strength)
        sigma_m, strength = _GROUP_SMOOTHING
        self.maps = whole * shrunk(blur(seen, sigma_m), blur(whole * chances, sigma_m), strength)
