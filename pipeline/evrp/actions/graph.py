"""Compiling a problem to integers.

Durations and earliest times round up and latest times round down, so whatever fits the graph is valid in exact
arithmetic. With a step of one second the converse holds too, for every plan whose times are whole seconds.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.clock import HORIZON_S
from evrp.compiled import Ints as Ints
from evrp.compiled import Records as Records
from evrp.model.exact import decimal
from evrp.model.problem import Problem
from evrp.model.request import Request

Routes = list[list[int]]
"""For each worker, the nodes in order: pickup, delivery, pickup, delivery..."""

FINE = 1_000_000
"""Charge is counted as charging time, in this many parts to a step."""

# `empty_at` is when a battery would have been empty, had it charged ever since. It orders cars and needs alike.
NODE = np.dtype([(name, "i8") for name in ("site", "time", "empty_at", "priority", "time_s")])
LEG = np.dtype([(name, "i8") for name in ("drive", "ride", "drain", "printed_gap_s")])
# A worker who is `under_way` has `idle_travel` to get home; `must_move` is set if only a car gets them there in time.
SHIFT = np.dtype([(name, "i8") for name in ("earliest", "latest", "span", "under_way", "idle_travel", "must_move")])


class ActionGraph(NamedTuple):
    """Requests as nodes, pickups first. Arcs are implicit: `evrp.actions.arcs` works them out from the legs."""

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


def compile_graph(problem: Problem, *, step_s: int = 1) -> ActionGraph:
    """Compile a problem to steps of `step_s` seconds."""
    recharge_s = decimal(problem.rules.recharge_min) * 60
    requests = node_requests(problem)
    site = problem.distances.index
    nodes = np.array([_node(request, site[request.station], recharge_s, step_s) for request in requests], NODE)
    legs = _legs(problem, recharge_s, step_s)
    shifts = np.zeros(len(problem.crew), SHIFT)
    for number, worker in enumerate(problem.crew):
        earliest, latest = -(-worker.from_s // step_s), worker.until_s // step_s
        span = decimal(worker.max_minutes or problem.rules.shift_min) * 60 // step_s
        shifts[number] = earliest, latest, max(0, min(span, latest - earliest)), 0, 0, 0
    return ActionGraph(
        pickups=sum(request.kind == "pickup" for request in requests),
        nodes=nodes,
        legs=legs,
        shifts=shifts,
        ride_out=np.ascontiguousarray(legs["ride"][[site[w.start_site] for w in problem.crew]], np.int64),
        ride_home=np.ascontiguousarray(legs["ride"].T[[site[w.end_site] for w in problem.crew]], np.int64),
        full=math.floor(recharge_s * FINE / step_s),
        printed=problem.rules.bike_arcs == "printed",
        step_s=step_s,
    )


def with_workers(graph: ActionGraph, workers: list[int]) -> ActionGraph:
    """Keep the given workers, who may repeat."""
    return graph._replace(
        shifts=graph.shifts[workers], ride_out=graph.ride_out[workers], ride_home=graph.ride_home[workers]
    )


def worker_classes(graph: ActionGraph) -> list[list[int]]:
    """Group the workers who are interchangeable."""
    classes: dict[bytes, list[int]] = {}
    for worker in range(len(graph.shifts)):
        key = b"".join(table[worker].tobytes() for table in (graph.shifts, graph.ride_out, graph.ride_home))
        classes.setdefault(key, []).append(worker)
    return list(classes.values())


def _node(request: Request, site: int, recharge_s: Fraction, step_s: int) -> tuple[int, ...]:
    rounded = math.ceil if request.kind == "pickup" else math.floor
    time_s = int(request.time_s)
    empty_at = rounded((time_s - recharge_s * decimal(request.charge_pct) / 100) * FINE / step_s)
    return site, rounded(Fraction(time_s, step_s)), empty_at, request.priority, time_s


def _legs(problem: Problem, recharge_s: Fraction, step_s: int) -> Records:
    rules = problem.rules
    load_s, park_s = decimal(rules.load_min) * 60, decimal(rules.park_min) * 60
    car_pace, bike_pace = Fraction(18, 5) / decimal(rules.car_kmh), Fraction(18, 5) / decimal(rules.bike_kmh)
    drain_pace = recharge_s / (decimal(rules.range_km) * 1000)
    by_car, by_bike = _rounding_up(problem.distances.car_m), _rounding_up(problem.distances.bike_m)
    legs = np.zeros(problem.distances.car_m.shape, LEG)
    # A leg longer than the horizon is of no use, whatever its length.
    legs["drive"] = by_car(car_pace / step_s, (load_s + park_s) / step_s, HORIZON_S + 1)
    legs["drain"] = by_car(drain_pace * FINE / step_s, Fraction(), (HORIZON_S + 1) * FINE)
    legs["ride"] = by_bike(bike_pace / step_s, Fraction(), HORIZON_S + 1)
    legs["printed_gap_s"] = by_bike(bike_pace, load_s, HORIZON_S + 1)
    return legs


def _rounding_up(metres: NDArray[np.float64]) -> Callable[[Fraction, Fraction, int], Ints]:
    """Make a function that gives `min(ceil(metres * rate + fixed), most)` without floating-point error."""
    distinct, where = np.unique(metres, return_inverse=True)
    ratios = [(int(m), 1) if m.is_integer() else decimal(m).as_integer_ratio() for m in distinct.tolist()]

    def round_up(rate: Fraction, fixed: Fraction, most: int) -> Ints:
        slope, offset = rate.numerator * fixed.denominator, fixed.numerator * rate.denominator
        below = rate.denominator * fixed.denominator
        steps = [min(-(-(top * slope + offset * bottom) // (below * bottom)), most) for top, bottom in ratios]
        return np.array(steps, np.int64)[where].reshape(metres.shape)

    return round_up
