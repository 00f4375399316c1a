"""From bytes to text."""

import codecs
import itertools
import json
import logging
import re
from collections.abc import Collection
from typing import Any

from evrp.common.errors import InputError
from evrp.common.files import StrPath, read_bytes

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2_000_000
"""Of a larger file, only the first lines with accents are used to guess the code page."""
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]


def read_text(path: StrPath, *, encoding: str | None = None, known: Collection[str] = ()) -> str:
    """Read a text file in any usual encoding. A code page is a guess, helped by the `known` names, and is reported."""
    return _text(path, read_bytes(path), encoding, known)


def as_utf8(source: str, data: bytes, *, encoding: str | None = None, known: Collection[str] = ()) -> bytes:
    """Give a text file's content as `read_text` reads it, in UTF-8."""
    if data.isascii() and b"\0" not in data:
        return data.rstrip(b"\x1a")
    return _text(source, data, encoding, known).encode()


def _text(path: StrPath, data: bytes, encoding: str | None, known: Collection[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    text = _decoded(data, marked or "utf-8")
    if text is None and not marked:
        text = _decoded(data, encoding) if encoding else _guess(path, data, known)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not text in {marked or encoding or 'any usual encoding'}; save it as UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_json(path: StrPath, *, encoding: str | None = None) -> Any:
    """Read a user's JSON file."""
    try:
        return json.loads(read_text(path, encoding=encoding))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not JSON ({error.msg})") from None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _refuse_damaged_utf8(path: StrPath, data: bytes) -> None:
    """Refuse a file whose accents are mostly UTF-8: any code page would garble those."""
    text = data.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") <= sum(not letter.isascii() for letter in text):
        line = text[: text.index("\ufffd")].count("\n") + 1
        raise InputError(f"{path}, line {line}: is not UTF-8, unlike the rest; retype it, or set the encoding")


def _guess(path: StrPath, data: bytes, known: Collection[str]) -> str | None:
    sample = data
    if len(data) > _SAMPLE_BYTES:
        lines = (found[0] for found in re.finditer(rb"(?m)^[^\n\x80-\xff]*+[\x80-\xff][^\n]*", data))
        sample = b"\n".join(itertools.islice(lines, 2000))
    return _decoded(data, name) if (name := _code_page(path, sample, known)) else None


def _code_page(path: StrPath, data: bytes, known: Collection[str]) -> str | None:
    from charset_normalizer import from_bytes  # Slow to import, and most files are UTF-8.

    _refuse_damaged_utf8(path, data)
    # The rows of plain ASCII would drown the evidence. Latin scripts do not have four accented letters in a row.
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())
    unlikely = _LATIN if re.search(rb"[\x80-\xff]{4}", telling) else ()
    mess = {
        name: match.chaos
        for match in from_bytes(telling, cp_isolation=_CODE_PAGES)
        for name in match.could_be_from_charset
    }
    texts = {name: text for name in _CODE_PAGES if (text := _decoded(data, name)) is not None}
    if not texts:
        return None
    accented = [name.casefold() for name in known if not name.isascii()]

    def doubt(name: str) -> tuple[int, bool, float]:
        folded = texts[name].casefold()
        return -sum(site in folded for site in accented), name in unlikely, round(mess.get(name, 1.0), 1)

    # A tie goes to the first, Western European.
    best = min(texts, key=doubt)
    sample = next((line.strip() for line in texts[best].splitlines() if not line.isascii()), "")
    log.warning("%s: not UTF-8, so read as %s: %r. If that looks wrong, set the encoding.", path, best, sample[:70])
    return best
