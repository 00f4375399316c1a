"""Placing a fleet from the vehicle ids in a trip log, or from a snapshot."""

from collections.abc import Iterator, Sequence

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints
from evrp.demand.gaps import RETIRED_AFTER_S, Gaps, Stays, find_gaps, pick
from evrp.demand.scheme import Scheme
from evrp.model.fleet import Car
from evrp.model.log import NOWHERE, Places, Sightings, TripRecords

_LONGEST_TRIP_S = 2 * DAY_S
"""A car that is away for longer than this is no part of the day's fleet."""


def place_fleet(records: TripRecords, scheme: Scheme, now_s: int) -> tuple[list[Car], str]:
    """Stand each vehicle where the log has it at a time of the day's clock, and say how in a sentence.

    A car whose next trip starts elsewhere than its last one ended stands at the start of the next. Otherwise a plan
    would be credited with the moves that the operator made anyway. The time after the log's end retires no car.
    """
    gaps = find_gaps(records, scheme, now_s - RETIRED_AFTER_S, now_s + 1)
    rows = _current(gaps, now_s, min(now_s, int(records.depart_s.max())))
    under_way = gaps.from_s[rows] > now_s
    ahead = (gaps.found.site[rows] != NOWHERE) & ~(under_way & (gaps.left.site[rows] != NOWHERE))
    left, found = pick(gaps.left, rows), pick(gaps.found, rows)
    place = Places._make(np.where(ahead, *columns) for columns in zip(found, left, strict=True))
    elsewhere = _make_room(place.site, left.site, gaps, scheme)
    plugged_s = (now_s - gaps.from_s[rows]).clip(0) * (scheme.column("chargers")[left.site] > 0)
    charge_pct = np.minimum(gaps.from_pct[rows] + scheme.pct_per_s * plugged_s, 100)
    charge_pct = np.where(ahead & (gaps.moved[rows] | np.isnan(charge_pct)), gaps.until_pct[rows], charge_pct)
    names = [records.car_names[car] for car in gaps.car[rows]]
    cars = _cars(names, place, charge_pct, np.where(under_way, gaps.from_s[rows], -1), scheme)
    how = "its next trip starts, or else where its last one ended" if ahead.any() else "its last trip ended"
    charged = "fully charged" if np.isnan(charge_pct).all() else "with the charge that the log implies"
    note = f"There is no fleet table, so {len(cars):,} cars are placed from the log's vehicle ids: "
    note += f"each where {how}, {charged}."
    note += f" {elsewhere} found no space there, and stand at other stations." * bool(elsewhere)
    if gaps.moved.any() and not ahead.all():
        note += (
            " The log cannot show the operator's moves since a car's last trip, so a fleet table gives truer figures."
        )
    return sorted(cars, key=lambda car: car.name), note


