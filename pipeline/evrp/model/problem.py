"""One day to plan."""

import datetime as dt
import hashlib
from collections import Counter
from collections.abc import Sequence

import numpy as np

from evrp.common.errors import InputError
from evrp.model.calendar import Calendar
from evrp.model.distances import Distances
from evrp.model.request import MAX_REQUESTS, Request
from evrp.model.rules import Rules
from evrp.model.worker import DEFAULT_DEPOT, MAX_WORKERS, Worker, identical_workers


class Problem:
    """Requests, distances, a crew and the rules, checked against each other.

    `workers` is a crew, or a number of identical workers based at `depot`. Times count from the midnight of `day`;
    a `calendar` gives that date together with its time zone.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        distances: Distances,
        workers: int | Sequence[Worker],
        *,
        rules: Rules | None = None,
        depot: str = DEFAULT_DEPOT,
        day: dt.date | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        self.requests = tuple(requests)
        self.distances = distances
        self.crew = tuple(workers) if isinstance(workers, Sequence) else identical_workers(workers, depot=depot)
        self.rules = rules or Rules()
        self.calendar = calendar or Calendar(day)
        self.day = self.calendar.day
        self.by_id = {request.id: request for request in self.requests}
        if faults := self._faults():
            raise InputError(faults)

    def __repr__(self) -> str:
        return f"Problem({len(self.requests)} requests, {len(self.distances.sites)} sites, {len(self.crew)} workers)"

    @property
    def has_priorities(self) -> bool:
        """Whether any request counts for more than one."""
        return any(request.priority != 1 for request in self.requests)

    @property
    def fingerprint(self) -> str:
        """A hash of all that a bound depends on, whatever the order of the rows."""
        bases = {site for worker in self.crew for site in (worker.start_site, worker.end_site)}
        used = [self.distances.index[site] for site in sorted(bases | {request.station for request in self.requests})]
        facts = (
            sorted(
                (r.id, r.kind, r.station, int(r.time_s), float(r.charge_pct), int(r.priority)) for r in self.requests
            ),
            sorted((w.start_site, w.end_site, w.from_s, w.until_s, float(w.max_minutes or 0)) for w in self.crew),
            self.rules.model_dump(exclude_defaults=True),
        )
        # A problem with none of these keeps the hash that plans on disk already carry.
        further = sorted((r.id, r.plugged, r.worker or "") for r in self.requests if r.worker or not r.plugged)
        named = [repr(w) for w in self.crew if w.break_minutes or any(lock == w.name for *_, lock in further)]
        text = repr(facts) + (repr((further, sorted(named))) if further or named else "")
        tables = (table[np.ix_(used, used)].tobytes() for table in self.distances.tables.values())
        return hashlib.sha256(text.encode() + b"".join(tables)).hexdigest()[:16]

    def replace(
        self,
        *,
        requests: Sequence[Request] | None = None,
        workers: Sequence[Worker] | None = None,
        rules: Rules | None = None,
    ) -> "Problem":
        """Copy the problem with some of its parts changed."""
        return Problem(
            self.requests if requests is None else requests,
            self.distances,
            self.crew if workers is None else workers,
            rules=rules or self.rules,
            calendar=self.calendar,
        )

    def _faults(self) -> list[str]:
        faults = []
        if len(self.requests) > MAX_REQUESTS:
            faults.append(f"{len(self.requests):,} requests, but the limit is {MAX_REQUESTS:,}: split the day or area")
        if not 1 <= len(self.crew) <= MAX_WORKERS:
            faults.append(f"the crew must have from 1 to {MAX_WORKERS} workers, not {len(self.crew)}")
        for what, names in (("request id", [r.id for r in self.requests]), ("worker", [w.name for w in self.crew])):
            faults += [f"{what} {name!r} is repeated" for name, count in Counter(names).items() if count > 1]
        known = self.distances.index
        faults += [
            f"request {request.id}: station {request.station!r} is not in the distance table"
            for request in self.requests
            if request.station not in known
        ]
        bases = {site for worker in self.crew for site in (worker.start_site, worker.end_site)}
        return faults + [f"the depot {site!r} is not in the distance table" for site in sorted(bases - known.keys())]
