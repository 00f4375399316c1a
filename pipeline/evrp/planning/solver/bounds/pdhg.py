"""The primal-dual hybrid gradient method for linear programmes, in the Halpern form of Lu and Yang (2024).

It needs no factorisation, so it goes on at once from any point after columns have come and gone.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Records, compiled

ENTRIES = 7
VARIABLE = np.dtype([("rows", "u4", ENTRIES), ("entries", "f4", ENTRIES), ("profit", "f4"), ("step", "f4")])
_PRIMAL_WEIGHT = 0.3


class Rows(NamedTuple):
    """Each row's right-hand side, and the least price that it may have: 0 for a limit, and none for an equation."""

    limits: Floats
    floors: Floats


def improve(columns: Records, rows: Rows, amounts: Floats, duals: Floats, steps: int) -> None:
    """Bring the amounts of the columns and the rows' duals nearer to those of the most profit."""
    sizes = abs(columns["entries"])
    columns["step"] = _PRIMAL_WEIGHT / sizes.sum(axis=1).clip(1)
    row_steps = 1 / _PRIMAL_WEIGHT / np.bincount(columns["rows"].ravel(), sizes.ravel(), len(duals)).clip(1)
    _iterate(columns, rows, (amounts, duals), (amounts.copy(), duals.copy(), row_steps, np.zeros(len(duals))), steps)


@compiled
def _iterate(
    columns: Records, rows: Rows, point: tuple[Floats, Floats], work: tuple[Floats, Floats, Floats, Floats], steps: int
) -> None:
    (amounts, duals), (first_amounts, first_duals, row_steps, used) = point, work
    for step in range(1, steps + 1):
        anchor, reflection = (1 / (step + 1), 1.0) if step < steps else (0.0, 0.0)
        used[:] = 0
        for number in range(len(columns)):
            column, amount = columns[number], amounts[number]
            gain = float(column["profit"])
            for entry in range(ENTRIES):
                gain -= column["entries"][entry] * duals[column["rows"][entry]]
            new = max(0.0, amount + column["step"] * gain)
            if new or amount:
                for entry in range(ENTRIES):
                    used[column["rows"][entry]] += column["entries"][entry] * (2 * new - amount)
            amounts[number] = (1 - anchor) * (new + reflection * (new - amount)) + anchor * first_amounts[number]
        for row in range(len(duals)):
            new = max(rows.floors[row], duals[row] + row_steps[row] * (used[row] - rows.limits[row]))
            duals[row] = (1 - anchor) * (new + reflection * (new - duals[row])) + anchor * first_duals[row]
