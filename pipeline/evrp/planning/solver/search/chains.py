"""One thread's run of the search: how its temperature and prices change from stage to stage."""

import copy
import math
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import random_state
from evrp.planning.actions.graph import ActionGraph
from evrp.planning.solver.goal import Goal
from evrp.planning.solver.search.anneal import Incumbent, Stage, anneal
from evrp.planning.solver.search.augment import augment, new_paths
from evrp.planning.solver.search.edits import Weights
from evrp.planning.solver.search.greedy import drop_move, mend
from evrp.planning.solver.search.neighbours import Neighbours
from evrp.planning.solver.search.recreate import new_workspace, recreate
from evrp.planning.solver.search.state import State

_AUGMENTATIONS, _STEPS_A_NODE_BETWEEN = 60, (40, 200)
"""How often a run looks for augmenting paths, if that leaves a fair number of steps in between."""
_FINAL_SQUEEZE = 0.85
_USUAL_EXCESS = 0.6
"""A route may be this many typical moves over its limits at first, before the price of that rises."""

# For an adaptive run. Sizes count in a typical move's travel, and rates are the factor over a hundredth of the run.
_TOLERANCE, _SHARE_LATE, _MOST_MEAN = (0.6, 0.1), 0.35, 3.0
"""The prize falls when more than this share of routes are past the tolerance, or their mean is this many times it."""
_PRIZE_RATE, _STRICTER, _MILDER, _STRICTEST = 1.06, 1.6, 1.3, 30.0
_REPAIR, _PATIENCE = 0.8, 0.012
"""When the repair begins, and how long it waits between drops, as shares of the run."""
_REPAIR_PRICE = 2.0
"""By the end, a move's length of excess costs at least this many prizes."""
_SURCHARGE, _DROP_PRICE, _ADDING_PRIZE, _REACH = 0.03, 30.0, 3.0, 5.2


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
    adaptive: bool = False
    """Whether to run an `AdaptiveChain`. Then `move_prize` is only the first, and temperatures count in prizes."""
    prize_quantile: float = 0.25
    """Which of the served moves, from the least valuable up, has the `move_prize`."""
    worker_price: float = 0.0
    discomfort: float = 0.0
    """The steps of travel that one of discomfort is worth."""


class Context(NamedTuple):
    """What the chains of one run share."""

    graph: ActionGraph
    neighbours: Neighbours
    goal: Goal
    cooling: Cooling
    steps: int
    move_steps: float
    move_value: float
    """The travel of a typical move, and the value of the one that has the `move_prize`."""


def _between(pair: tuple[float, float], done: float) -> float:
    return float(pair[0] * (pair[1] / pair[0]) ** done)


