"""Writing map layers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely
from numpy.typing import NDArray

from evrp.common.files import replacing

# A draft needs no journal.
_GDAL_OPTIONS = {
    "OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z",
    "OGR_SQLITE_JOURNAL": "OFF",
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
}


def write_layer(columns: Mapping[str, NDArray[Any]], lines: NDArray[Any], path: Path) -> None:
    """Write lines as a GeoPackage whose bytes depend on the features alone, not on the day."""
    import pyogrio.raw  # Slow to import.

    pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
    try:
        with replacing(path) as draft:
            pyogrio.raw.write(
                str(draft),
                shapely.to_wkb(lines),
                list(columns.values()),
                list(columns),
                driver="GPKG",
                geometry_type="LineString",
                crs="EPSG:4326",
                dataset_options={"VERSION": "1.3"},
                layer_options={"SPATIAL_INDEX": "NO"},
            )
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(_GDAL_OPTIONS))
