"""Asking a live dispatcher by hand."""

import datetime as dt

import numpy as np

from evrp.dispatching.live.interface import SEEN_CAR, FleetState, WorkerState
from support.streets import HOUR, MONDAY


def every_day(wanted, days=14):
    """Make a history in which each day before the Monday had these trips."""
    return {MONDAY - dt.timedelta(back): wanted for back in range(1, days + 1)}


def seen(operations, now_s=7 * HOUR, workers=None, **others):
    """Show the operations' cars, numbered from 100, with one worker at the depot who has eight hours left."""
    index, plugs = operations.distances.index, {s.name: s.chargers != 0 for s in operations.stations}
    cars = [
        (100 + number, index[car.station], car.charge_pct / 100, plugs[car.station], True, True)
        for number, car in enumerate(operations.cars)
    ]
    workers = [WorkerState(0, 0, now_s, 0, now_s + 8 * HOUR)] if workers is None else workers
    return FleetState(now_s, np.array(cars, SEEN_CAR), workers, **others)
