"""When the operator moved cars at the kerb, and which of them it took to a charger on the way."""

import heapq

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints
from evrp.demand.factors import Table
from evrp.demand.gaps import Gaps, Moves, Stays, join_stays, moves_of, pick, stays_of
from evrp.demand.period import choose_in_rows
from evrp.demand.scheme import Scheme
from evrp.model.log import Places

_TRIES = 96
_HOUR_S = 3600
_CHARGED_PCT = 8
"""A car that gained more than this was plugged in. Less may be an error of the gauge."""


def charging_s(gaps: Gaps, scheme: Scheme) -> Ints:
    """Give the time that each moved car must have spent on a charger."""
    gained_pct = np.nan_to_num(gaps.until_pct - gaps.from_pct)
    needed_s = np.where(gaps.moved & (gained_pct > _CHARGED_PCT), gained_pct / scheme.pct_per_s, 0)
    return np.asarray(np.minimum(needed_s, gaps.until_s - gaps.from_s).astype(np.int64))


def draw_times_s(
    window_s: tuple[Ints, Ints],
    demand: tuple[Floats, Floats],
    passed: tuple[Floats, Floats],
    random: np.random.Generator,
) -> Ints:
    """Draw when each car was moved, knowing that no customer took it at either place during its window.

    `demand` is each car's share of the city's customers at its first and its second place, and `passed` gives some
    times and how many customers the city had had by then. The hours at which the operator works are learnt meanwhile.
    """
    (first_s, last_s), (before, after) = window_s, demand
    steps = (np.arange(_TRIES) + random.random((len(first_s), 1))) / _TRIES
    time_s = (first_s[:, None] + steps * (last_s - first_s)[:, None]).astype(np.int64)
    untaken = (after - before)[:, None] * np.interp(time_s, *passed)
    likelihood = np.exp(untaken - untaken.max(axis=1, keepdims=True)).astype(np.float32)
    hour, hours = time_s % DAY_S // _HOUR_S, np.ones(24, np.float32)
    for _ in range(8):
        prior, posterior = hours[hour], hours[hour] * likelihood
        expected, drawn = (
            np.bincount(hour.ravel(), (weights / weights.sum(axis=1, keepdims=True)).ravel(), 24)
            for weights in (prior, posterior)
        )
        hours *= ((drawn + 1) / (expected + 1)) ** 2
        hours = np.maximum(hours / hours.max(), 1e-3)
    return np.asarray(time_s[np.arange(len(time_s)), choose_in_rows(hours[hour] * likelihood, random)])


def window_s(gaps: Gaps, scheme: Scheme) -> tuple[Ints, Ints]:
    """Give the earliest and the latest time at which each car can have set out for where it was found."""
    on_charger_s, at_charger = charging_s(gaps, scheme), scheme.column("chargers")[gaps.found.site] > 0
    last_s = gaps.until_s - scheme.drive_s[gaps.left.site, gaps.found.site] - on_charger_s * at_charger
    first_s = gaps.from_s + on_charger_s * ~at_charger
    return np.minimum(first_s, np.maximum(last_s, gaps.from_s)), np.maximum(last_s, gaps.from_s)


def with_charging_stops(gaps: Gaps, leave_s: Ints, scheme: Scheme) -> tuple[Stays, Moves]:
    """Give stays and moves, in which a car that gained charge between two kerbs stood at a charger until `leave_s`."""
    plugs, on_charger_s = scheme.column("chargers"), charging_s(gaps, scheme)
    via = (on_charger_s > 0) & (plugs[gaps.left.site] == 0) & (plugs[gaps.found.site] == 0) & plugs.any()
    rows = np.flatnonzero(via)
    if not len(rows):
        return stays_of(gaps, leave_s, scheme), moves_of(gaps, leave_s, scheme)
    plugged_s = np.maximum(leave_s[rows] - on_charger_s[rows], gaps.from_s[rows])
    site = _charging_sites(gaps.left.site[rows], gaps.found.site[rows], plugged_s, leave_s[rows], scheme)
    stop = Places(site, scheme.column("lat")[site], scheme.column("lon")[site])
    fetched_s = np.maximum(plugged_s - scheme.drive_s[gaps.left.site[rows], site], gaps.from_s[rows])
    onward = gaps._replace(
        left=Places._make(_with(column, rows, new) for column, new in zip(gaps.left, stop, strict=True)),
        from_s=_with(gaps.from_s, rows, plugged_s),
    )
    car, from_pct = gaps.car[rows], gaps.from_pct[rows]
    waiting = Stays(car, pick(gaps.left, rows), gaps.from_s[rows], fetched_s, from_pct, from_pct)
    to_charger = Moves(car, fetched_s, gaps.left.site[rows], site, from_pct)
    moves = Moves._make(map(np.append, moves_of(onward, leave_s, scheme), to_charger))
    return join_stays(stays_of(onward, leave_s, scheme), waiting), moves


def _with(column: Table, rows: Ints, values: Table) -> Table:
    changed = column.copy()
    changed[rows] = values
    return changed


def _charging_sites(origin: Ints, destination: Ints, from_s: Ints, until_s: Ints, scheme: Scheme) -> Ints:
    """Give each car the site that is least out of its way, among those with a plug that no other such car has."""
    plugs = scheme.column("chargers")
    sites = np.flatnonzero(plugs)
    ranked = np.argsort(scheme.drive_s[np.ix_(origin, sites)] + scheme.drive_s[np.ix_(sites, destination)].T)
    freed_s: dict[int, list[int]] = {site: [] for site in sites.tolist()}
    chosen = sites[ranked[:, 0]]
    for car in np.argsort(from_s, kind="stable").tolist():
        for site in sites[ranked[car]].tolist():
            while freed_s[site] and freed_s[site][0] <= from_s[car]:
                heapq.heappop(freed_s[site])
            if len(freed_s[site]) < plugs[site]:
                heapq.heappush(freed_s[site], until_s[car])
                chosen[car] = site
                break
    return np.asarray(chosen)
