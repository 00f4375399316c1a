"""The matching bound: the best that an unlimited crew could do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from evrp.actions.graph import ActionGraph, Ints

# The assignment solver cannot be interrupted. It needs up to a second at this many pairs.
_ASSIGNMENT_CELLS = 1_500_000


class Matching(NamedTuple):
    """A largest set of disjoint compatible pairs, and a bound on the value of any such set."""

    pickup: Ints
    delivery: Ints
    bound: int


def best_matching(graph: ActionGraph, fits: NDArray[np.bool_]) -> Matching:
    """Match cars with needs: by priority and then the least driving, or in a huge problem by number alone."""
    cars, needs = graph.nodes[: graph.pickups], graph.nodes[graph.pickups :]
    if not fits.any():
        return Matching(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)
    if fits.size > _ASSIGNMENT_CELLS:
        partner = maximum_bipartite_matching(csr_array(fits), perm_type="column")
        rows = np.flatnonzero(partner >= 0)
        bound = sum(
            int(np.sort(side["priority"][usable])[-len(rows) :].sum())
            for side, usable in ((cars, fits.any(axis=1)), (needs, fits.any(axis=0)))
        )
        return Matching(rows, partner[rows].astype(np.int64) + graph.pickups, bound)
    value = cars["priority"][:, None] + needs["priority"]
    # Whole numbers under 2**53, which floats hold exactly; all the driving together weighs less than one priority.
    drive = graph.legs["drive"][np.ix_(cars["site"], needs["site"])] * fits
    cost = drive * 1023 // max(int(drive.max()), 1)
    rows, columns = linear_sum_assignment((value * 1024 * min(fits.shape) - cost) * fits, maximize=True)
    kept = fits[rows, columns]
    rows, columns = rows[kept], columns[kept]
    return Matching(rows.astype(np.int64), columns.astype(np.int64) + graph.pickups, int(value[rows, columns].sum()))
