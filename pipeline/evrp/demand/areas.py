"""Map layers of areas: the user's own zones, and a business area."""

import warnings
from pathlib import Path
from typing import Any

from evrp.common.errors import InputError
from evrp.common.files import StrPath, read_bytes
from evrp.tables.grid import cell_text
from evrp.tables.names import name_key, tidy

_NAME_FIELDS = ("name", "zone", "zonename", "zoneid", "label", "id")


def read_polygons(path: StrPath) -> dict[str, Any]:
    """Read a layer's polygons in any coordinate system, as shapely shapes in degrees, each by its name or its row."""
    import geopandas as gpd  # Slow to import, and most fleets have no layer.
    import shapely

    read_bytes(path, most=1)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = gpd.list_layers(Path(path)).dropna()["name"].tolist()
            features = gpd.read_file(Path(path))
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: is not a readable map layer ({error})") from None
    if len(layers) > 1:
        raise InputError(f"{path}: has several layers ({', '.join(layers)}); save the polygons' layer on its own")
    if not isinstance(features, gpd.GeoDataFrame) or features.crs is None or not len(features):
        raise InputError(f"{path}: has no polygons or no coordinate system; a shapefile needs its .prj beside it")
    try:
        shapes = shapely.force_2d(features.geometry.to_crs(4326).to_numpy())
    except RuntimeError as error:
        raise InputError(f"{path}: its coordinate system has no known place on the earth ({error})") from None
    if not (abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        raise InputError(f"{path}: its coordinates are not degrees, and it names no other coordinate system")
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    if flat := [str(row) for row, shape in enumerate(shapes, start=1) if shape is None or not shape.area]:
        raise InputError(f"{path}, feature {', '.join(flat[:10])}{', ...' * (len(flat) > 10)}: is no polygon")
    fields = {
        name_key(field).replace(" ", "").replace("_", ""): field
        for field in features
        if field != features.geometry.name
    }
    column = next((features[fields[key]] for key in _NAME_FIELDS if key in fields), None)
    names = (
        [""] * len(shapes)
        if column is None
        else list(map(cell_text, column.astype(object).where(column.notna(), None)))
    )
    polygons: dict[str, Any] = {}
    for row, (name, shape) in enumerate(zip(map(tidy, names), shapes, strict=True), start=1):
        polygons[f"Zone {row}" if not name else f"{name} ({row})" if name in polygons else name] = shape
    return polygons


def read_area(path: StrPath) -> Any:
    """Read a business area: all that a layer's polygons cover."""
    import shapely

    return shapely.union_all(list(read_polygons(path).values()))
