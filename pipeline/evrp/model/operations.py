"""An operator's stations and cars at one moment, and the demand that is known or expected from then on."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from evrp.common.errors import InputError
from evrp.model.calendar import Calendar
from evrp.model.demand import Demand
from evrp.model.distances import Distances
from evrp.model.fleet import Car, Flow, Trips
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.model.worker import Worker
from evrp.model.zones import Zones

MAX_PLAYED_STATIONS = 1_000
MAX_CARS = 20_000
MAX_TRIPS = 50_000
MAX_DISPATCHED_WORKERS = 200


@dataclass(frozen=True)
class Operations:
    """The fleet as it stands at `snapshot_s`, with the crew and the demand.

    `trips` are those of the day itself, `history` those of earlier dates, and `flows` an origin-destination table.
    `notes` say what was assumed or left out on the way here; `unplayable` trips count as wanted and never served.
    """

    stations: Sequence[Station]
    distances: Distances
    cars: Sequence[Car]
    snapshot_s: int
    trips: Trips | None = None
    history: Mapping[dt.date, Trips] = field(default_factory=dict)
    flows: Sequence[Flow] = ()
    crew: Sequence[Worker] = ()
    rules: Rules = field(default_factory=Rules)
    reserve_pct: float = 10
    calendar: Calendar = field(default_factory=Calendar)
    round_trip_km: float = 5
    unplayable: int = 0
    notes: Sequence[str] = ()
    zones: Zones | None = None
    """For a fleet that parks anywhere. Their sites come last in `stations`."""
    demand: Demand | None = None
    """What the history's customers wanted. With it, `history` holds the wanted trips, and not only the served."""
    served_only: bool = False
    """The day's `trips` come from a log of what each vehicle did, so they lack the customers who were turned away."""

    def __post_init__(self) -> None:
        if faults := self._faults():
            raise InputError(faults)

    def __repr__(self) -> str:
        sizes = f"{len(self.stations)} stations, {len(self.cars)} cars, {len(self.crew)} workers"
        return f"Operations({sizes}, {len(self.trips or ())} trips, {len(self.history)} earlier days)"

    def _faults(self) -> list[str]:
        # With no car and no crew nothing is simulated, so a history may be of any size.
        past = map(len, self.history.values()) if self.cars or self.crew else ()
        busiest = max([len(self.trips or ()), round(sum(flow.trips for flow in self.flows)), *past])
        faults = [
            f"{count:,} {what}, but the limit is {most:,}: split the area"
            for what, count, most in (("cars", len(self.cars), MAX_CARS), ("trips in a day", busiest, MAX_TRIPS))
            if count > most
        ]
        faults += [
            f"car {c.name}: charge_pct must lie from 0 to 100" for c in self.cars if not 0 <= c.charge_pct <= 100
        ]
        named = {car.station for car in self.cars} | {station.name for station in self.stations}
        named |= {site for worker in self.crew for site in (worker.start_site, worker.end_site)}
        named |= {site for flow in self.flows for site in (flow.origin, flow.destination)}
        faults += [f"{name!r} is not in the distance table" for name in sorted(named - self.distances.index.keys())]
        return faults

    def overfilled(self) -> list[str]:
        """Name each station that has more cars than spaces, in a sentence."""
        cars = Counter(car.station for car in self.cars)
        return [
            f"{station.name!r} has {cars[station.name]} cars, but only {station.capacity} spaces"
            for station in self.stations
            if station.capacity is not None and cars[station.name] > station.capacity
        ]
