"""Random changes to the crew's next moves, guided by the value of a car at each site."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, RandomState, Records, called, draw, inner, int64
from evrp.dispatching.live.stocks import SHORT_STEPS, STEP_S
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, Schedule

INSERT, DROP, NEW_ORIGIN, NEW_DESTINATION, RENEW, REROUTE, MERGE, SPLIT, RETIME, SWAP, HAND_OVER, SWAP_TAILS = range(12)
_OPERATORS = np.repeat(np.arange(12), [6, 2, 4, 4, 3, 3, 1, 1, 2, 3, 2, 1])
_MOST_RIVALS, _NEIGHBOURS = 12, 40


class Guide(NamedTuple):
    """What an edit draws on. `take` and `leave` guess the gain at each end of a move: by kind, step and site.

    The first kind is a plain move, and the second one that takes a low car to a charger.
    """

    env: Environment
    nearest: Ints
    take: Floats
    leave: Floats
    best_take: Ints
    best_leave: Ints
    """By kind: the sites with the highest gains in the whole city."""
    plugs: Ints
    second: float
    """The price of a second of travel."""
    charging_pct: int
    """The share of new moves that are of the second kind."""
    first_s: int
    last_s: int
    random: RandomState


class Routes(NamedTuple):
    """The workers' `shifts`, their moves and when each begins."""

    shifts: Records
    schedule: Schedule
    times: Ints


class Change(NamedTuple):
    """The first move that differs, for one worker and perhaps another."""

    worker: int
    place: int
    other: int
    other_place: int


class Gap(NamedTuple):
    """Where a worker comes from, when, and where they go next, if that is known."""

    before: int
    time: int
    after: int


def nearest_sites(env: Environment) -> Ints:
    """For each site, order those that have spaces by the ride there and back."""
    usable = np.flatnonzero(env.spaces > 0)
    return np.ascontiguousarray(usable[np.argsort((env.ride + env.ride.T)[:, usable], axis=1, kind="stable")])


@inner
def _candidate(guide: Guide, site: int, best: Ints) -> int:
    """Draw one of the `best` sites, or one that is near a `site`."""
    if not draw(guide.random, 3):
        return int(best[draw(guide.random, len(best))])
    count = guide.nearest.shape[1]
    reach = min(count, _NEIGHBOURS << draw(guide.random, 3))
    return int(
        guide.nearest[site, draw(guide.random, 1 + draw(guide.random, reach) if draw(guide.random, 2) else reach)]
    )


