"""The search's operators: random changes to a crew's schedule, which look only at a move's neighbourhood."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, RandomState, Records, called, draw, inner, int64
from evrp.simulation.state import NONE, Schedule, copy_route

INSERT, REMOVE, CHANGE_ORIGIN, CHANGE_DESTINATION, REDRAW, CHANGE_LINK, MERGE, SPLIT, SWITCH_CAR, RETIME = range(10)
RELOCATE, SWAP_ORIGINS, SWAP_DESTINATIONS, SWAP_MOVES, SWAP_TAILS = range(10, 15)
"""These five involve a second place, in the same route or another."""
_WEIGHTS = {
    INSERT: 18,
    REMOVE: 6,
    CHANGE_ORIGIN: 12,
    CHANGE_DESTINATION: 12,
    REDRAW: 6,
    CHANGE_LINK: 6,
    MERGE: 3,
    SPLIT: 3,
    SWITCH_CAR: 3,
    RETIME: 3,
    RELOCATE: 8,
    SWAP_ORIGINS: 4,
    SWAP_DESTINATIONS: 4,
    SWAP_MOVES: 4,
    SWAP_TAILS: 4,
}
_URN = np.repeat(list(_WEIGHTS), list(_WEIGHTS.values()))
_MOST_RIVALS, _NEIGHBOURS = 8, 48


class Neighbourhood(NamedTuple):
    """What an operator draws on."""

    shifts: Records
    nearest: Ints
    """For each site, the stations that may be used, from the nearest to the farthest."""
    plugs: Ints
    """The same for a few of those with chargers, if some have none."""
    times: Ints
    """When each move begins as the schedule stands."""
    values: Floats
    """By period from `first_s` and station: a guess at the trips that one more car would gain."""
    period_s: int
    first_s: int
    last_s: int
    flat_cars: bool
    """Whether it can pay to take the emptiest car."""
    random: RandomState


class Change(NamedTuple):
    """The first move that differs, for one worker and perhaps another."""

    worker: int
    place: int
    other: int
    other_place: int


@inner
def _no_change() -> Change:
    return Change(NONE, 0, NONE, 0)


@inner
def copy_change(source: Schedule, target: Schedule, change: Change) -> None:
    """Adopt a change, or take it back."""
    copy_route(source, target, change.worker, change.place)
    if change.other != NONE:
        copy_route(source, target, change.other, change.other_place)


@inner
def _near(near: Neighbourhood, site: int) -> int:
    random, count = near.random, near.nearest.shape[1]
    reach = count if not draw(random, 16) else min(count, _NEIGHBOURS)
    return int(near.nearest[site, draw(random, 1 + draw(random, reach)) if draw(random, 4) else draw(random, reach)])


@called
def _pick(near: Neighbourhood, site: int, time: int, sign: int) -> int:
    """Draw a few stations near a site, and take the one that wants a car most or, with a `sign` of -1, least."""
    values = near.values[min(max(time - near.first_s, 0) // near.period_s, len(near.values) - 1)]
    best = _near(near, site)
    for _ in range(draw(near.random, _MOST_RIVALS + 1)):
        rival = _near(near, site)
        best = rival if sign * values[rival] > sign * values[best] else best
    return best


@inner
def _source_near(near: Neighbourhood, site: int, time: int) -> int:
    return _pick(near, int64(site), int64(time), int64(-1))


@inner
def _target_near(near: Neighbourhood, site: int, time: int) -> int:
    return _pick(near, int64(site), int64(time), int64(1))


@inner
def _site_before(near: Neighbourhood, schedule: Schedule, worker: int, place: int) -> int:
    return int(schedule.moves[worker, place - 1]["to"] if place else near.shifts[worker]["start_site"])


@inner
def _site_after(near: Neighbourhood, schedule: Schedule, worker: int, place: int) -> int:
    last = place + 1 >= schedule.sizes[worker]
    return int(near.shifts[worker]["end_site"] if last else schedule.moves[worker, place + 1]["origin"])


@called
def _open_place(schedule: Schedule, worker: int, place: int) -> None:
    for later in range(schedule.sizes[worker], place, -1):
        schedule.moves[worker, later] = schedule.moves[worker, later - 1]
    schedule.sizes[worker] += 1


@called
def _remove(schedule: Schedule, worker: int, place: int) -> None:
    schedule.sizes[worker] -= 1
    for later in range(place, schedule.sizes[worker]):
        schedule.moves[worker, later] = schedule.moves[worker, later + 1]


@inner
def _place_at(near: Neighbourhood, schedule: Schedule, worker: int, time: int) -> int:
    place = 0
    while place < schedule.sizes[worker] and near.times[worker, place] < time:
        place += 1
    return place


@called
def _redraw(near: Neighbourhood, move: np.void, site: int, time: int) -> None:
    """Draw both ends of a move for a worker at a site. A flat car may be plugged in where it stands."""
    move["emptiest"] = near.flat_cars and not draw(near.random, 3)
    move["to"] = move["origin"] = _near(near, site) if move["emptiest"] else _source_near(near, site, time)
    if move["emptiest"] and near.plugs.shape[1] and draw(near.random, 2):
        move["to"] = near.plugs[move["origin"], draw(near.random, 1 + draw(near.random, near.plugs.shape[1]))]
    elif not (move["emptiest"] and draw(near.random, 2)):
        move["to"] = _target_near(near, move["origin"], time)


@inner
def _insert(near: Neighbourhood, schedule: Schedule, worker: int) -> Change:
    """Add a move at a random time."""
    if schedule.sizes[worker] == schedule.moves.shape[1]:
        return _no_change()
    shift = near.shifts[worker]
    first, last = max(shift["begins"], near.first_s), min(shift["until"], near.last_s)
    time = first + draw(near.random, max(last - first, 1))
    place = _place_at(near, schedule, worker, time)
    _open_place(schedule, worker, place)
    _redraw(near, schedule.moves[worker, place], _site_before(near, schedule, worker, place), time)
    held = draw(near.random, 3) < 1 + (schedule.sizes[worker] == 1)
    schedule.moves[worker, place]["not_before"] = time if held else 0
    return Change(worker, place, NONE, 0)


@inner
def _change_origin(near: Neighbourhood, schedule: Schedule, worker: int, place: int) -> None:
    move = schedule.moves[worker, place]
    site = _site_before(near, schedule, worker, place) if draw(near.random, 2) else move["to"]
    move["origin"] = _source_near(near, site, near.times[worker, place])


@inner
def _change_destination(near: Neighbourhood, schedule: Schedule, worker: int, place: int) -> None:
    move = schedule.moves[worker, place]
    site = _site_after(near, schedule, worker, place) if draw(near.random, 2) else move["origin"]
    move["to"] = _target_near(near, site, near.times[worker, place])


@inner
def _change_link(near: Neighbourhood, schedule: Schedule, worker: int, place: int) -> None:
    """Draw again where a move ends, and where the next begins."""
    move, time = schedule.moves[worker, place], near.times[worker, place]
    move["to"] = _target_near(near, move["origin"], time)
    schedule.moves[worker, place + 1]["origin"] = _source_near(near, move["to"], time)


@inner
def _retime(near: Neighbourhood, move: np.void, time: int) -> None:
    """Hold a move to another time, or let it begin as soon as it can."""
    reach = 1 << (7 + draw(near.random, 6))
    move["not_before"] = draw(near.random, 2) * max(0, time + draw(near.random, 2 * reach) - reach)


@inner
def _swap(one: np.void, other: np.void, origins: bool, destinations: bool) -> None:
    if origins:
        one["origin"], other["origin"] = other["origin"], one["origin"]
        one["emptiest"], other["emptiest"] = other["emptiest"], one["emptiest"]
    if destinations:
        one["to"], other["to"] = other["to"], one["to"]


@inner
def _swap_tails(before: Schedule, schedule: Schedule, change: Change) -> Change:
    """Have two workers exchange the rest of their days."""
    worker, place, other, spot = change
    if max(place + before.sizes[other] - spot, spot + before.sizes[worker] - place) > schedule.moves.shape[1]:
        return _no_change()
    for taker, at, giver, start in ((worker, place, other, spot), (other, spot, worker, place)):
        schedule.sizes[taker] = at + before.sizes[giver] - start
        for step in range(before.sizes[giver] - start):
            schedule.moves[taker, at + step] = before.moves[giver, start + step]
    return change


@called
def _between_routes(near: Neighbourhood, before: Schedule, schedule: Schedule, change: Change, operator: int) -> Change:
    """Apply an operator to a move, and to the place at about its time in any worker's route."""
    worker, place, other = change.worker, change.place, draw(near.random, len(schedule.sizes))
    reach = 600 if operator == SWAP_TAILS else 2700
    spot = _place_at(near, schedule, other, near.times[worker, place] + draw(near.random, 2 * reach) - reach)
    if operator == SWAP_TAILS and other != worker:
        return _swap_tails(before, schedule, Change(worker, place, other, spot))
    if operator in (SWAP_TAILS, RELOCATE) and schedule.sizes[other] < schedule.moves.shape[1]:
        _remove(schedule, worker, place)
        spot -= other == worker and spot > place
        _open_place(schedule, other, spot)
        schedule.moves[other, spot] = before.moves[worker, place]
        schedule.moves[other, spot]["not_before"] = 0 if draw(near.random, 2) else near.times[worker, place]
    elif spot < schedule.sizes[other]:
        one, another = schedule.moves[worker, place], schedule.moves[other, spot]
        _swap(one, another, operator != SWAP_DESTINATIONS, operator != SWAP_ORIGINS)
    else:
        return _no_change()
    return Change(worker, min(place, spot), NONE, 0) if other == worker else Change(worker, place, other, spot)


