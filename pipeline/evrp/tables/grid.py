"""From a CSV, TSV, xlsx or Parquet file to rows of text."""

import contextlib
import csv
import datetime as dt
import functools
import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from evrp.common.clock import format_clock
from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.tables.archives import ZIP
from evrp.tables.decoding import as_utf8

Row = tuple[int, list[str]]
"""A row's number as the user sees it, and its cells."""

_PARQUET, _OLD_EXCEL = b"PAR1", b"\xd0\xcf\x11\xe0"
_EPOCH_1900 = dt.datetime(1899, 12, 31)
_CHUNK_ROWS = 200


class Grid(NamedTuple):
    """One way to see a file as rows: a sheet of a workbook, or a choice of delimiter."""

    sheet: str | None
    rows: Iterator[Row]
    """Of a Parquet file, only the header."""
    data: bytes = b""
    """The content of a CSV or Parquet file, from which whole columns can be read."""
    delimiter: str = ","
    is_parquet: bool = False


class Typed(str):
    """The text of a spreadsheet's number, whose point is surely a decimal point."""

    __slots__ = ()


def read_grids(source: str, data: bytes, *, encoding: str | None = None, known: Collection[str] = ()) -> list[Grid]:
    """List the ways to see a file's content as rows. The header tells which is right."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{source}: is an old or password-protected Excel file; save it as .xlsx or CSV")
    if data.startswith(ZIP):
        return _sheets(source, data)
    if data.startswith(_PARQUET) and b"\0" in data:
        from evrp.tables.frames import parquet_columns

        return [Grid(None, iter([(0, parquet_columns(source, data))]), data, is_parquet=True)]
    data = as_utf8(source, data, encoding=encoding, known=known)
    declared = re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', data[:1000].decode(errors="ignore"), re.IGNORECASE)
    return [Grid(None, _split(source, data, mark), data, mark) for mark in (declared[1] if declared else ",;\t|")]


def _split(path: StrPath, data: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, width = 1, 0
    try:
        for cells in reader:
            if reader.line_num > number and any(
                0 < width - 1 <= line.count(delimiter) for line in cells[-1].splitlines()[1:]
            ):
                raise csv.Error("a quotation mark is opened and swallows the rows after it")
            yield number, cells
            number = reader.line_num + 1
            if len(cells) > width:
                width = len(cells)
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _sheets(path: StrPath, data: bytes) -> list[Grid]:
    import openpyxl  # Slow to import, and most files are CSV.

    with _unreadable(path):
        book = openpyxl.load_workbook(io.BytesIO(data), data_only=True, read_only=True)
    return [Grid(sheet.title, _sheet_rows(path, sheet, book.epoch)) for sheet in book.worksheets]


@contextlib.contextmanager
def _unreadable(path: StrPath) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error})") from None


def _sheet_rows(path: StrPath, sheet: Any, epoch: dt.datetime) -> Iterator[Row]:
    # Some programs write a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(min_row=1), start=1)
    while True:
        with _unreadable(path):
            chunk = list(itertools.islice(rows, _CHUNK_ROWS))
        if not chunk:
            return
        for number, cells in chunk:
            yield number, [cell_text(c.value, percent=_is_percent(c.number_format), epoch=epoch) for c in cells]


@functools.cache
def _is_percent(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def cell_text(value: object, *, percent: bool = False, epoch: dt.datetime = _EPOCH_1900) -> str:
    """Write a typed cell as the text that a clean CSV would hold. `epoch` is where the workbook counts from."""
    if isinstance(value, dt.datetime) and value.year <= max(epoch.year, 1900):
        # A time of 24:00 or later, which a workbook keeps as one of the first days that it knows.
        value -= max(epoch, _EPOCH_1900)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, int | float) and not isinstance(value, bool):
        digits = format((Decimal(f"{value:.15g}") * (100 if percent else 1)).normalize(), "f")
        return Typed(digits + "%" * percent)
    return "" if value is None else str(value)
