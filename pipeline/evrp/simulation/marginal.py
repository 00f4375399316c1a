"""What one car more, or one fewer, would do to a day that has been played."""

import numpy as np

from evrp.common.compiled import Floats, Records, compiled
from evrp.simulation.environment import Environment
from evrp.simulation.state import NO_SPACE, SERVED
from evrp.simulation.timeline import DEPARTURE, time_of


def marginal_values(
    env: Environment, events: Records, log: Records, first_s: int, period_s: int, periods: int
) -> Floats:
    """Give the trips gained with one more car, and with one fewer: each by period and site, from the period's start."""
    margins = np.zeros((2, periods, len(env.spaces)))
    _fill_margins(env, events, log, (first_s, period_s), margins, np.zeros((len(log), 2)))
    return margins


@compiled
def _fill_margins(
    env: Environment, events: Records, log: Records, clock: tuple[int, int], margins: Floats, on_arrival: Floats
) -> None:
    """Follow the odd car backwards through the day.

    It stays where it is until it serves a trip that was lost, and
    moves on with it; or until it fills a station and so turns a trip away, whose own car is then the odd one. It is
    taken to be charged, and the crew's moves to stay as they are. `on_arrival` is work space, a row for each trip.
    """
    (first_s, period_s), period = clock, margins.shape[1] - 1
    more, fewer = margins[0, period], margins[1, period]
    more[:], fewer[:] = 0, 0
    for place in range(len(events) - 1, -2, -1):
        while period > (max(time_of(events[place]["key"]) - first_s, 0) // period_s if place >= 0 else 0):
            period -= 1
            for site in range(len(more)):
                margins[0, period, site], margins[1, period, site] = more[site], fewer[site]
            more, fewer = margins[0, period], margins[1, period]
        if place < 0 or events[place]["trip"] < 0 or events[place]["drain"] + env.reserve > env.full:
            continue
        to, trip = events[place]["to"], events[place]["trip"]
        tried, origin = log[trip], log[trip]["origin"]
        if events[place]["kind"] != DEPARTURE:
            on_arrival[trip, 0], on_arrival[trip, 1] = more[to], fewer[to]
        elif tried["outcome"] == SERVED:
            more[to] = more[origin] - 1 if tried["room"] == 1 and to != origin else more[to]
            fewer[origin] = on_arrival[trip, 1] - 1 if tried["able"] == 1 else fewer[origin]
        elif tried["outcome"] == NO_SPACE:
            fewer[to] = fewer[origin] + 1 if tried["room"] == 0 else fewer[to]
        elif tried["room"] > 0:
            more[origin] = on_arrival[trip, 0] + 1
