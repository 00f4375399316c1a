"""Where a worker stands in the middle of a plan."""

import math
from dataclasses import dataclass

from evrp.common.clock import exact_seconds, format_clock
from evrp.model.plan import Move, Route, Waypoint
from evrp.model.problem import Problem
from evrp.model.travel import on_the_road_s


@dataclass(frozen=True)
class Position:
    """A worker who has left. A ride, once begun, is ridden to its end, and a break is taken to its end."""

    route: Route
    begun: tuple[Move, ...]
    last_site: str
    last_s: int
    """Where and when the last begun move ends, the worker last reported, or the day started."""
    via: tuple[Waypoint, ...]
    """The sites ridden to since the last move."""
    site: str
    free_s: int
    """Where and when the worker can take new orders."""


def position(problem: Problem, route: Route, now_s: int, *, stopped: bool = False) -> Position | None:
    """Find a worker at `now_s`; None if they have not yet left. The route must name its start and end sites.

    A worker who has `stopped` waits at the last site that they reached.
    """
    begun = tuple(move for move in route.moves if exact_seconds(move.pickup_time) <= now_s)
    move = route.moves[len(begun)] if len(begun) < len(route.moves) else None
    stops = list((move.via if move else route.home_via) or ())
    if not begun and exact_seconds(route.start) >= now_s and not any(stop.reported for stop in stops):
        return None
    last_site = problem.by_id[begun[-1].delivery].station if begun else str(route.start_site)
    last_s = math.ceil(exact_seconds(begun[-1].delivery_time if begun else route.start))
    heading = route.end_site
    if move:
        # A plan from another tool may not say where a car stood whose request is now gone.
        heading = move.pickup_station or (problem.by_id[move.pickup].station if move.pickup in problem.by_id else None)
    if heading is not None and not stopped:
        stops.append(Waypoint(site=heading, leave=format_clock(now_s)))
    rest_from, rest_until = (0, 0) if stopped else _planned_break(problem, route)
    site, free_s, via = last_site, last_s, []
    for stop in stops:
        leave_s = math.ceil(exact_seconds(stop.leave))
        ride_s = math.ceil(on_the_road_s(problem.distances, problem.rules, "bike", site, stop.site))
        if stop.reported:
            last_site, last_s = site, free_s = stop.site, leave_s
            via.append(stop)
            continue
        if free_s <= rest_from < min(free_s + ride_s, rest_until):
            free_s = rest_until if rest_from < now_s else max(free_s, now_s)
            via += [Waypoint(site=site, leave=format_clock(free_s))] * (free_s < now_s)
        if free_s >= now_s:
            break
        resting = free_s + ride_s <= rest_from < now_s < rest_until
        site, free_s = stop.site, rest_until if resting else max(free_s + ride_s, min(leave_s, now_s))
        via.append(Waypoint(site=site, leave=format_clock(free_s)))
    return Position(route, begun, last_site, last_s, tuple(via), site, max(free_s, now_s))


def _planned_break(problem: Problem, route: Route) -> tuple[int, int]:
    length_s = next((worker.break_s for worker in problem.crew if worker.name == route.worker), 0)
    first_s = math.ceil(exact_seconds(route.break_time)) if route.break_time and length_s else 0
    return first_s, first_s + length_s * bool(route.break_time)
