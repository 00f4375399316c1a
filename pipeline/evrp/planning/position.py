"""Where a worker stands in the middle of a plan."""

import math
from dataclasses import dataclass
from fractions import Fraction

from evrp.clock import exact_seconds, format_clock
from evrp.model.exact import decimal
from evrp.model.plan import Move, Route, Waypoint
from evrp.model.problem import Problem


@dataclass(frozen=True)
class Position:
    """A worker who has left. A ride, once begun, is ridden to its end."""

    route: Route
    begun: tuple[Move, ...]
    last_site: str
    last_s: int
    """Where and when the last begun move ends, or the day started."""
    via: tuple[Waypoint, ...]
    """The sites ridden to since."""
    site: str
    free_s: int
    """Where and when the worker can take new orders."""


def position(problem: Problem, route: Route, now_s: int) -> Position | None:
    """Find a worker at `now_s`; None if they have not yet left. The route must name its start and end sites."""
    begun = tuple(move for move in route.moves if exact_seconds(move.pickup_time) <= now_s)
    if not begun and exact_seconds(route.start) >= now_s:
        return None
    last_site = problem.by_id[begun[-1].delivery].station if begun else str(route.start_site)
    last_s = math.ceil(exact_seconds(begun[-1].delivery_time if begun else route.start))
    ahead = [(stop.site, math.ceil(exact_seconds(stop.leave))) for stop in route.home_via or ()]
    heading = route.end_site
    if len(begun) < len(route.moves):
        move = route.moves[len(begun)]
        ahead = [(stop.site, math.ceil(exact_seconds(stop.leave))) for stop in move.via or ()]
        # A plan from another tool may not say where a car stood whose request is now gone.
        heading = move.pickup_station or (problem.by_id[move.pickup].station if move.pickup in problem.by_id else None)
    if heading is not None:
        ahead.append((heading, now_s))
    site, free_s, via = last_site, last_s, []
    for next_site, leave_s in ahead:
        if free_s >= now_s:
            break
        metres = decimal(problem.distances.bike(site, next_site))
        arrival_s = free_s + math.ceil(metres * Fraction(18, 5) / decimal(problem.rules.bike_kmh))
        site, free_s = next_site, max(arrival_s, min(leave_s, now_s))
        via.append(Waypoint(site=site, leave=format_clock(free_s)))
    return Position(route, begun, last_site, last_s, tuple(via), site, max(free_s, now_s))
