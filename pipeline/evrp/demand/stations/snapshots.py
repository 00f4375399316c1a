"""How many cars each station had, from snapshots of the fleet and the trips between them."""

import numpy as np

from evrp.common.compiled import Floats, Ints
from evrp.demand.gaps import Moves, arrivals_s
from evrp.demand.period import Period
from evrp.demand.scheme import Scheme
from evrp.demand.stations.stocks import DAY_MINUTES, MINUTE_S, Counts, Stocks, count, minute_of
from evrp.model.log import Sightings, TripRecords

_BLIP_MINUTES = 10
"""A car that seems to come and go again within this time only shows that the two clocks differ a little."""


def stocks_from_snapshots(
    records: TripRecords, depart_s: Floats, snapshots: Sightings, scheme: Scheme, period: Period
) -> tuple[Stocks, Moves]:
    """Follow the trips from each snapshot, halfway to the next. What they leave unexplained was the operator's work.

    A station that a snapshot does not list had no car, unless the snapshots give counts of 0 too.
    """
    sites, arrive_s, never = len(scheme.distances.sites), arrivals_s(records, scheme), np.full(len(records), np.inf)
    gone = count(records.start.site, depart_s, never, period, sites)
    parked = count(records.end.site, arrive_s, never, period, sites) - gone
    taken = count(records.end.site, depart_s, never, period, sites) - gone
    listed, lists_empty = period.holds(snapshots.time_s), bool((snapshots.number == 0).any())
    times_s, which = np.unique(snapshots.time_s[listed], return_inverse=True)
    number, steps = snapshots.number[listed], np.zeros_like(parked)
    sides = snapshots.place.site[listed], records.end.site, records.start.site
    for site, (rows, came, left) in enumerate(zip(*(_rows_by_site(side, sites) for side in sides), strict=True)):
        seen = np.unique(which[rows]) if lists_empty else np.arange(len(times_s))
        if not len(seen):
            # Nothing tells its stock, so it is taken never to have run out.
            steps[site, 0] = 1 - parked[site].min()
            continue
        at_s = times_s[seen]
        by_trips = np.searchsorted(np.sort(arrive_s[came]), at_s, "right") - np.searchsorted(depart_s[left], at_s)
        offset = np.bincount(which[rows], number[rows], len(times_s))[seen] - by_trips
        halfway = np.append(0, minute_of((at_s[1:] + at_s[:-1]) // 2, period).clip(max=steps.shape[1] - 1))
        np.add.at(steps[site], halfway, np.diff(offset, prepend=0).astype(np.int64).astype(np.int16))
    offsets = np.cumsum(steps, axis=1, dtype=np.int16)
    return Stocks((parked + offsets).clip(0), (taken + offsets).clip(0)), _unexplained(steps, period)


def _rows_by_site(site: Ints, sites: int) -> list[Ints]:
    order = np.argsort(site, kind="stable")
    return np.split(order, np.searchsorted(site[order], np.arange(sites + 1)))[1:-1]


def _unexplained(steps: Counts, period: Period) -> Moves:
    """Pair the cars that vanished from a station on each day with those that turned up at another, in order."""
    site, minute = np.nonzero(steps[:, 1:])
    change = steps[site, minute + 1].astype(np.int64)
    blip = (np.diff(site) == 0) & (np.diff(minute) <= _BLIP_MINUTES) & (change[1:] == -change[:-1])
    change[np.append(blip, False)[: len(change)] | np.append(False, blip)[: len(change)]] = 0
    order = np.argsort(minute, kind="stable")
    pairs = [np.zeros((2, 0), np.int64)]
    for rows in np.split(order, np.flatnonzero(np.diff(minute[order] // DAY_MINUTES)) + 1):
        vanished, appeared = (np.repeat(rows, (sign * change[rows]).clip(0)) for sign in (-1, 1))
        pairs.append(np.array([vanished[: len(appeared)], appeared[: len(vanished)]]))
    start, end = np.hstack(pairs)
    start, end = start[site[start] != site[end]], end[site[start] != site[end]]
    time_s = period.start_s + (minute[start] + 1) * MINUTE_S
    return Moves(np.full(len(start), -1), time_s, site[start], site[end], np.full(len(start), np.nan))