@inner
def _row(guide: Guide, time: int) -> int:
    return min(max(time - guide.first_s, 0) // STEP_S, SHORT_STEPS - 1)


@called
def _pick_origin(guide: Guide, charging: int, gap: Gap, to: int) -> int:
    """Take the best of a few sites to fetch a car from, for a destination that may be `NONE`."""
    gains, best, most = guide.take[charging, _row(guide, gap.time)], NONE, -np.inf
    for _ in range((1 + draw(guide.random, _MOST_RIVALS)) * (1 + (len(gains) > 2 * _NEIGHBOURS))):
        site = _candidate(guide, gap.before, guide.best_take[charging]) if draw(guide.random, 16) else gap.before
        gain = gains[site] - guide.second * (
            guide.env.ride[gap.before, site] + (to != NONE) * guide.env.drive[site, to]
        )
        best, most = (site, gain) if gain > most else (best, most)
    return best


@called
def _pick_destination(guide: Guide, charging: int, origin: int, gap: Gap) -> int:
    """Take the best of a few sites to leave a car at."""
    gains, best, most = guide.leave[charging, _row(guide, gap.time + STEP_S)], NONE, -np.inf
    near = gap.after if gap.after != NONE and draw(guide.random, 2) else origin
    few = charging and len(guide.plugs) < _NEIGHBOURS
    for _ in range(1 + draw(guide.random, 4 if few else _MOST_RIVALS)):
        site = (
            guide.plugs[draw(guide.random, len(guide.plugs))]
            if few
            else _candidate(guide, near, guide.best_leave[charging])
        )
        seconds = guide.env.drive[origin, site] + (gap.after != NONE) * guide.env.ride[site, gap.after]
        best, most = (
            (site, gains[site] - guide.second * seconds)
            if gains[site] - guide.second * seconds > most
            else (best, most)
        )
    return best


@inner
def _renew(guide: Guide, move: np.void, gap: Gap) -> None:
    move["emptiest"] = draw(guide.random, 100) < guide.charging_pct
    move["origin"] = _pick_origin(guide, move["emptiest"], gap, int64(NONE))
    move["to"] = _pick_destination(guide, move["emptiest"], move["origin"], gap)


@inner
def _gap(routes: Routes, worker: int, place: int, time: int) -> Gap:
    moves = routes.schedule.moves[worker]
    before = moves[place - 1]["to"] if place else routes.shifts[worker]["start_site"]
    return Gap(before, time, moves[place + 1]["origin"] if place + 1 < routes.schedule.sizes[worker] else NONE)


@called
def _open(schedule: Schedule, worker: int, place: int) -> None:
    for later in range(schedule.sizes[worker], place, -1):
        schedule.moves[worker, later] = schedule.moves[worker, later - 1]
    schedule.sizes[worker] += 1


@called
def _close(schedule: Schedule, worker: int, place: int) -> None:
    schedule.sizes[worker] -= 1
    for later in range(place, schedule.sizes[worker]):
        schedule.moves[worker, later] = schedule.moves[worker, later + 1]


@inner
def _place_at(routes: Routes, worker: int, time: int) -> int:
    place = 0
    while place < routes.schedule.sizes[worker] and routes.times[worker, place] < time:
        place += 1
    return place


@called
def _insert(guide: Guide, now: Routes, draft: Routes, worker: int) -> int:
    shift, schedule = now.shifts[worker], draft.schedule
    first, last = max(shift["begins"], guide.first_s), min(shift["until"], guide.last_s)
    time = first + draw(guide.random, max(last - first, 1))
    place = _place_at(now, worker, time)
    _open(schedule, worker, place)
    _renew(guide, schedule.moves[worker, place], _gap(draft, worker, place, time))
    schedule.moves[worker, place]["not_before"] = (
        time if draw(guide.random, 4) < 1 + (schedule.sizes[worker] == 1) else 0
    )
    return place


@called
def _reshape(guide: Guide, draft: Routes, operator: int, worker: int, place: int, time: int) -> None:
    """Change one move, and perhaps the next with it."""
    schedule = draft.schedule
    if operator == SPLIT:
        _open(schedule, worker, place)
        schedule.moves[worker, place + 1]["not_before"] = 0
    move, gap = schedule.moves[worker, place], _gap(draft, worker, place, time)
    if operator == DROP:
        _close(schedule, worker, place)
    elif operator == NEW_ORIGIN:
        move["origin"] = _pick_origin(guide, move["emptiest"], gap, move["to"])
    elif operator == RENEW:
        _renew(guide, move, gap)
    elif operator == RETIME:
        reach = 1 << (7 + draw(guide.random, 6))
        move["not_before"] = draw(guide.random, 2) * max(0, time + draw(guide.random, 2 * reach) - reach)
    elif operator == NEW_DESTINATION or gap.after == NONE:
        move["to"] = _pick_destination(guide, move["emptiest"], move["origin"], gap)
    elif operator == MERGE:
        move["to"] = schedule.moves[worker, place + 1]["to"]
        _close(schedule, worker, place + 1)
    else:
        following = schedule.moves[worker, place + 1]
        move["to"] = _pick_destination(guide, move["emptiest"], move["origin"], Gap(gap.before, time, int64(NONE)))
        following["origin"] = _pick_origin(
            guide, following["emptiest"], Gap(move["to"], time + STEP_S, gap.after), following["to"]
        )


@inner
def _swap(one: np.void, other: np.void, origins: bool, destinations: bool) -> None:
    if origins:
        one["origin"], other["origin"] = other["origin"], one["origin"]
    if destinations:
        one["to"], other["to"] = other["to"], one["to"]
    if origins and destinations:
        one["emptiest"], other["emptiest"] = other["emptiest"], one["emptiest"]


@called
def _exchange(guide: Guide, now: Routes, schedule: Schedule, operator: int, worker: int, place: int) -> Change:
    """Trade with a move at about the same time, which may be the worker's own."""
    before, other, reach = (
        now.schedule,
        draw(guide.random, len(schedule.sizes)),
        600 if operator == SWAP_TAILS else 2700,
    )
    spot, room = (
        _place_at(now, other, now.times[worker, place] + draw(guide.random, 2 * reach) - reach),
        schedule.moves.shape[1],
    )
    if operator == SWAP_TAILS and other != worker:
        if max(place + before.sizes[other] - spot, spot + before.sizes[worker] - place) > room:
            return Change(NONE, 0, NONE, 0)
        for taker, at, giver, start in ((worker, place, other, spot), (other, spot, worker, place)):
            schedule.sizes[taker] = at + before.sizes[giver] - start
            for offset in range(before.sizes[giver] - start):
                schedule.moves[taker, at + offset] = before.moves[giver, start + offset]
    elif operator != SWAP and schedule.sizes[other] < room:
        _close(schedule, worker, place)
        spot -= other == worker and spot > place
        _open(schedule, other, spot)
        schedule.moves[other, spot] = before.moves[worker, place]
        schedule.moves[other, spot]["not_before"] = 0 if draw(guide.random, 2) else now.times[worker, place]
    elif spot < schedule.sizes[other]:
        ends = draw(guide.random, 3)
        _swap(schedule.moves[worker, place], schedule.moves[other, spot], ends != 0, ends != 1)
    else:
        return Change(NONE, 0, NONE, 0)
    return Change(worker, min(place, spot), NONE, 0) if other == worker else Change(worker, place, other, spot)


@called
def propose(guide: Guide, now: Routes, draft: Routes) -> Change:
    """Make one random change to the `draft`, which equals the routes as they are `now`. It may come to nothing."""
    schedule = draft.schedule
    worker, operator = draw(guide.random, len(schedule.sizes)), _OPERATORS[draw(guide.random, len(_OPERATORS))]
    size = schedule.sizes[worker]
    if size == schedule.moves.shape[1] and (operator in (INSERT, SPLIT)):
        return Change(NONE, 0, NONE, 0)
    if operator == INSERT or not size:
        return Change(worker, _insert(guide, now, draft, worker), NONE, 0)
    # Only the first moves are carried out before the next plan, so they get more of the search.
    place = draw(guide.random, 1 + draw(guide.random, size) if draw(guide.random, 2) else size)
    if operator >= SWAP:
        return _exchange(guide, now, schedule, operator, worker, place)
    if place + 1 < size and not draw(guide.random, 6):
        schedule.moves[worker, place + 1]["not_before"] = now.times[worker, place + 1]
    _reshape(guide, draft, operator, worker, place, now.times[worker, place])
    return Change(worker, place, NONE, 0)
