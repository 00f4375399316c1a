"""The assignment bound: each node goes on to one other, or to itself if it is left out. Loops are not ruled out.

This is the Hungarian method, begun from an earlier answer. That answer's prices still hold when costs have only risen.
"""

from typing import NamedTuple

from evrp.common.compiled import Ints, called

BARRED = 1 << 60
"""The cost of an arc that cannot be used."""
FREE = -1
ROW_PRICE, COLUMN_PRICE, ROW_OF = range(3)
"""The three lines of an answer."""


class Assignment(NamedTuple):
    """Costs by row and column, the rows and the columns that take part, and work space."""

    costs: Ints
    rows: Ints
    columns: Ints
    distance: Ints
    before: Ints
    order: Ints


@called
def _assign_row(task: Assignment, size: int, answer: Ints, new_row: int, room: int) -> int:
    """Give a row a column along the cheapest path. Give how far that raises the bound, which may stop past `room`."""
    row_price, column_price, row_of = answer[ROW_PRICE], answer[COLUMN_PRICE], answer[ROW_OF]
    for place in range(size):
        task.order[place], task.distance[task.columns[place]] = task.columns[place], BARRED
    row, reached, rise, settled = new_row, FREE, 0, 0
    while row != FREE:
        nearest, least, so_far = settled, BARRED, rise - row_price[row]
        for place in range(settled, size):
            column = task.order[place]
            distance = so_far + task.costs[row, column] - column_price[column]
            if distance < task.distance[column]:
                task.distance[column], task.before[column] = distance, reached
            if task.distance[column] < least:
                nearest, least = place, task.distance[column]
        if least > room:
            return least
        reached, rise = task.order[nearest], least
        task.order[nearest], task.order[settled] = task.order[settled], reached
        row, settled = row_of[reached], settled + 1
    row_price[new_row] += rise
    for column in task.order[: settled - 1]:
        row_price[row_of[column]] += rise - task.distance[column]
        column_price[column] -= rise - task.distance[column]
    while reached != FREE:
        previous = task.before[reached]
        row_of[reached], reached = new_row if previous == FREE else row_of[previous], previous
    return rise


@called
def room_under(task: Assignment, size: int, answer: Ints, limit: int) -> int:
    """Mend an answer for at most 63 rows. Give how far the least cost is under `limit`, or less than 0."""
    waiting, room = 0, limit
    for row in task.rows[:size]:
        waiting, room = waiting | 1 << row, room - answer[ROW_PRICE, row]
    for column in task.columns[:size]:
        row, room = answer[ROW_OF, column], room - answer[COLUMN_PRICE, column]
        if row != FREE and waiting >> row & 1 and task.costs[row, column] < BARRED:
            waiting ^= 1 << row
        else:
            answer[ROW_OF, column] = FREE
    for row in task.rows[:size]:
        if waiting >> row & 1 and room >= 0:
            room -= _assign_row(task, size, answer, row, room)
    return room
