"""Writing files so that a reader never meets half of one."""

import glob
import json
import os
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evrp.common.errors import InputError

StrPath = str | os.PathLike[str]
Paths = StrPath | Sequence[StrPath]
"""The files of one log. Each may also be a pattern such as `trips-*.csv`, or a folder."""
MAX_FILE_BYTES = 500_000_000
LAYER_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, and move it onto `path` once the block has ended well."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A folder of its own lets the draft keep its name, from which some writers take the format.
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".draft-") as folder:
            draft = Path(folder, target.name)
            yield draft
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror or error})") from error


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 with Unix line ends, so that hashes agree between systems."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: StrPath, content: object) -> None:
    """Write indented JSON."""
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def write_arrays(path: StrPath, arrays: Mapping[str, Any]) -> None:
    """Write arrays for `numpy.load`, with bytes that do not depend on the day."""
    import numpy as np

    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def expand_paths(paths: Paths) -> list[Path]:
    """List each file once, in the order given. Those of a pattern or a folder come in the order of their names."""
    found: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        files = [path]
        if os.path.isdir(path):  # noqa: PTH112  # Unlike Path's, these do not raise at a name that is too long.
            files = sorted(file for file in path.glob("[!.~]*") if file.is_file())
        elif not os.path.exists(path) and any(sign in str(path) for sign in "*?["):  # noqa: PTH110
            matches = map(Path, glob.glob(os.path.expanduser(path), recursive=True))  # noqa: PTH111, PTH207
            files = sorted(file for file in matches if file.is_file() and not file.name.startswith("~$"))
        if not files:
            raise InputError(f"{path}: {'holds' if path.is_dir() else 'matches'} no file")
        for file in files:
            found.setdefault(file.resolve(), file)
    if not found:
        raise InputError("a log needs at least one file")
    return list(found.values())


def read_bytes(path: StrPath, *, most: int = -1) -> bytes:
    """Read a user's file, or just its first bytes, or say why it cannot be read."""
    try:
        with Path(path).open("rb") as file:
            if most < 0 and (size := os.fstat(file.fileno()).st_size) > MAX_FILE_BYTES:
                raise InputError(f"{path}: has {size // 10**6:,} MB, but the limit is {MAX_FILE_BYTES // 10**6} MB")
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from error
