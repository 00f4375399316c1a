"""Exact arithmetic on the numbers that users give."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

_THOUSAND = 1000
_FLOAT_ERROR = 1e-15


def decimal(value: float) -> Fraction:
    """Take a float as the decimal number that the user wrote."""
    return Fraction(str(value))


def round_up(values: NDArray[np.float64], rate: Fraction, fixed: Fraction, most: int) -> NDArray[np.int64]:
    """Give `min(ceil(value * rate + fixed), most)` for each non-negative decimal value, exactly."""
    estimate = np.minimum(values * float(rate) + float(fixed), most + 1)
    result = np.ceil(estimate).astype(np.int64)
    # Floats settle all but the values that land on a whole number, or next to one.
    unsure = (np.abs(estimate - np.rint(estimate)) <= estimate * _FLOAT_ERROR) & (estimate <= most)
    result[unsure] = _exactly(values[unsure], rate, fixed)
    return np.minimum(result, most)


def _exactly(values: NDArray[np.float64], rate: Fraction, fixed: Fraction) -> NDArray[np.int64]:
    thousandths, small_rate = np.rint(values * _THOUSAND), rate / _THOUSAND
    below = math.lcm(small_rate.denominator, fixed.denominator)
    slope, offset = int(small_rate * below), int(fixed * below)
    largest = max(int(thousandths.max(initial=1)), 1) * slope + offset
    if max(largest, below) < 2**62 and (thousandths / _THOUSAND == values).all():
        return -(-(thousandths.astype(np.int64) * slope + offset) // below)
    distinct, where = np.unique(values, return_inverse=True)
    return np.array([math.ceil(decimal(value) * rate + fixed) for value in distinct.tolist()], np.int64)[where]
