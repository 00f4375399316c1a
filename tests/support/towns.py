"""Made-up towns whose wanted trips are known, each played once."""

import functools

import numpy as np

from evrp import read_operations
from evrp.demand.synthetic.history import History
from evrp.demand.synthetic.town import Town

STATIONS = Town(trips_a_weekday=300, cars=48)
MOVED = Town(trips_a_weekday=300, cars=48, moves_a_day=15)
KERB = Town(trips_a_weekday=260, cars=50, days=14, spread_m=380, scale=1.4, moves_a_day=14)


@functools.cache
def played(town, snapshot_every_s=0):
    return History(town, seed=2, snapshot_every_s=snapshot_every_s)


def read(history, folder, **options):
    """Read what the town's operator recorded, with no fleet table."""
    files = {"history": folder / "history.csv", "detour": 1.3, "free_floating": bool(history.town.spread_m)}
    return read_operations(folder / "stations.csv", needs_fleet=False, **(files | options))


def estimated(history, folder, *, with_ids=True, **options):
    history.write(folder, with_ids=with_ids)
    return read(history, folder, **options)


def total_error(operations, history):
    return sum(len(day.wanted) for day in operations.demand.days.values()) / len(history.wishes) - 1


def wanted_from(operations):
    origins = np.concatenate([day.wanted.origin for day in operations.demand.days.values()])
    return np.bincount(origins, minlength=len(operations.stations))
