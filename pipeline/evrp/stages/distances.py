"""Snap the sites, and find the shortest paths between them."""

import logging

from evrp.roads.atlas import SNAP_COLUMNS
from evrp.roads.layers import write_layer
from evrp.stages.city import CityRun
from evrp.stages.network import read_atlas
from evrp.tables.distances import read_distances, write_distances
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `distances.csv` and `paths/`."""
    atlas, options, folder = read_atlas(city), city.params.distances, city.build / "paths"
    distances = atlas.distances(options) if atlas else read_distances(city.build / "roads" / "table.csv")
    write_distances(distances, city.build / "distances.csv")
    write_csv(folder / "snaps.csv", SNAP_COLUMNS, atlas.snap_rows() if atlas else [])
    if atlas and len(atlas.stations) > options.keep_paths_up_to:
        log.info("The paths' geometry is not written: there are more sites than keep_paths_up_to.")
    elif atlas and len(atlas.stations) > 1:
        write_layer(atlas.all_paths(), folder / "paths.gpkg")
