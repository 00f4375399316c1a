"""Adding up played days by station and hour."""

from collections.abc import Sequence

import numpy as np

from evrp.common.compiled import Floats, Records
from evrp.model.operations import Operations
from evrp.model.review import Review
from evrp.simulation.marginal import marginal_values
from evrp.simulation.scenario import Scenario, SimulatedDay
from evrp.simulation.state import CAUSES, NO_CAR, NO_CHARGE, NO_SPACE, SERVED, Schedule

_HOUR_S = 3600
_STEP_S = 600
_NEARLY_ALL = 0.98


def lacks_lost_trips(served_without_crew: float, trips: float) -> bool:
    """Tell whether some trips look like a log of those that were served: next to none is lost with no crew."""
    return served_without_crew >= _NEARLY_ALL * trips > 0


def review_days(operations: Operations, days: Sequence[Scenario], shifts: Records, schedule: Schedule) -> Review:
    """Simulate each day with the schedule and without, and take the means."""
    first_hour = operations.snapshot_s // _HOUR_S
    last_s = max(int(day.trips["depart"].max(initial=operations.snapshot_s)) for day in days)
    hours, sites = last_s // _HOUR_S - first_hour + 1, len(operations.distances.sites)
    first_s, steps = first_hour * _HOUR_S, hours * _HOUR_S // _STEP_S
    counts, stocks, worth = np.zeros((4, sites, hours)), np.zeros((2, sites, steps + 1)), np.zeros((2, sites, hours))
    causes = np.zeros((2, len(CAUSES)))
    for day in days:
        both = day.simulate(), day.simulate(shifts, schedule)
        before, after = (played.log.trips["outcome"] == SERVED for played in both)
        cells = day.trips["origin"], day.trips["depart"] // _HOUR_S - first_hour
        for grid, chosen in zip(counts, (1, after & ~before, before & ~after, ~after), strict=True):
            np.add.at(grid, cells, chosen)
        for number, played in enumerate(both):
            causes[number] += np.bincount(played.log.trips["outcome"], minlength=len(CAUSES))
            stocks[number] += _stock(day, played, first_s, steps)
            more = marginal_values(day.env, day.events, played.log.trips, first_s, _STEP_S, steps)[0]
            worth[number] += more.reshape(hours, -1, sites).mean(axis=1).T
    stations = [station for station in operations.stations if station.capacity != 0]
    stations = [
        s
        for s in stations
        if not s.is_depot
        or (counts[0, operations.distances.index[s.name]].any() or stocks[:, operations.distances.index[s.name]].any())
    ]
    rows = [operations.distances.index[station.name] for station in stations]
    names = "wanted", "saved", "lost", "unserved", "stock_without", "stock_with", "worth_without", "worth_with"
    shown = operations.calendar.shown_s
    return Review(
        stations=[station.name for station in stations],
        spaces=[station.capacity for station in stations],
        hours=[shown(first_s + hour * _HOUR_S) // _HOUR_S for hour in range(hours)],
        days=len(days),
        causes={
            CAUSES[cause]: tuple((causes[:, cause] / len(days)).round(2)) for cause in (NO_CAR, NO_SPACE, NO_CHARGE)
        },
        stock_times_s=[shown(first_s + step * _STEP_S) for step in range(steps + 1)],
        notes=list(operations.notes),
        free_floating=operations.zones is not None,
        **{
            name: (grid[rows] / len(days)).round(2).tolist()
            for name, grid in zip(names, [*counts, *stocks, *worth], strict=True)
        },
    )


def _stock(day: Scenario, played: SimulatedDay, first_s: int, steps: int) -> Floats:
    """Count the parked cars at each station at the end of each step."""
    change = np.zeros((len(day.env.spaces), steps + 2))
    served = played.log.trips["outcome"] == SERVED
    cars, trips = day.cars[day.cars["booked"] == 0], day.trips[served]
    made = played.made()
    moves = made.moves[np.arange(made.moves.shape[1]) < made.sizes[:, None]]
    parked_s = moves["not_before"] + day.env.drive[moves["origin"], moves["to"]]
    for sites, times_s, sign in (
        (cars["station"], np.where(cars["arrives"] > day.start_s, cars["arrives"], first_s), 1),
        (played.log.trips["origin"][served], trips["depart"], -1),
        (trips["to"], trips["arrive"], 1),
        (moves["origin"], moves["not_before"], -1),
        (moves["to"], parked_s, 1),
    ):
        np.add.at(change, (sites, np.minimum(-(-(times_s - first_s) // _STEP_S), steps + 1)), sign)
    return change.cumsum(axis=1)[:, :-1]
