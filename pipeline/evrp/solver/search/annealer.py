"""Running search chains side by side.

Chains advance in lockstep by a fixed number of steps, and their results are read in a fixed order. What they find
thus depends on the seed alone, unless the deadline forces them to hurry.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.actions.graph import ActionGraph, Ints, Routes
from evrp.solver.goal import Goal, total_travel
from evrp.solver.search.anneal import Record, anneal
from evrp.solver.search.augment import augment, new_paths
from evrp.solver.search.edits import Weights
from evrp.solver.search.greedy import add_moves, mend
from evrp.solver.search.neighbours import find_neighbours, typical_move
from evrp.solver.search.recreate import new_bench, recreate
from evrp.solver.search.state import State, new_state, read_routes

_MOST_STEPS_A_STAGE = 150_000
_WORTH_A_THREAD = 1000
_AUGMENTATIONS, _STEPS_A_NODE_BETWEEN = 60, (40, 120)
"""How often a run looks for augmenting paths, if that leaves a fair number of steps in between."""
_FEWEST_STAGES = 12
_FINAL_SQUEEZE = 0.85
_PLACES_A_CALL = 2_000_000
_USUAL_EXCESS = 0.6
"""A route may be this many typical moves over its limits at first, before the price of that rises."""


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
    recreating: bool = False
    """Whether to ruin and recreate valid routes, instead of making single edits."""
    augmenting: bool = False
    """Whether to look for augmenting paths now and then, between single edits."""
    prize_quantile: float = 0.25
    """Which of the served moves, from the least valuable up, has the `move_prize`."""
    worker_price: float = 0.0
    discomfort: float = 0.0
    """The steps of travel that one of discomfort is worth."""


@dataclass
class _Chain:
    state: State
    record: Record
    interval: int
    """The steps between two searches for augmenting paths."""
    unaugmented: int = 0
    strictness: float = 1.0
    """What the price of excess is multiplied by. It rises while routes stray too far."""


class Annealer:
    """The search for one graph."""

    def __init__(self, graph: ActionGraph, fits: NDArray[np.bool_], goal: Goal, seed: int, threads: Executor) -> None:
        self.graph, self.goal, self._seed, self._threads = graph, goal, seed, threads
        self._runs = 0
        self.neighbours = find_neighbours(graph, fits)
        self.size = len(self.neighbours.usable)
        self._move_steps = typical_move(graph, self.neighbours)
        self._values = 2 * graph.nodes["priority"][self.neighbours.usable]

    def state(self, routes: Routes, chain: int = 0) -> State:
        """Lay out routes for compiled code."""
        return new_state(self.graph, routes, self.neighbours.usable, [self._seed, self._runs, chain])

    def calibrate(self, routes: Routes, *, travel: bool = True) -> None:
        """Take the values of moves and, if asked, the travel of a typical one from a plan."""
        if nodes := [node for route in routes for node in route]:
            self._values = self.graph.nodes["priority"][nodes].reshape(-1, 2).sum(axis=1)
            if travel:
                self._move_steps = max(1.0, total_travel(self.graph, routes) / len(self._values))

    def with_moves(
        self, routes: Routes, pickups: Ints, deliveries: Ints, give_up: Callable[[], bool], *, force: bool = False
    ) -> Routes:
        """Add to valid routes those of the pairs that fit, in order."""
        state, batch = self.state(routes), max(1, _PLACES_A_CALL // (self.size + len(routes)))
        for first in range(0, len(pickups), batch):
            add_moves(self.graph, state, pickups[first : first + batch], deliveries[first : first + batch], force)
            if give_up():
                break
        return read_routes(state.nodes, state.routes["size"])

    def anneal(
        self, routes: Routes, cooling: Cooling, steps: int, chains: int, seconds: float
    ) -> Iterator[tuple[int, Callable[[], Routes]]]:
        """Anneal from the given routes. After each stage, yield the best value so far and a way to fetch its routes."""
        self._runs += 1
        running = [self._chain(routes, chain, steps) for chain in range(chains)]
        slow = cooling.discomfort or self.graph.shifts["rest"].any()
        stages = max(_FEWEST_STAGES, -(-steps // (_MOST_STEPS_A_STAGE // (15 if slow else 1))))
        weight = cooling.move_prize * self._move_steps / float(np.quantile(self._values, cooling.prize_quantile))
        began, stage, done = time.perf_counter(), 0, 0.0
        while done < 1:
            stage += 1
            # The clock takes over only when the steps would not be done in time.
            done = min(1.0, max(stage / stages, ((time.perf_counter() - began) / max(seconds, 1e-9) - 0.1) / 0.9))
            here = len(running) if steps // stages < _WORTH_A_THREAD else 1
            work = partial(self._stage, cooling=cooling, value=weight, done=done, steps=steps // stages)
            others = [self._threads.submit(work, chain) for chain in running[here:]]
            for chain in running[:here]:
                work(chain)
            for other in others:
                other.result()
            best = max((chain.record for chain in running), key=lambda record: (record.score[0], -record.score[1]))
            yield int(best.score[0]), partial(read_routes, best.nodes, best.sizes)

    def _chain(self, routes: Routes, number: int, steps: int) -> _Chain:
        state = self.state(routes, number)
        record = Record(state.nodes.copy(), state.routes["size"].copy(), np.array([-1, math.inf]))
        return _Chain(
            state, record, int(np.clip(steps // _AUGMENTATIONS, *np.multiply(_STEPS_A_NODE_BETWEEN, self.size)))
        )

    def _stage(self, chain: _Chain, *, cooling: Cooling, value: float, done: float, steps: int) -> None:
        def between(pair: tuple[float, float]) -> float:
            return float(pair[0] * (pair[1] / pair[0]) ** done)

        squeeze = 100 ** max(0.0, (done - _FINAL_SQUEEZE) / (1 - _FINAL_SQUEEZE))
        tie, polishing = cooling.tie_weight * self._move_steps, cooling.polishing
        weights = Weights(
            value=value,
            excess=between(cooling.excess_price) * squeeze * chain.strictness,
            unevenness=tie * (polishing and self.goal.balance),
            change=tie,
            worker=cooling.worker_price * self._move_steps,
            discomfort=cooling.discomfort,
        )
        temperature = between(cooling.temperature) * self._move_steps
        graph, state, record, earlier = self.graph, chain.state, chain.record, self.goal.earlier
        if cooling.recreating:
            recreate(graph, state, self.neighbours, new_bench(state), weights, record, temperature, steps)
            return
        chain.unaugmented += steps
        if cooling.augmenting and chain.unaugmented >= chain.interval:
            augment(graph, state, self.neighbours, weights, new_paths(graph), cooling.move_prize * self._move_steps)
            chain.unaugmented = 0
        anneal(graph, state, self.neighbours, earlier, weights, polishing, record, temperature, steps)
        straying = state.routes["excess"].mean() > _USUAL_EXCESS * self._move_steps * (1.1 - done)
        chain.strictness = min(chain.strictness * 1.3, 1e5) if straying else max(1.0, chain.strictness / 1.1)
        if done == 1:
            mend(graph, state)
            anneal(graph, state, self.neighbours, earlier, weights, polishing, record, temperature, 0)
