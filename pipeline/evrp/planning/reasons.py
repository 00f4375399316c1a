"""Why each unserved request is unserved.

The causes are tested in order, and each says only what the test shows:

- `withdrawn`: a worker's report ended it.
- `time`: no partner fits, even if charge is ignored.
- `charge`: some partner fits in time, but none in charge.
- `competition`: partners fit, but however the cars are re-paired, serving this would drop a request now served.
- `lock`: the cars could be paired to serve this as well, but only by a move that is locked to a worker.
- `reach`: the same, but only by a move that no worker's sites and hours allow, even with nothing else to do.
- `workers`: the same, by a move that one more worker could make.
"""

import bisect
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import HORIZON_S
from evrp.model.plan import Cause, Move, Remedy, Unserved
from evrp.model.problem import Problem
from evrp.planning.actions.arcs import OUT_OF_RANGE, compatible_pairs, lateness, workable_pairs
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints, node_requests

_SENTENCES = {
    ("delivery", "time"): "No car can get there in time.",
    ("pickup", "time"): "This car cannot reach any delivery in time.",
    ("delivery", "charge"): "No car that can get there in time would be charged enough.",
    ("pickup", "charge"): "This car would not be charged enough for any delivery that it can reach in time.",
    ("delivery", "competition"): "The cars that fit are all needed elsewhere",
    ("pickup", "competition"): "The deliveries that this car fits all have a car already",
}
_MOST_NAMED, _QUICK_LOOK = 3, 200
_MOST_MINUTES, _MOST_POINTS = 60, 25
"""Nobody moves a booking, or finds charge, by more than this."""


def explain(
    problem: Problem,
    graph: ActionGraph,
    moves: Sequence[Move],
    *,
    proven: bool,
    now_s: int,
    begun: Collection[str],
    withdrawn: Collection[str],
) -> tuple[Unserved, ...]:
    """Explain what the moves leave. No car can leave before `now_s`, and `begun` requests stay paired."""
    reasons = _Reasons(problem, graph, moves, now_s, begun, withdrawn)
    left = (reasons.node[request.id] for request in problem.requests)
    return tuple(reasons.for_node(node, proven=proven) for node in left if reasons.partner[node] < 0)


