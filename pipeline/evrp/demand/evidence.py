"""What a log, with any snapshots and searches, can tell about the customers who were turned away."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.errors import InputError
from evrp.config.demand import EstimateOptions
from evrp.demand.gaps import lengths_km
from evrp.demand.scheme import Scheme
from evrp.model.log import NOWHERE, Sightings, TripRecords

log = logging.getLogger(__name__)

_LEAST_NAMED = 0.9
"""With fewer of its trips naming their car, a log's gaps are mostly trips."""
_LEAST_TRIPS_A_CAR = 2
_LEAST_TRIPS = 100
_MOST_MOVED, _MOST_OVERLAPPING = 0.6, 0.1
_OFTEN_S = 3600
_COARSE_S = 600
_AS_IT_IS = (
    "so it is used as it is. Customers who were turned away are not counted, and a crew will seem to gain too little."
)


class Evidence(NamedTuple):
    """The days to complete, counted from 1970, and the sources to use. `notes` say what is not used, and why."""

    days: Sequence[int]
    estimated: bool
    has_ids: bool
    snapshots: Sightings | None
    searches: Sightings | None
    notes: Sequence[str]
    need_share: float = 1


def weigh_evidence(
    records: TripRecords,
    days: Sequence[int],
    scheme: Scheme,
    options: EstimateOptions,
    snapshots: Sightings | None,
    searches: Sightings | None,
) -> Evidence:
    """Settle what the estimate rests on, and warn of what cannot be known."""
    lack, notes = _lack_of_ids(records), []
    if options.whole:
        return Evidence(days, False, not lack, None, None, ["The log is taken to hold all that customers wanted."])
    if snapshots:
        covered = _covered(snapshots, days, scheme, "snapshots")
        often = len(np.unique(snapshots.time_s)) >= len(days) * DAY_S / _OFTEN_S / 2 and len(covered) == len(days)
        if not lack and (scheme.zones or not often):
            why = "tell each car's charge too" if scheme.zones else "tell more than snapshots that are hours apart"
            snapshots, notes = None, [f"The snapshots are not used, since the log's vehicle ids {why}."]
        elif len(covered) < len(days):
            days, notes = covered, [f"{len(days) - len(covered)} days of the log have no snapshot, and are left out."]
    if lack and not snapshots:
        unused = " Searches alone do not tell it." * bool(searches)
        unknown = "Nothing tells when cars were lacking"
        notes.append(f"{lack}, and there are no snapshots of the fleet. {unknown}, {_AS_IT_IS}{unused}")
    elif len(records) < _LEAST_TRIPS:
        notes.append(f"The log has only {len(records)} trips, too few to estimate rates from, {_AS_IT_IS}")
    elif searches and len(_covered(searches, days, scheme, "searches")) < len(days):
        searches = None
        notes.append("The searches are not used, since some days of the log have none.")
    estimated = bool(snapshots or not lack) and len(records) >= _LEAST_TRIPS
    notes += _blind_spots(records, scheme, has_ids=not lack) if estimated else []
    if (need_share := _need_share(records, scheme) if estimated else 1) < 1:
        notes.append(
            "The log has many trips that began with less charge than rules.range_km and requests.reserve_pct ask for, "
            f"so the estimate takes customers to need {need_share:.0%} of that. Check those two parameters."
        )
    for note in notes:
        log.warning("%s", note)
    if estimated and scheme.zones:
        walks = "{:g} m to {:g} m (zones.least_walk_m, zones.most_walk_m)".format(*scheme.zones.walk_m)
        notes.append(f"Customers are taken to walk at most {walks}. Shorter walks would mean many more lost trips.")
        log.info("%s", notes[-1])
    return Evidence(days, estimated, not lack, snapshots, searches, notes, need_share)


def disbelieved(evidence: Evidence) -> Evidence:
    """Give up on an estimate that came out beyond belief, and say so."""
    note = (
        "The log shows many trips at times when it has no car or no space for them; check its times and vehicle ids, "
        f"the stations' spaces and any searches. No estimate from it can be trusted, {_AS_IT_IS}"
    )
    log.warning("%s", note)
    return evidence._replace(estimated=False, notes=[note])


def _need_share(records: TripRecords, scheme: Scheme) -> float:
    """Give the share of the rules' charge with which nearly all trips began, or 1. Logs round a charge."""
    shares = (records.start_charge_pct + 1) / np.maximum(scheme.needed_pct(lengths_km(records, scheme)), 1)
    shares = shares[~np.isnan(shares)]
    return min(1.0, float(np.quantile(shares, 0.02))) if len(shares) else 1.0


def rounding_s(records: TripRecords) -> int:
    """Give the step to which the log rounds its departures, up to an hour."""
    return int(np.clip(np.gcd.reduce(records.depart_s % DAY_S), 1, 3600))


def _blind_spots(records: TripRecords, scheme: Scheme, *, has_ids: bool) -> list[str]:
    """Say what makes the estimate less sure than usual."""
    notes = []
    if scheme.zones and (not has_ids or np.isnan(records.end_charge_pct).all()):
        notes.append("Nothing tells the parked cars' charge, so customers who found only flat cars are undercounted.")
    if (step_s := rounding_s(records)) >= _COARSE_S:
        notes.append(f"The log's times are rounded to {step_s // 60} minutes, so short spells with no car are missed.")
    if np.isnan(records.duration_s).mean() > 0.5:
        notes.append("The log does not say when trips ended, so each car is taken to be free after driving its way.")
    return notes


def _lack_of_ids(records: TripRecords) -> str:
    """Say why cars cannot be followed from trip to trip, if they cannot."""
    named = records.car >= 0
    if not named.any():
        return "The log has no vehicle ids"
    if named.mean() < _LEAST_NAMED:
        return f"Only {named.mean():.0%} of the log's trips name their vehicle"
    rows = np.flatnonzero(named)[np.argsort(records.car[named], kind="stable")]
    same = np.diff(records.car[rows]) == 0
    left, found = records.end.site[rows[:-1][same]], records.start.site[rows[1:][same]]
    early_s = (records.depart_s + records.duration_s)[rows[:-1][same]] - records.depart_s[rows[1:][same]]
    if (overlapping := (early_s > rounding_s(records) + 60).sum()) > _MOST_OVERLAPPING * max(len(rows), _LEAST_TRIPS):
        return f"In the log {overlapping:,} trips begin while their vehicle is on another"
    known = (left != NOWHERE) & (found != NOWHERE)
    if len(records) >= _LEAST_TRIPS and (
        len(rows) < _LEAST_TRIPS_A_CAR * (len(rows) - same.sum())
        or (left != found)[known].sum() > _MOST_MOVED * known.sum()
    ):
        return "The log's vehicle ids do not follow cars from one trip to the next"
    return ""


def _covered(sightings: Sightings, days: Sequence[int], scheme: Scheme, what: str) -> list[int]:
    found = np.intersect1d((sightings.time_s - scheme.day_start_s) // DAY_S, days).tolist()
    if not found:
        raise InputError(f"the {what} and the log have no day in common; give {what} from the weeks of the log")
    return list(found)
