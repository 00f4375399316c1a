"""From a map layer to rows of text."""

import json
import warnings
from pathlib import Path
from typing import Any

from evrp.common.errors import InputError
from evrp.common.files import read_bytes
from evrp.tables.grid import Grid, cell_text
from evrp.tables.names import name_key


def layer_grid(path: Path, content: Any) -> Grid:
    """Read a map layer with a row for each feature. An area counts as a point inside it.

    `content` is that of a JSON file, and None for any other.
    """
    import geopandas as gpd  # Slow to import, and most files are CSV.

    read_bytes(path, most=1)
    is_json = content is not None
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
    return Grid(None, enumerate([[*fields, "lat", "lon"], *rows]))
