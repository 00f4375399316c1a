"""The matching bound: the best that an unlimited crew could do.

A pair's value is the sum of two priorities. The sets of needs that can all be given a car form a matroid, so taking
needs greedily by priority gives the best set; the same holds for cars; and by the theorem of Mendelsohn and Dulmage one
matching covers both sets.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import compiled, inner
from evrp.planning.actions.graph import ActionGraph, Ints

_CELLS_A_CALL = 20_000_000
"""About how much work is done between two looks at the clock."""
_FREE = -1


class Matching(NamedTuple):
    """Disjoint compatible pairs, and a bound on the value of any such set. If time ran out, neither is the best."""

    pickup: Ints
    delivery: Ints
    bound: int


class _Search(NamedTuple):
    """Rows are matched one by one to columns."""

    fits: NDArray[np.bool_]
    drive: Ints
    row_sites: Ints
    column_sites: Ints
    row_of: Ints
    column_of: Ints
    reached_from: Ints
    queue: Ints
    open_columns: Ints
    """The columns that no failed search has reached, since no later one can get further from those."""
    open_count: Ints


def best_matching(graph: ActionGraph, fits: NDArray[np.bool_], stop: Callable[[], bool] = lambda: False) -> Matching:
    """Match needs with cars, by priority and with short drives."""
    cars, needs, drive = graph.nodes[: graph.pickups], graph.nodes[graph.pickups :], graph.legs["drive"]
    order = np.lexsort((needs["empty_at"], -needs["priority"]))
    car_of, bound = _match(fits.T, drive.T, needs, cars, order, stop)
    served = np.flatnonzero(car_of != _FREE)
    if len(np.unique(cars["priority"])) > 1 or stop():
        bound += _match(fits, drive, cars, needs, np.argsort(-cars["priority"], kind="stable"), stop)[1]
    else:
        bound += int(cars["priority"][: len(served)].sum())
    return Matching(car_of[served], served + graph.pickups, bound)


def _match(
    fits: NDArray[np.bool_],
    drive: Ints,
    rows: NDArray[np.void],
    columns: NDArray[np.void],
    order: Ints,
    stop: Callable[[], bool],
) -> tuple[Ints, int]:
    """Give each row's column, and the most that the rows' priorities can add up to."""
    count, width = fits.shape
    search = _Search(
        fits=np.array(fits, order="C"),
        drive=np.array(drive, order="C"),
        row_sites=np.array(rows["site"]),
        column_sites=np.array(columns["site"]),
        row_of=np.full(width, _FREE),
        column_of=np.full(count, _FREE),
        reached_from=np.zeros(width, np.int64),
        queue=np.zeros(count, np.int64),
        open_columns=np.arange(width),
        open_count=np.array([width]),
    )
    done = 0
    while done < count and not (done and stop()):
        done += _extend(search, order[done:])
    return search.column_of, int(
        rows["priority"][search.column_of != _FREE].sum() + rows["priority"][order[done:]].sum()
    )


@inner
def _nearest_free(search: _Search, row: int) -> int:
    best, least, drives = _FREE, 0, search.drive[search.row_sites[row]]
    for column in range(len(search.row_of)):
        free = search.fits[row, column] and search.row_of[column] == _FREE
        if free and (best == _FREE or drives[search.column_sites[column]] < least):
            best, least = column, drives[search.column_sites[column]]
    return best


@inner
def _find_path(search: _Search, row: int) -> tuple[int, int]:
    """Search breadth first for a free column. Give it or `_FREE`, and the cells looked at."""
    columns, unseen, head, tail, work = search.open_columns, search.open_count[0], 0, 1, 0
    search.queue[0] = row
    while head < tail:
        at, head, work = search.queue[head], head + 1, work + unseen
        for place in range(unseen - 1, -1, -1):
            column = columns[place]
            if search.fits[at, column]:
                search.reached_from[column], unseen = at, unseen - 1
                columns[place], columns[unseen] = columns[unseen], column
                if search.row_of[column] == _FREE:
                    return column, work
                search.queue[tail], tail = search.row_of[column], tail + 1
    search.open_count[0] = unseen
    return _FREE, work


@compiled
def _extend(search: _Search, rows: Ints) -> int:
    """Match rows in order until a share of work is done, and give how many were tried."""
    work = 0
    for number in range(len(rows)):
        column = _nearest_free(search, rows[number])
        work += len(search.row_of)
        if column == _FREE:
            column, cells = _find_path(search, rows[number])
            work += cells
        else:
            search.reached_from[column] = rows[number]
        while column != _FREE:
            row = search.reached_from[column]
            search.row_of[column], search.column_of[row], column = row, column, search.column_of[row]
        if work > _CELLS_A_CALL:
            return number + 1
    return len(rows)
