"""One factor of a rate that is a product of many, as in a Poisson model with gamma-distributed random effects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

Table = NDArray[Any]
"""Counts or rates, in whichever precision their size allows."""

_STRENGTHS = 2.0 ** np.arange(-1, 10, 0.5)
_MOST_CELLS = 20_000


def shrunk(seen: Table, expected: Table, strength: float) -> Table:
    """Give each cell's ratio of trips seen to trips expected, drawn towards 1 as if by `strength` more of each."""
    return (seen + strength) / (expected + strength)


def best_strength(seen: Table, expected: Table) -> float:
    """Give the strength under which the counts are likeliest: high if they differ from the expected only by chance."""
    cells = np.flatnonzero(expected.ravel() > 1e-3)
    cells = cells[:: len(cells) // _MOST_CELLS + 1]
    count, mean = seen.ravel()[cells].astype(np.float64), expected.ravel()[cells].astype(np.float64)
    some = count[count > 0]
    likelihoods = [
        (gammaln(some + strength) - gammaln(strength)).sum()
        + (strength * np.log(strength) - (count + strength) * np.log(mean + strength)).sum()
        for strength in _STRENGTHS
    ]
    return float(_STRENGTHS[np.argmax(likelihoods)])
