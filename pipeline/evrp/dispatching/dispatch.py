"""Planning a crew's shift so that the fewest customers are turned away."""

import time
from dataclasses import replace

from evrp.common.errors import InputError
from evrp.common.stopping import Stop
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.result import Dispatched
from evrp.model.interrupted import Interrupted
from evrp.model.operations import MAX_DISPATCHED_WORKERS, MAX_PLAYED_STATIONS, Operations
from evrp.model.plan_view import as_plan


def dispatch(operations: Operations, options: DispatchOptions | None = None) -> Dispatched:
    """Serve the most trips, and then save the workers' time.

    With only known trips, the plan has a proven bound. With a history or an origin-destination table, it has an
    expected gain, scored on days that it was not planned on. Ctrl-C raises `Interrupted`, with the best plan so far.
    """
    options, began, stop = options or DispatchOptions(), time.perf_counter(), Stop()
    refuse_unplannable(operations)
    if operations.history or operations.flows:
        from evrp.dispatching.from_forecast import plan_from_forecast

        shift_plan, review = plan_from_forecast(operations, options, stop)
    else:
        from evrp.dispatching.known.planner import plan_known_trips

        shift_plan, review = plan_known_trips(operations, options, stop)
    shift_plan = replace(shift_plan, solve_seconds=round(time.perf_counter() - began, 3), interrupted=stop.interrupted)
    if review is None or stop.interrupted:
        raise Interrupted(*as_plan(shift_plan))
    return Dispatched.of(shift_plan, review)


def refuse_unplannable(operations: Operations) -> None:
    """Refuse at once what is too large, or leaves a crew nothing to work with."""
    sizes = (
        ("sites", len(operations.distances.sites), MAX_PLAYED_STATIONS),
        ("workers", len(operations.crew), MAX_DISPATCHED_WORKERS),
    )
    faults = [
        f"{count:,} {what}, but planning for trips takes at most {most:,}: split the area"
        for what, count, most in sizes
        if count > most
    ]
    if not operations.crew:
        faults.append("give a number of workers (--workers) or a crew table (--crew)")
    spaces = [station.capacity for station in operations.stations if not station.is_depot or station.capacity]
    if None not in spaces and (total := sum(filter(None, spaces))) < max(len(operations.cars), 1):
        faults.append(
            f"the fleet has {len(operations.cars):,} cars, but all stations together have only {total:,} spaces"
        )
    if faults:
        raise InputError(faults)
