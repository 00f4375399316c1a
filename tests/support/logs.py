"""Small logs of trips, and a plain view of what was read from them."""

import math

from evrp import Reading, Station
from evrp.tables.names import sites_of
from evrp.tables.times import date_at
from evrp.tables.trips import TripLog

STATIONS = [
    Station("Ash", 50.01, 8, id="0042"),
    Station("Birch", 50.02, 8, id="5379.10"),
    Station("Cedar", 50.03, 8, id="Cd-13"),
]
HEADER = "id,from,to,depart,arrive\n"
APRIL = "t1,Birch,Ash,2026-04-29 08:00,2026-04-29 08:20\nt2,Ash,Birch,2026-04-30 09:00,2026-04-30 09:10\n"
MAY = "t3,Birch,Cedar,2026-05-01 10:00,2026-05-01 10:30\n"
TRIPS = [("Birch", "Ash", 29, 8, 20), ("Ash", "Birch", 30, 9, 10), ("Birch", "Cedar", 1, 10, 30)]


def read_log(paths, stations=STATIONS, *, free_floating=False, **settings):
    return TripLog(paths, sites_of(stations), Reading(**settings), stations=stations, free_floating=free_floating)


def trips_of(log):
    """List each trip's stations, its day of the month, its hour and its minutes."""
    records, names = log.records(), [*(station.name for station in STATIONS), None]
    columns = records.start.site, records.end.site, records.depart_s, records.duration_s
    return [
        (names[start], names[end], date_at(time_s).day, time_s % 86_400 / 3600, None if math.isnan(s) else s / 60)
        for start, end, time_s, s in zip(*(column.tolist() for column in columns), strict=True)
    ]
