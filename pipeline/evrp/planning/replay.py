"""Playing a day's trips with a plan's moves, and without."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrp.common.clock import HORIZON_S, exact_seconds
from evrp.common.compiled import Records
from evrp.common.errors import InputError
from evrp.model.operations import Operations
from evrp.model.plan import Plan, Route
from evrp.planning.derive import derive_requests
from evrp.simulation.environment import DUTY, compile_crew
from evrp.simulation.scenario import compile_scenario
from evrp.simulation.state import NO_SPACE, SERVED, Schedule, new_schedule


class Replay(NamedTuple):
    """What relocating does for a day's trips."""

    trips: int
    served_without: int
    served_with: int
    saved: list[str]
    lost: list[str]
    no_space_without: int
    no_space_with: int
    skipped_moves: int
    overfilled: list[str]
    """The stations at which a move found no space."""

    def __str__(self) -> str:
        return (
            f"Relocating saves {len(self.saved)} trips and loses {len(self.lost)}: "
            f"{self.served_with} of {self.trips} are served, against {self.served_without} without it"
        )


def replay(plan: Plan, operations: Operations) -> Replay:
    """Play the operations' trips with the plan and without, and compare. A move that cannot be made is skipped."""
    scenario, routes = compile_scenario(operations), [route for route in plan.routes if route.moves]
    schedule = _orders(operations, routes)
    without, played = scenario.simulate(), scenario.simulate(_shifts(operations, routes), schedule)
    before, after = (some.log.trips["outcome"] for some in (without, played))
    ids = operations.trips.id if operations.trips else np.zeros(0, object)
    refused = schedule.moves["to"][played.log.moves["outcome"] == NO_SPACE]
    return Replay(
        trips=len(ids) + operations.unplayable,
        served_without=without.served,
        served_with=played.served,
        saved=ids[(after == SERVED) & (before != SERVED)].tolist(),
        lost=ids[(after != SERVED) & (before == SERVED)].tolist(),
        no_space_without=int((before == NO_SPACE).sum()),
        no_space_with=int((after == NO_SPACE).sum()),
        skipped_moves=played.skipped,
        overfilled=sorted({operations.distances.sites[site] for site in refused.tolist()}),
    )


def _site(operations: Operations, name: str) -> int:
    if name not in operations.distances.index:
        raise InputError(f"the plan visits {name!r}, which is not among these stations")
    return operations.distances.index[name]


def _orders(operations: Operations, routes: Sequence[Route]) -> Schedule:
    moves = [move for route in routes for move in route.moves]
    stations = {}
    # A plan from another tool may name only the requests.
    if not all(move.pickup_station and move.delivery_station for move in moves):
        stations = {request.id: request.station for request in derive_requests(operations)}
    schedule = new_schedule(len(routes), max((len(route.moves) for route in routes), default=1))
    for worker, route in enumerate(routes):
        schedule.sizes[worker] = len(route.moves)
        for place, move in enumerate(route.moves):
            ends = (
                move.pickup_station or stations.get(move.pickup),
                move.delivery_station or stations.get(move.delivery),
            )
            if not (ends[0] and ends[1]):
                raise InputError(
                    f"the plan serves {move.pickup} -> {move.delivery}, which this fleet and these trips do not give"
                )
            taken_s = math.ceil(exact_seconds(move.pickup_time))
            schedule.moves[worker, place] = (
                _site(operations, ends[0]),
                _site(operations, ends[1]),
                taken_s,
                move.take == "emptiest",
            )
    return schedule


def _shifts(operations: Operations, routes: Sequence[Route]) -> Records:
    """Start each worker when the plan says. With a crew, hold them to its hours."""
    crew = dict(zip((w.name for w in operations.crew), compile_crew(operations, operations.crew), strict=True))
    shifts = np.zeros(len(routes), DUTY)
    for shift, route in zip(shifts, routes, strict=True):
        start_s = max(math.ceil(exact_seconds(route.start)), operations.snapshot_s)
        if route.worker in crew:
            listed = crew[route.worker]
            shift["start_site"], shift["end_site"] = listed["start_site"], listed["end_site"]
            start_s = max(start_s, listed["begins"])
            shift["until"] = min(listed["until"], start_s + listed["span"])
        else:
            shift["start_site"] = shift["end_site"] = _site(
                operations, route.start_site or route.moves[0].pickup_station or operations.distances.sites[0]
            )
            shift["until"] = 2 * HORIZON_S
        shift["begins"], shift["span"] = start_s, 2 * HORIZON_S
    return shifts
