"""Reading a whole problem from its files."""

import logging
from dataclasses import replace

from evrp.common.errors import Faults, InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.rules import Rules
from evrp.model.worker import DEFAULT_DEPOT, Worker
from evrp.tables.crew import read_dated_crew
from evrp.tables.distances import read_distances
from evrp.tables.names import name_key, one_of
from evrp.tables.requests import read_dated_requests

log = logging.getLogger(__name__)


def read_problem(
    requests: StrPath,
    distances: StrPath | Distances,
    *,
    workers: int | None = None,
    crew: StrPath | None = None,
    depot: str = DEFAULT_DEPOT,
    rules: Rules | None = None,
    reading: Reading | None = None,
    strict_locks: bool = True,
) -> Problem:
    """Read the files of one day, and report the faults of all of them at once. Give either `workers` or `crew`.

    A request that is locked to nobody in the crew is a fault or, without `strict_locks`, cannot be served.
    """
    if (workers is None) == (crew is None):
        raise InputError("give either a number of workers (--workers) or a crew table (--crew)")
    source = "the stations" if isinstance(distances, Distances) else distances
    reading = reading_at_first = reading or Reading()
    faults, sites, wanted = Faults(), None, list[Request]()
    with faults:
        table = distances if isinstance(distances, Distances) else read_distances(distances, reading=reading)
        sites = table.sites
        try:
            depot = one_of(sites, "site")(depot)
        except ValueError as error:
            if crew is None:
                raise InputError(f"{source}: the depot {depot!r} {error} (--depot names another)") from None
    with faults:
        wanted, reading = read_dated_requests(requests, sites, reading)
    staff: int | list[Worker] = workers or 0
    with faults:
        if crew:
            last_s = max((request.time_s for request in wanted), default=0)
            staff, reading = read_dated_crew(crew, sites, depot, reading, last_s=last_s)
    faults.raise_any()
    problem = Problem(wanted, table, staff, rules=rules, depot=depot, calendar=reading.calendar)
    problem = _with_known_locks(problem, requests, reading_at_first, strict=strict_locks)
    first_s = min((request.time_s for request in wanted), default=0)
    for worker in problem.crew:
        if worker.until_s < first_s:
            log.warning(
                "%s's hours end before the first request; if they lie after midnight, set day_starts.", worker.name
            )
    return problem


def _with_known_locks(problem: Problem, path: StrPath, reading: Reading, *, strict: bool) -> Problem:
    """Spell each lock as the crew does. The crew is read after the requests, whose clock it shares."""
    names = {name_key(worker.name): worker.name for worker in problem.crew}
    locks = {request.worker for request in problem.requests if request.worker}
    if locks <= set(names.values()):
        return problem
    if strangers := sorted(lock for lock in locks if name_key(lock) not in names):
        if strict:
            read_dated_requests(path, problem.distances.sites, reading, workers=list(names.values()))
        log.warning(
            "%s: requests are locked to %s, who is not in the crew, so they cannot be served.", path, strangers[0]
        )
    spelled = [replace(r, worker=names.get(name_key(r.worker), r.worker)) if r.worker else r for r in problem.requests]
    return problem.replace(requests=spelled)
