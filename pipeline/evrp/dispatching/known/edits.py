"""Random changes to a crew's orders, for both planners."""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, RandomState, Records, called, draw, inner
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, Schedule

_MOST_RIVALS = 8


class Choices(NamedTuple):
    """What an edit may draw on."""

    nearest: Ints
    """For each site, the stations from nearest to farthest."""
    times: Ints
    """When each move begins as the orders stand."""
    worth: Floats
    """By period from `first_s` and station: a guess at what one more car would save."""
    period_s: int
    first_s: int
    last_s: int
    flat_cars: bool
    """Whether it can pay to take the emptiest car."""


class Change(NamedTuple):
    """The first move that differs, for one worker and perhaps another."""

    worker: int
    place: int
    other: int
    other_place: int


def nearest_stations(env: Environment, usable: Ints) -> Ints:
    """Order the usable stations by the ride there and back."""
    return np.ascontiguousarray(usable[np.argsort((env.ride + env.ride.T)[:, usable], axis=1, kind="stable")])


def typical_move_s(env: Environment) -> float:
    """Estimate the travel of one move in a good plan: a ride and a drive, among the shorter quarter."""
    usable = np.flatnonzero(env.spaces > 0)
    seconds = (env.drive + env.ride.T)[np.ix_(usable, usable)][~np.eye(len(usable), dtype=np.bool_)]
    return max(float(np.quantile(seconds, 0.25)), 60.0) if len(seconds) else 60.0


@inner
def copy_route(source: Schedule, target: Schedule, worker: int, start: int) -> None:
    """Copy a worker's moves from place `start` on."""
    for place in range(start, source.sizes[worker]):
        target.moves[worker, place] = source.moves[worker, place]
    target.sizes[worker] = source.sizes[worker]


@inner
def _near(choices: Choices, random: RandomState, site: int) -> int:
    count = choices.nearest.shape[1]
    reach = count if not draw(random, 16) else min(count, 48)
    return int(choices.nearest[site, draw(random, 1 + draw(random, reach)) if draw(random, 4) else draw(random, reach)])


