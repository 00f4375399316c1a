"""Get a city's roads: from its extract, by download, as a table of distances, or as a detour factor."""

import logging
import shutil
from pathlib import Path
from typing import Any

from evrp.common.errors import InputError, ServiceError
from evrp.common.files import replacing, write_json
from evrp.stages.city import CityRun
from evrp.stages.layout import CACHE, locate
from evrp.tables.distances import read_distances, write_distances

log = logging.getLogger(__name__)

_CREDIT = "© OpenStreetMap contributors"
_COPY_UP_TO_BYTES = 30_000_000
_FOR_LATER_STAGES = {"speeds", "car_kmh", "bike_kmh", "corner_s", "working_hours", "margin_km", "graph_margin_km"}


def run(city: CityRun) -> None:
    """Write `roads/origin.json`, and `roads/roads.osm.pbf` or `roads/table.csv` unless the city has a detour."""
    source, options, folder = city.record("source.json"), city.params.roads, city.build / "roads"
    origin: dict[str, Any] = {"options": options.model_dump(include=_FOR_LATER_STAGES)}
    if "detour" in source:
        origin["detour"] = source["detour"]
        kind, note = "detour", f"Distances are {source['detour']:g} times the straight line, not from a map."
    elif "table" in source:
        _take_table(city, source["table"]["path"])
        kind, note = "table", f"Distances come from the table {source['table']['path']}, not from a map."
    elif "extract" in source:
        path = locate(source["extract"]["path"])
        origin |= _take_extract(city, path)
        kind, note = "extract", f"Roads come from the extract {path.name}, {_CREDIT}."
        note += f" It is a graph from osmnx: {origin['lacks']}" if "lacks" in origin else ""
    else:
        from evrp.roads.download import download_roads
        from evrp.roads.extract import write_extract

        try:
            data = download_roads(city.sites, options, CACHE / "downloads", place=source["place"])
            write_extract(data, folder / "roads.osm.pbf")
            kind, note = "download", f"Roads were downloaded from Overpass, {_CREDIT}."
        except ServiceError as error:
            if not source["fallback"]:
                raise ServiceError(f"{error} {_no_map(city)}") from None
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
    from evrp.roads.graphml import is_graphml, what_it_lacks
    from evrp.roads.routing import roads_around

    write_extract(data := roads_around(path, city.sites, options), target)
    return {"lacks": what_it_lacks(data)} if is_graphml(path) else {}


def _take_table(city: CityRun, path: str) -> None:
    try:
        table = read_distances(path, sites=[site.name for site in city.sites], reading=city.params.reading)
    except InputError as error:
        if not city.zones:
            raise
        advice = f"A free-floating city's table needs every site of {(city.build / 'zones/sites.csv').as_posix()} too."
        raise InputError(f"{error}\n{advice} {_no_map(city)}") from None
    write_distances(table, city.build / "roads" / "table.csv")


def _no_map(city: CityRun) -> str:
    return f"To go by straight lines instead, set `detour: 1.3` under the city {city.name} in params.yaml."