class Chain:
    """A run with a fixed prize. The price of excess rises while the routes are late, and steeply at the end."""

    fewest_stages = 12

    def __init__(self, context: Context, state: State) -> None:
        self.context, self.state = context, state
        self.record = Incumbent(
            state.nodes.copy(), state.routes["size"].copy(), np.array([-1, math.inf]), context.cooling.polishing
        )
        self._prize, self._unaugmented = context.cooling.move_prize, 0
        nodes = len(context.neighbours.usable)
        self._interval = np.clip(context.steps // _AUGMENTATIONS, *np.multiply(_STEPS_A_NODE_BETWEEN, nodes))

    def stage(self, done: float, steps: int) -> None:
        """Take the steps that bring the run to this share of its length."""
        context, state, routes = self.context, self.state, self.state.routes
        squeeze = 100 ** max(0.0, (done - _FINAL_SQUEEZE) / (1 - _FINAL_SQUEEZE))
        weights = self.weights(_between(context.cooling.excess_price, done) * squeeze)
        temperature = _between(context.cooling.temperature, done) * context.move_steps
        if context.cooling.recreating:
            stage = Stage(weights, temperature, steps)
            recreate(context.graph, state, context.neighbours, new_workspace(state), self.record, stage, temperature)
            return
        self._augment_in_turn(weights, self._prize, steps)
        self._anneal(weights, temperature, steps, last=done == 1)
        late = routes["excess"].mean() > _USUAL_EXCESS * context.move_steps * (1.1 - done)
        routes["strictness"] = np.clip(routes["strictness"] * (1.3 if late else 1 / 1.1), 1, 1e5)

    def twin(self, number: int) -> "Chain":
        """Copy the run as it stands, to go on with other random numbers."""
        twin = copy.deepcopy(self, {id(self.context): self.context})
        twin.state.random[:] = random_state(int(self.state.random[0]), number)
        return twin

    def weights(self, excess_price: float) -> Weights:
        """Give the weights at the present prize."""
        cooling, move_steps = self.context.cooling, self.context.move_steps
        tie = cooling.tie_weight * move_steps
        return Weights(
            value=self._prize * move_steps / self.context.move_value,
            excess=excess_price,
            unevenness=tie * (cooling.polishing and self.context.goal.balance),
            change=tie,
            worker=cooling.worker_price * move_steps,
            discomfort=cooling.discomfort,
        )

    def _augment_in_turn(self, weights: Weights, reach: float, steps: int) -> None:
        self._unaugmented += steps
        if self._unaugmented >= self._interval:
            self._augment(weights, reach, len(self.state.routes))
            self._unaugmented = 0

    def _augment(self, weights: Weights, reach: float, room: int) -> None:
        graph, neighbours = self.context.graph, self.context.neighbours
        if self.context.cooling.augmenting:
            augment(graph, self.state, neighbours, weights, new_paths(graph, reach * self.context.move_steps), room)

    def _anneal(self, weights: Weights, temperature: float, steps: int, *, last: bool) -> None:
        graph, neighbours = self.context.graph, self.context.neighbours
        anneal(graph, self.state, neighbours, self.record, Stage(weights, temperature, steps))
        if last:
            mend(graph, self.state)
            self._anneal(weights, temperature, 0, last=False)


class AdaptiveChain(Chain):
    """A run that keeps the routes just overfull: the prize follows how many are late, and each has a price of its own.

    Then it repairs them. While a route is late it drops a move now and then, and once all are valid it adds one. So
    the whole crew shares the time that a drop frees, where mending would take a move from every late route.
    """

    fewest_stages = 100
    _done, _changed_at, _was_valid = 0.0, _REPAIR + _PATIENCE, False

    def stage(self, done: float, steps: int) -> None:
        """Take the steps that bring the run to this share of its length."""
        cooling, move_steps, routes = self.context.cooling, self.context.move_steps, self.state.routes
        hundredths, self._done = 100 * (done - self._done), done
        cooled, repaired = min(1.0, done / _REPAIR), max(0.0, (done - _REPAIR) / (1 - _REPAIR))
        price = _between(cooling.excess_price, cooled)
        weights = self.weights(_between((price, max(price, _REPAIR_PRICE * self._prize)), repaired))
        if repaired:
            weights = weights._replace(surcharge=_SURCHARGE * move_steps * min(1.0, 4 * repaired))
            self._repair(weights, repaired)
        else:
            self._augment_in_turn(weights, min(self._prize, _REACH), steps)
        self._anneal(weights, _between(cooling.temperature, cooled) * self._prize * move_steps, steps, last=done == 1)
        tolerance = 0 if repaired else _between(_TOLERANCE, cooled) * move_steps
        late = routes["excess"] > tolerance
        factors = np.where(late, _STRICTER, 1 / _MILDER) ** hundredths
        routes["strictness"] = np.clip(routes["strictness"] * factors, 1, _STRICTEST)
        if not repaired:
            # Workers who stay at home say nothing of how full the routes are.
            strain = max(late.sum() / _SHARE_LATE, routes["excess"].sum() / (_MOST_MEAN * tolerance))
            self._prize *= _PRIZE_RATE ** (
                hundredths * max(-1.0, 1 - strain / max(1, np.count_nonzero(routes["size"])))
            )

    def _repair(self, weights: Weights, repaired: float) -> None:
        routes, recorded = self.state.routes, self.record.score[0]
        if recorded >= routes["value"].sum():
            self._augment(weights._replace(value=_ADDING_PRIZE * weights.value), _REACH, 1 + len(routes) // 25)
            self._changed_at, self._was_valid = self._done, True
        elif self._done > self._changed_at + _PATIENCE:
            self._changed_at = self._done
            # Until all routes have once been valid, haste grows as the run's end nears.
            haste = 0 if self._was_valid else repaired * np.count_nonzero(routes["excess"])
            for _ in range(1 + int(haste + routes["excess"].sum() / self.context.move_steps / 2)):
                if (lateness := routes["excess"] * routes["strictness"] * (routes["size"] > 0)).any():
                    drop_move(self.context.graph, self.state, int(lateness.argmax()), _DROP_PRICE)
