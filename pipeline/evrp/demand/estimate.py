"""From a log of the trips that were served to the trips that customers wanted."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S
from evrp.common.compiled import Ints, announcing
from evrp.config.demand import EstimateOptions
from evrp.demand.evidence import Evidence, disbelieved, weigh_evidence
from evrp.demand.gaps import Gaps, Moves, Stays, find_gaps, first_guess_s, moves_of, stays_of
from evrp.demand.period import Drawn, ImplausibleError, Period, periods
from evrp.demand.placing import cars_of_snapshot, cars_of_stays
from evrp.demand.scheme import Scheme
from evrp.model.demand import Demand, LoggedDay, Relocation
from evrp.model.fleet import UNKNOWN, Car, Trips
from evrp.model.log import NOWHERE, Sightings, TripRecords
from evrp.model.zones import Zones

_EPOCH = dt.date(1970, 1, 1)
_MOST_DAYS, _LEAST_DAYS = 56, 14
_MOST_SITE_DAYS = 16_000
"""Bounds the memory: a period has tables with an entry for each site and minute."""


class _Found(NamedTuple):
    origin: Ints
    """Where each logged trip's customer stood."""
    lost: Drawn
    moves: Moves | None = None
    stays: Stays | None = None


def estimate_demand(
    records: TripRecords,
    dates: Sequence[dt.date],
    scheme: Scheme,
    options: EstimateOptions | None = None,
    *,
    snapshots: Sightings | None = None,
    searches: Sightings | None = None,
) -> Demand:
    """Complete the given dates of a log with the trips that were lost, as far as it can tell them."""
    options = options or EstimateOptions()
    if scheme.zones:
        records = replace(
            records, start=scheme.with_coordinates(records.start), end=scheme.with_coordinates(records.end)
        )
    evidence = weigh_evidence(records, [(date - _EPOCH).days for date in dates], scheme, options, snapshots, searches)
    scheme = replace(scheme, need_share=evidence.need_share)
    most_days = (
        _MOST_DAYS if scheme.zones else int(np.clip(_MOST_SITE_DAYS // len(scheme.stations), _LEAST_DAYS, _MOST_DAYS))
    )
    runs, random = periods(evidence.days, scheme.day_start_s, most_days), np.random.default_rng(options.seed)
    gaps = find_gaps(records, scheme, runs[0].start_s, runs[-1].end_s) if evidence.has_ids else None
    found = None
    try:
        with announcing("the estimate of demand"):
            if evidence.estimated and scheme.zones:
                found = _at_the_kerb(records, gaps, evidence, scheme, scheme.zones, runs, random)
            elif evidence.estimated:
                found = _at_stations(records, gaps, evidence, scheme, runs, random)
    except ImplausibleError:
        evidence = disbelieved(evidence)
    found = found or _as_logged(records, gaps, scheme)
    days = _days(records, found, evidence, scheme)
    return Demand(days, evidence.estimated, evidence.notes, _findings(days, evidence))


def _as_logged(records: TripRecords, gaps: Gaps | None, scheme: Scheme) -> _Found:
    if not gaps:
        return _Found(records.start.site, Drawn.join([]))
    leave_s = first_guess_s(gaps)
    return _Found(records.start.site, Drawn.join([]), moves_of(gaps, leave_s, scheme), stays_of(gaps, leave_s, scheme))


def _at_stations(
    records: TripRecords,
    gaps: Gaps | None,
    evidence: Evidence,
    scheme: Scheme,
    runs: Sequence[Period],
    random: np.random.Generator,
) -> _Found:
    from evrp.demand.stations.estimate import StationFit
    from evrp.demand.stations.moves import MoveSampler
    from evrp.demand.stations.snapshots import stocks_from_snapshots
    from evrp.demand.stations.stocks import Timeline, spread_departures

    depart_s, lost, unexplained = spread_departures(records, random), [], []
    timeline = gaps and Timeline.of(gaps, records, depart_s, scheme)
    leave_s = first_guess_s(gaps) if gaps else np.zeros(0, np.int64)
    for period in runs:
        sampler = None
        if timeline:
            stocks = timeline.stocks(leave_s, period, len(scheme.distances.sites))
            sampler = MoveSampler(timeline, leave_s, period, stocks)
            fit = StationFit(records, depart_s, stocks, scheme, period)
            fit.fit(sampler, random)
            leave_s = sampler.leave_s
        if evidence.snapshots:
            stocks, moves = stocks_from_snapshots(records, depart_s, evidence.snapshots, scheme, period)
            unexplained.append(moves)
            fit = StationFit(records, depart_s, stocks, scheme, period)
            fit.fit(None, random)
        lost.append(fit.draw_lost(evidence.searches, random))
    if gaps:
        return _Found(
            records.start.site, Drawn.join(lost), moves_of(gaps, leave_s, scheme), stays_of(gaps, leave_s, scheme)
        )
    return _Found(
        records.start.site, Drawn.join(lost), Moves._make(map(np.concatenate, zip(*unexplained, strict=True)))
    )


def _at_the_kerb(
    records: TripRecords,
    gaps: Gaps | None,
    evidence: Evidence,
    scheme: Scheme,
    zones: Zones,
    runs: Sequence[Period],
    random: np.random.Generator,
) -> _Found:
    from evrp.demand.kerb.estimate import KerbFit, stays_from_snapshots
    from evrp.demand.kerb.grid import Grid
    from evrp.demand.kerb.moves import window_s, with_charging_stops

    grid, origin, lost = Grid(zones), records.start.site.copy(), []
    stays = moves = None
    if gaps:
        leave_s = np.where(gaps.moved, np.add(*window_s(gaps, scheme)) // 2, first_guess_s(gaps))
        stays, moves = with_charging_stops(gaps, leave_s, scheme)
    for period in runs:
        fit = KerbFit(records, scheme, zones, grid, period)
        if gaps and stays:
            fit.fit(stays, random, 4)
            leave_s = fit.time_moves(gaps, leave_s, random)
            stays, moves = with_charging_stops(gaps, leave_s, scheme)
            fit.fit(fit.in_service(stays), random, 10)
        elif evidence.snapshots:
            fit.fit(stays_from_snapshots(evidence.snapshots), random, 12)
        origin[fit.rows] = fit.draw_origins(random)
        lost.append(fit.draw_lost(evidence.searches, random))
    return _Found(origin, Drawn.join(lost), moves, stays)


def _days(records: TripRecords, found: _Found, evidence: Evidence, scheme: Scheme) -> dict[dt.date, LoggedDay]:
    """Cut the logged trips, the lost ones and the moves into days."""
    known = (records.start.site != NOWHERE) & (records.end.site != NOWHERE)
    columns = records.depart_s, found.origin, records.end.site, records.duration_s, records.km
    logged = Drawn._make(column[known] for column in columns)
    lost = Drawn._make(column[np.argsort(found.lost.depart_s, kind="stable")] for column in found.lost)
    moves = found.moves and Moves._make(column[np.argsort(found.moves.time_s, kind="stable")] for column in found.moves)
    starts_s = [day * DAY_S + scheme.day_start_s for day in evidence.days]
    fleets: Sequence[Sequence[Car]] = [()] * len(starts_s)
    if found.stays:
        fleets = cars_of_stays(found.stays, starts_s, records.car_names, scheme)
    elif evidence.snapshots:
        fleets = [cars_of_snapshot(evidence.snapshots, start_s, scheme) for start_s in starts_s]
    days = {}
    for day, start_s, cars in zip(evidence.days, starts_s, fleets, strict=True):
        bounds_s = [start_s, start_s + DAY_S]
        parts = [
            _trips(trips, slice(*np.searchsorted(trips.depart_s, bounds_s)), day * DAY_S) for trips in (logged, lost)
        ]
        relocations = _relocations(moves, bounds_s, day * DAY_S, records.car_names) if moves else []
        days[_EPOCH + dt.timedelta(day)] = LoggedDay(Trips.join(parts), len(parts[0]), cars, relocations)
    return days


def _trips(trips: Drawn, rows: slice, midnight_s: int) -> Trips:
    depart_s, seconds = trips.depart_s[rows] - midnight_s, trips.duration_s[rows]
    arrive_s = np.where(np.isnan(seconds), UNKNOWN, np.minimum(depart_s + np.nan_to_num(seconds), HORIZON_S))
    ids = np.full(len(depart_s), "", object)
    return Trips(ids, trips.origin[rows], trips.destination[rows], depart_s, arrive_s.astype(np.int64), trips.km[rows])


def _relocations(moves: Moves, bounds_s: Sequence[int], midnight_s: int, names: Sequence[str]) -> list[Relocation]:
    rows = slice(*np.searchsorted(moves.time_s, bounds_s))
    return [
        Relocation(
            time_s - midnight_s, origin, to, names[car] if car >= 0 else None, None if pct != pct else round(pct, 1)
        )
        for car, time_s, origin, to, pct in zip(*(column[rows].tolist() for column in moves), strict=True)
    ]


def _findings(days: dict[dt.date, LoggedDay], evidence: Evidence) -> list[str]:
    logged, wanted = sum(day.logged for day in days.values()), sum(len(day.wanted) for day in days.values())
    found = []
    if evidence.estimated:
        found.append(
            f"The log shows {logged:,} trips in {len(days):,} days. Customers wanted about {wanted:,}, "
            f"so {1 - logged / wanted:.0%} of them were turned away."
        )
    if moves := sum(len(day.relocations) for day in days.values()):
        how = (
            "cars that start where they did not end"
            if evidence.has_ids
            else "changes in the snapshots that no trip explains"
        )
        found.append(
            f"The operator made about {moves:,} relocations that the log does not list ({how}), "
            f"or {moves / len(days):,.0f} a day. They do not count as demand."
        )
    return found
