"""When a worker has their break, compiled.

They have it in the first wait that is long enough. Failing that, they stop for it just before the move that would
leave no time for it. Time off duty counts, and nobody travels in a break.
"""

import numpy as np

from evrp.common.compiled import inner


@inner
def _window(shift: np.void) -> tuple[int, int, int]:
    """Give the earliest and the latest start of the break, and its length."""
    first = shift["break_from"]
    return first, first + shift["break_slack"], shift["break_until"] - first


@inner
def first_move(shift: np.void, ride: int, not_before: int, drive: int) -> tuple[int, int, bool]:
    """Give when a worker leaves, when their first move begins, and whether the break is behind them by then."""
    first, last, length = _window(shift)
    arrives = shift["begins"] + ride
    begins = max(arrives, not_before)
    if length <= 0 or begins - ride >= first + length:
        return begins - ride, begins, True
    resting_there = max(begins, max(arrives, first) + length)
    leaves = min(resting_there - length, last) - ride
    # A break at the first car is free if it delays nothing, and if leaving early for it does not end the shift sooner.
    is_free = arrives <= last and resting_there == begins and leaves + shift["span"] >= shift["until"]
    if begins + drive <= last and not is_free:
        return begins - ride, begins, False
    if arrives <= last and resting_there < first + length + ride:
        return leaves, resting_there, True
    return first + length, first + length + ride, True


@inner
def next_move(shift: np.void, rested: bool, free: int, ride: int, not_before: int, drive: int) -> tuple[int, bool]:
    """Give when a worker who is `free` can begin a drive after a ride, and whether the break is behind them by then."""
    begins = max(free + ride, not_before)
    if rested:
        return begins, True
    first, last, length = _window(shift)
    ready = (max(free + ride, first) if free + ride <= last else max(free, first) + ride) + length
    if ready > begins and begins + drive <= last:
        return begins, False
    return max(begins, ready), True
