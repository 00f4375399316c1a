"""Compiling a problem to integers.

Durations and earliest times round up and latest times round down, so whatever fits the graph is valid in exact
arithmetic. With a step of one second the converse holds too, for every plan whose times are whole seconds.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints as Ints
from evrp.common.compiled import Records as Records
from evrp.model.exact import decimal, round_up
from evrp.model.problem import Problem
from evrp.model.request import Request
from evrp.model.rules import Rules
from evrp.model.travel import drive_steps, ride_steps
from evrp.model.worker import Worker

Routes = list[list[int]]
"""For each worker, the nodes in order: pickup, delivery, pickup, delivery..."""

_FINE = 10**6, 10**11
"""Charge is counted as charging time, in fine steps. A step has from about the first to the second number of them."""

ANYONE = -1
_STRANGER = 1 << 20

# `time` is when a car is free, or must be parked. `empty_at` is when a battery would have been empty, had it charged
# ever since; it orders cars and needs alike. `worker` is the only one who may serve the request, or `ANYONE`.
NODE = np.dtype(
    [(name, "i8") for name in ("site", "time", "empty_at", "priority", "time_s", "charge", "plugged", "worker")]
)
LEG = np.dtype([(name, "i8") for name in ("drive", "ride", "drain", "printed_gap_s")])
# A worker who is `under_way` has `idle_travel` to get home; `must_move` is set if only a car gets them there in time.
# A break of `rest` begins from `rest_first` to `rest_last`. A worker is `named` if some request is locked to them.
SHIFT = np.dtype(
    [
        (name, "i8")
        for name in (
            "earliest",
            "latest",
            "span",
            "under_way",
            "idle_travel",
            "must_move",
            "rest",
            "rest_first",
            "rest_last",
            "named",
        )
    ]
)


class ActionGraph(NamedTuple):
    """Requests as nodes, pickups first. Arcs are implicit: `actions.arcs` works them out from the legs."""

    pickups: int
    nodes: Records
    legs: Records
    shifts: Records
    ride_out: Ints
    """Steps from where each worker starts to each site."""
    ride_home: Ints
    """Steps from each site to where each worker ends, indexed by worker first."""
    full: int
    """The fine steps that it takes to charge a whole battery."""
    fine: int
    """The fine steps in a step."""
    printed: bool
    step_s: int


def node_requests(problem: Problem) -> list[Request]:
    """List the requests in the order of the graph's nodes."""
    return sorted(problem.requests, key=lambda request: request.kind != "pickup")


class Arcs(NamedTuple):
    """The part of an action graph that does not depend on the crew."""

    nodes: Records
    legs: Records
    charging: Ints
    """The graph's `full` and `fine`."""


