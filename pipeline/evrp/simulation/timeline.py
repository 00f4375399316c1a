"""The order in which things happen.

Each event has one integer key. Within a second, arrivals come first, in the order in which they left; then moves, in
the order in which they were called; then trips, in the order of their table.
"""

import numpy as np

from evrp.common.compiled import Ints, Records, compiled, inner

ARRIVAL, MOVE, DEPARTURE, RELEASE = range(4)
NEVER = np.iinfo(np.int64).max
"""The key of the event that closes a timeline, and of a worker who has nothing left to do."""
SECOND = 1 << 42
"""The difference between the first keys of two seconds in a row."""
_LAST_S = (1 << 20) - 1

# `slot` is where the state remembers which car is on this trip. A car that was under way at the start has no `trip`.
# Unsigned indexes spare compiled code the test for counting from the end.
EVENT = np.dtype(
    list(
        zip(
            ("key", "drain", "origin", "to", "kind", "slot", "trip"),
            ("i8", "i8", "u2", "u2", "u4", "u4", "i4"),
            strict=True,
        )
    )
)


@inner
def key_of(time: int, kind: int, left: int, order: int) -> int:
    """Put together a key. `left` is when an arriving car set off."""
    return (min(time, _LAST_S) << 42) | (kind << 40) | (left << 20) | order


@inner
def time_of(key: int) -> int:
    """Take the second out of a key."""
    return key >> 42


def second_of(key: int) -> int:
    """Take the second out of a key, from Python."""
    return int(key) >> 42


def before_trips(time: int) -> int:
    """Give the key that parts a second's arrivals and moves from its departures."""
    return (min(int(time), _LAST_S) << 42) | (DEPARTURE << 40)


def timeline(trips: Records, cars: Records, start_s: int) -> Records:
    """List what happens whatever the crew does: trips leave and arrive, and cars that are under way or booked."""
    pending = np.flatnonzero((cars["arrives"] > start_s) | (cars["booked"] > 0))
    events = np.empty(2 * len(trips) + len(pending) + 1, EVENT)
    _spell_out(trips, cars, pending, events)
    # Rows of plain integers are moved many times quicker than records.
    rows = events.view(np.int64).reshape(len(events), -1)
    events = rows[np.argsort(rows[:, 0], kind="stable")].view(EVENT)[:, 0]
    _assign_slots(events, len(pending), np.empty(len(trips), np.int64), np.empty(len(events), np.int64))
    return events


@inner
def _put(event: np.void, key: int, kind: int, ends: tuple[int, int], drain: int, trip: int) -> None:
    event["key"], event["kind"], event["origin"], event["to"] = key, kind, ends[0], ends[1]
    event["drain"], event["trip"], event["slot"] = drain, trip, 0


@compiled
def _spell_out(trips: Records, cars: Records, pending: Ints, events: Records) -> None:
    for number in range(len(trips)):
        trip, order = trips[number], (1 << 19) + 2 * number
        leaves = key_of(trip["depart"], DEPARTURE, 0, order)
        parks = max(key_of(trip["arrive"], ARRIVAL, trip["depart"], order), leaves + 1)
        _put(events[2 * number], leaves, DEPARTURE, (trip["origin"], trip["to"]), trip["drain"], number)
        _put(events[2 * number + 1], parks, ARRIVAL, (trip["origin"], trip["to"]), 0, number)
    for slot in range(len(pending)):
        car, event = cars[pending[slot]], events[2 * len(trips) + slot]
        key = key_of(car["arrives"], ARRIVAL, 0, slot)
        _put(event, key, RELEASE if car["booked"] else ARRIVAL, (car["station"], car["station"]), 0, -1)
        event["slot"] = slot
    _put(events[len(events) - 1], NEVER, RELEASE, (0, 0), 0, -1)


@compiled
def _assign_slots(events: Records, used: int, slot_of: Ints, free: Ints) -> None:
    """Reuse the slots of finished trips, which keeps the state small enough to copy often."""
    spare = 0
    for number in range(len(events)):
        event = events[number]
        if event["kind"] == DEPARTURE:
            if not spare:
                free[0], spare, used = used, 1, used + 1
            spare -= 1
            event["slot"] = slot_of[event["trip"]] = free[spare]
        elif event["trip"] >= 0:
            event["slot"] = free[spare] = slot_of[event["trip"]]
            spare += 1
