"""How many cars each station had, minute by minute."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints
from evrp.demand.evidence import rounding_s
from evrp.demand.factors import Table
from evrp.demand.gaps import Gaps, is_changed, lengths_km
from evrp.demand.period import Period
from evrp.demand.scheme import Scheme
from evrp.model.log import NOWHERE, TripRecords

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
    return np.asarray(np.sort(records.depart_s + rounding_s(records) * random.random(len(records))))


def count(site: Ints, from_s: Table, until_s: Table, period: Period, sites: int) -> Counts:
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