def placing_warnings(records: TripRecords, cars: Sequence[Car], now_s: int) -> Iterator[str]:
    """Name the log's vehicles that were not placed, and say if the log is too old to tell where the others are."""
    days = RETIRED_AFTER_S // DAY_S
    if out := sorted(set(records.car_names) - {car.name for car in cars}):
        yield (
            f"{len(out):,} of the log's {len(records.car_names):,} vehicles are left out of the fleet "
            f"({', '.join(out[:5])}{', ...' * (len(out) > 5)}). They have no trip within {days} days of the day, or of "
            "the log's end if that is earlier, or they are on a long trip or at no known place."
        )
    if (age := (now_s - int(records.depart_s.max())) // DAY_S) > days:
        yield f"The log ends {age:,} days before the day, so the fleet may have changed; --fleet gives the true one."


def _current(gaps: Gaps, now_s: int, logged_until_s: int) -> Ints:
    """Give each car's gap that holds or follows a time, with the cars that are needed soonest first."""
    open_ended = (gaps.after < 0) & (gaps.from_s > logged_until_s - RETIRED_AFTER_S)
    rows = np.flatnonzero(((gaps.until_s >= now_s) & (gaps.after >= 0)) | open_ended)
    rows = rows[np.lexsort((gaps.after[rows] < 0, gaps.until_s[rows], gaps.car[rows]))]
    rows = rows[np.unique(gaps.car[rows], return_index=True)[1]]
    soon = gaps.from_s[rows] <= now_s + _LONGEST_TRIP_S * (gaps.before[rows] >= 0)
    rows = rows[soon & (np.maximum(gaps.left.site[rows], gaps.found.site[rows]) != NOWHERE)]
    # Of those with no next trip, the latest to arrive are the likeliest to be there still.
    last = gaps.after[rows] < 0
    return np.asarray(
        rows[np.lexsort((np.where(last, -gaps.from_s[rows], gaps.until_s[rows]), last, gaps.from_s[rows] <= now_s))]
    )


def _make_room(site: Ints, left: Ints, gaps: Gaps, scheme: Scheme) -> int:
    """Move the cars that find their station full, and count them.

    They stand where they were left, or else where the operator takes cars, or else at the nearest station with a space.
    """
    room, homeless = scheme.column("capacity"), []
    for car, wanted in enumerate(site.tolist()):
        if room[wanted] >= 1:
            room[wanted] -= 1
        else:
            homeless.append(car)
    brought = np.bincount(gaps.found.site[gaps.moved], minlength=len(room))
    given, parking = np.zeros(len(room)), (scheme.column("is_depot") == 0)
    for car in homeless:
        free = np.flatnonzero((room >= 1) & parking)
        if left[car] in free:
            site[car] = left[car]
        elif len(free):
            site[car] = free[
                np.lexsort((scheme.distances.car_m[site[car], free], -brought[free] / (given[free] + 1)))[0]
            ]
        room[site[car]] -= 1
        given[site[car]] += 1
    return len(homeless)


def cars_of_stays(stays: Stays, times_s: Sequence[int], names: Sequence[str], scheme: Scheme) -> list[list[Car]]:
    """Give the fleet at the start of each of some days. A car between two stays is under way to the second."""
    order = np.lexsort((stays.until_s, stays.from_s, stays.car))
    car, from_s, until_s = stays.car[order], stays.from_s[order], stays.until_s[order]
    since_s = np.where(np.diff(car, prepend=-1) != 0, from_s, np.maximum(np.roll(until_s, 1), from_s - _LONGEST_TRIP_S))
    fleets = []
    for time_s in times_s:
        rows = order[(since_s <= time_s) & (time_s < until_s)]
        rows = rows[np.unique(stays.car[rows], return_index=True)[1]]
        arrives_s = np.where(stays.from_s[rows] > time_s, stays.from_s[rows] - time_s + scheme.day_start_s, -1)
        named = [names[number] for number in stays.car[rows].tolist()]
        fleets.append(_cars(named, pick(stays.place, rows), stays.charge_pct(rows, time_s, scheme), arrives_s, scheme))
    return fleets


def cars_of_snapshot(snapshots: Sightings, time_s: int, scheme: Scheme) -> list[Car]:
    """Give numbered, fully charged cars where the snapshots nearest to a time show any."""
    site, apart_s = snapshots.place.site, np.abs(snapshots.time_s - time_s)
    rows = np.flatnonzero((apart_s == apart_s.min()) & (snapshots.time_s == snapshots.time_s[apart_s.argmin()]))
    if (snapshots.number == 0).any() and not scheme.zones:
        # Each station reports at times of its own.
        near = np.flatnonzero(apart_s <= apart_s.min() + DAY_S)
        near = near[np.argsort(apart_s[near], kind="stable")]
        rows = near[np.unique(site[near], return_index=True)[1]]
    rows = np.repeat(rows, snapshots.number[rows] * (site[rows] != NOWHERE))
    names = [f"car{number + 1}" for number in range(len(rows))]
    return _cars(names, pick(snapshots.place, rows), np.full(len(rows), np.nan), np.full(len(rows), -1), scheme)


def _cars(names: Sequence[str], place: Places, charge_pct: Floats, arrives_s: Ints, scheme: Scheme) -> list[Car]:
    sites, charges = scheme.distances.sites, np.nan_to_num(charge_pct, nan=100).clip(0, 100).round(1)
    placed = ~np.isnan(place.lat) & bool(scheme.zones)
    columns = place.site, charges, np.where(arrives_s < 0, None, arrives_s), *np.where(placed, place[1:], None)  # type: ignore[call-overload]
    return [
        Car(name, sites[site], pct, arrives, None, lat, lon)
        for name, site, pct, arrives, lat, lon in zip(names, *(column.tolist() for column in columns), strict=True)
    ]
