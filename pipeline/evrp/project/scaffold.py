"""`evrp init`: starting a project, or adding a city to one."""

import re
import shutil
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import replacing, write_text
from evrp.config.params import CITY_NAME, City, Params
from evrp.project.checking import check_inputs
from evrp.project.layout import CITIES, EXTRACT_SUFFIXES, EXTRACTS, STATION_SUFFIXES, TABLE_SUFFIXES
from evrp.project.params_file import Flags, with_city
from evrp.project.repository import track, write_support_files
from evrp.tables.decoding import read_text
from evrp.tables.params import read_params


def city_key(name: str) -> str:
    """Make a name that is safe in paths and commands: São Paulo becomes sao_paulo."""
    # YAML reads these words as values, not names.
    reserved = name.lower() in ("true", "false", "null", "yes", "no", "on", "off")
    if re.fullmatch(CITY_NAME, name) and not reserved:
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    key = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    return key if key[:1].isalpha() and not reserved else f"city_{key}".rstrip("_")


def init_project(
    folder: Path,
    key: str,
    tables: Mapping[str, Path],
    extract: Path | None,
    city: City,
    given: Params,
    workers: int | None,
) -> None:
    """Check a city's files, and copy them into a project, which is made if need be. Nothing is overwritten."""
    params = folder / "params.yaml"
    known = read_params(params) if params.exists() else None
    if key in (known.cities if known else ()) or (folder / CITIES / key).exists():
        raise InputError(f"{folder}: has a city {key} already; edit {folder / CITIES / key}, or choose another name")
    if (folder / "dvc.yaml").exists() and "evrp stage" not in read_text(folder / "dvc.yaml"):
        raise InputError(f"{folder}: holds another DVC pipeline; choose an empty folder")
    flags = {
        name: given_section.model_dump(mode="json", exclude_unset=True)
        for name, given_section in given
        if name != "cities"
    }
    flags["solve"] |= {} if workers is None else {"workers": workers}
    if known:
        given = _joined(params, known, flags)
    copies = _copies(folder, key, tables, extract)
    depot, day = check_inputs(tables, city, given)
    if day and not (known and known.cities):
        flags["reading"]["day"] = day.isoformat()
    elif day:
        raise InputError(f"{params}: all its cities share reading.day, which a log needs; use a new folder")
    # Naming the map makes a clone that lacks it say so, where it would otherwise download other roads.
    kept = extract and (EXTRACTS / (key + _ending(extract))).as_posix()
    city = city.model_copy(update={"depot": depot, "extract": kept})
    for source, target in copies:
        with replacing(target) as draft:
            shutil.copyfile(source, draft)
    write_support_files(folder)
    write_text(params, with_city(read_text(params) if known else None, key, city, flags))
    if kept:
        track(folder, kept)


def _joined(path: Path, known: Params, flags: Flags) -> Params:
    """Add a new city's settings to those that all cities share, unless that would change how the others are run."""
    old = known.model_dump(mode="json")
    columns = flags["reading"].get("columns", {})
    clashes = [f"reading.columns.{k}" for k, v in columns.items() if old["reading"]["columns"].get(k, v) != v]
    flags["reading"]["columns"] = old["reading"]["columns"] | columns
    clashes += [
        f"{name}.{k}"
        for name, values in flags.items()
        for k, v in values.items()
        if k != "columns" and old[name][k] != v
    ]
    if clashes and known.cities:
        raise InputError(f"{path}: all its cities share {', '.join(clashes)}; change it there, or use a new folder")
    return Params.model_validate({name: section | flags.get(name, {}) for name, section in old.items()})


def _copies(folder: Path, key: str, tables: Mapping[str, Path], extract: Path | None) -> list[tuple[Path, Path]]:
    home, copies = folder / CITIES / key, []
    for stem, source in tables.items():
        suffix = source.suffix.lower()
        if stem == "stations" and (source.is_dir() or source.name == "station_information.json"):
            feed = source if source.is_dir() else source.parent
            copies.append((feed / "station_information.json", home / "stations.json"))
            copies += [(types, home / types.name) for types in feed.glob("vehicle_types.json")]
        elif stem == "fleet" and source.is_dir():
            copies += [(feed, home / "gbfs" / feed.name) for feed in source.glob("*.json")]
        elif suffix == ".shp":
            parts = (
                path
                for path in source.parent.glob("*")
                if path.stem == source.stem and path.suffix.lower() in (".shp", ".shx", ".dbf", ".prj", ".cpg")
            )
            copies += [(part, home / (stem + part.suffix.lower())) for part in parts]
        else:
            known = STATION_SUFFIXES if stem == "stations" else TABLE_SUFFIXES
            copies.append((source, home / (stem + (suffix if suffix in known else ".csv"))))
    if extract is not None:
        target = folder / EXTRACTS / (key + _ending(extract))
        if not target.exists():
            copies.append((extract, target))
        elif not (extract.exists() and target.samefile(extract)):
            raise InputError(f"{target}: exists already; leave out --osm to use it")
    if absent := [source for source in (*tables.values(), extract) if source and not source.exists()]:
        raise InputError([f"{source}: there is no such file" for source in absent])
    return copies


def _ending(extract: Path) -> str:
    for ending in EXTRACT_SUFFIXES:
        if extract.name.lower().endswith(ending.removeprefix(".osm") or ending):
            return ending
    raise InputError(f"{extract}: an extract's name must end in one of {', '.join(EXTRACT_SUFFIXES)}")
