"""Tables of trips: a day's bookings, or an operator's log of weeks."""

import datetime as dt
import functools
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.common.errors import InputError
from evrp.common.files import Paths, StrPath
from evrp.config.reading import Reading
from evrp.model.calendar import Calendar
from evrp.model.fleet import UNKNOWN, Trips
from evrp.model.log import NOWHERE, Places, TripRecords
from evrp.model.station import Station
from evrp.tables.cells import Marks
from evrp.tables.exports import whole_days
from evrp.tables.names import Sites, tidy
from evrp.tables.numbers import Floats
from evrp.tables.places import Placing
from evrp.tables.requests import calendar_columns
from evrp.tables.stamps import Ints
from evrp.tables.table import NO_VALUE, some
from evrp.tables.times import date_at, day_start_s, midnight_s, on_clock, settled
from evrp.tables.trip_rows import read_trip_rows
from evrp.tables.writing import unguard, write_columns

log = logging.getLogger(__name__)


class Day(NamedTuple):
    """The trips of one day that can be played, and the settings that put other tables on its clock."""

    trips: Trips
    unplayable: int
    reading: Reading


class TripLog:
    """Trips from one or more files. One that cannot be played has `NOWHERE` for a station, or a negative `duration_s`.

    A place that has only coordinates counts for the nearest of `stations` within `radius_m`. With `free_floating` it
    is at none, until `locate` gives it a site.
    """

    def __init__(
        self,
        paths: Paths,
        sites: Sites,
        reading: Reading,
        *,
        stations: Sequence[Station] = (),
        radius_m: float = 300,
        free_floating: bool = False,
    ) -> None:
        self._free_floating = free_floating
        self._rows, self._text = read_trip_rows(paths, Placing(sites, stations, radius_m, free_floating), reading)
        self.source, self.reading = self._text.rows.source, reading
        self.is_log, self.names_cars = self._text.is_log, bool(self._text.car_names)
        """Whether the table covers days, and not just one."""
        self.departs, self.duration_s, self.start, self.end, self.km = self._rows[:5]
        self.origin, self.destination = self.start.site, self.end.site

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
        return TripRecords(
            car=self._rows.car[rows],
            car_names=self._text.car_names,
            depart_s=local_s[rows],
            duration_s=np.where(self.duration_s < 0, np.nan, self.duration_s)[rows],
            start=Places(self.origin[rows], self.start.lat[rows], self.start.lon[rows]),
            end=Places(self.destination[rows], self.end.lat[rows], self.end.lon[rows]),
            km=self.km[rows],
            start_charge_pct=self._rows.start_charge_pct[rows],
            end_charge_pct=self._rows.end_charge_pct[rows],
        )

    def _dated_s(self, before: dt.date | None) -> Ints:
        undated_s = midnight_s((before or dt.date(2000, 1, 10)) - dt.timedelta(7))
        return self.departs.local_s + undated_s * ~self.departs.dated

    @functools.cached_property
    def _from_day_start_s(self) -> Ints:
        return self.departs.local_s[self.departs.dated] - day_start_s(self.reading)

    @functools.cached_property
    def dates(self) -> list[dt.date]:
        """The days on which trips leave."""
        return [date_at(day * DAY_S) for day in np.unique(self._from_day_start_s // DAY_S).tolist()]

    @functools.cached_property
    def whole_dates(self) -> list[dt.date]:
        """The days on which trips leave, but for a stub of a day at either end."""
        return [date for date, whole in zip(self.dates, whole_days(self._from_day_start_s), strict=True) if whole]

    def last_full_day(self) -> dt.date:
        """Give the last day that is no stub; an export often ends in mid-day."""
        return self.whole_dates[-1]

    @property
    def cars(self) -> list[str] | None:
        """Each trip's vehicle, if any has one; empty where a trip has none."""
        names = [*self._text.car_names, ""]
        return [names[car] for car in self._rows.car.tolist()] if self._text.car_names else None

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
                share = f"{len(rows):,} of its {len(self.origin):,} trips are on {reading.day}"
                if reading.day in self.whole_dates:
                    log.info("%s: %s.", self.source, share)
                else:
                    log.warning("%s: %s, which the export seems to cover only in part.", self.source, share)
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
        """Give each whole date's trips, at their times on the wall. Trips with no date count as of a week `before`."""
        rows, start_s = np.arange(len(self.origin)), day_start_s(self.reading)
        local_s = self._dated_s(before)
        rows = rows[self._report_unplayable(rows, "trips are left out of the history")]
        days = (local_s[rows] - start_s) // DAY_S
        order = np.argsort(days, kind="stable")
        numbers, firsts = np.unique(days[order], return_index=True)
        history = {
            date_at(day * DAY_S): self._trips(part, local_s[part] - day * DAY_S, np.full(len(part), "", object))
            for day, part in zip(numbers.tolist(), np.split(rows[order], firsts[1:]), strict=False)
        }
        if stubs := sorted(history.keys() & set(self.dates).difference(self.whole_dates)):
            named = some([f"{date} ({len(history[date]):,} trips)" for date in stubs])
            log.warning(
                "%s: the export covers only part of a day, which is no sample of demand: %s.", self.source, named
            )
        return {date: trips for date, trips in history.items() if date not in stubs}

    def _trips(self, rows: Ints, depart_s: Ints, ids: NDArray[Any]) -> Trips:
        seconds = self.duration_s[rows]
        arrive_s = np.where(np.isnan(seconds), UNKNOWN, np.minimum(depart_s + np.nan_to_num(seconds), HORIZON_S))
        return Trips(ids, self.origin[rows], self.destination[rows], depart_s, arrive_s.astype(np.int64), self.km[rows])

    def _ids(self, rows: Ints) -> NDArray[Any]:
        """Give the trips' ids. One that is missing or repeated is told by its row."""
        names, ids = self._text.rows, dict[Any, Any]()
        for row in self._rows.row[rows].tolist():
            name, where = unguard(tidy(self._text.ids[row])), f"row{names.number[row]}"
            blank = not name or (self.is_log and name.lower() in NO_VALUE)
            name = where if blank else f"{name}-{where}" if name in ids else name
            while name in ids:
                name += f"-file{names.part[row] + 1}"
            ids[name] = None
        return np.array(list(ids), object)

    def _report_unplayable(self, rows: Ints, what: str) -> Marks:
        unknown = (self.origin[rows] == NOWHERE) | (self.destination[rows] == NOWHERE)
        backwards = ~unknown & (self.duration_s[rows] < 0)
        names = {
            tidy(cells[row]) or "(empty)"
            for cells, found in zip(self._text.stations, (self.origin, self.destination), strict=True)
            for row in self._rows.row[rows[found[rows] == NOWHERE][:200]].tolist()
        }
        where = f"at no known station, such as {', '.join(map(repr, sorted(names)[:5]))}"
        if self._free_floating and names == {"(empty)"}:
            where = "in no zone, or have no coordinates"
        for marks, why in (
            (unknown, f"they begin or end {where}"),
            (
                backwards,
                "they end before they begin, as they may seem to when the clocks go back and no time zone is given",
            ),
        ):
            if marks.any():
                where = self._text.rows.text(self._rows.row[rows[marks]])
                log.warning("%s, %s: %s %s: %s.", self.source, where, f"{marks.sum():,}", what, why)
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
