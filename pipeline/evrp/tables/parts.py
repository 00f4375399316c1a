"""From files to the rows under each of their headers."""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.tables.archives import unpacked
from evrp.tables.cells import Cells, RowNames, distinct
from evrp.tables.grid import Grid, Row, Typed, read_grids
from evrp.tables.header import Header, Layout, find_header, header_again

log = logging.getLogger(__name__)

_BULK_BYTES = 3_000_000
"""From this size on, polars saves more time than its import takes."""
_DIGIT = re.compile(r"\d")
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")


class Part(NamedTuple):
    """Rows under one header."""

    header: Header
    columns: dict[str, Cells]
    rows: RowNames
    too_long: list[tuple[int, int]]
    """The index and the number of cells of each row that has more cells than headers."""


def read_parts(path: StrPath, layout: Layout, reading: Reading, known: Collection[str]) -> Iterator[Part]:
    """Read a file, or each file in an archive that has the layout's columns."""
    others: dict[str, InputError] = {}
    found = False
    for source, data in unpacked(path):
        try:
            grids = read_grids(source, data, encoding=reading.encoding, known=known)
            header = find_header(source, grids, layout, reading)
        except InputError as error:
            others[source] = error
            continue
        found = True
        yield from parts_under(header, layout, reading)
    if not found:
        tables = [error for source, error in others.items() if Path(source).suffix.lower() in _TABLES]
        raise next(iter(tables or others.values()), InputError(f"{path}: is an archive with no file in it"))
    for error in others.values():
        log.warning("A file in the archive is not read: %s", error.faults[0])


def parts_under(header: Header, layout: Layout, reading: Reading) -> list[Part]:
    """Read the rows under a header. Where files were joined, the header comes again, and begins another part."""
    grid = header.grid
    if grid.is_parquet:
        from evrp.tables import frames

        columns = frames.parquet_cells(header.source, grid.data, header.places, layout.most_rows)
        numbers = np.arange(len(next(iter(columns.values())))) + 1
        return [Part(header, columns, RowNames([header.source], np.zeros_like(numbers), numbers), [])]
    if len(grid.data) >= _BULK_BYTES and (part := _in_bulk(header, grid, layout, reading)):
        return [part]
    parts: list[Part] = []
    rows: list[Row] = []
    first, count = header.cells[0], 0
    for row in grid.rows:
        if not (text := "".join(row[1]).strip()):
            continue
        if (row[1][0].endswith(first) or not _DIGIT.search(text)) and (
            again := header_again(row[1], header, layout, reading)
        ):
            parts.append(_part(header, rows))
            header, rows = again, []
            continue
        rows.append(row)
        if (count := count + 1) > layout.most_rows:
            break
    return [*parts, _part(header, rows)]


def _part(header: Header, rows: Sequence[Row]) -> Part:
    width = max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
    too_long = []
    for index, (_, cells) in enumerate(rows):
        if len(cells) < width:
            cells.extend([""] * (width - len(cells)))
        elif len(cells) > len(header.cells) and "".join(cells[width:]).strip():
            too_long.append((index, len(cells)))
    columns = {}
    for name, place in header.places.items():
        texts, codes = distinct([cells[place] for _, cells in rows])
        columns[name] = Cells(texts, codes, any(isinstance(text, Typed) for text in texts))
    numbers = np.array([number for number, _ in rows], np.int64)
    return Part(header, columns, RowNames([header.source], np.zeros_like(numbers), numbers), too_long)


def _in_bulk(header: Header, grid: Grid, layout: Layout, reading: Reading) -> Part | None:
    """Read a long CSV file by columns, unless something in it is irregular."""
    from evrp.tables import frames

    frame = frames.split_csv(grid.data, grid.delimiter, header.line, len(header.cells))
    if frame is None or any("\n" in cell for cell in header.cells):
        return None
    kept, begins = np.ones(len(frame), np.bool_), np.zeros(len(frame), np.int64)
    for index, cells in frames.odd_rows(frame, header.cells):
        again = header_again(cells, header, layout, reading)
        if again and again is not header:
            return None
        kept[index], begins[index] = not again and bool("".join(cells).strip()), bool(again)
    rows = np.flatnonzero(kept)[: layout.most_rows + 1]
    names = RowNames([header.source] * int(begins.sum() + 1), np.cumsum(begins)[rows], rows + header.line + 1)
    return Part(header, frames.csv_cells(frame, header.places, rows), names, [])