@called
def _within_route(near: Neighbourhood, schedule: Schedule, worker: int, place: int, operator: int) -> None:
    """Apply an operator to one move, and perhaps the next. Where it cannot apply, the move is retimed."""
    move, has_next = schedule.moves[worker, place], place + 1 < schedule.sizes[worker]
    if has_next and not draw(near.random, 3):
        schedule.moves[worker, place + 1]["not_before"] = near.times[worker, place + 1]
    if operator == REMOVE:
        _remove(schedule, worker, place)
    elif operator == CHANGE_ORIGIN:
        _change_origin(near, schedule, worker, place)
    elif operator == CHANGE_DESTINATION:
        _change_destination(near, schedule, worker, place)
    elif operator == REDRAW:
        _redraw(near, move, _site_before(near, schedule, worker, place), near.times[worker, place])
    elif operator == CHANGE_LINK and has_next:
        _change_link(near, schedule, worker, place)
    elif operator == MERGE and has_next:
        move["to"] = schedule.moves[worker, place + 1]["to"]
        _remove(schedule, worker, place + 1)
    elif operator == SPLIT and schedule.sizes[worker] < schedule.moves.shape[1]:
        _open_place(schedule, worker, place)
        _change_link(near, schedule, worker, place)
    elif operator == SWITCH_CAR and near.flat_cars:
        move["emptiest"] = 1 - move["emptiest"]
    else:
        _retime(near, move, near.times[worker, place])


@called
def propose(near: Neighbourhood, before: Schedule, schedule: Schedule) -> Change:
    """Make one random change to `schedule`, which equals `before`. If the draw comes to nothing, it has no worker."""
    worker, operator = draw(near.random, len(schedule.sizes)), _URN[draw(near.random, len(_URN))]
    if operator == INSERT or not schedule.sizes[worker]:
        return _insert(near, schedule, worker)
    change = Change(worker, draw(near.random, schedule.sizes[worker]), NONE, 0)
    if operator >= RELOCATE:
        return _between_routes(near, before, schedule, change, operator)
    _within_route(near, schedule, worker, change.place, operator)
    return change
