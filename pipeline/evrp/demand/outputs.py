"""An estimate as tables, as a map layer, and in a few sentences."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evrp.common.compiled import Floats
from evrp.common.errors import InputError
from evrp.common.files import StrPath, write_json
from evrp.demand.od import days_like, write_od
from evrp.model.demand import Demand
from evrp.model.operations import Operations
from evrp.model.station import Station
from evrp.model.zones import Zones
from evrp.tables.writing import write_csv

_WORST = 3


def write_demand(
    operations: Operations,
    day: dt.date | None,
    od: StrPath,
    *,
    relocations: StrPath | None = None,
    layer: StrPath | None = None,
    any_kind: bool = False,
) -> str:
    """Write the wanted trips of a day like `day`, or of a weekday, as a table that `od` reads. Say what was found.

    With `any_kind`, a log that has no such day gives the days that it has.
    """
    if (demand := operations.demand) is None:
        raise InputError("wanted demand is estimated from a log; give a history")
    dates, names = days_like(demand, day) or sorted(demand.days) * any_kind, operations.distances.sites
    if not dates:
        span = f"the log runs from {min(demand.days)} to {max(demand.days)}"
        raise InputError(f"{span}, and has no {_kind(day)}; give a --day like those that it has")
    by_name = {station.name: station for station in operations.stations}
    sites = [by_name.get(name) or Station(name, 0, 0) for name in names]
    write_od(demand, dates, sites, operations.zones, od)
    logged, lost = _by_origin(demand, dates, len(sites))
    if relocations:
        _write_relocations(demand, names, relocations)
    if layer:
        rows = [number for number, name in enumerate(names) if name in by_name]
        figures = {"wanted": logged + lost, "logged": logged, "lost": lost}
        write_sites_layer(
            [sites[row] for row in rows], operations.zones, {k: v[rows] for k, v in figures.items()}, layer
        )
    kind = _kind(dates[0])
    if not demand.estimated:
        return f"A {kind} has {logged.sum():,.0f} logged trips, as the mean of {len(dates)}. No lost trips are added."
    worst = [f"{names[site]} ({lost[site]:,.1f})" for site in np.argsort(-lost, kind="stable")[:_WORST] if lost[site]]
    day_line = f"On a {kind} they want {(logged + lost).sum():,.0f} trips, and the log shows {logged.sum():,.0f}."
    return "\n".join(
        [
            *demand.findings[:1],
            day_line + f" Most are lost from {', '.join(worst)}." * bool(worst),
            *demand.findings[1:],
        ]
    )


def _kind(day: dt.date | None) -> str:
    return "weekend day" if day and day.weekday() >= 5 else "weekday"


def _by_origin(demand: Demand, dates: Sequence[dt.date], sites: int) -> tuple[Floats, Floats]:
    days = [demand.days[date] for date in dates]
    logged = np.bincount(np.concatenate([day.wanted.origin[: day.logged] for day in days]), minlength=sites)
    lost = np.bincount(np.concatenate([day.wanted.origin[day.logged :] for day in days]), minlength=sites)
    return logged / len(days), lost / len(days)


def _write_relocations(demand: Demand, names: Sequence[str], path: StrPath) -> None:
    rows = (
        (
            move.car,
            f"{dt.datetime.combine(date, dt.time()) + dt.timedelta(seconds=move.time_s):%Y-%m-%d %H:%M}",
            names[move.origin],
            names[move.destination],
        )
        for date, day in demand.days.items()
        for move in day.relocations
    )
    write_csv(path, ("car", "estimated_time", "from", "to"), rows)


def write_sites_layer(
    sites: Sequence[Station], zones: Zones | None, figures: Mapping[str, Floats], path: StrPath
) -> None:
    """Write GeoJSON with each zone's outline or, for a fleet with no zones, each station's point, and its figures."""
    first = len(sites) - len(zones.sites) if zones else 0
    features = []
    for number, site in enumerate(sites[first:], start=first):
        geometry: dict[str, Any] = {"type": "Point", "coordinates": [site.lon, site.lat]}
        if zones and (shapes := getattr(zones.locate, "shapes", None)):
            geometry = shapes[number - first].__geo_interface__
        elif zones:
            geometry = {"type": "Polygon", "coordinates": [[(lon, lat) for lat, lon in zones.outlines[number - first]]]}
        properties = {"name": site.name, "lat": site.lat, "lon": site.lon}
        properties |= {name: round(float(values[number]), 3) for name, values in figures.items()}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    write_json(path, {"type": "FeatureCollection", "features": features})