def _charging(problem: Problem, step_s: int) -> tuple[int, int]:
    """Choose `full` and `fine` so that every charge is a whole number of fine steps, and an exact tie stays one."""
    least, most = _FINE
    parts = min(
        math.lcm(*((decimal(pct) / 100).denominator for pct in {r.charge_pct for r in problem.requests})), least
    )
    recharge = decimal(problem.rules.recharge_min) * 60 / step_s
    # No tie can lie between a long decimal, such as 3600 / 11, and the next simple fraction above it.
    recharge = _at_least(recharge, most // parts)
    fine = recharge.denominator * parts
    fine *= -(-least // fine)
    return int(recharge * fine), fine


def _at_least(number: Fraction, most_denominator: int) -> Fraction:
    """Give the least fraction with so small a denominator that is not under the number."""
    near = number.limit_denominator(most_denominator)
    if near >= number:
        return near
    # Its neighbour in the Farey sequence.
    below = most_denominator - (most_denominator + pow(near.numerator, -1, near.denominator)) % near.denominator
    return Fraction((near.numerator * below + 1) // near.denominator, below)


def compile_arcs(problem: Problem, *, step_s: int = 1) -> Arcs:
    """Compile the requests and the ways between the sites."""
    rules, site = problem.rules, problem.distances.index
    (full, fine), buffer_s = _charging(problem, step_s), math.ceil(decimal(rules.buffer_min) * 60)
    nodes = [
        _node(request, site[request.station], (full, fine), buffer_s, step_s) for request in node_requests(problem)
    ]
    legs = np.zeros(problem.distances.car_m.shape, LEG)
    legs["drive"], legs["ride"] = (steps(problem.distances, rules, step_s) for steps in (drive_steps, ride_steps))
    drain_pace = full / (decimal(rules.range_km) * 1000)
    legs["drain"] = round_up(problem.distances.car_m, drain_pace, Fraction(), full + 1)
    if rules.bike_arcs == "printed":
        legs["printed_gap_s"] = ride_steps(problem.distances, rules, loading=True)
    return Arcs(np.array(nodes, NODE), legs, np.array([full, fine], np.int64))


def compile_graph(problem: Problem, *, step_s: int = 1, arcs: Arcs | None = None) -> ActionGraph:
    """Compile a problem to steps of `step_s` seconds, taking the `arcs` if they were compiled before."""
    (nodes, legs, charging), requests = arcs or compile_arcs(problem, step_s=step_s), node_requests(problem)
    site, numbers = problem.distances.index, {worker.name: number for number, worker in enumerate(problem.crew)}
    nodes = nodes.copy()
    nodes["worker"] = [numbers.get(r.worker, _STRANGER) if r.worker else ANYONE for r in requests]
    shifts = np.array([_shift(worker, problem.rules, step_s) for worker in problem.crew], SHIFT)
    shifts["named"] = np.isin(np.arange(len(shifts)), nodes["worker"])
    return ActionGraph(
        pickups=sum(request.kind == "pickup" for request in requests),
        nodes=nodes,
        legs=legs,
        shifts=shifts,
        ride_out=np.ascontiguousarray(legs["ride"][[site[w.start_site] for w in problem.crew]], np.int64),
        ride_home=np.ascontiguousarray(legs["ride"].T[[site[w.end_site] for w in problem.crew]], np.int64),
        full=int(charging[0]),
        fine=int(charging[1]),
        printed=problem.rules.bike_arcs == "printed",
        step_s=step_s,
    )


def with_team(graph: ActionGraph, size: int) -> ActionGraph:
    """Keep the top of the crew's list or, for a larger team, repeat it."""
    workers = np.arange(size) % len(graph.shifts)
    shifts = graph.shifts[workers]
    shifts["named"][len(graph.shifts) :] = 0
    return graph._replace(shifts=shifts, ride_out=graph.ride_out[workers], ride_home=graph.ride_home[workers])


def worker_classes(graph: ActionGraph) -> list[list[int]]:
    """Group the workers who are interchangeable."""
    classes: dict[bytes, list[int]] = {}
    for worker in range(len(graph.shifts)):
        key = b"".join(table[worker].tobytes() for table in (graph.shifts, graph.ride_out, graph.ride_home))
        classes.setdefault(key + str(worker).encode() * int(graph.shifts["named"][worker]), []).append(worker)
    return list(classes.values())


def _node(request: Request, site: int, charging: tuple[int, int], buffer_s: int, step_s: int) -> tuple[int, ...]:
    time_s, (full, fine) = int(request.time_s), charging
    share, whole = Decimal(str(request.charge_pct)).as_integer_ratio()
    charge, below = full * share, 100 * whole
    # Floor division rounds a need's times down and a car's charge; with the signs turned, it rounds the others up.
    sign = -1 if request.kind == "pickup" else 1
    time = sign * (sign * (time_s - buffer_s * (sign > 0)) // step_s)
    empty_at = sign * (sign * (time_s * fine * below - charge * step_s) // (below * step_s))
    return site, time, empty_at, request.priority, time_s, -sign * (-sign * charge // below), request.plugged, ANYONE


def _shift(worker: Worker, rules: Rules, step_s: int) -> tuple[int, ...]:
    buffer_s = decimal(rules.buffer_min) * 60
    earliest, latest = -(-worker.from_s // step_s), (worker.until_s - buffer_s) // step_s
    span = min((decimal(worker.max_minutes or rules.shift_min) * 60 - buffer_s) // step_s, latest - earliest)
    rest = -(-worker.break_s // step_s)
    rest_first, rest_last = (
        (-(-worker.break_from_s // step_s), worker.break_until_s // step_s - rest) if rest else (0, 0)
    )
    # With no time at all, not even a move that takes none can be made.
    can_work = span >= 0 and rest_first <= rest_last
    return earliest, latest if can_work else -1, max(span, 0) * can_work, 0, 0, 0, rest, rest_first, rest_last, 0
