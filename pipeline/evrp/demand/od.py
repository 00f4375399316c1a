"""The origin-destination table of wanted trips, and reading one whose places are zones."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evrp.common.compiled import Floats
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.demand.zones import site_at
from evrp.model.demand import Demand
from evrp.model.fleet import Flow, Trips
from evrp.model.station import Station
from evrp.model.zones import Zones
from evrp.tables.flows import FLOW_COLUMNS, MAX_FLOWS, flow_figures
from evrp.tables.header import Column, Layout
from evrp.tables.places import read_coordinates
from evrp.tables.table import Table, read_table
from evrp.tables.writing import write_columns

log = logging.getLogger(__name__)

_SIDES = ("from", "to")
_PLACED = Layout(
    "od",
    (
        *(column._replace(required=False) if column.name in _SIDES else column for column in FLOW_COLUMNS),
        *(Column(f"{side}_{axis}") for side in _SIDES for axis in ("lat", "lon")),
    ),
    most_rows=MAX_FLOWS,
)
_HOURS = 48
_MOST_DAYS = 40


def days_like(demand: Demand, day: dt.date | None) -> list[dt.date]:
    """List the latest logged weekdays or, for a Saturday or a Sunday, the latest weekend days."""
    weekend = day is not None and day.weekday() >= 5
    return [date for date in sorted(demand.days) if (date.weekday() >= 5) == weekend][-_MOST_DAYS:]


def write_od(
    demand: Demand, dates: Sequence[dt.date], sites: Sequence[Station], zones: Zones | None, path: StrPath
) -> None:
    """Write the mean trips of some days for each pair of sites and hour: those wanted, and those of them logged."""
    days = [demand.days[date] for date in dates]
    trips = Trips.join([day.wanted for day in days])
    is_logged = np.concatenate([np.arange(len(day.wanted)) < day.logged for day in days])
    shape = len(sites), len(sites), _HOURS
    keys, row = np.unique(
        np.ravel_multi_index((trips.origin, trips.destination, trips.depart_s // 3600), shape), return_inverse=True
    )
    *ends, hour = np.unravel_index(keys, shape)
    names = np.array([site.name for site in sites], object)
    columns: dict[str, Any] = {"from": names[ends[0]], "to": names[ends[1]], "hour": hour}
    columns |= {
        "trips": (np.bincount(row) / len(days)).round(5),
        "logged": (np.bincount(row, is_logged) / len(days)).round(5),
    }
    if zones:
        places = np.array([(site.lat, site.lon) for site in sites])
        places[-len(zones.sites) :] = zones.centres
        for side, site in zip(_SIDES, ends, strict=True):
            columns[f"{side}_lat"], columns[f"{side}_lon"] = places[site].T
    write_columns(path, {name: column.tolist() for name, column in columns.items()})


def _places(path: StrPath, reading: Reading) -> tuple[Table, list[tuple[Floats, Floats]]]:
    table = read_table(path, _PLACED, reading)
    places = [read_coordinates(table, f"{side}_lat", f"{side}_lon") for side in _SIDES]
    for side, (lat, _) in zip(_SIDES, places, strict=True):
        table.fault_rows(np.isnan(lat), f"{side}_lat", "is no place; each row needs both ends' latitude and longitude")
    return table, places


def read_od_places(path: StrPath, reading: Reading) -> tuple[Floats, Floats]:
    """Give the latitudes and the longitudes of a table's origins and destinations."""
    table, places = _places(path, reading)
    table.raise_faults()
    lat, lon = map(np.concatenate, zip(*places, strict=True))
    return lat, lon


def read_placed_flows(path: StrPath, sites: Sequence[Station], zones: Zones, reading: Reading) -> list[Flow]:
    """Read flows between places. Each end counts for the site that it names, or else for the zone that it lies in."""
    table, places = _places(path, reading)
    # Squares are named by their place on one grid, and the table may come from another.
    named = {site.name for site in (sites if zones.size_m is None else sites[: -len(zones.sites)])}
    ends = []
    for side, place in zip(_SIDES, places, strict=True):
        found = site_at(sites, replace(zones, site_radius_m=0), *place).tolist()
        ends.append(
            [
                name if name in named else sites[site].name if site >= 0 else None
                for name, site in zip(table.parse(side, str, optional=True), found, strict=True)
            ]
        )
    rows = list(zip(*ends, *flow_figures(table), strict=True))
    table.raise_faults()
    if outside := [number for number, row in enumerate(rows) if None in row[:2]]:
        log.warning(
            "%s, %s: %s rows begin or end in no zone, and are left out.",
            table.source,
            table.rows_text(outside),
            len(outside),
        )
    return [Flow(*row) for row in rows if None not in row[:2]]
