"""Where each of a new city's files goes in a project."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import LAYER_SUFFIXES, expand_paths
from evrp.stages.layout import EXTRACT_SUFFIXES, EXTRACTS, LAYERS, LOGS, STATION_SUFFIXES, TABLE_SUFFIXES

Inputs = Mapping[str, list[Path]]
"""The user's files by the name that they get in the city's folder. Only a log has several."""
Copies = list[tuple[Path, Path]]

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def city_copies(inputs: Inputs, home: Path) -> Copies:
    """Pair each file with its place in the city's folder."""
    copies = []
    for stem, sources in inputs.items():
        files = expand_paths(sources) if stem in LOGS else sources
        if absent := [source for source in files if not source.exists()]:
            raise InputError([f"{source}: there is no such file" for source in absent])
        copies += _parts(files, home / stem) if len(files) > 1 else _single(files[0], stem, home)
    return copies


def extract_copy(extract: Path, folder: Path, key: str) -> tuple[Copies, str]:
    """Give the copy that an extract needs, if any, and its path within the project."""
    endings = [end for end in EXTRACT_SUFFIXES if extract.name.lower().endswith(end.removeprefix(".osm") or end)]
    if not endings:
        raise InputError(f"{extract}: an extract's name must end in one of {', '.join(EXTRACT_SUFFIXES)}")
    if not extract.is_file():
        raise InputError(f"{extract}: there is no such file")
    kept = EXTRACTS / (key + endings[0])
    if (folder / kept).exists() and not extract.samefile(folder / kept):
        raise InputError(f"{folder / kept}: exists already; leave out --osm to use it")
    return [] if (folder / kept).exists() else [(extract, folder / kept)], kept.as_posix()


def _parts(files: list[Path], folder: Path) -> Copies:
    """Keep the names of a log's files, unless two are alike or one would be taken for hidden."""
    names = Counter(file.name.lower() for file in files)
    if max(names.values()) == 1 and not any(name[0] in ".~" for name in names):
        return [(file, folder / file.name) for file in files]
    return [(file, folder / f"{number:04d}-{file.name}") for number, file in enumerate(files, start=1)]


def _single(source: Path, stem: str, home: Path) -> Copies:
    if stem == "stations" and (source.is_dir() or source.name == "station_information.json"):
        feed = source if source.is_dir() else source.parent
        types = [(path, home / path.name) for path in feed.glob("vehicle_types.json")]
        return [(feed / "station_information.json", home / "stations.json"), *types]
    if stem == "fleet" and source.is_dir():
        return [(feed, home / "gbfs" / feed.name) for feed in source.glob("*.json")]
    if source.suffix.lower() == ".shp":
        parts = (path for path in source.parent.glob("*") if path.stem == source.stem)
        return [(part, home / (stem + part.suffix.lower())) for part in parts if part.suffix.lower() in _SHAPEFILE]
    known = STATION_SUFFIXES if stem == "stations" else LAYER_SUFFIXES if stem in LAYERS else TABLE_SUFFIXES
    ending = max((end for end in known if source.name.lower().endswith(end)), key=len, default=known[0])
    return [(source, home / (stem + ending))]
