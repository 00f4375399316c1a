"""A linear programme that grows by columns."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrp.planning.solver.run import Run, stoppable

PRICE_UNIT = 1 << 24
"""Prices are whole numbers, with this many to one unit of priority."""
_MOST_PRICE = 2.0**19


class Programme:
    """Maximise over non-negative columns."""

    def __init__(self) -> None:
        from ortools.linear_solver import pywraplp  # Slow to import, and many days are proven by the matching.

        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        # Presolve would throw away the basis that makes the next solve quick.
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")
        self._solver.Objective().SetMaximization()
        self._rows: list[pywraplp.Constraint] = []

    def add_rows(self, count: int, *, at_most: float) -> NDArray[np.int64]:
        """Add rows that all have one limit, and give their numbers."""
        self._rows += [self._solver.Constraint(-np.inf, at_most) for _ in range(count)]
        return np.arange(len(self._rows) - count, len(self._rows))

    @property
    def value(self) -> float:
        """The last optimum."""
        return float(self._solver.Objective().Value())

    def add(self, profit: float, entries: Iterable[tuple[int, float]]) -> None:
        """Add a column, given as its rows and their coefficients."""
        column = self._solver.NumVar(0, np.inf, "")
        self._solver.Objective().SetCoefficient(column, float(profit))
        for row, coefficient in entries:
            self._rows[row].SetCoefficient(column, float(coefficient))

    def duals(self, run: Run) -> NDArray[np.float64] | None:
        """Solve, and give each row's price; None if the run ended or the solver gave up."""
        self._solver.SetTimeLimit(max(1, int(run.seconds_left * 1000)))
        if stoppable(self._solver.Solve, self._solver.InterruptSolve, lambda: run.over) != self._solver.OPTIMAL:
            return None
        return np.array([row.dual_value() for row in self._rows])


def whole_prices(prices: ArrayLike) -> NDArray[np.int64]:
    """Round prices to integers that are small enough for sums of them not to overflow."""
    return np.asarray(np.rint(np.clip(np.asarray(prices, float), -_MOST_PRICE, _MOST_PRICE) * PRICE_UNIT), np.int64)