class _Reasons:
    def __init__(
        self,
        problem: Problem,
        graph: ActionGraph,
        moves: Sequence[Move],
        now_s: int,
        begun: Collection[str],
        withdrawn: Collection[str],
    ) -> None:
        self.requests, self.first_s = node_requests(problem), now_s
        self.node = {request.id: node for node, request in enumerate(self.requests)}
        self.graph = graph = graph._replace(nodes=graph.nodes.copy())
        graph.nodes["time"][: graph.pickups] = graph.nodes["time"][: graph.pickups].clip(self.first_s)
        self.locks, self.gone = (
            graph.nodes["worker"].copy(),
            np.array([r.id in withdrawn for r in self.requests], np.bool_),
        )
        graph.nodes["worker"] = ANYONE
        self.fits = compatible_pairs(graph)
        self.fits[self.gone[: graph.pickups]], self.fits[:, self.gone[graph.pickups :]] = False, False
        self.workable = workable_pairs(graph, alone=True, among=self.fits)
        self.kinds = np.arange(graph.pickups), np.arange(graph.pickups, len(graph.nodes))
        self.partner = np.full(len(graph.nodes), -1)
        self.begun = np.array([request.id in begun for request in self.requests], np.bool_)
        for move in moves:
            pair = [self.node[move.pickup], self.node[move.delivery]]
            self.partner[pair] = pair[::-1]
        self.spare = np.concatenate([self._spare(self.fits, *self.kinds), self._spare(self.fits.T, *self.kinds[::-1])])
        self.free = [kind[(self.partner[kind] < 0) & (self.locks[kind] == ANYONE)][:_QUICK_LOOK] for kind in self.kinds]
        """The first few unserved cars, and needs, that anyone may serve."""

    def _spare(self, fits: NDArray[np.bool_], nodes: Ints, others: Ints) -> NDArray[np.bool_]:
        """Mark the nodes that are unserved, or whose partner can be handed to another spare one."""
        spare = fresh = self.partner[nodes] < 0
        movable = (self.partner[others] >= 0) & ~self.begun[others]
        while fresh.any():
            freed = np.isin(nodes, self.partner[others[fits[fresh].any(axis=0) & movable]])
            fresh, spare = freed & ~spare, freed | spare
        return spare

    def for_node(self, node: int, *, proven: bool) -> Unserved:
        request, is_car = self.requests[node], node < self.graph.pickups
        others = self.kinds[is_car]
        if self.gone[node]:
            return Unserved(id=request.id, reason="A worker's report ended this request.", cause="withdrawn")
        free = self.free[is_car][self._workable(node, self.free[is_car])]
        if len(free) and not request.worker:
            # On a large day this settles most requests, without a look at all their partners.
            return self._no_worker(node, free[:1], np.ones(1, np.bool_), proven=proven)
        fitting = others[self.fits[node] if is_car else self.fits[:, node - self.graph.pickups]]
        if len(spare := fitting[self.spare[fitting]]):
            return self._no_worker(node, spare, self._workable(node, spare), proven=proven)
        others = others[~self.gone[others]]
        cause: Cause = "competition" if len(fitting) else "charge" if self._in_time(node, others) else "time"
        reason = _SENTENCES[request.kind, cause]
        if len(fitting):
            more = f" and {len(fitting) - _MOST_NAMED} more" if len(fitting) > _MOST_NAMED else ""
            reason += f" ({', '.join(self.requests[other].id for other in fitting[:_MOST_NAMED])}{more})."
        candidates = others[self.partner[others] < 0] if len(fitting) else others[~self.begun[others]]
        remedies = [self._other_time(node, candidates), self._other_charge(node, candidates)]
        found = tuple(remedy for remedy in remedies if remedy)
        reason = " ".join([reason, *(self._wording(remedy, is_car=is_car) for remedy in found)])
        return Unserved(id=request.id, reason=reason, cause=cause, remedies=found or None)

    def _workable(self, node: int, others: Ints) -> NDArray[np.bool_]:
        pickups = self.graph.pickups
        cells = (node, others - pickups) if node < pickups else (others, node - pickups)
        return np.asarray(self.workable[cells])

    def _no_worker(self, node: int, spare: Ints, reachable: NDArray[np.bool_], *, proven: bool) -> Unserved:
        request, within_reach = self.requests[node], spare[reachable]
        open_to_all = within_reach[self.locks[within_reach] == ANYONE]
        cause: Cause
        if not len(within_reach):
            cause, text, partners = (
                "reach",
                "It is beyond every worker's hours or reach, so more of them would not help.",
                spare,
            )
        elif request.worker or not len(open_to_all):
            worker = request.worker or self.requests[within_reach[0]].worker
            cause, text, partners = "lock", f"The move is locked to {worker}, who cannot make it.", within_reach
        else:
            text = "No worker has time." if proven else "No worker with time for it was found."
            cause, partners = "workers", open_to_all
        if len(free := partners[self.partner[partners] < 0]):
            return Unserved(
                id=request.id, reason=f"{text} It fits {self.requests[free[0]].id}, which is unserved too.", cause=cause
            )
        return Unserved(
            id=request.id,
            reason=f"{text} It fits {self.requests[partners[0]].id}, if other cars are re-paired.",
            cause=cause,
        )

    def _pairs(self, node: int, others: Ints) -> tuple[Ints, Ints]:
        same = np.full(len(others), node)
        return (same, others) if node < self.graph.pickups else (others, same)

    def _in_time(self, node: int, others: Ints) -> bool:
        (cars, needs), time, site = self._pairs(node, others), self.graph.nodes["time"], self.graph.nodes["site"]
        return bool((time[cars] + self.graph.legs["drive"][site[cars], site[needs]] <= time[needs]).any())

    def _other_time(self, node: int, others: Ints) -> Remedy | None:
        late_s = lateness(self.graph, *self._pairs(node, others))
        if late_s.min(initial=OUT_OF_RANGE) > 60 * _MOST_MINUTES:
            return None
        minutes = -(-int(late_s.min()) // 60) * (-1 if node < self.graph.pickups else 1)
        earliest_s = self.first_s if node < self.graph.pickups else 0
        if not earliest_s <= self.requests[node].time_s + 60 * minutes <= HORIZON_S:
            return None
        return Remedy(partner=self.requests[others[late_s.argmin()]].id, minutes=minutes)

    def _other_charge(self, node: int, others: Ints) -> Remedy | None:
        changed, pairs = self.graph.nodes[node], self._pairs(node, others)
        sign, charge = (1 if node < self.graph.pickups else -1), self.requests[node].charge_pct

        def fitting(points: int) -> Ints:
            was, more = (changed["empty_at"], changed["charge"]), sign * (self.graph.full * points // 100)
            changed["empty_at"], changed["charge"] = was[0] - more, was[1] + more
            late_s = lateness(self.graph, *pairs)
            changed["empty_at"], changed["charge"] = was
            return others[late_s <= 0]

        most = min(int(100 - charge if sign > 0 else charge), _MOST_POINTS)
        if not len(fitting(most)):
            return None
        points = bisect.bisect_left(range(most), True, key=lambda points: len(fitting(points)) > 0)
        return Remedy(partner=self.requests[fitting(points)[0]].id, charge_pct=sign * points)

    def _wording(self, remedy: Remedy, *, is_car: bool) -> str:
        other = self.partner[self.node[remedy.partner]]
        name = remedy.partner + (f" (now paired with {self.requests[other].id})" if other >= 0 else "")
        if remedy.minutes:
            amount = f"{abs(remedy.minutes)} minute{'s' * (abs(remedy.minutes) != 1)}"
            change = f"were free {amount} earlier" if is_car else f"were due {amount} later"
        else:
            points = abs(remedy.charge_pct or 0)
            amount = f"{points} point{'s' * (points != 1)}"
            change = f"had {amount} more charge" if is_car else f"needed {amount} less charge"
        return f"{name} would fit if this {change}."
