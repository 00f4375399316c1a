"""The cars' whereabouts and charge, as a day is played through."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from evrp.model.exact import decimal
from evrp.model.fleet import Car


class Parked(NamedTuple):
    """A car that stands at a station from `since_s` on, when it has `charge`, from 0 to 1."""

    since_s: int
    car: str
    station: str
    charge: Fraction


class Yard:
    """All stations. Time only moves forward."""

    def __init__(self, cars: Sequence[Car], start_s: int, recharge_s: Fraction, capacity: Mapping[str, int]) -> None:
        self._recharge_s, self._capacity = recharge_s, capacity
        self._on_the_road = sorted(Parked(start_s, c.name, c.station, decimal(c.charge_pct) / 100) for c in cars)
        self.at: defaultdict[str, dict[str, Parked]] = defaultdict(dict)

    def advance(self, to_s: float) -> Iterator[Parked]:
        """Park the cars that arrive by then, and yield each that finds its station full."""
        while self._on_the_road and self._on_the_road[0].since_s <= to_s:
            parked = heapq.heappop(self._on_the_road)
            here = self.at[parked.station]
            here[parked.car] = parked
            if len(here) > self._capacity.get(parked.station, len(here)):
                yield parked

    def charge(self, parked: Parked, now_s: int) -> Fraction:
        """Give a parked car's charge."""
        return min(Fraction(1), parked.charge + (now_s - parked.since_s) / self._recharge_s)

    def best_fit(self, cars: Sequence[Parked], need: Fraction, now_s: int) -> Parked | None:
        """Choose the emptiest car that will do and, among equals, the last to come, which leaves the others idle."""
        enough = (parked for parked in cars if self.charge(parked, now_s) >= need)
        return min(enough, key=lambda parked: (self.charge(parked, now_s), -parked.since_s, parked.car), default=None)

    def send(self, parked: Parked, depart_s: int, station: str, arrive_s: int, used: Fraction) -> None:
        """Drive a car to another station."""
        del self.at[parked.station][parked.car]
        heapq.heappush(self._on_the_road, Parked(arrive_s, parked.car, station, self.charge(parked, depart_s) - used))
