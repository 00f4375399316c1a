"""Snap the sites, and find the shortest paths between them."""

import logging

import numpy as np

from evrp.common.files import write_json
from evrp.model.distances import Distances
from evrp.model.nearby import straight_line_distances
from evrp.roads.drawing import write_drawing
from evrp.roads.layers import write_layer
from evrp.roads.routing import SNAP_COLUMNS
from evrp.stages.city import CityRun
from evrp.stages.network import read_road_map
from evrp.tables.distances import read_distances, write_distances
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `distances.csv` and `paths/`."""
    road_map, options, folder = read_road_map(city), city.params.distances, city.build / "paths"
    distances = road_map.distances(options) if road_map else _without_a_map(city)
    write_distances(distances, city.build / "distances.csv")
    write_csv(folder / "snaps.csv", SNAP_COLUMNS, road_map.snap_rows() if road_map else [])
    if road_map and len(road_map.sites) > options.keep_paths_up_to:
        log.info("The paths' geometry is not written: there are more sites than keep_paths_up_to.")
        write_drawing(road_map.streets(), {}, folder / "drawing.npz")
    elif road_map:
        paths = road_map.all_paths()
        write_drawing(road_map.streets(), paths, folder / "drawing.npz")
        if legs := [leg for leg in paths if leg[1] != leg[2]]:
            columns = dict(zip(("mode", "from", "to"), np.array(legs, object).T, strict=True))
            write_layer(columns, np.array([paths[leg] for leg in legs]), folder / "paths.gpkg")
    write_json(folder / "warnings.json", road_map.warnings if road_map else [])


def _without_a_map(city: CityRun) -> Distances:
    if detour := city.record("roads/origin.json").get("detour"):
        return straight_line_distances(city.sites, detour)
    return read_distances(city.build / "roads/table.csv")
