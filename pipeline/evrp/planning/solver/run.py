"""What the parts of one solve share: the stopping criterion, the best plan and the best bound."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from evrp.common.stopping import Stop
from evrp.planning.actions.graph import ActionGraph, Routes
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.search.neighbours import Neighbours

Result = TypeVar("Result")
CP_SAT, BRANCH_AND_BOUND = "CP-SAT", "branch and bound"


class Progress(NamedTuple):
    """The best plan's value and the best bound at one moment. The value is the total priority served."""

    seconds: float
    value: int
    bound: int


@dataclass
class Transcript:
    """The last model that CP-SAT was given for a whole day, as text, and its log of all of them."""

    model: str = ""
    log: str = ""


class Run:
    """The state of one solve. Plans come from one thread; bounds may come from any."""

    def __init__(self, graph: ActionGraph, stop: Stop, on_progress: Callable[[int, int], None] | None = None) -> None:
        self.graph, self.stop = graph, stop
        self.routes: Routes = [[] for _ in graph.shifts]
        self.value = 0
        self.bound = int(graph.nodes["priority"].sum())
        self.bound_by = "all requests"
        self.proven_by: dict[str, str] = {}
        """Who proved each goal: `requests`, `changes`, `workers` or `travel`."""
        self.transcript: Transcript | None = None
        self.neighbours: Neighbours | None = None
        """Kept from the first search for the later ones."""
        self.grain = _grain(graph)
        """Every plan's value is a multiple of this."""
        self._on_progress = on_progress
        self._lock = threading.Lock()

    @property
    def seconds_left(self) -> float:
        """The time until the deadline."""
        return min(self.stop.seconds_left, 1e6)

    @property
    def proven(self) -> bool:
        """Whether the plan meets the bound."""
        return self.value == self.bound

    @property
    def over(self) -> bool:
        """Whether the search for a better plan or bound has ended."""
        return self.proven or self.stop()

    def offer_plan(self, routes: Routes) -> None:
        """Keep valid routes if they serve more than the best so far."""
        value = value_of(self.graph, routes)
        with self._lock:
            if value > self.value:
                self.routes, self.value = routes, value
                self._moved()

    def offer_tie(self, routes: Routes, goal: Goal) -> None:
        """Keep valid routes of the best value so far if the goal prefers them."""
        if value_of(self.graph, routes) == self.value and goal.cost(self.graph, routes) < goal.cost(
            self.graph, self.routes
        ):
            self.routes = routes

    def offer_bound(self, bound: int, source: str) -> None:
        """Keep a proven bound if it is lower than the best so far, or the first to be worked out."""
        bound -= bound % self.grain
        with self._lock:
            if bound < self.bound or (bound == self.bound and self.bound_by == "all requests"):
                self.bound, self.bound_by = bound, source
                self._moved()

    def _moved(self) -> None:
        if self.value > self.bound:
            raise AssertionError(f"the {self.bound_by} bound of {self.bound} lies under a plan worth {self.value}")
        if self._on_progress:
            self._on_progress(self.value, self.bound)


def value_of(graph: ActionGraph, routes: Routes) -> int:
    """Add up the priorities that routes serve."""
    return int(graph.nodes["priority"][[node for route in routes for node in route]].sum())


def stoppable(work: Callable[[], Result], halt: Callable[[], object], stop: Callable[[], bool]) -> Result:
    """Run a native solver in a thread, and `halt` it once `stop` says so. It still hands back what it has."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not (future.done() or stop()):
                wait([future], timeout=0.02)
        finally:
            # A solver that has yet to begin does not hear the first call.
            while not future.done():
                halt()
                wait([future], timeout=0.02)
        return future.result()


def _grain(graph: ActionGraph) -> int:
    cars, needs = np.split(graph.nodes["priority"], [graph.pickups])
    if not (len(cars) and len(needs)):
        return 1
    return int(np.gcd.reduce(np.concatenate([cars + needs[0], needs + cars[0]])))
