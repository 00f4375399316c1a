"""Crews of other sizes, to compare a plan with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evrp.common.compiled import Ints
from evrp.common.errors import InputError
from evrp.config.dispatch import DispatchOptions
from evrp.model.operations import MAX_DISPATCHED_WORKERS
from evrp.model.review import TripsByCrew
from evrp.model.worker import Worker
from evrp.simulation.state import Schedule


def originals(crew: int, size: int) -> Ints:
    """Choose the workers whom a crew of another size copies: some that are spread evenly over the list."""
    return np.arange(size) * crew // size


def resized(crew: Sequence[Worker], size: int) -> list[Worker]:
    """Make a crew of another size."""
    if size == len(crew):
        return list(crew)
    return [replace(crew[copied], name=str(number + 1)) for number, copied in enumerate(originals(len(crew), size))]


def other_sizes(crew: int, options: DispatchOptions) -> list[int]:
    """List the sizes of crew to compare with."""
    sizes = set((crew // 2, 2 * crew) if options.crew_sizes is None else options.crew_sizes) - {0, crew}
    if options.crew_sizes and max(options.crew_sizes) > MAX_DISPATCHED_WORKERS:
        raise InputError(f"a crew size of {max(options.crew_sizes):,}, but the limit is {MAX_DISPATCHED_WORKERS}")
    return sorted(size for size in sizes if size <= MAX_DISPATCHED_WORKERS)


def crew_curve(without: float, plans: Sequence[tuple[float, Schedule]]) -> list[TripsByCrew]:
    """Order some plans, each with its trips served, by their crews. All but the first come from a quick search."""
    points = [
        TripsByCrew(
            workers=len(schedule.sizes), served=round(served, 1), moves=int(schedule.sizes.sum()), quick=number > 0
        )
        for number, (served, schedule) in enumerate(plans)
    ]
    return [TripsByCrew(workers=0, served=round(without, 1), moves=0), *sorted(points, key=lambda point: point.workers)]
