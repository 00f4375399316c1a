"""What to expect of a day, and futures drawn from that."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats, Ints, Records
from evrp.common.errors import InputError
from evrp.model.fleet import UNKNOWN, Trips
from evrp.model.operations import Operations
from evrp.simulation.environment import TRIP, Environment, compile_trips

HOUR_S = 3600
_JITTER_S = 300
"""A past trip stands for one that leaves up to this much earlier or later."""
_MOST_DAYS = 40
_FEWEST_TO_COMPARE, _SAME_WITHIN = 4, 3
"""Two kinds of day are pooled if each has this many days, and their means lie within this many squared errors."""
_SAME_WEEKDAY = 2
"""How many other days a past day counts for if it is the same day of the week."""


class Forecast(NamedTuple):
    """The `certain` trips, and a pool of `likely` ones.

    Each likely trip happens a Poisson number of times with mean `rate`, within `spread_s` of its time.
    """

    certain: Records
    likely: Records
    rate: Floats
    spread_s: Floats

    def draw(self, random: np.random.Generator, start_s: int) -> Records:
        """Draw one future from `start_s` on: the certain trips, and then the likely ones in a random order."""
        trips = self._jittered(
            random, random.permutation(np.repeat(np.arange(len(self.rate)), random.poisson(self.rate)))
        )
        return np.concatenate([self.certain, trips[trips["depart"] >= start_s]])

    def draw_evenly(self, random: np.random.Generator, count: int) -> list[Records]:
        """Draw futures that together hold each likely trip as often as expected, which makes their mean steadier."""
        times = np.floor(self.rate * count + random.random(len(self.rate))).astype(np.int64)
        chosen = random.permutation(np.repeat(np.arange(len(self.rate)), times))
        ends = random.multinomial(len(chosen), np.full(count, 1 / count)).cumsum()[:-1]
        return [np.concatenate([self.certain, trips]) for trips in np.split(self._jittered(random, chosen), ends)]

    def _jittered(self, random: np.random.Generator, chosen: Ints) -> Records:
        shift = np.floor(self.spread_s[chosen] * random.uniform(-1, 1, len(chosen))).astype(np.int64)
        trips = np.take(self.likely, chosen)
        trips["depart"] += shift
        trips["arrive"] += shift
        return trips

    def between(self, from_s: int, until_s: int) -> "Forecast":
        """Keep the trips that may leave between two times."""
        depart_s = self.likely["depart"]
        kept = (depart_s + self.spread_s >= from_s) & (depart_s - self.spread_s < until_s)
        return Forecast(self.certain, self.likely[kept], self.rate[kept], self.spread_s[kept])

    def as_it_was(self, random: np.random.Generator, start_s: int) -> Records:
        """Give the trips of a forecast from one day as they happened, but for those that bookings stand in for."""
        logged = self.spread_s == _JITTER_S
        trips = self.likely[logged & (random.random(len(self.rate)) < self.rate)]
        drawn = self._replace(rate=self.rate * ~logged).draw(random, start_s)
        return np.concatenate([drawn, trips[trips["depart"] >= start_s]])

    def pool(self) -> tuple[Records, Floats]:
        """Give all trips, and how often each is expected."""
        return np.concatenate([self.certain, self.likely]), np.append(np.ones(len(self.certain)), self.rate)


def kind_of(day: dt.date) -> str:
    """Tell which days are like this one."""
    return "weekday" if day.weekday() < 5 else "weekend day"


def like_days(operations: Operations) -> list[dt.date]:
    """List the latest days of the history that are before the day, and of its kind."""
    day, logged = operations.calendar.day, sorted(operations.history)
    found = [past for past in logged if day is None or (past < day and kind_of(past) == kind_of(day))]
    if logged and not found and day:
        raise InputError(
            f"the history runs from {logged[0]} to {logged[-1]}, and has no {kind_of(day)} before {day}, a "
            f"{day:%A}; give a history with a day like it, or another --day"
        )
    return found[-_MOST_DAYS:]


def forecast(
    operations: Operations, env: Environment, days: Sequence[dt.date], booked: Records | None = None
) -> Forecast:
    """Expect the mean of the given days, and the origin-destination table, beside the `booked` trips.

    A log holds the trips that were booked too, so each booking takes the place of one from its station in its hour.
    """
    certain = np.zeros(0, TRIP) if booked is None else booked
    past = compile_trips(operations, env, Trips.join([operations.history[day] for day in days]))
    today = operations.calendar.day
    weights = np.array([_SAME_WEEKDAY if today and day.weekday() == today.weekday() else 1 for day in days], float)
    rate = np.repeat(weights / weights.sum(), [len(operations.history[day]) for day in days])
    cells, booked_cells = (trips["depart"] // HOUR_S * len(env.spaces) + trips["origin"] for trips in (past, certain))
    size = int(cells.max(initial=0)) + 1
    rate *= np.maximum(0, 1 - np.bincount(booked_cells, minlength=size)[cells] / np.bincount(cells, rate)[cells])
    flows, site = operations.flows, operations.distances.index
    hourly = Trips(
        np.full(len(flows), "", object),
        np.array([site[flow.origin] for flow in flows], np.int64),
        np.array([site[flow.destination] for flow in flows], np.int64),
        np.array([flow.hour * HOUR_S + HOUR_S // 2 for flow in flows], np.int64),
        np.full(len(flows), UNKNOWN, np.int64),
        np.array([flow.km for flow in flows], np.float64),
    )
    return Forecast(
        certain,
        np.concatenate([past, compile_trips(operations, env, hourly)]),
        np.append(rate, [flow.trips for flow in flows]),
        np.repeat([_JITTER_S, HOUR_S / 2], [len(past), len(flows)]),
    )


class Forecaster(Protocol):
    """Whatever tells a dispatcher what to expect. A `Forecast` is one, for a single day with nothing after it."""

    def between(self, from_s: int, until_s: int) -> Forecast:
        """Give the trips to expect between two times."""


def first_date(operations: Operations) -> dt.date:
    """Give the operations' day, or failing that the one after the history."""
    return operations.calendar.day or (
        max(operations.history) + dt.timedelta(1) if operations.history else dt.date.today()
    )


