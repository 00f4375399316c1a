"""Get a city's roads: from its extract, by download, or as a table of distances."""

import logging
import shutil
from pathlib import Path
from typing import Any

from evrp.common.errors import ServiceError
from evrp.common.files import replacing, write_json
from evrp.project.layout import CACHE, locate
from evrp.stages.city import CityRun
from evrp.tables.distances import read_distances, write_distances

log = logging.getLogger(__name__)

_CREDIT = "© OpenStreetMap contributors"
_COPY_UP_TO_BYTES = 30_000_000
_FOR_LATER_STAGES = {"speeds", "car_kmh", "bike_kmh", "corner_s", "working_hours", "margin_km"}


def run(city: CityRun) -> None:
    """Write `roads/origin.json`, and either `roads/roads.osm.pbf` or `roads/table.csv`."""
    source, options, folder = city.record("source.json"), city.params.roads, city.build / "roads"
    origin: dict[str, Any] = {"options": options.model_dump(include=_FOR_LATER_STAGES)}
    if "table" in source:
        _take_table(city, source["table"]["path"])
        kind, note = "table", f"Distances come from the table {source['table']['path']}, not from a map."
    elif "extract" in source:
        path = locate(source["extract"]["path"])
        origin |= _take_extract(city, path)
        kind, note = "extract", f"Roads come from the extract {path.name}, {_CREDIT}."
    else:
        from evrp.roads.download import download_roads
        from evrp.roads.extract import write_extract

        try:
            data = download_roads(city.stations, options, CACHE / "downloads", place=source["place"])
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
    write_json(folder / "origin.json", {"kind": kind, "note": note, **origin})


def _take_extract(city: CityRun, path: Path) -> dict[str, Any]:
    """Cut out the roads around the stations. A small PBF is just copied, since cutting it saves less than it costs."""
    from evrp.roads.extract import is_plain_pbf, write_extract

    target, options = city.build / "roads/roads.osm.pbf", city.params.roads
    if path.stat().st_size <= _COPY_UP_TO_BYTES and is_plain_pbf(path):
        with replacing(target) as draft:
            shutil.copyfile(path, draft)
        return {"copy_of": path.name}
    from evrp.roads.routing import roads_around

    write_extract(roads_around(path, city.stations, options), target)
    return {}


def _take_table(city: CityRun, path: str) -> None:
    sites = [station.name for station in city.stations]
    write_distances(read_distances(path, sites=sites, reading=city.params.reading), city.build / "roads" / "table.csv")
