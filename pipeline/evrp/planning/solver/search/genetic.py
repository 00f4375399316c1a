"""A genetic search: two plans are crossed, and a short run of ruin and recreate improves their child.

Where the crew can serve few requests, one run soon settles on which districts to visit at which hours, and cannot
change that. Children mix those choices. They are born in fixed broods, so the threads do not affect the result.
"""

import time
from collections.abc import Iterator

import numpy as np

from evrp.planning.actions.graph import Routes, worker_classes
from evrp.planning.solver.search.anneal import Stage
from evrp.planning.solver.search.annealer import Annealer
from evrp.planning.solver.search.chains import Cooling
from evrp.planning.solver.search.crossover import Parent, as_parent, cross
from evrp.planning.solver.search.recreate import new_workspace, recreate
from evrp.planning.solver.search.state import read_routes

_COOLING = Cooling((7.0, 1.7), (1.0, 1.0), 16.0, recreating=True, prize_quantile=0.5)
_STEPS_A_MOVE, _FOUNDERS_EFFORT, _BROOD = 200, 3, 16
_FEWEST_CHILDREN, _MOST_MOVES = 200, 300
"""Past these, one long run takes its place. A brood of larger plans would also keep Ctrl-C waiting."""
_MEMBERS, _NICHE = 0.7, 0.5
"""The population, for each square root of the children; and the share of their rides in which two plans must differ
to both survive. That falls to none by the end."""


def count_children(routes: Routes, steps: int) -> int:
    """Tell how many children like this plan the steps would allow, or 0 if the genetic search does not suit it."""
    moves = 1 + sum(map(len, routes)) // 2
    children = steps // (_STEPS_A_MOVE * moves)
    return children * (children >= _FEWEST_CHILDREN and moves <= _MOST_MOVES)


def evolve(annealer: Annealer, steps: int, children: int, seconds: float) -> Iterator[Routes]:
    """Share the steps among this many children, and yield the best plan after each brood."""
    graph, size, teams = annealer.graph, int(_MEMBERS * children**0.5), np.zeros(len(annealer.graph.shifts), np.int64)
    for number, workers in enumerate(worker_classes(graph)):
        teams[workers] = number
    chains = annealer.new_chains([[] for _ in teams], _COOLING, steps, _BROOD)
    works, weights = [new_workspace(chain.state) for chain in chains], chains[0].weights(1.0)
    first, last = np.multiply(_COOLING.temperature, chains[0].context.move_steps)
    began, random = time.perf_counter(), np.random.default_rng(chains[0].state.random)
    members, born, done = list[Parent](), 0, 0.0
    nothing = as_parent(graph, chains[0].state, chains[0].record)

    def child(slot: int, one: Parent, other: Parent) -> Parent:
        state, record, effort = chains[slot].state, chains[slot].record, _FOUNDERS_EFFORT if one is nothing else 1
        record.score[0] = -1
        cross(graph, state, one, other, teams.copy())
        stage = Stage(weights, first, effort * steps // children)
        recreate(graph, state, annealer.neighbours, works[slot], record, stage, last)
        return as_parent(graph, state, record)

    while done < 1:
        # The clock takes over only when the children would not be born in time.
        born, done = born + _BROOD, max(born / children, (time.perf_counter() - began) / max(seconds, 1e-9))
        fitter = random.integers(size, size=(2, _BROOD)).min(axis=0)
        couples = random.permuted([fitter, random.integers(size, size=_BROOD)], axis=0)
        parents = ([members[place] if len(members) == size else nothing for place in side] for side in couples)
        for new in annealer.threads.map(child, range(_BROOD), *parents):
            _admit(members, new, size, _NICHE * max(1 - done, 0))
        if members[0].value > 0:
            yield read_routes(members[0].nodes, members[0].sizes)


def _admit(members: list[Parent], new: Parent, size: int, niche: float) -> None:
    """Let a child take the place of the worst member like it, or else of the worst of all. The best come first."""
    if len(members) < size:
        members.append(new)
    elif members[-1].value <= new.value:
        served = np.flatnonzero(new.following >= 0)
        unlike = (np.array([member.following for member in members])[:, served] != new.following[served]).sum(axis=1)
        rivals = np.flatnonzero(unlike <= niche * len(served)).tolist() or [size - 1]
        if members[rivals[0]].value <= new.value:
            members[rivals[-1]] = new
    members.sort(key=lambda member: -member.value)
