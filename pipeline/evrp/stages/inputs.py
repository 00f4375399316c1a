"""Tidy the stations, and settle where the roads come from.

DVC cannot depend on a file that may be absent. This stage depends on whole folders instead, and writes down the hash
of each file that it finds, so that the slow stages rerun only when their own inputs change.
"""

import hashlib
import logging
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import write_json
from evrp.stages.city import CityRun
from evrp.stages.layout import (
    EXTRACT_SUFFIXES,
    EXTRACTS,
    LAYERS,
    STATION_SUFFIXES,
    TABLE_SUFFIXES,
    TABLES,
    find,
    locate,
)
from evrp.tables.stations import read_stations, write_stations

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `stations.csv` and `source.json`."""
    path = find(city.inputs, "stations", STATION_SUFFIXES)
    if path is None:
        raise InputError(f"{city.inputs}: has no stations file; name it stations.csv, .xlsx, .geojson or the like")
    stations = read_stations(path, reading=city.params.reading)
    known = {name + suffix for name in (*TABLES, *LAYERS) for suffix in TABLE_SUFFIXES}
    for other in sorted(city.inputs.glob("[!~.]*")):
        if other.suffix.lower() in TABLE_SUFFIXES and other.name.lower() not in known:
            log.warning("%s is not read. Tables go by these names: %s.", other, ", ".join(TABLES))
    settings = city.params.cities[city.name]
    extract = settings.extract or find(EXTRACTS, city.name, EXTRACT_SUFFIXES)
    source: dict[str, object]
    if settings.detour is not None:
        source = {"detour": settings.detour}
    elif table := find(city.inputs, "distances"):
        source = {"table": _fingerprint(table)}
    elif extract:
        source = {"extract": _fingerprint(extract)}
    else:
        fallback = find(city.inputs, "fallback_distances")
        source = {"place": settings.place, "fallback": fallback and _fingerprint(fallback)}
    write_stations(stations, city.build / "stations.csv")
    write_json(city.build / "source.json", source | {"free_floating": city.params.zones.free_floating})


def _fingerprint(name: str | Path) -> dict[str, str]:
    shown = name.as_posix() if isinstance(name, Path) else name
    try:
        with locate(shown).open("rb") as file:
            return {"path": shown, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    except FileNotFoundError:
        raise InputError(
            f"{shown}: is missing. Git does not hold maps: run `dvc pull` or copy the extract there, "
            "or take the city's `extract` out of params.yaml to download its roads."
        ) from None
    except OSError as error:
        raise InputError(f"{shown}: cannot be read ({error.strerror})") from None
