"""The gaps between each car's trips, and where it stood during them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints
from evrp.demand.plane import Plane
from evrp.demand.scheme import Scheme
from evrp.model.log import NOWHERE, Places, TripRecords

RETIRED_AFTER_S = 28 * DAY_S
"""A car is not taken to stand on the street for longer than this before its first trip, or after its last."""
_NO_PLACE = (NOWHERE, np.nan, np.nan)
_SAME_PLACE_M = 100
"""Two readings of one parked car's position differ by less than this."""


class Gaps(NamedTuple):
    """Each time that a car was with no customer: it was `left` at one place, and `found` at the same or another.

    `before` and `after` are the rows of the trips on either side. Where one is -1, that place is `NOWHERE`.
    """

    car: Ints
    before: Ints
    after: Ints
    from_s: Ints
    until_s: Ints
    left: Places
    found: Places
    from_pct: Floats
    until_pct: Floats
    moved: NDArray[np.bool_]
    """The operator took it from one known site to another."""


class Stays(NamedTuple):
    """Each time that a car stood at one place. Its charge rose from `from_pct`, as on a charger, up to `until_pct`."""

    car: Ints
    place: Places
    from_s: Ints
    until_s: Ints
    from_pct: Floats
    until_pct: Floats

    def charge_pct(self, rows: Ints, time_s: int, scheme: Scheme) -> Floats:
        """Give the charge of some stays' cars at a time, or NaN where the log has none."""
        risen = self.from_pct[rows] + scheme.pct_per_s * np.maximum(time_s - self.from_s[rows], 0)
        return np.asarray(np.fmin(risen, self.until_pct[rows]))


class Moves(NamedTuple):
    """The operator's relocations. `charge_pct` is the car's as it set out, or NaN."""

    car: Ints
    time_s: Ints
    origin: Ints
    destination: Ints
    charge_pct: Floats


def pick(places: Places, rows: Ints | NDArray[np.bool_]) -> Places:
    """Keep some places. A row of -1 gives `NOWHERE`."""
    rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
    return Places._make(np.where(rows < 0, none, column[rows]) for column, none in zip(places, _NO_PLACE, strict=True))


def lengths_km(records: TripRecords, scheme: Scheme) -> Floats:
    """Give each trip's length: the log's, or else the distance table's."""
    return np.where(np.isnan(records.km), scheme.table_km(records.start.site, records.end.site), records.km)


def arrivals_s(records: TripRecords, scheme: Scheme) -> Ints:
    """Give when each trip ended: as logged, or else after driving its length."""
    driven_s = lengths_km(records, scheme) * 3600 / scheme.rules.car_kmh
    return np.asarray(
        records.depart_s + np.ceil(np.where(np.isnan(records.duration_s), driven_s, records.duration_s)).astype(int)
    )


def find_gaps(records: TripRecords, scheme: Scheme, start_s: int, end_s: int) -> Gaps:
    """List the gaps of a log that covers `start_s` to `end_s`, with one before each car's first trip."""
    named = np.flatnonzero(records.car >= 0)
    arrive_s = arrivals_s(records, scheme)
    rows = named[np.lexsort((arrive_s[named], records.depart_s[named], records.car[named]))]
    is_first = np.diff(records.car[rows], prepend=-1) != 0
    following = np.where(np.roll(is_first, -1), -1, np.roll(rows, -1))
    before, after = np.append(np.full(is_first.sum(), -1), rows), np.append(rows[is_first], following)
    until_s = np.where(after < 0, np.minimum(arrive_s[before] + RETIRED_AFTER_S, end_s), records.depart_s[after])
    from_s = np.where(before < 0, np.maximum(until_s - RETIRED_AFTER_S, start_s), arrive_s[before])
    # Rounded times, or a clock that went back, can make a car leave before it has arrived.
    from_s, until_s = np.where(after < 0, (from_s, np.maximum(from_s, until_s)), (np.minimum(from_s, until_s), until_s))
    left, found = pick(records.end, before), pick(records.start, after)
    moved = (left.site != found.site) & (left.site != NOWHERE) & (found.site != NOWHERE)
    if scheme.zones:
        plane = Plane(*scheme.zones.centres[0])
        apart_m = np.hypot(*(plane.points(left.lat, left.lon) - plane.points(found.lat, found.lon)).T)
        moved = np.where(np.isnan(apart_m), moved, apart_m > _SAME_PLACE_M) & (np.minimum(left.site, found.site) >= 0)
    from_pct, until_pct = np.append(records.end_charge_pct, np.nan), np.append(records.start_charge_pct, np.nan)
    car = records.car[np.maximum(before, after)]
    return Gaps(car, before, after, from_s, until_s, left, found, from_pct[before], until_pct[after], moved)


def is_changed(gaps: Gaps) -> NDArray[np.bool_]:
    """Tell which gaps a car may not have spent at one place: it was moved, or one end is unknown."""
    return np.asarray(gaps.moved | ((gaps.left.site == NOWHERE) != (gaps.found.site == NOWHERE)))


def first_guess_s(gaps: Gaps) -> Ints:
    """Give when each car left one place for the other: halfway, but it stands throughout at a first or last place."""
    halfway = np.where(is_changed(gaps), (gaps.from_s + gaps.until_s) // 2, gaps.until_s)
    return np.where(gaps.before < 0, gaps.from_s, np.where(gaps.after < 0, gaps.until_s, halfway))


def stays_of(gaps: Gaps, leave_s: Ints, scheme: Scheme) -> Stays:
    """Stand each car where it was left until `leave_s`, and from the end of the drive where it was found."""
    changed, chargers = is_changed(gaps), scheme.column("chargers") > 0
    parks_s = np.minimum(leave_s + scheme.drive_s[gaps.left.site, gaps.found.site] * gaps.moved, gaps.until_s)
    unseen = changed | np.isnan(gaps.until_pct)
    top_pct = np.where(unseen, np.maximum(100 * chargers[gaps.left.site], gaps.from_pct), gaps.until_pct)
    # A car that is found at a charger has gained there all that it gained.
    parks_pct = np.where(chargers[gaps.found.site], np.fmin(gaps.from_pct, gaps.until_pct), gaps.until_pct)
    first = Stays(gaps.car, gaps.left, gaps.from_s, leave_s, gaps.from_pct, top_pct)
    second = Stays(gaps.car, gaps.found, parks_s, gaps.until_s, parks_pct, gaps.until_pct)
    return join_stays(some_stays(first, gaps.left.site >= 0), some_stays(second, changed & (gaps.found.site >= 0)))


def moves_of(gaps: Gaps, leave_s: Ints, scheme: Scheme) -> Moves:
    """List the gaps in which a car was moved."""
    plugged_s = (leave_s - gaps.from_s) * (scheme.column("chargers")[gaps.left.site] > 0)
    charge_pct = np.minimum(gaps.from_pct + scheme.pct_per_s * plugged_s, 100)
    columns = gaps.car, leave_s, gaps.left.site, gaps.found.site, charge_pct
    return Moves._make(column[gaps.moved] for column in columns)


def some_stays(stays: Stays, chosen: NDArray[np.bool_]) -> Stays:
    """Keep some stays."""
    return Stays._make(pick(column, chosen) if isinstance(column, Places) else column[chosen] for column in stays)


def join_stays(*parts: Stays) -> Stays:
    """Put stays end to end."""
    car, places, *others = zip(*parts, strict=True)
    place = Places._make(map(np.concatenate, zip(*places, strict=True)))
    return Stays(np.concatenate(car), place, *map(np.concatenate, others))
