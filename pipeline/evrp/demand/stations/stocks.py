"""How many cars each station had, minute by minute."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints
from evrp.demand.gaps import Gaps, Moves, arrivals_s, is_changed, lengths_km
from evrp.demand.period import Period
from evrp.demand.scheme import Scheme
from evrp.model.log import NOWHERE, Sightings, TripRecords

MINUTE_S = 60
DAY_MINUTES = DAY_S // MINUTE_S
Counts = NDArray[np.int16]


class Stocks(NamedTuple):
    """A row for each site, and a column for the middle of each minute of a period."""

    ready: Counts
    """Parked cars with the charge for a usual trip."""
    taken: Counts
    """Spaces that cars stand in or are bound for."""


def minute_of(time_s: Floats | Ints, period: Period) -> Ints:
    """Give the first minute whose middle is not before each time, within the period or just past it."""
    return np.ceil((time_s - period.start_s) / MINUTE_S - 0.5).clip(0, period.days * DAY_MINUTES).astype(np.int64)


def spread_departures(records: TripRecords, random: np.random.Generator) -> Floats:
    """Spread departures over the minute, or longer step, to which the log rounds them. Arrivals come first in it."""
    step_s = int(np.clip(np.gcd.reduce(records.depart_s % DAY_S), 1, 3600))
    return np.asarray(np.sort(records.depart_s + step_s * random.random(len(records))))


def count(site: Ints, from_s: Floats | Ints, until_s: Floats | Ints, period: Period, sites: int) -> Counts:
    """Count the intervals that hold the middle of each minute, at each site."""
    first, last = minute_of(from_s, period), minute_of(until_s, period)
    kept = (site != NOWHERE) & (first < last)
    changes = np.zeros((sites, period.days * DAY_MINUTES + 1), np.int16)
    np.add.at(changes, (site[kept], first[kept]), 1)
    np.add.at(changes, (site[kept], last[kept]), -1)
    return np.cumsum(changes[:, :-1], axis=1, dtype=np.int16)


class Timeline(NamedTuple):
    """A log's gaps, with the moments at which its cars came and went."""

    gaps: Gaps
    held_s: Floats
    """When the car set out for the place where it was left."""
    gone_s: Floats
    """When the next customer took it."""
    ready_s: Floats
    """When it had charged enough."""
    drive_s: Ints

    @classmethod
    def of(cls, gaps: Gaps, records: TripRecords, depart_s: Floats, scheme: Scheme) -> "Timeline":
        """Time the gaps, given each trip's departure."""
        usual_pct = scheme.needed_pct(np.median(lengths_km(records, scheme), keepdims=True))
        lacking_pct = np.nan_to_num(np.fmin(usual_pct, gaps.until_pct) - gaps.from_pct).clip(0)
        # A car that has not charged by the time that it is next seen never had a plug.
        no_plug = (gaps.from_pct < usual_pct) & (scheme.column("chargers")[gaps.left.site] == 0)
        ready_s = np.where(
            no_plug & (gaps.moved | (gaps.after < 0)), np.inf, gaps.from_s + lacking_pct / scheme.pct_per_s
        )
        return cls(
            gaps,
            np.where(gaps.before < 0, gaps.from_s, depart_s[gaps.before]),
            np.where(gaps.after < 0, gaps.until_s, depart_s[gaps.after]),
            ready_s,
            scheme.drive_s[gaps.left.site, gaps.found.site] * gaps.moved,
        )

    def stocks(self, leave_s: Ints, period: Period, sites: int) -> Stocks:
        """Count the cars, if each one that changed its place did so at `leave_s`."""
        changed = is_changed(self.gaps)
        site = np.append(self.gaps.left.site, self.gaps.found.site[changed])
        until_s = np.append(np.where(changed, leave_s, self.gone_s), self.gone_s[changed])
        return Stocks(
            count(site, np.append(self.ready_s, (leave_s + self.drive_s)[changed]), until_s, period, sites),
            count(site, np.append(self.held_s, leave_s[changed]), until_s, period, sites),
        )


def stocks_from_snapshots(
    records: TripRecords, depart_s: Floats, snapshots: Sightings, scheme: Scheme, period: Period
) -> tuple[Stocks, Moves]:
    """Follow the trips from each snapshot, halfway to the next. What they leave unexplained was the operator's work.

    A station that a snapshot does not list had no car, unless the snapshots give counts of 0 too.
    """
    sites, minutes = len(scheme.distances.sites), period.days * DAY_MINUTES
    start, end, never = records.start.site, records.end.site, np.full(len(records), np.inf)
    gone = count(start, depart_s, never, period, sites)
    parked = count(end, arrivals_s(records, scheme), never, period, sites) - gone
    taken = count(end, depart_s, never, period, sites) - gone
    minute, listed = minute_of(snapshots.time_s, period).clip(0, minutes - 1), period.holds(snapshots.time_s)
    steps = np.zeros((sites, minutes), np.int16)
    times, which = np.unique(snapshots.time_s[listed], return_inverse=True)
    by_site = np.argsort(snapshots.place.site[listed], kind="stable")
    ends = np.searchsorted(snapshots.place.site[listed][by_site], np.arange(sites + 1))
    number, lists_empty = snapshots.number[listed], bool((snapshots.number == 0).any())
    at = np.zeros(len(times), np.int64)
    at[which] = minute[listed]
    for site in range(sites):
        rows = by_site[ends[site] : ends[site + 1]]
        seen = np.unique(which[rows]) if lists_empty else np.arange(len(times))
        if not len(seen):
            # Nothing tells its stock, so it is taken never to have run out.
            steps[site, 0] = 1 - parked[site].min()
            continue
        offset = np.bincount(which[rows], number[rows], len(times))[seen] - parked[site, at[seen]]
        halfway = np.append(0, (at[seen][1:] + at[seen][:-1] + 1) // 2)
        np.add.at(steps[site], halfway, np.diff(offset, prepend=0).astype(np.int16))
    offsets = np.cumsum(steps, axis=1, dtype=np.int16)
    return Stocks((parked + offsets).clip(0), (taken + offsets).clip(0)), _unexplained(steps, period)


def _unexplained(steps: Counts, period: Period) -> Moves:
    """Pair each car that vanished from a station with the next one that turned up at another."""
    minute, site = np.nonzero(steps[:, 1:].T)
    waiting: list[tuple[int, int]] = []
    moves = []
    for when, where, change in zip(minute.tolist(), site.tolist(), steps[site, minute + 1].tolist(), strict=True):
        waiting = [(since, other) for since, other in waiting if when - since < DAY_MINUTES // 4]
        for _ in range(abs(change)):
            signed = where + 1 if change > 0 else -where - 1
            opposite = [entry for entry in waiting if entry[1] * signed < 0]
            if not opposite:
                waiting.append((when, signed))
                continue
            since, other = next((entry for entry in opposite if entry[1] == -signed), opposite[0])
            waiting.remove((since, other))
            if other != -signed:
                moves.append((since + 1, -min(other, signed) - 1, max(other, signed) - 1))
    minute, origin, destination = np.array(moves, np.int64).reshape(-1, 3).T
    nobody = np.full(len(minute), -1)
    return Moves(nobody, period.start_s + minute * MINUTE_S, origin, destination, np.full(len(minute), np.nan))
