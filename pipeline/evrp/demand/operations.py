"""Putting an operator's files together, on one clock."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S, format_short, whole_seconds
from evrp.common.errors import Faults, InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.config.requests import DemandOptions
from evrp.demand.placing import place_fleet
from evrp.model.distances import Distances
from evrp.model.fleet import Car, Flow, Trips
from evrp.model.operations import Operations
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.model.worker import Worker, identical_workers
from evrp.tables.crew import read_dated_crew
from evrp.tables.depot import choose_depot
from evrp.tables.distances import read_distances
from evrp.tables.fleet import read_fleet
from evrp.tables.flows import read_flows
from evrp.tables.gbfs import Feed, read_gbfs
from evrp.tables.names import sites_of
from evrp.tables.stations import read_stations
from evrp.tables.times import day_start_s, from_wall, settled
from evrp.tables.trips import TripLog

log = logging.getLogger(__name__)

_USUAL_SNAPSHOT_S = 7 * 3600


def read_operations(
    stations: StrPath | Sequence[Station],
    distances: StrPath | Distances,
    *,
    fleet: StrPath | None = None,
    trips: StrPath | None = None,
    history: StrPath | None = None,
    od: StrPath | None = None,
    crew: StrPath | None = None,
    workers: int | None = None,
    depot: str | None = None,
    rules: Rules | None = None,
    options: DemandOptions | None = None,
    reading: Reading | None = None,
    whole_week: bool = False,
) -> Operations:
    """Read a `fleet` table or GBFS folder, with any of the day's `trips`, a `history` and an `od` table.

    With no fleet, it is placed from the vehicle ids of a log. `reading.day` picks one day from a log; with
    `whole_week`, trips that all lie within a week of that day are all kept.
    """
    if not (trips or history or od):
        raise InputError("give the demand: the day's trips (--trips), a log of past days (--history), or --od")
    if crew and workers:
        raise InputError("give either a number of workers (--workers) or a crew table (--crew)")
    options, reading = options or DemandOptions(), reading or Reading()
    source = "the stations" if isinstance(stations, list | tuple) else stations
    sites = (
        list(stations) if isinstance(stations, list | tuple) else read_stations(Path(str(stations)), reading=reading)
    )
    if not isinstance(distances, Distances):
        distances = read_distances(distances, sites=sites_of(sites), reading=reading)
    files = _Files(sites, distances, options, reading)
    files.read_demand(trips, history, od, whole_week=whole_week)
    if crew or workers is not None:
        files.read_crew(crew, workers, choose_depot(sites, depot, source, needed=crew is None))
    files.read_fleet(fleet)
    files.faults.raise_any()
    return files.operations(rules or Rules())


class _Files:
    """Reads the files in the order in which each settles the clock for the next."""

    def __init__(self, stations: list[Station], distances: Distances, options: DemandOptions, reading: Reading) -> None:
        self.stations, self.distances, self.options, self.reading = stations, distances, options, reading
        ids = sites_of(stations)
        self.sites = {name: ids.get(name) for name in distances.sites}
        self.faults, self.notes, self.unplayable = Faults(), list[str](), 0
        self.logs: dict[str, TripLog] = {}
        self.trips: Trips | None = None
        self.history: dict[dt.date, Trips] = {}
        self.flows: list[Flow] = []
        self.cars: list[Car] = []
        self.crew: Sequence[Worker] = ()

    def note(self, text: str) -> None:
        log.warning("%s", text)
        self.notes.append(text)

    def _log(self, path: StrPath) -> TripLog:
        if str(path) not in self.logs:
            self.logs[str(path)] = TripLog(path, self.sites, self.reading)
        return self.logs[str(path)]

    def read_demand(
        self, trips: StrPath | None, history: StrPath | None, od: StrPath | None, *, whole_week: bool
    ) -> None:
        with self.faults:
            if trips:
                self.trips, self.unplayable, self.reading = self._log(trips).day(self.reading, whole_week=whole_week)
        with self.faults:
            if history and (history != trips or self.logs):
                past = self._log(history)
                if self.reading.day is None and past.dates:
                    self.reading = self.reading.model_copy(update={"day": past.dates[-1] + dt.timedelta(1)})
                    self.note(
                        f"No day is given (--day), so the plan is for the one after the history: {self.reading.day}."
                    )
                self.reading = settled(self.reading, past.departs(np.zeros(0, np.int64)))
                self.history = dict(past.history(self.reading.day))
                if not self.history:
                    raise InputError(f"{history}: has no trips")
        with self.faults:
            if od:
                self.flows = read_flows(od, sites=self.sites, reading=self.reading)

    def read_crew(self, crew: StrPath | None, workers: int | None, depot: str) -> None:
        with self.faults:
            if crew:
                self.crew, self.reading = read_dated_crew(crew, self.sites, depot, self.reading)
            else:
                self.crew = identical_workers(workers or 0, depot=depot)

    @property
    def snapshot_s(self) -> int:
        start_s = day_start_s(self.reading)
        if self.options.snapshot:
            return from_wall(whole_seconds(self.options.snapshot), self.reading)
        usual_s = from_wall(_USUAL_SNAPSHOT_S, self.reading)
        first_s = min(
            [*(self.trips.depart_s if self.trips else ()), *(flow.hour * 3600 for flow in self.flows if flow.trips)],
            default=usual_s,
        )
        return usual_s if first_s >= usual_s else start_s * (first_s >= start_s)

    def read_fleet(self, fleet: StrPath | None) -> None:
        radius_m, encoding = self.options.station_radius_m, self.reading.encoding
        with self.faults:
            if fleet and Path(fleet).is_dir():
                forms = self.options.form_factors
                self._take_feed(
                    read_gbfs(fleet, self.stations, form_factors=forms, radius_m=radius_m, encoding=encoding)
                )
            elif fleet:
                self.cars = read_fleet(fleet, self.stations, radius_m=radius_m, reading=self.reading)
            elif self.logs:
                longest = max(self.logs.values(), key=lambda trips: len(trips.origin))
                self.cars, note = place_fleet(
                    longest, self.distances.sites, self.stations, self.reading, self.snapshot_s
                )
                self.notes.append(note)
            elif self.flows:
                raise InputError("an origin-destination table needs a fleet table (--fleet)")

    def _take_feed(self, feed: Feed) -> None:
        self.stations = [
            s if s.capacity is not None else replace(s, capacity=feed.capacity.get(s.name)) for s in self.stations
        ]
        self.cars, reading = feed.cars, self.reading
        for number, car in enumerate(self.cars):
            if until := feed.booked.get(car.name):
                zone = until.tzinfo or dt.UTC
                if reading.utc_offset_min is not None:
                    zone = dt.timezone(dt.timedelta(minutes=reading.utc_offset_min))
                elif reading.time_zone:
                    zone = ZoneInfo(reading.time_zone)
                until = until.astimezone(zone) if until.tzinfo else until
                day = reading.day or (feed.updated.astimezone(zone) if feed.updated else until).date()
                seconds = (until.replace(tzinfo=None) - dt.datetime.combine(day, dt.time())).total_seconds()
                self.cars[number] = replace(car, booked_s=int(min(max(seconds, 0), HORIZON_S)))

    def operations(self, rules: Rules) -> Operations:
        snapshot_s, trips = self.snapshot_s, self.trips
        if not self.options.snapshot and snapshot_s < _USUAL_SNAPSHOT_S - 3600:
            self.note(
                f"The fleet is taken to stand as listed at {format_short(snapshot_s)}, before the first trip; "
                "--snapshot sets another time."
            )
        if trips and (early := trips.depart_s < snapshot_s).any():
            named = ", ".join(trips.id[early][:3]) + ", ..." * (int(early.sum()) > 3)
            before = f"leave before the fleet's snapshot at {format_short(snapshot_s)}, and cannot be played ({named})"
            self.note(f"{early.sum():,} trips {before}; see --snapshot or, for trips after midnight, --day-starts.")
            trips, self.unplayable = trips[~early], self.unplayable + int(early.sum())
        end_s = max(DAY_S + day_start_s(self.reading), int(trips.depart_s.max(initial=0)) if trips else 0)
        cars = [replace(car, booked_s=None) if (car.booked_s or 0) > end_s else car for car in self.cars]
        if booked := [car.name for car in cars if car.booked_s is not None]:
            self.note(
                f"{len(booked)} cars are booked later in the day, and only hold their spaces until then: "
                f"{', '.join(booked[:5])}."
            )
        self._state_assumptions([*filter(None, [trips]), *self.history.values()])
        operations = Operations(
            stations=self.stations,
            distances=self.distances,
            cars=cars,
            snapshot_s=snapshot_s,
            trips=trips,
            history=self.history,
            flows=self.flows,
            crew=self.crew,
            rules=rules,
            reserve_pct=self.options.reserve_pct,
            calendar=self.reading.calendar,
            round_trip_km=self.options.round_trip_km,
            unplayable=self.unplayable,
            notes=self.notes,
        )
        if overfilled := operations.overfilled():
            more = f", and so have {len(overfilled) - 3} more stations" * (len(overfilled) > 3)
            self.note(
                f"More cars than spaces: {'; '.join(overfilled[:3])}{more}. No car can go there until enough have left."
            )
        return operations

    def _state_assumptions(self, tables: Sequence[Trips]) -> None:
        no_length = [(np.isnan(trips.km), trips.origin == trips.destination) for trips in tables]
        loops = sum(int((unknown & loop).sum()) for unknown, loop in no_length)
        if loops := loops + sum(
            flow.km is None and flow.origin == flow.destination and flow.trips > 0 for flow in self.flows
        ):
            km = f"{self.options.round_trip_km:g} km (requests.round_trip_km)"
            self.note(f"{loops:,} round trips have no length, and are assumed to drive {km}.")
        if (
            self.logs
            and any(trips.is_log for trips in self.logs.values())
            and any((a & ~b).any() for a, b in no_length)
        ):
            self.notes.append("Trips with no length are assumed to take the distance table's drive.")
            log.info("%s", self.notes[-1])
