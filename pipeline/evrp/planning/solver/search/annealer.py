"""Running search chains side by side.

Chains advance in lockstep by a fixed number of steps, and their results are read in a fixed order. What they find
thus depends on the seed alone, unless the deadline forces them to hurry.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import NDArray

from evrp.planning.actions.graph import Ints, Routes
from evrp.planning.solver.goal import Goal, total_travel
from evrp.planning.solver.run import Run
from evrp.planning.solver.search.chains import AdaptiveChain, Chain, Context, Cooling
from evrp.planning.solver.search.greedy import add_moves
from evrp.planning.solver.search.neighbours import find_neighbours, typical_move
from evrp.planning.solver.search.state import State, new_state, read_routes

_MOST_STEPS_A_STAGE = 150_000
_WORTH_A_THREAD = 1000
_PLACES_A_CALL, _TRIED_IN_HASTE = 2_000_000, 3


class Annealer:
    """The search for one graph."""

    def __init__(self, run: Run, fits: NDArray[np.bool_], goal: Goal, seed: int, threads: Executor) -> None:
        self.graph, self.goal, self._seed, self.threads = run.graph, goal, seed, threads
        self._runs = 0
        self.neighbours = run.neighbours = run.neighbours or find_neighbours(run.graph, fits)
        self.size = len(self.neighbours.usable)
        self._move_steps = typical_move(run.graph, self.neighbours)
        self._values = 2 * run.graph.nodes["priority"][self.neighbours.usable]

    def state(self, routes: Routes, chain: int = 0) -> State:
        """Lay out routes for compiled code."""
        return new_state(self.graph, routes, self.neighbours.usable, [self._seed, self._runs, chain], self.goal.earlier)

    def calibrate(self, routes: Routes, *, travel: bool = True) -> None:
        """Take the values of moves and, if asked, the travel of a typical one from a plan."""
        if nodes := [node for route in routes for node in route]:
            self._values = self.graph.nodes["priority"][nodes].reshape(-1, 2).sum(axis=1)
            if travel:
                self._move_steps = max(1.0, total_travel(self.graph, routes) / len(self._values))

    def with_moves(
        self, routes: Routes, pickups: Ints, deliveries: Ints, stop: Callable[[], bool], *, force: bool = False
    ) -> Routes:
        """Add to valid routes those of the pairs that fit, in order. After `stop`, each is tried on few workers."""
        state, batch = self.state(routes), max(1, _PLACES_A_CALL // (self.size + len(routes)))
        for first in range(0, len(pickups), batch):
            last = first + batch
            add_moves(self.graph, state, pickups[first:last], deliveries[first:last], force, len(routes))
            if stop():
                add_moves(
                    self.graph, state, pickups[last:], deliveries[last:], force, min(len(routes), _TRIED_IN_HASTE)
                )
                break
        return read_routes(state.nodes, state.routes["size"])

    def new_chains(self, routes: Routes, cooling: Cooling, steps: int, count: int) -> list[Chain]:
        """Start chains from the given routes, each with random numbers that no other has had."""
        self._runs += 1
        move_value = float(np.quantile(self._values, cooling.prize_quantile))
        context = Context(self.graph, self.neighbours, self.goal, cooling, steps, self._move_steps, move_value)
        return [(AdaptiveChain if cooling.adaptive else Chain)(context, self.state(routes, n)) for n in range(count)]

    def anneal(
        self, routes: Routes, cooling: Cooling, steps: int, chains: int, seconds: float, busy: Callable[[], bool] = bool
    ) -> Iterator[tuple[int, Callable[[], Routes]]]:
        """Anneal from the given routes. After each stage, yield the best value so far and a way to fetch its routes.

        While another task is `busy` with a core, the last chain waits. It then joins as a twin of the first.
        """
        running = self.new_chains(routes, cooling, steps, max(1, chains - busy()))
        slow = cooling.discomfort or self.graph.shifts["rest"].any()
        stages = max(running[0].fewest_stages, -(-steps // (_MOST_STEPS_A_STAGE // (15 if slow else 1))))
        began, stage, done = time.perf_counter(), 0, 0.0
        while done < 1:
            stage += 1
            # The clock takes over only when the steps would not be done in time.
            done = min(1.0, max(stage / stages, ((time.perf_counter() - began) / max(seconds, 1e-9) - 0.1) / 0.9))
            if len(running) < chains and not busy():
                running.append(running[0].twin(chains))
            here = chains if steps // stages < _WORTH_A_THREAD else 1
            others = [self.threads.submit(chain.stage, done, steps // stages) for chain in running[here:]]
            for chain in running[:here]:
                chain.stage(done, steps // stages)
            for other in others:
                other.result()
            best = max((chain.record for chain in running), key=lambda record: (record.score[0], -record.score[1]))
            yield int(best.score[0]), partial(read_routes, best.nodes, best.sizes)
