"""Compiling a problem to integers.

Durations and earliest times round up and latest times round down, so whatever fits the graph is valid in exact
arithmetic. With a step of one second the converse holds too, for every plan whose times are whole seconds.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from evrp.common.clock import HORIZON_S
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

FINE = 1_000_000
"""Charge is counted as charging time, in this many parts to a step."""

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
    printed: bool
    step_s: int


def node_requests(problem: Problem) -> list[Request]:
    """List the requests in the order of the graph's nodes."""
    return sorted(problem.requests, key=lambda request: request.kind != "pickup")


class Arcs(NamedTuple):
    """The part of an action graph that does not depend on the crew."""

    nodes: Records
    legs: Records


def compile_arcs(problem: Problem, *, step_s: int = 1) -> Arcs:
    """Compile the requests and the ways between the sites."""
    rules, site = problem.rules, problem.distances.index
    recharge_s, buffer_s = decimal(rules.recharge_min) * 60, decimal(rules.buffer_min) * 60
    nodes = [_node(request, site[request.station], recharge_s, buffer_s, step_s) for request in node_requests(problem)]
    legs = np.zeros(problem.distances.car_m.shape, LEG)
    legs["drive"], legs["ride"] = (steps(problem.distances, rules, step_s) for steps in (drive_steps, ride_steps))
    drain_pace = recharge_s / (decimal(rules.range_km) * 1000) * FINE / step_s
    legs["drain"] = round_up(problem.distances.car_m, drain_pace, Fraction(), (HORIZON_S + 1) * FINE)
    if rules.bike_arcs == "printed":
        legs["printed_gap_s"] = ride_steps(problem.distances, rules, loading=True)
    return Arcs(np.array(nodes, NODE), legs)


def compile_graph(problem: Problem, *, step_s: int = 1, arcs: Arcs | None = None) -> ActionGraph:
    """Compile a problem to steps of `step_s` seconds, taking the `arcs` if they were compiled before."""
    (nodes, legs), requests = arcs or compile_arcs(problem, step_s=step_s), node_requests(problem)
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
        full=math.floor(decimal(problem.rules.recharge_min) * 60 * FINE / step_s),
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


def _node(request: Request, site: int, recharge_s: Fraction, buffer_s: Fraction, step_s: int) -> tuple[int, ...]:
    is_car, time_s = request.kind == "pickup", int(request.time_s)
    later, earlier = (math.ceil, math.floor) if is_car else (math.floor, math.ceil)
    charged_s = recharge_s * decimal(request.charge_pct) / 100
    time, empty_at = (
        later(Fraction(time_s - (0 if is_car else buffer_s), step_s)),
        later((time_s - charged_s) * FINE / step_s),
    )
    return site, time, empty_at, request.priority, time_s, earlier(charged_s * FINE / step_s), request.plugged, ANYONE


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
