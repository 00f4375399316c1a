"""The stations table, from a spreadsheet or a map layer."""

import json
import statistics
import warnings
from collections.abc import Sequence
from pathlib import Path

from evrp.errors import InputError
from evrp.files import StrPath, read_bytes
from evrp.model.station import Station
from evrp.tables.decoding import read_json
from evrp.tables.grid import Grid, cell_text
from evrp.tables.numbers import degrees, whole
from evrp.tables.reading import Reading
from evrp.tables.table import Column, Table, choice, name_key, read_table, table_from
from evrp.tables.writing import write_csv

LAYER_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip")
MAX_STATIONS = 2_000
_FARTHEST_DEGREES = 3

_COLUMNS = (
    Column("name", "station station_name site site_name nome nombre nom stazione estacao", "id station_id code label"),
    Column("lat", "latitude latitudine latitud breitengrad", "y"),
    Column("lon", "longitude lng long longitudine longitud langengrad", "x"),
    Column("role", "ruolo", required=False),
    Column("capacity", "spaces places parking_spaces slots posti_auto", required=False),
)


def read_stations(path: StrPath, *, reading: Reading | None = None) -> list[Station]:
    """Read stations from CSV, TSV or xlsx, or from GeoJSON, GeoPackage or a shapefile in any CRS.

    Without a `role` column, a site named Depot is the depot.
    """
    reading = reading or Reading()
    is_layer = Path(path).suffix.lower() in LAYER_SUFFIXES
    table = _layer(path, reading) if is_layer else read_table(path, _COLUMNS, reading)
    names, lats, lons = table.names("name", name_key), table.parse("lat", degrees), table.parse("lon", degrees)
    roles = table.parse("role", choice(depot="base deposito", station="stazione estacao"), optional=True)
    capacities = table.parse("capacity", whole(0, 100_000), optional=True)
    _check_places(
        table,
        [
            (i, lat, lon)
            for i, (lat, lon) in enumerate(zip(lats, lons, strict=True))
            if lat is not None and lon is not None
        ],
    )
    if not 1 <= len(table) <= MAX_STATIONS:
        table.fault(None, None, f"has {len(table):,} stations, but needs from 1 to {MAX_STATIONS:,}")
    table.raise_faults()
    return [
        Station(name, lat, lon, (role or name_key(name)) == "depot", capacity)
        for name, lat, lon, role, capacity in zip(names, lats, lons, roles, capacities, strict=True)
        if name is not None and lat is not None and lon is not None
    ]


def write_stations(stations: Sequence[Station], path: StrPath) -> None:
    """Write stations, with a capacity column only if any has one."""
    width = 5 if any(station.capacity is not None for station in stations) else 4
    rows = ((s.name, s.lat, s.lon, "depot" if s.is_depot else "station", s.capacity)[:width] for s in stations)
    write_csv(path, [column.name for column in _COLUMNS[:width]], rows)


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


def _layer(path: StrPath, reading: Reading) -> Table:
    """Read a map layer as a table, with a row for each feature. An area counts as a point inside it."""
    import geopandas as gpd  # Slow to import, and most files are CSV.

    read_bytes(path)
    is_json = Path(path).suffix.lower() in (".geojson", ".json")
    content = read_json(path, encoding=reading.encoding) if is_json else None
    source = json.dumps(content).encode() if is_json else path
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [] if is_json else gpd.list_layers(source).dropna()["name"].tolist()
            features = gpd.read_file(source)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: is not a readable map layer ({error})") from None
    # GDAL passes over a feature that it does not understand.
    listed = content.get("features") if isinstance(content, dict) else None
    if isinstance(listed, list) and len(listed) != len(features):
        odd = [
            n for n, item in enumerate(listed, start=1) if not isinstance(item, dict) or item.get("type") != "Feature"
        ]
        raise InputError(f"{path}: only {len(features)} of {len(listed)} features can be read; see rows {odd}")
    if len(layers) > 1:
        raise InputError(f"{path}: has several layers ({', '.join(layers)}); save the stations' layer on its own")
    if not isinstance(features, gpd.GeoDataFrame) or features.crs is None:
        raise InputError(f"{path}: has no geometry or no coordinate system; a shapefile needs its .prj beside it")
    try:
        points = features.geometry.representative_point().to_crs(4326)
    except RuntimeError as error:
        raise InputError(f"{path}: its coordinate system has no known place on the earth ({error})") from None
    fields = features.drop(columns=features.geometry.name)
    fields = fields[[name for name in fields if name_key(name) not in ("lat", "lon")]].astype(object)
    rows = [
        [
            *map(cell_text, values),
            *(("", "") if point is None or point.is_empty else (f"{point.y:.7f}", f"{point.x:.7f}")),
        ]
        for values, point in zip(fields.where(fields.notna(), None).to_numpy(), points, strict=True)
    ]
    grid = Grid(None, enumerate([[*fields, "lat", "lon"], *rows]))
    return table_from(str(path), [grid], _COLUMNS, reading)
