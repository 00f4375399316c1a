"""An operator's day: played once to find the requests, and again to see what a plan does for the trips.

Cars are assigned to trips in the first play, and keep those assignments in the others. A car that has none left, and
no move ahead of it, serves any trip that lacks a car.
"""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from evrp.clock import format_short, whole_seconds
from evrp.demand.options import DemandOptions
from evrp.demand.yard import Parked, Yard
from evrp.errors import InputError
from evrp.model.distances import Distances
from evrp.model.exact import decimal
from evrp.model.fleet import Car, Trip
from evrp.model.plan import Move, Plan
from evrp.model.request import Request
from evrp.model.rules import Rules

log = logging.getLogger(__name__)


class Replay(NamedTuple):
    """What relocating does for a day's trips. An overfill is a car that arrives at a full station."""

    trips: int
    served_without: int
    served_with: int
    saved: list[str]
    lost: list[str]
    overfills_without: int
    overfills_with: int

    def __str__(self) -> str:
        return (
            f"Relocating saves {len(self.saved)} trips and loses {len(self.lost)}: "
            f"{self.served_with} of {self.trips} find a car, against {self.served_without} without it"
        )


class OperatorDay:
    """A fleet and its trips. Its `requests` are a pickup `p-<car>` for each spare car, and deliveries `d-<trip>`."""

    def __init__(
        self,
        cars: Sequence[Car],
        trips: Sequence[Trip],
        distances: Distances,
        *,
        capacity: Mapping[str, int] | None = None,
        rules: Rules | None = None,
        options: DemandOptions | None = None,
    ) -> None:
        self.cars, self.trips = cars, sorted(trips, key=lambda trip: trip.depart_s)
        self._distances, self.capacity, self._rules = distances, capacity or {}, rules or Rules()
        options = options or DemandOptions()
        self._start_s, self._reserve = whole_seconds(options.snapshot), decimal(options.reserve_pct) / 100
        self._refuse_faults()
        self._assigned: dict[str, str] = {}
        self.requests = self._derive()

    def _refuse_faults(self) -> None:
        snapshot = f"before the fleet's snapshot at {format_short(self._start_s)}"
        snapshot += "; set --snapshot (requests.snapshot) or, if it leaves after midnight, --day-starts"
        faults = [
            f"trip {t.id} leaves at {format_short(t.depart_s)}, {snapshot}"
            for t in self.trips
            if t.depart_s < self._start_s
        ]
        stations = {car.station for car in self.cars} | {
            end for trip in self.trips for end in (trip.origin, trip.destination)
        }
        faults += [
            f"station {name!r} is not in the distance table" for name in sorted(stations - self._distances.index.keys())
        ]
        if faults:
            raise InputError(faults)

    def _yard(self) -> Yard:
        return Yard(self.cars, self._start_s, decimal(self._rules.recharge_min) * 60, self.capacity)

    def _km(self, origin: str, destination: str, given: float | None = None) -> Fraction:
        return decimal(self._distances.car(origin, destination)) / 1000 if given is None else decimal(given)

    def _used(self, km: Fraction) -> Fraction:
        return km / decimal(self._rules.range_km)

    def _need(self, trip: Trip) -> Fraction:
        return self._used(self._km(trip.origin, trip.destination, trip.km)) + self._reserve

    def _drive(self, yard: Yard, parked: Parked, trip: Trip) -> None:
        km = self._km(trip.origin, trip.destination, trip.km)
        arrive_s = trip.arrive_s or trip.depart_s + math.ceil(km / decimal(self._rules.car_kmh) * 3600)
        yard.send(parked, trip.depart_s, trip.destination, arrive_s, self._used(km))

    def _derive(self) -> list[Request]:
        yard, spare, deliveries = self._yard(), [], []
        for trip in [*self.trips, None]:
            overfilling = yard.advance(trip.depart_s if trip else math.inf)
            spare += [yard.at[parked.station].pop(parked.car) for parked in overfilling]
            if trip is None:
                break
            need = self._need(trip)
            if chosen := yard.best_fit(list(yard.at[trip.origin].values()), need, trip.depart_s):
                self._assigned[trip.id] = chosen.car
                self._drive(yard, chosen, trip)
            elif need <= 1:
                deliveries.append(
                    Request(f"d-{trip.id}", "delivery", trip.origin, trip.depart_s, math.ceil(need * 100))
                )
            else:
                log.warning(
                    "Trip %s needs %.0f%% of a battery with the reserve, so no car can make it.", trip.id, need * 100
                )
        spare += [parked for station in yard.at.values() for parked in station.values()]
        pickups = [
            Request(f"p-{p.car}", "pickup", p.station, p.since_s, math.floor(p.charge * 100)) for p in sorted(spare)
        ]
        return pickups + deliveries

    def replay(self, plan: Plan) -> Replay:
        """Play the day with a valid plan for `requests` and without, and compare."""
        moves = [move for route in plan.routes for move in route.moves]
        known = {request.id for request in self.requests}
        if strange := [name for move in moves for name in (move.pickup, move.delivery) if name not in known]:
            raise InputError(f"the plan serves {', '.join(strange[:5])}, which this fleet and these trips do not give")
        (without, overfills_without), (with_plan, overfills_with) = self._play([]), self._play(moves)
        saved, lost = (
            [trip.id for trip in self.trips if trip.id in only] for only in (with_plan - without, without - with_plan)
        )
        return Replay(len(self.trips), len(without), len(with_plan), saved, lost, overfills_without, overfills_with)

    def _play(self, moves: Sequence[Move]) -> tuple[set[str], int]:
        """Give the trips that find a car, and the number of overfills."""
        station = {request.id: request.station for request in self.requests}
        assigned = self._assigned | {move.delivery.removeprefix("d-"): move.pickup.removeprefix("p-") for move in moves}
        duties = Counter(assigned.values())
        events: list[tuple[int, Move | Trip]] = [(trip.depart_s, trip) for trip in self.trips]
        events += [(whole_seconds(move.pickup_time), move) for move in moves]
        yard, served, overfills = self._yard(), set(), 0
        for now_s, event in sorted(events, key=lambda event: event[0]):
            overfills += len(list(yard.advance(now_s)))
            if isinstance(event, Move):
                origin, to = station[event.pickup], station[event.delivery]
                if moved := yard.at[origin].get(event.pickup.removeprefix("p-")):
                    yard.send(moved, now_s, to, whole_seconds(event.delivery_time), self._used(self._km(origin, to)))
                continue
            here, own = yard.at[event.origin], assigned.get(event.id)
            candidates = [here[own]] if own in here else [parked for parked in here.values() if not duties[parked.car]]
            if own:
                duties[own] -= 1
            if chosen := yard.best_fit(candidates, self._need(event), now_s):
                served.add(event.id)
                self._drive(yard, chosen, event)
        return served, overfills + len(list(yard.advance(math.inf)))
