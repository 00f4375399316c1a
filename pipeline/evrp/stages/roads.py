"""Get a city's roads: from its extract, by download, or as a table of distances."""

import logging

from evrp.errors import ServiceError
from evrp.files import write_json
from evrp.project.layout import CACHE, locate
from evrp.roads.extract import write_extract
from evrp.roads.routing import roads_around
from evrp.stages.city import CityRun
from evrp.tables.distances import read_distances, write_distances

log = logging.getLogger(__name__)

_CREDIT = "© OpenStreetMap contributors"


def run(city: CityRun) -> None:
    """Write `roads/origin.json`, and either `roads/roads.osm.pbf` or `roads/table.csv`."""
    source, options, folder = city.record("source.json"), city.params.roads, city.build / "roads"
    if "table" in source:
        _take_table(city, source["table"]["path"])
        kind, note = "table", f"Distances come from the table {source['table']['path']}, not from a map."
    elif "extract" in source:
        path = locate(source["extract"]["path"])
        write_extract(roads_around(path, city.stations(), options), folder / "roads.osm.pbf")
        kind, note = "extract", f"Roads come from the extract {path.name}, {_CREDIT}."
    else:
        from evrp.roads.download import download_roads  # osmnx takes a second to import.

        try:
            data = download_roads(city.stations(), options, CACHE / "downloads", place=source["place"])
            write_extract(data, folder / "roads.osm.pbf")
            kind, note = "download", f"Roads were downloaded from Overpass, {_CREDIT}."
        except ServiceError as error:
            if not source["fallback"]:
                raise
            _take_table(city, source["fallback"]["path"])
            kind = "fallback table"
            note = (
                "The roads could not be downloaded, so distances come from the stored table "
                f"{source['fallback']['path']}. "
                f"To fetch the real roads, go online and run: dvc repro --force --downstream roads@{city.name}"
            )
            log.warning("%s\n%s", error, note)
    write_json(folder / "origin.json", {"kind": kind, "note": note})


def _take_table(city: CityRun, path: str) -> None:
    sites = [station.name for station in city.stations()]
    write_distances(read_distances(path, sites=sites, reading=city.params.reading), city.build / "roads" / "table.csv")
