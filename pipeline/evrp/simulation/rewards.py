"""How customers respond to a reward for ending their trip at an offered place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import inner
from evrp.config.evaluate import OfferOptions
from evrp.model.operations import Operations
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, SimulationState
from evrp.simulation.walking import NO_WALKING, Catchments, place_catchments

_TURNS, _STRIDE = 1009, 383
"""Trips take turns at being a taker's, in an order that the stride scatters."""


class Offers(NamedTuple):
    """The `offered` sites. A taker goes to the first `within_walk`; anyone is paid who parks `within_radius` of one."""

    offered: NDArray[np.bool_]
    takers: float
    within_walk: Catchments
    within_radius: Catchments


NO_OFFERS = Offers(np.zeros(0, np.bool_), 0.0, NO_WALKING, NO_WALKING)


def compile_offers(operations: Operations, options: OfferOptions) -> Offers:
    """Set up the response to offers, with none made yet."""
    return Offers(
        np.zeros(len(operations.distances.sites), np.bool_),
        options.takers_pct / 100,
        place_catchments(operations, options.walk_m),
        place_catchments(operations, options.radius_m if operations.zones else 0),
    )


@inner
def end_of_trip(
    env: Environment, state: SimulationState, offers: Offers, origin: int, to: int, trip: int
) -> tuple[int, bool]:
    """Give where the customer of a car at `origin` chooses to park, and whether that earns the reward."""
    if not len(offers.offered):
        return to, False
    customer = trip % offers.within_walk.shape[1]
    if trip * _STRIDE % _TURNS < offers.takers * _TURNS:
        for site in offers.within_walk[to, customer]:
            if (
                site != NONE
                and offers.offered[site]
                and (site == origin or state.stocks[site]["taken"] < env.spaces[site])
            ):
                return int(np.int64(site)), True
    paid = False
    for site in offers.within_radius[to, customer]:
        paid = paid or (site != NONE and offers.offered[site])
    return to, paid
