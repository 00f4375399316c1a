"""Tables of trips: a day's bookings, or an operator's log of weeks."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.calendar import Calendar
from evrp.model.fleet import UNKNOWN, Trips
from evrp.model.log import NOWHERE, Places, TripRecords
from evrp.model.station import Station, parking_stations
from evrp.tables.durations import read_durations, read_lengths
from evrp.tables.header import Column, Layout
from evrp.tables.names import Sites, ids_of, one_of, tidy
from evrp.tables.numbers import Floats, charges
from evrp.tables.places import FREE_FLOATING_ADVICE, nearest_stations, read_coordinates
from evrp.tables.requests import calendar_columns
from evrp.tables.stamps import NOTHING, Ints, Marks
from evrp.tables.table import NO_VALUE, read_table
from evrp.tables.times import (
    ZONE_ADVICE,
    Moments,
    date_at,
    day_start_s,
    midnight_s,
    on_clock,
    read_moments,
    refuse_night,
    settled,
    zone_offsets,
)
from evrp.tables.writing import unguard, write_columns

log = logging.getLogger(__name__)

MAX_LOG_ROWS = 3_000_000
_HOUR_S = 3600


def _spellings(sides: str, *patterns: str) -> str:
    return " ".join(pattern.format(side) for pattern in patterns for side in sides.split())


_STARTS, _ENDS = "start from origin departure pickup checkout", "end to destination return arrival dropoff stop"
_NAMES = "{}_station {}_station_name {}_site {}_kiosk {}_kiosk_name {}_hub {}_location {}_name"
_IDS = "{}_station_id {}_station_code {}_station_number {}_terminal {}_kiosk_id {}_id station_id_{}"
_TIMES = "{}_time {}_datetime {}_date_time {}_timestamp {}_time_local {}_at {}_ts"
_LATS = "{}_lat {}_latitude {}_station_latitude {}_station_lat lat_{} latitude_{}"
_LONS = "{}_lon {}_lng {}_long {}_longitude {}_station_longitude {}_station_lon lon_{} lng_{} longitude_{}"
_CHARGES = "{}_charge_pct {}_charge {}_soc {}_battery {}_battery_pct {}_battery_level {}_fuel soc_{} charge_{}"
_LAYOUT = Layout(
    "trips",
    (
        Column("id", "trip trip_id booking booking_id ref ride_id rental_id reservation_id", "number", required=False),
        Column("from", "origin source da " + _spellings(_STARTS, *_NAMES.split()), unless="from_id from_lat"),
        Column("to", "destination dest target a " + _spellings(_ENDS, *_NAMES.split()), unless="to_id to_lat"),
        Column("from_id", _spellings(_STARTS, *_IDS.split()), required=False),
        Column("to_id", _spellings(_ENDS, *_IDS.split()), required=False),
        Column("from_lat", _spellings(_STARTS, *_LATS.split()), required=False),
        Column("from_lon", _spellings(_STARTS, *_LONS.split()), required=False),
        Column("to_lat", _spellings(_ENDS, *_LATS.split()), required=False),
        Column("to_lon", _spellings(_ENDS, *_LONS.split()), required=False),
        Column("start_charge_pct", _spellings(_STARTS, *_CHARGES.split()), required=False),
        Column("end_charge_pct", _spellings(_ENDS, *_CHARGES.split()), required=False),
        Column(
            "depart",
            "departure started_at begin " + _spellings("start depart departure pickup checkout begin", *_TIMES.split()),
            "start time started",
            unless="depart_day",
        ),
        Column(
            "arrive",
            "arrival return ended_at stopped_at "
            + _spellings("end stop arrive arrival return dropoff", *_TIMES.split()),
            "end ended",
            required=False,
        ),
        Column(
            "depart_day",
            _spellings("start departure pickup checkout", "{}_date", "{}_date_local"),
            "day date",
            required=False,
        ),
        Column("arrive_day", _spellings("end stop arrival return dropoff", "{}_date", "{}_date_local"), required=False),
        Column(
            "duration",
            _spellings(
                "duration trip_duration total_duration",
                "{}",
                "{}_s",
                "{}_sec",
                "{}_seconds",
                "{}_min",
                "{}_mins",
                "{}_minutes",
                "{}_ms",
                "{}_h",
                "{}_hours",
            ),
            "minutes seconds",
            required=False,
        ),
        Column(
            "km",
            _spellings(
                "distance length trip_distance covered_distance",
                "{}_km",
                "{}_m",
                "{}_meters",
                "{}_metres",
                "{}_miles",
                "{}_mi",
            ),
            "kilometres kilometers miles",
            required=False,
        ),
        Column(
            "car",
            _spellings("car vehicle bike bicycle", "{}", "{}_id", "{}_number", "{}_nr") + " plate license_plate",
            required=False,
        ),
    ),
    most_rows=MAX_LOG_ROWS,
)


class Day(NamedTuple):
    """The trips of one day that can be played, and the settings that put other tables on its clock."""

    trips: Trips
    unplayable: int
    reading: Reading


class TripLog:
    """A table of trips. A row that cannot be played has `NOWHERE` for a station, or a negative `duration_s`.

    A place that has only coordinates counts for the nearest of `stations` within `radius_m`. With `free_floating` it
    is at none, until `locate` gives it a site.
    """

    def __init__(
        self,
        path: StrPath,
        sites: Sites,
        reading: Reading,
        *,
        stations: Sequence[Station] = (),
        radius_m: float = 300,
        free_floating: bool = False,
    ) -> None:
        self._parking, self._radius_m, self._free_floating = parking_stations(stations), radius_m, free_floating
        self._table = table = read_table(path, _LAYOUT, reading, known=sites)
        self.source, self.reading = table.source, reading
        arrival_dates = "arrive_day" if table.has("arrive_day") or not table.has("arrive") else "depart_day"
        self.departs, arrives = read_moments(
            table, ("depart", "depart_day"), ("arrive", arrival_dates), needed=["depart"]
        )
        refuse_night(table, "depart", "depart_day", self.departs)
        dates = self.departs.local_s[self.departs.dated]
        if len(dates) and len(dates) < self.departs.given.sum() and np.ptp(dates // DAY_S):
            table.fault(None, "depart", "some times have a date and some have none; give them all one")
        self.is_log = bool(len(dates) and np.ptp(dates) > 1.5 * DAY_S)
        """Whether the table covers days, and not just one."""
        self._lenient = reading.unplayable == "report" or (reading.unplayable is None and self.is_log)
        self.start, self.end = self._places("from", sites), self._places("to", sites)
        self.origin, self.destination = self.start.site, self.end.site
        self._charges = [
            np.array(charges(table, f"{end}_charge_pct", optional=True), float) for end in ("start", "end")
        ]
        self.duration_s = self._durations(arrives, own_dates=arrival_dates == "arrive_day")
        self.km = read_lengths(table)
        if not (self._lenient or free_floating or self.playable.all()):
            advice = "give --unplayable report (in params.yaml: reading.unplayable)"
            table.fault(None, None, f"to go on without the trips that cannot be played, {advice}")
        if table.has("id") and not self._lenient:
            table.names("id")
        table.raise_faults()

    def _places(self, side: str, sites: Sites) -> Places:
        """Find each row's station by its id, or else by its name, or else by its coordinates."""
        table, number = self._table, {name: place for place, name in enumerate(sites)}
        columns = [column for column in (f"{side}_id", side) if table.has(column)]
        found = np.full(len(table), NOWHERE)
        for column in columns if ids_of(sites) else columns[::-1]:
            names, codes = table.coded(column, one_of(sites, "station", ids_first=column != side), quiet=True)
            found = np.where(
                found == NOWHERE, np.array([number.get(name or "", NOWHERE) for name in names], np.int64)[codes], found
            )
        lat, lon = read_coordinates(table, f"{side}_lat", f"{side}_lon")
        away = (found == NOWHERE) & ~np.isnan(lat)
        if away.any() and self._parking and not self._free_floating:
            indexes = np.array([*(number.get(station.name, NOWHERE) for station in self._parking), NOWHERE])
            found[away] = indexes[nearest_stations(self._parking, lat[away], lon[away], self._radius_m)]
            away &= found == NOWHERE
        unknown = (found == NOWHERE) & ~away
        if not self._free_floating and away.any() and (not self._lenient or away.mean() > 0.5):
            far = f"{away.sum():,} of {len(away):,} places are not within {self._radius_m:g} m of a station"
            table.fault(None, f"{side}_lat", f"{far}; {FREE_FLOATING_ADVICE}")
        if unknown.any() and not columns and (not self._lenient or unknown.mean() > 0.9):
            table.fault_rows(unknown, f"{side}_lat", "is no place; a trip needs a station, or a latitude and longitude")
        elif unknown.any() and (not self._lenient or unknown.mean() > 0.9):
            parse, cells = one_of(sites, "station"), table.cells(columns[-1])
            for index in np.flatnonzero(unknown).tolist():
                try:
                    parse(tidy(cells[index]))
                except ValueError as error:
                    table.fault(
                        index, columns[-1], f"{tidy(cells[index])!r} {error}" if cells[index].strip() else "is empty"
                    )
        return Places(found, lat, lon)

    def locate(self, site_at: Callable[[Floats, Floats], Ints]) -> None:
        """Give each place that is at no station the site at its latitude and longitude, which may be `NOWHERE`."""
        self.origin, self.destination = self.start.site.copy(), self.end.site.copy()
        for sites, places in ((self.origin, self.start), (self.destination, self.end)):
            away = (places.site == NOWHERE) & ~np.isnan(places.lat)
            sites[away] = site_at(places.lat[away], places.lon[away])

    def records(self, before: dt.date | None = None) -> TripRecords:
        """Give every trip, in order of departure. Trips with no date count as of a week `before`.

        One at an unknown station is kept, since it tells where its car was not. A negative duration becomes NaN.
        """
        local_s = self._dated_s(before)
        rows = np.argsort(local_s, kind="stable")
        names, codes = self._table.coded("car", str, optional=True)
        number = {name: index for index, name in enumerate(dict.fromkeys(filter(None, names)))}
        return TripRecords(
            car=np.array([number.get(name or "", -1) for name in names], np.int64)[codes[rows]],
            car_names=list(number),
            depart_s=local_s[rows],
            duration_s=np.where(self.duration_s < 0, np.nan, self.duration_s)[rows],
            start=Places(self.origin[rows], self.start.lat[rows], self.start.lon[rows]),
            end=Places(self.destination[rows], self.end.lat[rows], self.end.lon[rows]),
            km=self.km[rows],
            start_charge_pct=self._charges[0][rows],
            end_charge_pct=self._charges[1][rows],
        )

    def _dated_s(self, before: dt.date | None) -> Ints:
        undated_s = midnight_s((before or dt.date(2000, 1, 10)) - dt.timedelta(7))
        return self.departs.local_s + undated_s * ~self.departs.dated

    def _durations(self, arrives: Moments, *, own_dates: bool) -> NDArray[np.float64]:
        """Give the seconds that each trip took: NaN if the table does not say, and negative if it cannot be so."""
        table, departs = self._table, self.departs
        same_day = arrives.given & ~(arrives.dated & departs.dated)
        ends = np.where(same_day & departs.dated, departs.local_s // DAY_S * DAY_S, 0) + arrives.local_s
        ends -= np.where(same_day & arrives.dated, arrives.local_s // DAY_S * DAY_S, 0)
        zoned = (arrives.offset_s != NOTHING) & (departs.offset_s != NOTHING)
        seconds = (ends - departs.local_s - np.where(zoned, arrives.offset_s - departs.offset_s, 0)).astype(float)
        seconds[~(arrives.given & departs.given)] = np.nan
        seconds[(same_day | (not own_dates)) & (seconds < -DAY_S / 2) & (seconds > -DAY_S)] += DAY_S
        if (zone := self.reading.time_zone) and (early := (seconds < 0) & zoned).any():
            seconds[early] += arrives.offset_s[early] - zone_offsets(zone, arrives.local_s[early], fold=1)
        stated = read_durations(table, seconds)
        seconds = np.where((np.isnan(seconds) | (seconds < 0)) & ~np.isnan(stated), np.ceil(stated.round(3)), seconds)
        if not self._lenient:
            column = next((name for name in ("arrive", "arrive_day") if table.has(name)), "duration")
            at_night = departs.dated & (seconds > -_HOUR_S) & (departs.local_s % DAY_S < 4 * _HOUR_S) & (not zone)
            table.fault_rows(
                (seconds < 0) & at_night, column, f"is before the departure, as when the clocks go back; {ZONE_ADVICE}"
            )
            table.fault_rows((seconds < 0) & ~at_night, column, "is before the departure")
        return seconds

    @property
    def dates(self) -> list[dt.date]:
        """The days on which trips leave."""
        days = np.unique((self.departs.local_s[self.departs.dated] - day_start_s(self.reading)) // DAY_S)
        return [date_at(day * DAY_S) for day in days.tolist()]

    @property
    def whole_dates(self) -> list[dt.date]:
        """The days on which trips leave, but for a stub of a day at either end."""
        dates = self.dates
        return dates[: dates.index(self.last_full_day()) + 1] if dates else []

    def last_full_day(self) -> dt.date:
        """Give the last day with at least half as many trips as a typical one; an export often ends in mid-day."""
        days, counts = np.unique(
            (self.departs.local_s[self.departs.dated] - day_start_s(self.reading)) // DAY_S, return_counts=True
        )
        return date_at(days[2 * counts >= np.median(counts)][-1] * DAY_S)

    @property
    def playable(self) -> Marks:
        """Which rows have both their stations, and an arrival that is not before the departure."""
        return np.asarray((self.origin != NOWHERE) & (self.destination != NOWHERE) & ~(self.duration_s < 0))

    @property
    def cars(self) -> list[str] | None:
        """Each row's vehicle, if the table says; empty where a row does not."""
        if not self._table.has("car"):
            return None
        return [name or "" for name in self._table.parse("car", str, optional=True)]

    def day(self, reading: Reading, *, whole_week: bool = False) -> Day:
        """Give the trips of `reading.day`, or without one all trips. With `whole_week`, all if they fit in its week."""
        rows, dates = np.arange(len(self.origin)), self.dates
        if reading.day and dates:
            since = self.departs.local_s - midnight_s(reading.day)
            if not (whole_week and ((since >= 0) & (since <= HORIZON_S))[self.departs.dated].all()):
                rows = rows[~self.departs.dated | ((since - day_start_s(reading)) // DAY_S == 0)]
            if not len(rows):
                raise InputError(
                    f"{self.source}: has no trip on {reading.day}; its trips run from {dates[0]} to {dates[-1]}"
                )
            if len(rows) < len(self.origin):
                log.info(
                    "%s: %s of its %s trips are on %s.",
                    self.source,
                    f"{len(rows):,}",
                    f"{len(self.origin):,}",
                    reading.day,
                )
        reading = settled(reading, self.departs(rows))
        depart_s = on_clock(self.departs(rows), reading)
        if depart_s.max(initial=0) > (HORIZON_S if whole_week else 2 * DAY_S):
            span = f"run from {dates[0]} to {dates[-1]}" if dates else f"run until {format_short(int(depart_s.max()))}"
            raise InputError(
                f"{self.source}: its trips {span}; choose one day with --day (in params.yaml: reading.day)"
            )
        good = self._report_unplayable(rows, "of the day's trips cannot be played")
        return Day(
            self._trips(rows[good], np.maximum(depart_s[good], 0), self._ids(rows[good])), int((~good).sum()), reading
        )

    def history(self, before: dt.date | None) -> Mapping[dt.date, Trips]:
        """Give each date's trips, at their times on the wall. Trips with no date count as of a week `before`."""
        rows, start_s = np.arange(len(self.origin)), day_start_s(self.reading)
        local_s = self._dated_s(before)
        rows = rows[self._report_unplayable(rows, "trips are left out of the history")]
        days = (local_s[rows] - start_s) // DAY_S
        order = np.argsort(days, kind="stable")
        numbers, firsts = np.unique(days[order], return_index=True)
        return {
            date_at(day * DAY_S): self._trips(part, local_s[part] - day * DAY_S, np.full(len(part), "", object))
            for day, part in zip(numbers.tolist(), np.split(rows[order], firsts[1:]), strict=False)
        }

    def _trips(self, rows: Ints, depart_s: Ints, ids: NDArray[Any]) -> Trips:
        seconds = self.duration_s[rows]
        arrive_s = np.where(np.isnan(seconds), UNKNOWN, np.minimum(depart_s + np.nan_to_num(seconds), HORIZON_S))
        return Trips(ids, self.origin[rows], self.destination[rows], depart_s, arrive_s.astype(np.int64), self.km[rows])

    def _ids(self, rows: Ints) -> NDArray[Any]:
        """Give the trips' ids. One that is missing or repeated is told by its row."""
        cells, ids = self._table.cells("id"), dict[Any, Any]()
        for row in rows.tolist():
            name, number = unguard(tidy(cells[row])), self._table.row_number(row)
            blank = not name or (self.is_log and name.lower() in NO_VALUE)
            ids[f"row{number}" if blank else f"{name}-row{number}" if name in ids else name] = None
        return np.array(list(ids), object)

    def _report_unplayable(self, rows: Ints, what: str) -> Marks:
        unknown = (self.origin[rows] == NOWHERE) | (self.destination[rows] == NOWHERE)
        backwards = ~unknown & (self.duration_s[rows] < 0)
        if unknown.any():
            names = {
                tidy(self._table.cells(side if self._table.has(side) else f"{side}_id")[row]) or "(empty)"
                for side, found in (("from", self.origin), ("to", self.destination))
                for row in rows[found[rows] == NOWHERE][:200].tolist()
            }
            why = f"they begin or end at no known station, such as {', '.join(map(repr, sorted(names)[:5]))}"
            log.warning(
                "%s, %s: %s %s: %s.", self.source, self._table.rows_text(rows[unknown]), f"{unknown.sum():,}", what, why
            )
        if backwards.any():
            why = "they end before they begin, as they may seem to when the clocks go back and no time zone is given"
            log.warning(
                "%s, %s: %s %s: %s.",
                self.source,
                self._table.rows_text(rows[backwards]),
                f"{backwards.sum():,}",
                what,
                why,
            )
        return np.asarray(~(unknown | backwards))


def write_trips(trips: Trips, sites: tuple[str, ...], path: StrPath) -> None:
    """Write a day's trips."""
    departs = trips.depart_s.tolist()
    columns = {
        "id": trips.id.tolist(),
        "from": [sites[number] for number in trips.origin],
        "to": [sites[number] for number in trips.destination],
        "depart": list(map(format_short, departs)),
        "arrive": [None if time == UNKNOWN else format_short(time) for time in trips.arrive_s.tolist()],
        "km": trips.km.tolist(),
    }
    write_columns(path, columns | calendar_columns(Calendar(), departs))
