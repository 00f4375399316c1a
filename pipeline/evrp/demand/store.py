"""Zones and estimates as files, for later stages and the service to load."""

import datetime as dt
import json
import logging
import zipfile
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from evrp.common.compiled import Floats
from evrp.common.files import write_arrays, write_json
from evrp.demand.outputs import write_sites_layer
from evrp.demand.plane import Plane
from evrp.demand.zones import Polygons, Squares, zones_of
from evrp.model.demand import Demand, LoggedDay, Relocation
from evrp.model.fleet import Car, Trips
from evrp.model.zones import Zones
from evrp.tables.stations import read_stations, write_stations

log = logging.getLogger(__name__)

_FORMAT = 1
_TRIP = ("origin", "destination", "depart_s", "arrive_s", "km")


def write_zones(zones: Zones, folder: Path, figures: Mapping[str, Floats] | None = None) -> None:
    """Write `sites.csv`, the layer `zones.geojson` with any figures for each zone, and `zones.json`."""
    write_stations(zones.sites, folder / "sites.csv")
    write_sites_layer(zones.sites, zones, figures or {}, folder / "zones.geojson")
    squares = zones.locate if isinstance(zones.locate, Squares) else None
    grid = squares and {"origin": list(squares.plane), "size_m": squares.size_m}
    write_json(folder / "zones.json", {"walk_m": zones.walk_m, "site_radius_m": zones.site_radius_m, "squares": grid})


def read_zones(folder: Path) -> Zones | None:
    """Read back the zones of a folder, if it has any."""
    if not (folder / "zones.json").exists():
        return None
    about, sites = json.loads((folder / "zones.json").read_bytes()), read_stations(folder / "sites.csv")
    locate: Squares | Polygons
    if grid := about["squares"]:
        from_rings = np.array([np.mean(shape["coordinates"][0][:4], axis=0) for shape in _shapes(folder)])
        locate = Squares(Plane(*grid["origin"]), grid["size_m"], np.zeros(0, np.int64))
        locate = locate._replace(keys=locate.key(from_rings[:, 1], from_rings[:, 0]))
    else:
        import shapely.geometry

        locate = Polygons(list(map(shapely.geometry.shape, _shapes(folder))))
    return zones_of(locate, sites, tuple(about["walk_m"]), about["site_radius_m"])


def _shapes(folder: Path) -> list[Any]:
    return [feature["geometry"] for feature in json.loads((folder / "zones.geojson").read_bytes())["features"]]


def write_estimate(demand: Demand, sites: Sequence[str], path: Path) -> None:
    """Write the completed days as arrays. A figure that is not known is NaN."""
    days, number = list(demand.days.values()), {name: index for index, name in enumerate(sites)}
    cars, moves = [car for day in days for car in day.cars], [move for day in days for move in day.relocations]
    names = {name: index for index, name in enumerate(dict.fromkeys([c.name for c in cars] + [m.car for m in moves]))}
    about = {"format": _FORMAT, "sites": list(sites), "cars": list(names), "dates": list(map(str, demand.days))}
    about |= {"estimated": demand.estimated, "notes": list(demand.notes), "findings": list(demand.findings)}
    trips = Trips.join([day.wanted for day in days])
    fleet = [(names[c.name], number[c.station], c.charge_pct, c.arrives_s, c.lat, c.lon) for c in cars]
    arrays = {
        "about": np.frombuffer(json.dumps(about).encode(), np.uint8),
        "sizes": np.array([(len(day.wanted), len(day.cars), len(day.relocations), day.logged) for day in days]),
        "cars": np.array(fleet, np.float64).reshape(-1, 6),
        "relocations": np.array([(*m[:3], names[m.car], m.charge_pct) for m in moves], np.float64).reshape(-1, 5),
    }
    write_arrays(path, arrays | {name: getattr(trips, name) for name in _TRIP})


def read_estimate(path: Path, sites: Sequence[str]) -> Demand | None:
    """Read back an estimate. One that is missing, damaged or for other sites gives None, to be made again."""
    if not path.exists():
        return None
    try:
        with np.load(path) as file:
            about = json.loads(file["about"].tobytes())
            if about["format"] == _FORMAT and about["sites"] == list(sites):
                return _demand(about, file)
    except (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile):
        pass
    log.warning("%s is damaged or out of date, so demand is estimated again.", path)
    return None


def _demand(about: Mapping[str, Any], file: Mapping[str, Any]) -> Demand:
    names, sites, sizes = about["cars"], about["sites"], file["sizes"]
    trips = Trips(np.full(len(file["km"]), "", object), *(file[name] for name in _TRIP))
    cars = [
        Car(names[int(car)], sites[int(site)], pct, None if arrives_s is None else int(arrives_s), None, lat, lon)
        for car, site, pct, arrives_s, lat, lon in _rows(file["cars"])
    ]
    moves = [
        Relocation(int(time_s), int(origin), int(destination), names[int(car)], pct)
        for time_s, origin, destination, car, pct in _rows(file["relocations"])
    ]
    ends = np.vstack([np.zeros(3, np.int64), sizes[:, :3].cumsum(axis=0)]).tolist()
    days = {
        dt.date.fromisoformat(date): LoggedDay(trips[a[0] : b[0]], logged, cars[a[1] : b[1]], moves[a[2] : b[2]])
        for date, (a, b), logged in zip(about["dates"], pairwise(ends), sizes[:, 3].tolist(), strict=True)
    }
    return Demand(days, about["estimated"], about["notes"], about["findings"])


def _rows(table: Floats) -> list[list[Any]]:
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    return list(cells.tolist())
