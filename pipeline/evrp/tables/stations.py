"""The stations table, from a spreadsheet, a map layer or a feed."""

import logging
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from evrp.common.files import LAYER_SUFFIXES, StrPath
from evrp.config.reading import Reading
from evrp.model.station import Station
from evrp.tables.archives import zip_names
from evrp.tables.decoding import read_json
from evrp.tables.gbfs import car_types, feed_stations
from evrp.tables.grid import Grid, cell_text
from evrp.tables.header import Column, Layout
from evrp.tables.layers import layer_grid
from evrp.tables.names import choice, name_key
from evrp.tables.numbers import degrees, whole
from evrp.tables.table import Table, read_table, table_from
from evrp.tables.writing import write_columns

log = logging.getLogger(__name__)

MAX_STATIONS = 2_000
_FARTHEST_DEGREES = 3

LATITUDE = Column("lat", "latitude latitudine latitud breitengrad station_latitude", "y")
LONGITUDE = Column("lon", "longitude lng long longitudine longitud langengrad station_longitude", "x")
_LAYOUT = Layout(
    "stations",
    (
        Column("name", "station station_name site site_name nome nombre nom stazione estacao", "label", unless="id"),
        LATITUDE,
        LONGITUDE,
        Column("role", "ruolo", required=False),
        Column(
            "capacity",
            "spaces places parking_spaces slots posti_auto",
            "dock_count docks total_docks number_of_docks num_docks nb_docks dpcapacity racks bays kapasiteet",
            required=False,
        ),
        Column("chargers", "charger_count charging_points charge_points plugs", required=False),
        Column("id", "station_id site_id", "code station_code station_number terminal number", required=False),
    ),
    most_rows=2 * MAX_STATIONS,
)
_SAME_DEGREES = 5e-4


def read_stations(path: StrPath, *, reading: Reading | None = None) -> list[Station]:
    """Read stations from CSV, TSV or xlsx; from GeoJSON, GeoPackage or a shapefile in any CRS; or from a GBFS feed.

    Without a `role` column, a site named Depot is the depot.
    """
    table = _table(Path(path), reading or Reading())
    ids = table.parse("id", str, optional=table.has("name"))
    named = table.parse("name", str, optional=table.has("id")) if table.has("name") else ids
    names = [name or given for name, given in zip(named, ids, strict=True)]
    if table.has("name") and table.has("id"):
        table.fault_rows(np.array([not name for name in names], np.bool_), "name", "is empty, and so is the id")
        table.note("name", "a station with no name is called by its id", np.array(named) != np.array(names))
    lats, lons = table.parse("lat", degrees), table.parse("lon", degrees)
    roles = table.parse("role", choice(depot="base deposito", station="stazione estacao"), optional=True)
    spaces, chargers = (table.parse(column, whole(0, 100_000), optional=True) for column in ("capacity", "chargers"))
    if 0 in spaces and not any(spaces) and spaces.count(0) > roles.count("depot") + 1:
        table.note("capacity", "no station has a space, so 0 is taken for a capacity that was not recorded")
        spaces = [None] * len(table)
    rows = enumerate(zip(names, lats, lons, strict=True))
    places = [
        (index, name, lat, lon) for index, (name, lat, lon) in rows if name and lat is not None and lon is not None
    ]
    _check_places(table, [(index, lat, lon) for index, _, lat, lon in places])
    found = {
        i: Station(
            name,
            lat,
            lon,
            (roles[i] or name_key(name)) == "depot",
            spaces[i],
            chargers[i],
            ids[i] if table.has("name") else None,
        )
        for i, name, lat, lon in places
        if abs(lat) <= 90
    }
    stations = _each_once(table, found)
    closed = [index for index, station in found.items() if station.capacity == 0 and not station.is_depot]
    no_space = "0 means that no car can be left there; leave the cell empty if the spaces are not known"
    table.note("capacity", no_space, np.isin(np.arange(len(table)), closed))
    if not len(table) or len(stations) > MAX_STATIONS:
        table.fault(None, None, f"has {len(stations):,} stations, but needs from 1 to {MAX_STATIONS:,}")
    table.raise_faults()
    return stations


