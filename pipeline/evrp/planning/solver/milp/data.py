"""The paper's data, in minutes and kilometres, taken straight from the problem and not from the compiled windows."""

import math
from dataclasses import dataclass
from fractions import Fraction

from evrp.common.clock import HORIZON_S
from evrp.common.errors import InputError
from evrp.model.exact import decimal
from evrp.model.problem import Problem
from evrp.model.travel import on_the_road_s
from evrp.planning.actions.graph import node_requests

Arc = tuple[int, int]
DEPOT = 0
MOST_VARIABLES = 150_000


@dataclass(frozen=True)
class Data:
    """Node 0 is the depot, and node `n` is the action graph's node `n - 1`."""

    pickups: range
    deliveries: range
    tau: dict[int, float]
    rho: dict[int, float]
    c: dict[Arc, float]
    """The duration of every arc."""
    d: dict[Arc, float]
    """The length of every EV arc."""
    ride: dict[Arc, float]
    """The duration of every ride, whether or not the bike rule keeps it."""
    T: float
    L: float
    Gamma: float


def paper_data(problem: Problem) -> Data:
    """Build the paper's graph, with each leg rounded up to a second, or refuse what the paper does not model."""
    _refuse_extensions(problem)
    rules, depot = problem.rules, problem.crew[0].start_site
    requests = dict(enumerate(node_requests(problem), start=1))
    count = sum(request.kind == "pickup" for request in requests.values())
    pickups, deliveries = range(1, count + 1), range(count + 1, len(requests) + 1)
    if 2 * len(pickups) * len(deliveries) * len(problem.crew) > MOST_VARIABLES:
        raise InputError(f"method milp takes at most {MOST_VARIABLES:,} arc variables: use method auto")
    site = {DEPOT: depot} | {node: request.station for node, request in requests.items()}
    load_s, park_s = decimal(rules.load_min) * 60, decimal(rules.park_min) * 60

    def cycling_s(i: int, j: int) -> Fraction:
        return on_the_road_s(problem.distances, rules, "bike", site[i], site[j])

    ride = {
        arc: math.ceil(cycling_s(*arc)) / 60 for arc in [(DEPOT, i) for i in pickups] + [(j, DEPOT) for j in deliveries]
    }
    c, d = dict(ride), {}
    for i in pickups:
        for j in deliveries:
            gap_s = requests[j].time_s - requests[i].time_s
            metres = decimal(problem.distances.car(site[i], site[j]))
            driving_s = math.ceil(load_s + on_the_road_s(problem.distances, rules, "car", site[i], site[j]) + park_s)
            if gap_s >= driving_s and metres <= decimal(rules.range_km) * 1000:
                c[i, j], d[i, j] = driving_s / 60, float(metres) / 1000
            ride[j, i] = math.ceil(cycling_s(j, i)) / 60
            if rules.bike_arcs == "complete" or -gap_s >= cycling_s(j, i) + load_s:
                c[j, i] = ride[j, i]
    return Data(
        pickups=pickups,
        deliveries=deliveries,
        tau={node: request.time_s / 60 for node, request in requests.items()},
        rho={node: request.charge_pct / 100 for node, request in requests.items()},
        c=c,
        d=d,
        ride=ride,
        T=problem.crew[0].max_minutes or rules.shift_min,
        L=rules.range_km,
        Gamma=rules.recharge_min,
    )


def _refuse_extensions(problem: Problem) -> None:
    first = problem.crew[0]
    plain = (first.start_site, first.start_site, 0, HORIZON_S, first.max_minutes)
    if any((w.start_site, w.end_site, w.from_s, w.until_s, w.max_minutes) != plain for w in problem.crew):
        raise InputError("method milp is the paper's model, which has one depot and no working hours: use method auto")
    if problem.has_priorities:
        raise InputError("method milp is the paper's model, which has no priorities: use method auto")
    used = {
        "buffer": problem.rules.buffer_min,
        "breaks": any(worker.break_minutes for worker in problem.crew),
        "requests locked to a worker": any(request.worker for request in problem.requests),
        "cars that are not plugged in": not all(request.plugged for request in problem.requests),
    }
    if rules := [name for name, is_used in used.items() if is_used]:
        raise InputError(f"method milp is the paper's model, which has no {' and no '.join(rules)}: use method auto")
