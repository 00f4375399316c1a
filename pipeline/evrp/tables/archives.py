"""Files as they are downloaded: compressed, or several in one archive."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import Any

from evrp.common.errors import InputError
from evrp.common.files import MAX_FILE_BYTES, StrPath, read_bytes

ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_STREAMS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}
_UNREAD = {b"7z\xbc\xaf": "7z", b"Rar!\x1a": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_DEEPEST = 3


def unpacked(path: StrPath) -> Iterator[tuple[str, bytes]]:
    """Give the name and content of a plain file, or of each file in an archive. The content tells the format."""
    return _Archive(path).files(str(path), read_bytes(path), 0)


def zip_names(path: StrPath) -> list[str]:
    """List the files in a zip that another library will unpack, and refuse one that is too large for that."""
    try:
        with zipfile.ZipFile(path) as archive:
            _Archive(path).count(sum(member.file_size for member in archive.infolist()))
            return archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return []


class _Archive:
    """Unpacks in memory, and counts the bytes of everything inside against one limit."""

    def __init__(self, path: StrPath) -> None:
        self._path, self._room = path, MAX_FILE_BYTES

    def count(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            limit = f"the limit of {MAX_FILE_BYTES // 10**6} MB"
            raise InputError(f"{self._path}: unpacks to more than {limit}; unpack it, and give the files that you need")

    def files(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if kind := next((kind for mark, kind in _UNREAD.items() if data.startswith(mark)), None):
            raise InputError(f"{name}: is packed with {kind}; unpack it, or pack it with zip or gzip")
        try:
            members = self._members(name, data)
            if members is None:
                yield name, data
                return
            if depth > _DEEPEST:
                raise InputError(f"{name}: lies in too many archives within archives; unpack it")
            for inner, content in members:
                yield from self.files(inner, content, depth + 1)
        except InputError:
            raise
        except RuntimeError as error:  # zipfile's word for a password, or a method that it lacks.
            raise InputError(f"{name}: cannot be unpacked ({error}); unpack it yourself") from None
        except _DAMAGE as error:
            raise InputError(f"{name}: is damaged or cut short ({error}); download it again") from None

    def _members(self, name: str, data: bytes) -> Iterator[tuple[str, bytes]] | None:
        if opener := next((opener for marks, opener in _STREAMS.items() if data.startswith(marks)), None):
            return iter([(name, self._read(opener(io.BytesIO(data))))])
        if data.startswith((ZIP, _EMPTY_ZIP)):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
                self.count(sum(member.file_size for member in archive.infolist()))  # It is a workbook.
                return None
            listed = sorted(filter(_is_users, archive.namelist()))
            return ((f"{name}/{inner}", self._read(archive.open(inner))) for inner in listed)
        if data[257:263] in (b"ustar\0", b"ustar "):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            self._room = min(self._room + len(data), MAX_FILE_BYTES)
            members = sorted((m for m in tar if m.isfile() and _is_users(m.name)), key=lambda member: member.name)
            return ((f"{name}/{member.name}", self._read(tar.extractfile(member))) for member in members)
        return None

    def _read(self, stream: Any) -> bytes:
        with stream:
            data: bytes = stream.read(self._room + 1)
        self.count(len(data))
        return data


def _is_users(name: str) -> bool:
    """Tell a user's file from a folder, and from what macOS, Windows and Excel leave beside it."""
    path = PurePosixPath(name)
    litter = "__MACOSX" in path.parts or path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini")
    return not (litter or name.endswith("/"))
