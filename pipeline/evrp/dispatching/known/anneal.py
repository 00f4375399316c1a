"""Annealing a crew's orders on the simulation itself.

The day is saved at marks along the way. A change is played from the last mark that it leaves untouched, and only until
it has clearly lost, or the street is as it was.
"""

from typing import NamedTuple

from evrp.common.compiled import Floats, Ints, RandomState, Records, allowance, called, compiled, inner, int64
from evrp.dispatching.known.edits import Change, Choices, copy_change, copy_route, propose
from evrp.simulation.engine import call_out, simulate
from evrp.simulation.environment import Environment
from evrp.simulation.state import NONE, Log, Schedule, SimulationState


class Prices(NamedTuple):
    """What things cost, in trips."""

    second: float
    move: float
    skip: float
    hope: float
    """How far behind a change may fall on the way, and still be played on."""


class Chain(NamedTuple):
    """One thread's search."""

    schedule: Schedule
    draft: Schedule
    best: Schedule
    best_cost: Floats
    state: SimulationState
    log: Log
    no_log: Log
    marks: Ints
    """The keys at which the day is saved. The last is the day's end."""
    saved: Ints
    """The state before the crew is called out, and then at each mark."""
    costs: Floats
    read: Ints
    """By mark and worker, the last move that the worker has looked at."""
    random: RandomState


@inner
def _cost(state: SimulationState, prices: Prices) -> float:
    tally = state.tally[0]
    spent = prices.second * tally["busy"] + prices.move * tally["moves"] + prices.skip * tally["skipped"]
    return float(spent - tally["served"])


@called
def _rewind(env: Environment, shifts: Records, chain: Chain, schedule: Schedule, mark: int) -> None:
    """Go back to just before the stretch that ends at `mark`."""
    buffer, row = chain.state.buffer, chain.saved[mark]
    for cell in range(len(buffer) if env.batteries else chain.state.counted):
        buffer[cell] = row[cell]
    if not mark:
        call_out(env, shifts, schedule, chain.state)


@called
def _record(
    env: Environment, events: Records, shifts: Records, chain: Chain, choices: Choices, prices: Prices, first: int
) -> None:
    """Play the chain's orders from a mark on, saving each later one."""
    state = chain.state
    _rewind(env, shifts, chain, chain.schedule, first)
    for mark in range(first, len(chain.marks)):
        simulate(env, events, shifts, chain.schedule, state, chain.log, chain.marks[mark])
        row, chain.costs[mark] = chain.saved[mark + 1], _cost(state, prices)
        for cell in range(len(row) if env.batteries else state.counted):
            row[cell] = state.buffer[cell]
        for worker in range(len(shifts)):
            chain.read[mark, worker] = state.workers[worker]["move"] - (state.workers[worker]["car"] != NONE)
    for worker in range(len(shifts)):
        for place in range(chain.schedule.sizes[worker]):
            choices.times[worker, place] = chain.log.moves[worker, place]["time"]
    if chain.costs[-1] < chain.best_cost[0]:
        chain.best_cost[0] = chain.costs[-1]
        for worker in range(len(shifts)):
            copy_route(chain.schedule, chain.best, worker, 0)


@inner
def _first_touched(chain: Chain, change: Change) -> int:
    mark = 0
    while chain.read[mark, change.worker] < change.place and (
        change.other == NONE or chain.read[mark, change.other] < change.other_place
    ):
        mark += 1
    return mark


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
def anneal(
    env: Environment,
    events: Records,
    shifts: Records,
    chain: Chain,
    choices: Choices,
    prices: Prices,
    temperature: float,
    steps: int,
) -> None:
    """Take `steps` steps at one temperature."""
    for worker in range(len(shifts)):
        copy_route(chain.schedule, chain.draft, worker, 0)
    _record(env, events, shifts, chain, choices, prices, int64(0))
    for _ in range(steps):
        change = propose(shifts, chain.schedule, chain.draft, choices, chain.random)
        if change.worker == NONE or _is_idle(chain.schedule, chain.draft, change):
            continue
        first, allowed = _first_touched(chain, change), temperature * allowance(chain.random)
        _rewind(env, shifts, chain, chain.draft, first)
        added = 0.0
        for mark in range(first, len(chain.marks)):
            simulate(env, events, shifts, chain.draft, chain.state, chain.no_log, chain.marks[mark])
            added = _cost(chain.state, prices) - chain.costs[mark]
            if added > allowed + prices.hope:
                break
        if added <= allowed:
            copy_change(chain.draft, chain.schedule, change)
            _record(env, events, shifts, chain, choices, prices, first)
        else:
            copy_change(chain.schedule, chain.draft, change)
