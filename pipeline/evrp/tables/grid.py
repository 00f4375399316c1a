"""From a CSV, TSV or xlsx file to rows of text."""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from evrp.clock import format_clock
from evrp.errors import InputError
from evrp.files import StrPath, read_bytes
from evrp.tables.decoding import read_text

Row = tuple[int, list[str]]
"""A row's number as the user sees it, and its cells."""

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Grid(NamedTuple):
    """One way to see a file as rows: a sheet of a workbook, or a choice of delimiter."""

    sheet: str | None
    rows: Iterator[Row]


class Typed(str):
    """The text of a spreadsheet's number, whose point is surely a decimal point."""

    __slots__ = ()


def read_grids(path: StrPath, *, encoding: str | None = None, known: Collection[str] = ()) -> list[Grid]:
    """List the ways to see a file as rows. The header tells which is right."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as .xlsx or CSV")
    if data.startswith(_ZIP):
        return _sheets(path, data)
    text = read_text(path, encoding=encoding, known=known)
    declared = re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text, re.IGNORECASE)
    return [Grid(None, _split(path, text, delimiter)) for delimiter in (declared[1] if declared else ",;\t|")]


def _split(path: StrPath, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number, width = 1, 0
    try:
        for cells in reader:
            later_lines = cells[-1].splitlines()[1:] if reader.line_num > number else ()
            if any(0 < width - 1 <= line.count(delimiter) for line in later_lines):
                raise csv.Error("a quotation mark is opened and swallows the rows after it")
            yield number, cells
            number, width = reader.line_num + 1, max(width, len(cells))
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _sheets(path: StrPath, data: bytes) -> list[Grid]:
    import openpyxl  # Slow to import, and most files are CSV.

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error})") from None
    return [Grid(sheet.title, _sheet_rows(sheet.iter_rows(min_row=1))) for sheet in book.worksheets]


def _sheet_rows(rows: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for number, cells in enumerate(rows, start=1):
        yield (
            number,
            [cell_text(cell.value, percent="%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)) for cell in cells],
        )


def cell_text(value: object, *, percent: bool = False) -> str:
    """Write a typed cell as the text that a clean CSV would hold."""
    if isinstance(value, dt.datetime) and value.year <= 1900:
        # A time of 24:00 or later, which Excel keeps as a day in January 1900.
        value -= dt.datetime(1899, 12, 31)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, int | float) and not isinstance(value, bool):
        digits = format((Decimal(f"{value:.15g}") * (100 if percent else 1)).normalize(), "f")
        return Typed(digits + "%" * percent)
    return "" if value is None else str(value)
