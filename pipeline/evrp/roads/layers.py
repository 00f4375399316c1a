"""Writing map layers."""

from pathlib import Path

import geopandas as gpd
import pyogrio

from evrp.files import replacing


def write_layer(features: gpd.GeoDataFrame, path: Path) -> None:
    """Write a GeoPackage whose bytes depend on the features alone, not on the day."""
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        with replacing(path) as draft:
            features.to_file(draft, driver="GPKG", VERSION="1.3")
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
