"""How well a station's stock in one minute fits the log."""

from typing import NamedTuple

from evrp.common.compiled import Ints, inner
from evrp.demand.factors import Table
from evrp.demand.stations.rates import SLOT_S
from evrp.demand.stations.stocks import MINUTE_S

SLOT_MINUTES = SLOT_S // MINUTE_S
_IMPOSSIBLE = 2.0
"""The price of a minute with one car too many or too few. It is finite, since a log's times are never exact."""


class Pressure(NamedTuple):
    """The customers a minute who would leave or reach each site in each slot, and each site's spaces."""

    leaving: Table
    arriving: Table
    spaces: Ints


@inner
def log_likelihood(pressure: Pressure, site: int, minute: int, ready: int, taken: int) -> float:
    """Give the log-likelihood of a stock, beside one that is neither empty nor full: those explain a lack of trips."""
    level = 0.0
    if ready <= 0:
        level += pressure.leaving[site, minute // SLOT_MINUTES] + _IMPOSSIBLE * ready
    if taken >= pressure.spaces[site]:
        level += pressure.arriving[site, minute // SLOT_MINUTES] - _IMPOSSIBLE * (taken - pressure.spaces[site])
    return level
