"""How long each drive and each ride takes, rounded up to whole steps."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import HORIZON_S
from evrp.model.distances import Distances
from evrp.model.exact import decimal, round_up
from evrp.model.rules import Rules


def on_the_road_s(distances: Distances, rules: Rules, mode: str, origin: str, destination: str) -> Fraction:
    """Give the exact seconds of one leg by `car` or by `bike`, with no loading and parking."""
    if (seconds := distances.seconds(mode, origin, destination)) is not None:
        return decimal(seconds)
    metres, kmh = (distances.car, rules.car_kmh) if mode == "car" else (distances.bike, rules.bike_kmh)
    return decimal(metres(origin, destination)) * Fraction(18, 5) / decimal(kmh)


def drive_steps(distances: Distances, rules: Rules, step_s: int = 1) -> NDArray[np.int64]:
    """Time a move between every two sites, loading and parking included."""
    handling_s = (decimal(rules.load_min) + decimal(rules.park_min)) * 60
    return _steps(distances.car_m, distances.car_s, rules.car_kmh, handling_s, step_s)


def ride_steps(distances: Distances, rules: Rules, step_s: int = 1, *, loading: bool = False) -> NDArray[np.int64]:
    """Time a ride between every two sites and, if asked, the loading after it."""
    return _steps(distances.bike_m, distances.bike_s, rules.bike_kmh, decimal(rules.load_min) * 60 * loading, step_s)


def _steps(
    metres: NDArray[np.float64], seconds: NDArray[np.float64] | None, kmh: float, fixed_s: Fraction, step_s: int
) -> NDArray[np.int64]:
    # A leg longer than the horizon is of no use, whatever its length.
    steps = round_up(metres, Fraction(18, 5) / decimal(kmh) / step_s, fixed_s / step_s, HORIZON_S + 1)
    if seconds is not None:
        given = ~np.isnan(seconds)
        steps[given] = round_up(seconds[given], Fraction(1, step_s), fixed_s / step_s, HORIZON_S + 1)
    return steps
