"""When workers whose hours are free should go out."""

import numpy as np

from evrp.common.compiled import Records
from evrp.dispatching.live.forecast import Forecast
from evrp.simulation.scenario import Scenario
from evrp.simulation.state import SERVED

_FUTURES = 16
_SLOT_S = 900
_LEAD_SLOTS = 6
"""A lost trip is best prevented within this many slots before it."""
_LEFT_AFTER_A_WORKER = 0.6


def fix_hours(shifts: Records, now: Scenario, expected: Forecast, random: np.random.Generator) -> Records:
    """Cut each worker's hours to one shift: in turn, the one in which most is expected to be left to do."""
    if (shifts["until"] - shifts["begins"] <= shifts["span"]).all():
        return shifts
    futures = [Scenario(now.env, now.cars, expected.draw(random, now.start_s), now.start_s) for _ in range(_FUTURES)]
    lost_s = np.concatenate(
        [future.trips["depart"][future.simulate().log.trips["outcome"] != SERVED] for future in futures]
    )
    lost = np.bincount(lost_s // _SLOT_S, minlength=1).astype(float)
    work = np.convolve(lost, np.ones(_LEAD_SLOTS + 1))[_LEAD_SLOTS:]
    fixed = shifts.copy()
    for shift in fixed:
        if shift["until"] - shift["begins"] > shift["span"]:
            starts = np.arange(shift["begins"], shift["until"] - shift["span"] + 1, _SLOT_S)
            done = np.append(0, work.cumsum())
            first, last = (np.minimum(time_s // _SLOT_S, len(work)) for time_s in (starts, starts + shift["span"]))
            shift["begins"] = starts[(done[last] - done[first]).round(6).argmax()]
            shift["until"] = shift["begins"] + shift["span"]
        work[shift["begins"] // _SLOT_S : max(shift["until"], 0) // _SLOT_S] *= _LEFT_AFTER_A_WORKER
    return fixed
