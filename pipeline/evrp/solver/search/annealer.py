"""Running annealing chains side by side.

Chains advance in lockstep by a fixed number of steps, and their results are read in a fixed order. What they find
thus depends on the seed alone, unless the deadline forces them to hurry.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import ActionGraph, Ints, Routes
from evrp.solver.goal import Goal
from evrp.solver.search.anneal import Record, anneal
from evrp.solver.search.edits import Weights
from evrp.solver.search.greedy import add_moves, mend
from evrp.solver.search.proposals import Neighbours
from evrp.solver.search.state import State, new_state, read_routes

_MOST_STEPS_A_STAGE = 150_000
_WORTH_A_THREAD = 1000
_FEWEST_STAGES = 12
_FINAL_SQUEEZE = 0.85


class Cooling(NamedTuple):
    """A schedule. Pairs run from first to last, and all but `excess_price` count in a typical move's travel."""

    temperature: tuple[float, float]
    excess_price: tuple[float, float]
    move_prize: float
    """Without a prize, the search keeps the value as it is."""
    tie_weight: float = 0.0
    """The weight of one change from an earlier plan, and of one unit of unevenness while polishing."""
    polishing: bool = False
    """Whether to remember the cheapest plan of the best value, and not the first."""


class _Chain(NamedTuple):
    state: State
    record: Record


class Annealer:
    """The search for one graph."""

    def __init__(self, graph: ActionGraph, fits: NDArray[np.bool_], goal: Goal, seed: int, threads: Executor) -> None:
        self.graph, self.goal, self._seed, self._threads = graph, goal, seed, threads
        self._runs = 0
        kinds = np.flatnonzero(fits.any(axis=1)), np.flatnonzero(fits.any(axis=0)) + graph.pickups
        self.neighbours = _neighbours(graph, kinds)
        self.size = len(self.neighbours.usable)
        self._move_steps = _typical_move(graph, kinds)
        # A low priority sets the scale: beside the mean, its prize could be less than the travel that it takes.
        self._move_value = 2 * float(np.quantile(graph.nodes["priority"][self.neighbours.usable], 0.25))

    def state(self, routes: Routes, chain: int = 0) -> State:
        """Lay out routes for compiled code."""
        return new_state(self.graph, routes, self.neighbours.usable, [self._seed, self._runs, chain])

    def calibrate(self, routes: Routes) -> None:
        """Take the travel of a typical move from a plan, instead of the first guess."""
        moves = sum(map(len, routes)) // 2
        if moves:
            self._move_steps = max(1.0, self.goal.cost(self.graph, routes)[2] / moves)

    def with_moves(self, routes: Routes, pickups: Ints, deliveries: Ints, *, force: bool = False) -> Routes:
        """Add to valid routes those of the pairs that fit, in order."""
        state = self.state(routes)
        add_moves(self.graph, state, pickups, deliveries, force)
        return read_routes(state.nodes, state.routes["size"])

    def anneal(
        self, routes: Routes, cooling: Cooling, steps: int, chains: int, seconds: float
    ) -> Iterator[tuple[int, Callable[[], Routes]]]:
        """Anneal from the given routes. After each stage, yield the best value so far and a way to fetch its routes."""
        self._runs += 1
        running = [self._chain(routes, chain) for chain in range(chains)]
        stages = max(_FEWEST_STAGES, -(-steps // _MOST_STEPS_A_STAGE))
        began, stage, done = time.perf_counter(), 0, 0.0
        while done < 1:
            stage += 1
            # The clock takes over only when the steps would not be done in time.
            done = min(1.0, max(stage / stages, ((time.perf_counter() - began) / max(seconds, 1e-9) - 0.1) / 0.9))
            here = len(running) if steps // stages < _WORTH_A_THREAD else 1
            others = [
                self._threads.submit(self._stage, chain, cooling, done, steps // stages) for chain in running[here:]
            ]
            for chain in running[:here]:
                self._stage(chain, cooling, done, steps // stages)
            for other in others:
                other.result()
            best = max((chain.record for chain in running), key=lambda record: (record.score[0], -record.score[1]))
            yield int(best.score[0]), partial(read_routes, best.nodes, best.sizes)

    def _chain(self, routes: Routes, number: int) -> _Chain:
        state = self.state(routes, number)
        return _Chain(state, Record(state.nodes.copy(), state.routes["size"].copy(), np.array([-1, math.inf])))

    def _stage(self, chain: _Chain, cooling: Cooling, done: float, steps: int) -> None:
        def between(pair: tuple[float, float]) -> float:
            return float(pair[0] * (pair[1] / pair[0]) ** done)

        squeeze = 100 ** max(0.0, (done - _FINAL_SQUEEZE) / (1 - _FINAL_SQUEEZE))
        tie, polishing = cooling.tie_weight * self._move_steps, cooling.polishing
        weights = Weights(
            value=cooling.move_prize * self._move_steps / self._move_value,
            excess=between(cooling.excess_price) * squeeze,
            unevenness=tie * (polishing and self.goal.balance),
            change=tie,
        )
        temperature = between(cooling.temperature) * self._move_steps
        graph, (state, record), earlier = self.graph, chain, self.goal.earlier
        anneal(graph, state, self.neighbours, earlier, weights, polishing, record, temperature, steps)
        if done == 1:
            mend(graph, state)
            anneal(graph, state, self.neighbours, earlier, weights, polishing, record, temperature, 0)


def _neighbours(graph: ActionGraph, kinds: tuple[Ints, Ints]) -> Neighbours:
    count = np.array([len(nodes) for nodes in kinds], np.int64)
    nearest = np.zeros((2, len(graph.legs), count.max()), np.int64)
    for kind, nodes in enumerate(kinds):
        sites = graph.nodes["site"][nodes]
        used = np.unique(sites)
        there_and_back = graph.legs["ride"][np.ix_(used, sites)] + graph.legs["ride"][np.ix_(sites, used)].T
        nearest[kind, used, : len(nodes)] = nodes[np.argsort(there_and_back, axis=1, kind="stable")]
    return Neighbours(np.concatenate(kinds), nearest, count)


def _typical_move(graph: ActionGraph, kinds: tuple[Ints, Ints]) -> float:
    """Estimate the travel that one move takes in a good plan: a drive and a ride among the shorter fifth."""
    cars, needs = (graph.nodes["site"][nodes[:: 1 + len(nodes) // 200]] for nodes in kinds)
    there_and_back = graph.legs["drive"][np.ix_(cars, needs)] + graph.legs["ride"][np.ix_(needs, cars)].T
    return max(float(np.quantile(there_and_back, 0.2)), float(there_and_back.mean()) / 4, 1.0)
