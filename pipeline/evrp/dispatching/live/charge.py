"""What charge is worth to a fleet whose cars do not all charge where they park."""

import numpy as np

from evrp.common.compiled import Floats, Records
from evrp.dispatching.live.improve import LOW_CARS, Charging
from evrp.simulation.environment import Environment

_WORTH_FETCHING = 0.6
"""No car with more charge than this is taken to a charger."""


def chargers_are_scarce(env: Environment) -> bool:
    """Tell whether some spaces charge and others do not."""
    return bool((env.chargers < env.spaces).any() and env.chargers[env.spaces > 0].any())


def charge_price(mean_charge: float, usual: float, target: float, doubling: float) -> float:
    """Price a full battery in trips: `usual` at the `target` charge, and twice as much for each `doubling` under it."""
    return float(usual * 2 ** ((target - mean_charge) / doubling))


def charging_tables(env: Environment, parked: Records, price: float, usable: float, dwell: Floats) -> Charging:
    """List each site's low cars, and what its fullest still lacks."""
    sites, ordered = len(env.spaces), parked[np.lexsort((parked["charge"], parked["station"]))]
    lacks = 1 - ordered["charge"] / env.full
    lacking, plugged = np.full((sites, LOW_CARS), -1.0), np.zeros(sites)
    if chargers_are_scarce(env):
        plugged[ordered["station"]] = lacks * ordered["plugged"]
        low = (ordered["plugged"] == 0) & (lacks > 1 - _WORTH_FETCHING)
        at = ordered["station"][low]
        rank = np.arange(len(at)) - np.searchsorted(at, at)
        lacking[at[rank < LOW_CARS], rank[rank < LOW_CARS]] = lacks[low][rank < LOW_CARS]
    return Charging(price, lacking, plugged, dwell, env.per_second / env.full, usable)
