"""Simulated annealing of a crew's schedule, scored by the simulation itself.

The day is saved at checkpoints. A change is simulated from the last checkpoint that it leaves untouched, and only
until it has clearly lost.
"""

from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Floats, Ints, Records, allowance, called, compiled, inner, int64
from evrp.dispatching.known.operators import Change, Neighbourhood, copy_change, propose
from evrp.simulation.engine import Crew, call_out, simulate
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, Log, Schedule, SimulationState, copy_route

_RUSH_COST = 100
"""A plan that breaks the buffer is no plan, so this is more than any one change gains."""


class Costs(NamedTuple):
    """What the search charges, in trips."""

    second: float
    move: float
    skip: float
    cutoff: float
    """How far behind a change may fall on the way before it is given up."""


class Chain(NamedTuple):
    """One thread's search."""

    env: Environment
    events: Records
    near: Neighbourhood
    schedule: Schedule
    draft: Schedule
    best: Schedule
    best_cost: Floats
    state: SimulationState
    log: Log
    no_log: Log
    checkpoints: Ints
    """The keys at which the day is saved. The last is the day's end."""
    saved: Ints
    """The state before the crew is called out, and then at each checkpoint."""
    costs: Floats
    read: Ints
    """By checkpoint and worker, the last move that the worker has looked at."""


def cost_of(tally: np.void, costs: Costs) -> float:
    """Give what the search minimises."""
    spent = costs.second * tally["busy"] + costs.move * tally["moves"] + costs.skip * tally["skipped"]
    return float(spent + _RUSH_COST * tally["rushed"] - tally["served"])


_cost = inner(cost_of)


@called
def _rewind(chain: Chain, schedule: Schedule, checkpoint: int) -> None:
    """Go back to just before the stretch that ends at a checkpoint."""
    buffer, row = chain.state.buffer, chain.saved[checkpoint]
    for cell in range(len(buffer) if chain.env.batteries else chain.state.counted):
        buffer[cell] = row[cell]
    if not checkpoint:
        call_out(chain.env, chain.near.shifts, schedule, chain.state)


@called
def _record(chain: Chain, costs: Costs, first: int) -> None:
    """Simulate the chain's schedule from a checkpoint on, saving each later one."""
    state, shifts = chain.state, chain.near.shifts
    _rewind(chain, chain.schedule, first)
    for checkpoint in range(first, len(chain.checkpoints)):
        simulate(chain.env, chain.events, Crew(shifts, chain.schedule), state, chain.log, chain.checkpoints[checkpoint])
        row, chain.costs[checkpoint] = chain.saved[checkpoint + 1], _cost(state.tally[0], costs)
        for cell in range(len(row) if chain.env.batteries else state.counted):
            row[cell] = state.buffer[cell]
        for worker in range(len(shifts)):
            chain.read[checkpoint, worker] = state.workers[worker]["move"] - (state.workers[worker]["car"] != NONE)
    for worker in range(len(shifts)):
        for place in range(chain.schedule.sizes[worker]):
            chain.near.times[worker, place] = chain.log.moves[worker, place]["time"]
    if chain.costs[-1] < chain.best_cost[0]:
        chain.best_cost[0] = chain.costs[-1]
        for worker in range(len(shifts)):
            copy_route(chain.schedule, chain.best, worker, 0)


@inner
def _first_touched(chain: Chain, change: Change) -> int:
    checkpoint = 0
    while chain.read[checkpoint, change.worker] < change.place and (
        change.other == NONE or chain.read[checkpoint, change.other] < change.other_place
    ):
        checkpoint += 1
    return checkpoint


@inner
def _is_idle(schedule: Schedule, draft: Schedule, change: Change) -> bool:
    """Tell whether a change left everything as it was."""
    worker = change.worker
    if change.other != NONE or schedule.sizes[worker] != draft.sizes[worker]:
        return False
    for place in range(change.place, schedule.sizes[worker]):
        old, new = schedule.moves[worker, place], draft.moves[worker, place]
        if old["origin"] != new["origin"] or old["to"] != new["to"]:
            return False
        if old["not_before"] != new["not_before"] or old["emptiest"] != new["emptiest"]:
            return False
    return True


@compiled
def anneal(chain: Chain, costs: Costs, temperature: float, steps: int) -> None:
    """Take `steps` steps at one temperature."""
    env, shifts, state = chain.env, chain.near.shifts, chain.state
    for worker in range(len(shifts)):
        copy_route(chain.schedule, chain.draft, worker, 0)
    _record(chain, costs, int64(0))
    for _ in range(steps):
        change = propose(chain.near, chain.schedule, chain.draft)
        if change.worker == NONE or _is_idle(chain.schedule, chain.draft, change):
            continue
        first, allowed = _first_touched(chain, change), temperature * allowance(chain.near.random)
        _rewind(chain, chain.draft, first)
        added = 0.0
        for checkpoint in range(first, len(chain.checkpoints)):
            simulate(env, chain.events, Crew(shifts, chain.draft), state, chain.no_log, chain.checkpoints[checkpoint])
            added = _cost(state.tally[0], costs) - chain.costs[checkpoint]
            if added > allowed + costs.cutoff:
                break
        if added <= allowed:
            copy_change(chain.draft, chain.schedule, change)
            _record(chain, costs, first)
        else:
            copy_change(chain.schedule, chain.draft, change)
