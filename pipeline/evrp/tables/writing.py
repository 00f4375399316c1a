"""Writing CSV that is safe to open in a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from evrp.common.files import StrPath, replacing

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() else None if math.isnan(value) else value
    return value


def write_csv(
    path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]], *, for_excel: bool = False
) -> None:
    """Write a table atomically. `for_excel` adds the byte-order mark without which Excel garbles accents."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig" if for_excel else "utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def write_columns(path: StrPath, columns: Mapping[str, Sequence[object]]) -> None:
    """Write a table that is given by columns."""
    write_csv(path, list(columns), zip(*columns.values(), strict=True))
