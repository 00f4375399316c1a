"""What a saved feed says of the day: its clock, the moment of the snapshot, bookings, and closed stations."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from evrp.common.clock import DAY_S, HORIZON_S, format_short
from evrp.config.reading import Reading
from evrp.model.fleet import Car, Trips
from evrp.model.operations import Operations
from evrp.model.zones import Zones
from evrp.tables.gbfs import Feed
from evrp.tables.table import some
from evrp.tables.times import ZONE_ADVICE, day_start_s

Note = Callable[[str], None]


def _clock(moment: dt.datetime, reading: Reading) -> dt.tzinfo | None:
    """Give the day's clock, or else the moment's own unless that is UTC, in which many feeds write all times."""
    if reading.utc_offset_min is not None:
        return dt.timezone(dt.timedelta(minutes=reading.utc_offset_min))
    if reading.time_zone:
        return ZoneInfo(reading.time_zone)
    return moment.tzinfo if moment.utcoffset() else None


def _on_wall(moment: dt.datetime, reading: Reading) -> dt.datetime:
    clock = _clock(moment, reading)
    return (moment.astimezone(clock) if clock and moment.tzinfo else moment).replace(tzinfo=None)


def _since(day: dt.date, wall: dt.datetime) -> int:
    return int((wall - dt.datetime.combine(day, dt.time())).total_seconds())


def feed_snapshot_s(feed: Feed, reading: Reading, trips: Trips | None, note: Note) -> int | None:
    """Give the time at which the feed shows the fleet, if it is one of the day's. Say what is taken instead if not."""
    if feed.updated is None:
        return None
    wall = _on_wall(feed.updated, reading)
    seconds = _since(reading.day or wall.date(), wall)
    shows = f"The feed shows the fleet at {wall:%Y-%m-%d %H:%M} (last_updated)"
    if feed.updated.tzinfo and not _clock(feed.updated, reading):
        note(f"{shows} in UTC, and names no time zone, so that time is not used; {ZONE_ADVICE}, or --snapshot.")
    elif not 0 <= seconds < DAY_S + day_start_s(reading):
        note(
            f"{shows}, but the day is {reading.day}. The cars are taken to stand so then too; see --day and --snapshot."
        )
    elif reading.day is None and trips and trips.depart_s.min() < seconds:
        note(f"{shows}, after the first trip, so the trips are taken for a later day's; if not, give --snapshot.")
    else:
        note(f"{shows}, so the day begins at {format_short(seconds)}; --snapshot sets another time.")
        return seconds
    return None


def booked_cars(feed: Feed, reading: Reading, note: Note) -> list[Car]:
    """Give the feed's cars, with their next bookings on the day's clock."""
    cars, in_utc = [], False
    for car in feed.cars:
        booked_s = None
        if until := feed.booked.get(car.name):
            in_utc |= bool(until.tzinfo and not _clock(until, reading))
            own = reading.model_copy(update={"utc_offset_min": _offset_min(until, reading)})
            day = reading.day or _on_wall(feed.updated or until, own).date()
            booked_s = min(max(_since(day, _on_wall(until, own)), 0), HORIZON_S)
        cars.append(replace(car, booked_s=booked_s))
    if in_utc:
        note(f"The feed's bookings are in UTC, and are taken for local times; if they are not, {ZONE_ADVICE}.")
    return cars


def _offset_min(moment: dt.datetime, reading: Reading) -> int:
    there = moment.astimezone(_clock(moment, reading) or dt.UTC) if moment.tzinfo else moment
    return (there.utcoffset() or dt.timedelta()) // dt.timedelta(minutes=1)


def with_closures(operations: Operations, feed: Feed, note: Note) -> Operations:
    """Leave no space where cars cannot be returned, and no trips from where they cannot be rented."""
    if operations.zones and feed.may_end.areas:
        operations = _within_geofence(operations, operations.zones, feed, note)
    if feed.not_returning:
        note(f"The feed says that no car can be left at {some(sorted(feed.not_returning))}, so none goes there.")
        stations = [replace(s, capacity=0) if s.name in feed.not_returning else s for s in operations.stations]
        operations = replace(operations, stations=stations)
    if not feed.not_renting:
        return operations
    is_open = np.array([name not in feed.not_renting for name in operations.distances.sites])
    trips = operations.trips
    lost = int((~is_open[trips.origin]).sum()) if trips else 0
    counted = f", and {lost:,} of the day's trips cannot be played" * bool(lost)
    closed = some(sorted(feed.not_renting))
    note(f"The feed says that no car can be rented at {closed}, so no trip begins there{counted}.")
    return replace(
        operations,
        trips=trips and trips[is_open[trips.origin]],
        history={date: past[is_open[past.origin]] for date, past in operations.history.items()},
        flows=[flow for flow in operations.flows if flow.origin not in feed.not_renting],
        unplayable=operations.unplayable + lost,
    )


def _within_geofence(operations: Operations, zones: Zones, feed: Feed, note: Note) -> Operations:
    """Move each zone's place for leaving cars to the nearest in that zone at which the feed lets a trip end."""
    sites, steps = list(zones.sites), np.linspace(0.05, 0.95, 10)
    forbidden = np.flatnonzero(~feed.may_end(*np.array([(site.lat, site.lon) for site in sites]).T)).tolist()
    closed = []
    for number in forbidden:
        site, ring = sites[number], np.array(zones.outlines[number])
        lat, lon = (axis.ravel() for axis in np.meshgrid(*(ring.min(0) + np.outer(steps, np.ptp(ring, axis=0))).T))
        allowed = feed.may_end(lat, lon) & (zones.locate(lat, lon) == number)
        best = np.where(allowed, np.hypot(lat - site.lat, lon - site.lon), np.inf).argmin()
        if allowed[best]:
            sites[number] = replace(site, lat=round(float(lat[best]), 6), lon=round(float(lon[best]), 6))
        else:
            closed.append(site.name)
    if moved := len(forbidden) - len(closed):
        note(f"In {moved:,} zones, the place for leaving cars is moved to where the feed lets a trip end.")
    if closed:
        advice = "A plan may still send cars there; leave them out with a business area (--area)"
        note(f"The feed lets no trip end in {len(closed):,} zones: {some(closed)}. {advice}.")
    stations = [*operations.stations[: -len(sites)], *sites]
    return replace(operations, stations=stations, zones=replace(zones, sites=sites))