@called
def _pick(choices: Choices, random: RandomState, site: int, time: int, sign: int) -> int:
    """Draw a few stations near a site, and take the one that wants a car most or, with a `sign` of -1, least."""
    worth = choices.worth[min(max(time - choices.first_s, 0) // choices.period_s, len(choices.worth) - 1)]
    best = _near(choices, random, site)
    for _ in range(draw(random, _MOST_RIVALS + 1)):
        rival = _near(choices, random, site)
        best = rival if sign * worth[rival] > sign * worth[best] else best
    return best


@inner
def _site_before(shifts: Records, schedule: Schedule, worker: int, place: int) -> int:
    return int(schedule.moves[worker, place - 1]["to"] if place else shifts[worker]["start_site"])


@inner
def _site_after(shifts: Records, schedule: Schedule, worker: int, place: int) -> int:
    last = place + 1 >= schedule.sizes[worker]
    return int(shifts[worker]["end_site"] if last else schedule.moves[worker, place + 1]["origin"])


@called
def _open_place(schedule: Schedule, worker: int, place: int) -> None:
    for later in range(schedule.sizes[worker], place, -1):
        schedule.moves[worker, later] = schedule.moves[worker, later - 1]
    schedule.sizes[worker] += 1


@called
def _drop(schedule: Schedule, worker: int, place: int) -> None:
    schedule.sizes[worker] -= 1
    for later in range(place, schedule.sizes[worker]):
        schedule.moves[worker, later] = schedule.moves[worker, later + 1]


@called
def _place_at(schedule: Schedule, choices: Choices, worker: int, time: int) -> int:
    place = 0
    while place < schedule.sizes[worker] and choices.times[worker, place] < time:
        place += 1
    return place


@called
def _new_move(move: np.void, choices: Choices, random: RandomState, site: int, time: int) -> None:
    move["emptiest"] = choices.flat_cars and not draw(random, 3)
    move["to"] = move["origin"] = (
        _near(choices, random, site) if move["emptiest"] else _pick(choices, random, site, time, -1)
    )
    if not (move["emptiest"] and draw(random, 2)):
        move["to"] = _pick(choices, random, move["origin"], time, 1)


@called
def _insert(shifts: Records, schedule: Schedule, choices: Choices, random: RandomState, worker: int) -> int:
    first, last = max(shifts[worker]["begins"], choices.first_s), min(shifts[worker]["until"], choices.last_s)
    time = first + draw(random, max(last - first, 1))
    place = _place_at(schedule, choices, worker, time)
    _open_place(schedule, worker, place)
    _new_move(schedule.moves[worker, place], choices, random, _site_before(shifts, schedule, worker, place), time)
    schedule.moves[worker, place]["not_before"] = time if draw(random, 3) < 1 + (schedule.sizes[worker] == 1) else 0
    return place


@inner
def _trade(one: np.void, other: np.void, origins: bool, ends: bool) -> None:
    if origins:
        one["origin"], other["origin"] = other["origin"], one["origin"]
        one["emptiest"], other["emptiest"] = other["emptiest"], one["emptiest"]
    if ends:
        one["to"], other["to"] = other["to"], one["to"]


@called
def _between(
    before: Schedule, schedule: Schedule, choices: Choices, random: RandomState, worker: int, place: int
) -> Change:
    """Trade with a move at about that time: an end, the whole move or the rest of the day; or hand the move over."""
    other, kind = draw(random, len(schedule.sizes)), draw(random, 6)
    time = choices.times[worker, place] + (draw(random, 1200) - 600 if kind == 5 else draw(random, 5400) - 2700)
    spot, room = _place_at(schedule, choices, other, time), schedule.moves.shape[1]
    if kind == 5 and other != worker:
        if max(place + before.sizes[other] - spot, spot + before.sizes[worker] - place) > room:
            return Change(NONE, 0, NONE, 0)
        for taker, at, giver, start in ((worker, place, other, spot), (other, spot, worker, place)):
            schedule.sizes[taker] = at + before.sizes[giver] - start
            for step in range(before.sizes[giver] - start):
                schedule.moves[taker, at + step] = before.moves[giver, start + step]
    elif kind >= 3 and schedule.sizes[other] < room:
        _drop(schedule, worker, place)
        spot -= other == worker and spot > place
        _open_place(schedule, other, spot)
        schedule.moves[other, spot] = before.moves[worker, place]
        schedule.moves[other, spot]["not_before"] = 0 if draw(random, 2) else choices.times[worker, place]
    elif spot < schedule.sizes[other]:
        _trade(schedule.moves[worker, place], schedule.moves[other, spot], kind != 0, kind != 1)
    else:
        return Change(NONE, 0, NONE, 0)
    return Change(worker, min(place, spot), NONE, 0) if other == worker else Change(worker, place, other, spot)


@called
def _reshape(
    shifts: Records, schedule: Schedule, choices: Choices, random: RandomState, worker: int, place: int
) -> None:
    """Change one move, and perhaps the next with it."""
    move, kind, has_next = schedule.moves[worker, place], draw(random, 16), place + 1 < schedule.sizes[worker]
    time, before = choices.times[worker, place], _site_before(shifts, schedule, worker, place)
    if kind < 4:
        move["origin"] = _pick(choices, random, before if kind < 2 else move["to"], time, -1)
    elif kind < 8:
        move["to"] = _pick(
            choices, random, _site_after(shifts, schedule, worker, place) if kind < 6 else move["origin"], time, 1
        )
    elif kind < 10:
        _new_move(move, choices, random, before, time)
    elif kind == 12 and has_next:
        move["to"] = schedule.moves[worker, place + 1]["to"]
        _drop(schedule, worker, place + 1)
    elif (kind < 12 and has_next) or (kind == 13 and schedule.sizes[worker] < schedule.moves.shape[1]):
        if kind == 13:
            _open_place(schedule, worker, place)
        move["to"] = _pick(choices, random, move["origin"], time, 1)
        schedule.moves[worker, place + 1]["origin"] = _pick(choices, random, move["to"], time, -1)
    elif kind == 14 and choices.flat_cars:
        move["emptiest"] = 1 - move["emptiest"]
    else:
        reach = 1 << (7 + draw(random, 6))
        move["not_before"] = draw(random, 2) * max(0, time + draw(random, 2 * reach) - reach)


@called
def propose(shifts: Records, before: Schedule, schedule: Schedule, choices: Choices, random: RandomState) -> Change:
    """Make one random change to `schedule`, which equal `before`. Where the draw comes to nothing, it has no worker."""
    worker, kind = draw(random, len(schedule.sizes)), draw(random, 16)
    size = schedule.sizes[worker]
    if kind < 3 or not size:
        if size == schedule.moves.shape[1]:
            return Change(NONE, 0, NONE, 0)
        place = _insert(shifts, schedule, choices, random, worker)
    else:
        place = draw(random, size)
        if kind >= 12:
            return _between(before, schedule, choices, random, worker, place)
        if place + 1 < size and not draw(random, 3):
            schedule.moves[worker, place + 1]["not_before"] = choices.times[worker, place + 1]
        if kind == 3:
            _drop(schedule, worker, place)
        else:
            _reshape(shifts, schedule, choices, random, worker, place)
    return Change(worker, place, NONE, 0)


@inner
def copy_change(source: Schedule, target: Schedule, change: Change) -> None:
    """Adopt a change, or take it back."""
    copy_route(source, target, change.worker, change.place)
    if change.other != NONE:
        copy_route(source, target, change.other, change.other_place)