def _each_once(table: Table, found: dict[int, Station]) -> list[Station]:
    """Take a station that is listed twice for one, and tell two of one name apart by their ids."""
    first: dict[str, int] = {}
    stations, twice = [], []
    for index, station in found.items():
        earlier = first.setdefault(name_key(station.name), index)
        other = found[earlier]
        same_place = max(abs(station.lat - other.lat), abs(station.lon - other.lon)) <= _SAME_DEGREES
        if earlier == index:
            stations.append(station)
        elif station.id and other.id and station.id != other.id:
            stations.append(replace(station, name=f"{station.name} ({station.id})"))
            log.warning(
                "%s, row %d: has the name of row %d, so it is called %r.",
                table.source,
                table.row_number(index),
                table.row_number(earlier),
                stations[-1].name,
            )
        elif same_place or (station.id and station.id == other.id):
            twice.append(index)
        else:
            table.fault(
                index,
                "name" if table.has("name") else "id",
                f"{station.name!r} is repeated from row {table.row_number(earlier)}, at another place",
            )
    if twice:
        log.warning("%s, %s: a station is listed again; its first row counts.", table.source, table.rows_text(twice))
    counts = Counter(name_key(station.id) for station in stations if station.id)
    if shared := sorted(key for key, count in counts.items() if count > 1):
        log.warning("%s: several stations have the id %r, so tables must call those by name.", table.source, shared[0])
    return [replace(s, id=None) if s.id and name_key(s.id) in shared else s for s in stations]


def write_stations(stations: Sequence[Station], path: StrPath) -> None:
    """Write stations, with only the optional columns that they need."""
    columns: dict[str, Sequence[object]] = {key: [getattr(s, key) for s in stations] for key in ("name", "lat", "lon")}
    columns["role"] = ["depot" if station.is_depot else "station" for station in stations]
    for key in ("capacity", "chargers", "id"):
        if any(getattr(station, key) is not None for station in stations):
            columns[key] = [getattr(station, key) for station in stations]
    write_columns(path, columns)


def _is_layer(name: str) -> bool:
    return name.lower().endswith(LAYER_SUFFIXES) or ".gdb/" in name.lower()


def _table(path: Path, reading: Reading) -> Table:
    path = path / "station_information.json" if path.is_dir() else path
    packed = zip_names(path) if path.suffix.lower() == ".zip" else []
    if path.suffix.lower() not in LAYER_SUFFIXES or (packed and not any(map(_is_layer, packed))):
        return read_table(path, _LAYOUT, reading)
    content = read_json(path, encoding=reading.encoding) if path.suffix.lower() in (".geojson", ".json") else None
    if isinstance(content, dict) and "data" in content and "type" not in content:
        kinds = car_types(path.parent, encoding=reading.encoding) or None
        notes: list[str] = []
        rows = [
            [
                cell_text(value)
                for value in (s.station_id, next(iter(s.names), "") or s.station_id, s.lat, s.lon, s.spaces(kinds))
            ]
            for s in feed_stations(str(path), content, notes)
        ]
        for note in notes:
            log.warning("%s", note)
        grid = Grid(None, enumerate([["id", "name", "lat", "lon", "capacity"], *rows]))
    else:
        grid = layer_grid(path, content)
    return table_from(str(path), [grid], _LAYOUT, reading)


def _check_places(table: Table, places: list[tuple[int, float, float]]) -> None:
    if not places:
        return
    middle = [statistics.median_low(place[axis] for place in places) for axis in (1, 2)]

    def far(lat: float, lon: float) -> bool:
        return max(abs(lat - middle[0]), abs(lon - middle[1])) > _FARTHEST_DEGREES

    for index, lat, lon in places:
        if abs(lat) > 90 or (far(lat, lon) and not far(lon, lat)):
            table.fault(index, "lat", f"latitude {lat} and longitude {lon} look swapped")
        elif far(lat, lon):
            table.fault(index, None, f"{lat}, {lon} is far from the other stations, around {middle[0]}, {middle[1]}")
