"""What `evrp evaluate` and its stage share: whole days, the roster of each date, and a progress bar."""

import datetime as dt
import logging
from pathlib import Path

from evrp.common.progress import progress_bar
from evrp.config.params import Params
from evrp.dispatching.evaluation import evaluate
from evrp.model.evaluation import Evaluation
from evrp.model.operations import Operations
from evrp.tables.depot import choose_depot
from evrp.tables.names import sites_of
from evrp.tables.roster import Roster, read_roster

log = logging.getLogger(__name__)


def for_whole_days(params: Params, fleet: Path | None) -> Params:
    """Let the fleet stand as listed when the day begins, unless the user or a GBFS feed gives another time."""
    if params.requests.snapshot or (fleet and fleet.is_dir()):
        return params
    snapshot = params.reading.day_starts or "00:00"
    return params.model_copy(update={"requests": params.requests.model_copy(update={"snapshot": snapshot})})


def evaluated(operations: Operations, params: Params, crew: Path | None, depot: str | None) -> Evaluation:
    """Evaluate, with the shifts that the `crew` table has for each date."""
    roster, notes = None, list[str]()
    if crew and (first := operations.calendar.day):
        depot = choose_depot(operations.stations, depot, crew, needed=False)
        roster = read_roster(crew, sites_of(operations.stations), depot, params.reading.on(operations.calendar))
        roster, notes = _covering(roster, [first + dt.timedelta(day) for day in range(params.evaluate.days)])
    for note in notes:
        log.warning("%s", note)
    with progress_bar("Simulating", at_once=True) as progress:
        result = evaluate(
            operations,
            options=params.evaluate,
            dispatch=params.dispatch,
            money=params.money,
            offers=params.offers,
            roster=roster.on if roster else None,
            progress=progress,
        )
    return result.model_copy(update={"notes": [*result.notes, *notes]})


def _covering(roster: Roster, dates: list[dt.date]) -> tuple[Roster | None, list[str]]:
    """Say on which dates nobody works. A table that was written for the first date alone is left to repeat."""
    if not (off := [str(date) for date in dates if not roster.on(date)]):
        return roster, []
    if all(shift.date == dates[0] for shift in roster.shifts):
        return None, [f"The crew table has only {dates[0]}, so the same shifts are assumed on every day."]
    return roster, [f"The crew table has nobody at work on {', '.join(off)}."]
