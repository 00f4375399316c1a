"""Putting an operator's files together, on one clock."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S, format_short, whole_seconds
from evrp.common.errors import Faults, InputError
from evrp.common.files import Paths, StrPath
from evrp.config.demand import EstimateOptions
from evrp.config.reading import Reading
from evrp.config.requests import DemandOptions
from evrp.demand.estimate import estimate_demand
from evrp.demand.od import read_od_places, read_placed_flows
from evrp.demand.placing import place_fleet, placing_warnings
from evrp.demand.scheme import Scheme
from evrp.demand.sites import Travel, Zoning, cars_in_zones, located, places_of, without_depot_chargers
from evrp.demand.zones import site_at
from evrp.model.demand import Demand
from evrp.model.distances import Distances
from evrp.model.fleet import Car, Flow, Trips
from evrp.model.operations import Operations
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.model.worker import Worker, identical_workers
from evrp.model.zones import Zones
from evrp.tables.crew import read_dated_crew
from evrp.tables.feed_day import booked_cars, feed_snapshot_s, with_closures
from evrp.tables.fleet import read_fleet
from evrp.tables.flows import read_flows
from evrp.tables.gbfs import Feed, read_gbfs
from evrp.tables.names import sites_of
from evrp.tables.sightings import read_searches, read_snapshots
from evrp.tables.table import some
from evrp.tables.times import day_start_s, from_wall, on_clock, settled
from evrp.tables.trips import TripLog

log = logging.getLogger(__name__)

_USUAL_SNAPSHOT_S = 7 * 3600


class OperatorFiles:
    """Reads the files in the order in which each settles the clock for the next."""

    distances: Distances

    def __init__(self, stations: list[Station], options: DemandOptions, reading: Reading, rules: Rules) -> None:
        self.stations, self.options, self.reading, self.rules = stations, options, reading, rules
        self.listed, self.sites, self.free_floating = stations, sites_of(stations), False
        self.faults, self.notes, self.unplayable = Faults(), list[str](), 0
        self.logs: dict[str, TripLog] = {}
        self.trips: Trips | None = None
        self.history: dict[dt.date, Trips] = {}
        self.flows: list[Flow] = []
        self.cars: list[Car] = []
        self.crew: Sequence[Worker] = ()
        self.zones: Zones | None = None
        self.demand: Demand | None = None
        self.feed: Feed | None = None
        self.feed_s: int | None = None

    def note(self, text: str) -> None:
        """Warn of an assumption, and keep it for the report."""
        log.warning("%s", text)
        self.notes.append(text)

    @property
    def _placing(self) -> dict[str, Any]:
        """How a table's coordinates are read."""
        return {"stations": self.listed, "radius_m": self.options.station_radius_m, "free_floating": self.free_floating}

    def _log(self, path: Paths) -> TripLog:
        if str(path) not in self.logs:
            self.logs[str(path)] = TripLog(path, self.sites, self.reading, **self._placing)
        return self.logs[str(path)]

    def find_sites(self, travel: Travel, zoning: Zoning | None, logs: Sequence[Paths], od: StrPath | None) -> None:
        """Make any zones, and measure the ways between all sites."""
        if zoning:
            self.free_floating, self.listed = True, without_depot_chargers(self.stations)
            places = places_of(list(map(self._log, logs)), read_od_places(od, self.reading) if od else None)
            self.zones = zoning.zones(self.listed, *places)
            self.stations = [*self.listed, *self.zones.sites]
            for trips in self.logs.values():
                trips.locate(partial(site_at, self.stations, self.zones))
        self.distances = travel.distances(self.listed, self.zones, self.reading)
        if travel.detour is not None:
            self.notes.append(f"Distances are estimates: {travel.detour:g} times the straight line, not from a map.")
        self.sites = {name: self.sites.get(name) for name in self.distances.sites}

    @property
    def scheme(self) -> Scheme:
        """The sites and rules, for the estimate and for placing a fleet."""
        needs = self.options.reserve_pct, self.options.round_trip_km
        return Scheme(self.stations, self.distances, self.rules, *needs, day_start_s(self.reading), self.zones)

    def read_demand(
        self, trips: Paths | None, history: Paths | None, od: StrPath | None, *, whole_week: bool, plans: bool
    ) -> None:
        """Read the trips, the history and the table of flows. A command that `plans` is told which day it got."""
        with self.faults:
            if trips:
                self.trips, self.unplayable, self.reading = self._log(trips).day(self.reading, whole_week=whole_week)
        with self.faults:
            if history and (history != trips or self.logs):
                past = self._log(history)
                if self.reading.day is None and past.dates:
                    self.reading = self.reading.model_copy(update={"day": past.last_full_day() + dt.timedelta(1)})
                    if plans:
                        given = "No day is given (--day, or reading.day in params.yaml)"
                        self.note(f"{given}, so it is the one after the history: {self.reading.day}.")
                self.reading = settled(self.reading, past.departs(np.zeros(0, np.int64)))
                self.history = dict(past.history(self.reading.day))
                if not self.history:
                    raise InputError(f"{past.source}: has no trips")
        with self.faults:
            if od and self.zones:
                self.flows = read_placed_flows(od, self.stations, self.zones, self.reading)
            elif od:
                self.flows = read_flows(od, sites=self.sites, reading=self.reading)

    def complete_history(
        self, path: Paths, estimate: EstimateOptions | Demand, snapshots: Paths | None, searches: Paths | None
    ) -> None:
        """Estimate the wanted trips of the days before the day, or else of all."""
        day, first, last = self.reading.day, min(self.history), max(self.history)
        if day and day <= first:
            self.note(f"The log has no day before {day}, so the demand is taken from all of it, {first} to {last}.")
        if isinstance(estimate, Demand):
            self.demand = estimate
        else:
            scheme = self.scheme
            sightings = {
                name: located(read(source, self.sites, self.reading, **self._placing), scheme)
                for name, read, source in (
                    ("snapshots", read_snapshots, snapshots),
                    ("searches", read_searches, searches),
                )
                if source
            }
            dates = [date for date in self.history if day is None or date < day] or list(self.history)
            self.demand = estimate_demand(self._log(path).records(day), dates, scheme, estimate, **sightings)
        self.notes += [*self.demand.findings, *self.demand.notes]

    def read_crew(self, crew: StrPath | None, workers: int | None, depot: str, *, needed: bool) -> None:
        """Read the crew, or make one of identical workers. Unless it is `needed`, that may have nobody."""
        with self.faults:
            if crew:
                last_s = int(self.trips.depart_s.max()) if self.trips else 0
                span = {"first_s": self.snapshot_s, "last_s": last_s}
                self.crew, self.reading = read_dated_crew(crew, self.sites, depot, self.reading, **span)
            elif workers or needed:
                self.crew = identical_workers(workers or 0, depot=depot)

    @property
    def snapshot_s(self) -> int:
        """When the fleet stands as listed."""
        start_s = day_start_s(self.reading)
        if self.options.snapshot:
            return from_wall(whole_seconds(self.options.snapshot), self.reading)
        if self.feed_s is not None:
            return self.feed_s
        usual_s = from_wall(_USUAL_SNAPSHOT_S, self.reading)
        first_s = min(
            [*(self.trips.depart_s if self.trips else ()), *(flow.hour * 3600 for flow in self.flows if flow.trips)],
            default=usual_s,
        )
        return usual_s if first_s >= usual_s else start_s * (first_s >= start_s)

    def read_fleet(self, fleet: StrPath | None, *, needed: bool) -> None:
        """Read the fleet or, if one is `needed`, place it from a log."""
        placing = self._placing
        with self.faults:
            if fleet and Path(fleet).is_dir():
                forms = self.options.form_factors
                self._take_feed(read_gbfs(fleet, form_factors=forms, encoding=self.reading.encoding, **placing))
            elif fleet:
                self.cars = read_fleet(fleet, reading=self.reading, snapshot_s=self.snapshot_s, **placing)
            elif needed and self.logs:
                self._place_fleet(max(self.logs.values(), key=lambda trips: len(trips.origin)))
            elif needed and self.flows:
                raise InputError("an origin-destination table needs a fleet table (--fleet)")
        if self.zones:
            self.cars, outside = cars_in_zones(self.cars, self.stations, self.zones)
            if outside:
                self.note(
                    f"{len(outside):,} cars stand in no zone, and count for the nearest: {', '.join(outside[:5])}."
                )

    def _place_fleet(self, trips: TripLog) -> None:
        records = trips.records(self.reading.day)
        if not records.car_names:
            raise InputError(
                f"{trips.source}: has no vehicle ids to place the fleet from; give a fleet table (--fleet)"
            )
        records = replace(records, depart_s=np.sort(on_clock(trips.departs, self.reading)))
        self.cars, note = place_fleet(records, self.scheme, self.snapshot_s)
        log.info("%s", note)
        self.notes.append(note)
        for warning in placing_warnings(records, self.cars, self.snapshot_s):
            self.note(warning)

    def _take_feed(self, feed: Feed) -> None:
        self.stations = [
            s if s.capacity is not None else replace(s, capacity=feed.capacity.get(s.name)) for s in self.stations
        ]
        self.feed, self.cars = feed, booked_cars(feed, self.reading, self.note)
        if not self.options.snapshot:
            self.feed_s = feed_snapshot_s(feed, self.reading, self.trips, self.note)

    def is_vehicle_log(self, trips: Paths, *, placed: bool) -> bool:
        """Tell a log of vehicles' trips from bookings: it spans several days, or the fleet was `placed` from it."""
        table = self._log(trips)
        return table.names_cars and (table.is_log or placed)

    def operations(self, *, served_only: bool) -> Operations:
        """Put together what was read, and state what was assumed."""
        snapshot_s, trips = self.snapshot_s, self.trips
        if not self.options.snapshot and self.feed_s is None:
            self._state_default_snapshot(snapshot_s)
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
            history=self._wanted_history(),
            flows=self.flows,
            crew=self.crew,
            rules=self.rules,
            reserve_pct=self.options.reserve_pct,
            calendar=self.reading.calendar,
            round_trip_km=self.options.round_trip_km,
            unplayable=self.unplayable,
            notes=self.notes,
            zones=self.zones,
            demand=self.demand,
            served_only=served_only,
        )
        if overfilled := operations.overfilled():
            more = f", and so have {len(overfilled) - 3} more stations" * (len(overfilled) > 3)
            self.note(
                f"More cars than spaces: {'; '.join(overfilled[:3])}{more}. No car can go there until enough have left."
            )
        return with_closures(operations, self.feed, self.note) if self.feed else operations

    def _state_default_snapshot(self, snapshot_s: int) -> None:
        taken = f"The fleet is taken to stand as listed at {format_short(snapshot_s)}"
        if snapshot_s < _USUAL_SNAPSHOT_S - 3600:
            self.note(f"{taken}, before the first trip; --snapshot sets another time.")
        with_hours = [worker for worker in self.crew if worker.from_s > 0 or worker.until_s < HORIZON_S]
        if cut := [worker.name for worker in with_hours if worker.from_s < snapshot_s]:
            self.note(
                f"{taken}, so the hours before that are cut from the shifts of {some(cut)}; "
                "--snapshot, or requests.snapshot in params.yaml, sets an earlier time."
            )

    def _wanted_history(self) -> dict[dt.date, Trips]:
        if not (self.demand and self.demand.estimated):
            return self.history
        later = {date: trips for date, trips in self.history.items() if date > max(self.demand.days)}
        return {date: day.wanted for date, day in self.demand.days.items()} | later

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
