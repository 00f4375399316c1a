"""Annealing a crew's orders on the simulation itself.

The day is saved at marks along the way. A change is played from the last mark that it leaves untouched, and only until
it has clearly lost, or the street is as it was.
"""

from typing import NamedTuple

from evrp.common.compiled import Floats, Ints, RandomState, Records, allowance, called, compiled, inner, int64
from evrp.dispatching.known.edits import Change, Choices, copy_change, copy_route, propose
from evrp.simulation.engine import call_out, play
from evrp.simulation.environment import Street
from evrp.simulation.state import NONE, Log, Orders, State


class Prices(NamedTuple):
    """What things cost, in trips."""

    second: float
    move: float
    skip: float
    hope: float
    """How far behind a change may fall on the way, and still be played on."""


class Chain(NamedTuple):
    """One thread's search."""

    orders: Orders
    draft: Orders
    best: Orders
    best_cost: Floats
    state: State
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
def _cost(state: State, prices: Prices) -> float:
    tally = state.tally[0]
    spent = prices.second * tally["busy"] + prices.move * tally["moves"] + prices.skip * tally["skipped"]
    return float(spent - tally["served"])


@called
def _rewind(street: Street, shifts: Records, chain: Chain, orders: Orders, mark: int) -> None:
    """Go back to just before the stretch that ends at `mark`."""
    buffer, row = chain.state.buffer, chain.saved[mark]
    for cell in range(len(buffer) if street.batteries else chain.state.counted):
        buffer[cell] = row[cell]
    if not mark:
        call_out(street, shifts, orders, chain.state)


@called
def _record(
    street: Street, events: Records, shifts: Records, chain: Chain, choices: Choices, prices: Prices, first: int
) -> None:
    """Play the chain's orders from a mark on, saving each later one."""
    state = chain.state
    _rewind(street, shifts, chain, chain.orders, first)
    for mark in range(first, len(chain.marks)):
        play(street, events, shifts, chain.orders, state, chain.log, chain.marks[mark])
        row, chain.costs[mark] = chain.saved[mark + 1], _cost(state, prices)
        for cell in range(len(row) if street.batteries else state.counted):
            row[cell] = state.buffer[cell]
        for worker in range(len(shifts)):
            chain.read[mark, worker] = state.workers[worker]["move"] - (state.workers[worker]["car"] != NONE)
    for worker in range(len(shifts)):
        for place in range(chain.orders.sizes[worker]):
            choices.times[worker, place] = chain.log.moves[worker, place]["time"]
    if chain.costs[-1] < chain.best_cost[0]:
        chain.best_cost[0] = chain.costs[-1]
        for worker in range(len(shifts)):
            copy_route(chain.orders, chain.best, worker, 0)


@inner
def _first_touched(chain: Chain, change: Change) -> int:
    mark = 0
    while chain.read[mark, change.worker] < change.place and (
        change.other == NONE or chain.read[mark, change.other] < change.other_place
    ):
        mark += 1
    return mark


@inner
def _is_idle(orders: Orders, draft: Orders, change: Change) -> bool:
    """Tell whether a change left everything as it was."""
    worker = change.worker
    if change.other != NONE or orders.sizes[worker] != draft.sizes[worker]:
        return False
    for place in range(change.place, orders.sizes[worker]):
        old, new = orders.moves[worker, place], draft.moves[worker, place]
        if old["origin"] != new["origin"] or old["to"] != new["to"]:
            return False
        if old["not_before"] != new["not_before"] or old["emptiest"] != new["emptiest"]:
            return False
    return True


@compiled
def anneal(
    street: Street,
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
        copy_route(chain.orders, chain.draft, worker, 0)
    _record(street, events, shifts, chain, choices, prices, int64(0))
    for _ in range(steps):
        change = propose(shifts, chain.orders, chain.draft, choices, chain.random)
        if change.worker == NONE or _is_idle(chain.orders, chain.draft, change):
            continue
        first, allowed = _first_touched(chain, change), temperature * allowance(chain.random)
        _rewind(street, shifts, chain, chain.draft, first)
        added = 0.0
        for mark in range(first, len(chain.marks)):
            play(street, events, shifts, chain.draft, chain.state, chain.no_log, chain.marks[mark])
            added = _cost(chain.state, prices) - chain.costs[mark]
            if added > allowed + prices.hope:
                break
        if added <= allowed:
            copy_change(chain.draft, chain.orders, change)
            _record(street, events, shifts, chain, choices, prices, first)
        else:
            copy_change(chain.orders, chain.draft, change)