def alike_days(operations: Operations, date: dt.date) -> list[dt.date]:
    """List the latest days of the history that are of a date's kind, or of any kind if there is none."""
    logged = sorted(operations.history)
    return ([past for past in logged if kind_of(past) == kind_of(date)] or logged)[-_MOST_DAYS:]


def _weekends_differ(operations: Operations) -> bool:
    """Tell whether the history's weekends differ from its weekdays, hour by hour, by more than chance would give."""
    kinds: dict[str, list[Ints]] = {}
    for date, trips in operations.history.items():
        kinds.setdefault(kind_of(date), []).append(np.bincount(trips.depart_s // (2 * HOUR_S) % 12, minlength=12))
    if len(kinds) < 2 or min(map(len, kinds.values())) < _FEWEST_TO_COMPARE:
        return True
    one, other = (np.array(counts) for counts in kinds.values())
    errors = sum((counts.var(axis=0, ddof=1) + 0.1) / len(counts) for counts in (one, other))
    return bool(np.mean((one.mean(axis=0) - other.mean(axis=0)) ** 2 / errors) > _SAME_WITHIN)


class WeeklyForecaster:
    """Expects on any date what the history's days of its kind had. Where weekends are like weekdays, all days count."""

    def __init__(self, operations: Operations, env: Environment) -> None:
        dates = [first_date(operations) + dt.timedelta(offset) for offset in range(7)]
        if _weekends_differ(operations):
            dated = (replace(operations, calendar=replace(operations.calendar, day=date)) for date in dates)
            self._week = [
                forecast(day, env, alike_days(operations, date)) for day, date in zip(dated, dates, strict=True)
            ]
        else:
            undated = replace(operations, calendar=replace(operations.calendar, day=None))
            self._week = [forecast(undated, env, sorted(operations.history)[-_MOST_DAYS:])] * len(dates)

    def on(self, day: int) -> Forecast:
        """Give the forecast for a day, counted from the operations' own, in times from that day's midnight."""
        return self._week[day % len(self._week)]

    def between(self, from_s: int, until_s: int) -> Forecast:
        """Give the trips to expect between two times. A day's trips may run past its midnight."""
        parts = []
        for day in range(from_s // DAY_S - 1, until_s // DAY_S + 1):
            part = self.on(day).between(from_s - day * DAY_S, until_s - day * DAY_S)
            part.likely["depart"] += day * DAY_S
            part.likely["arrive"] += day * DAY_S
            parts.append(part)
        return Forecast._make(np.concatenate(column) for column in zip(*parts, strict=True))
