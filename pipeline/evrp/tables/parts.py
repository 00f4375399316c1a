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
from evrp.tables.cells import Cells, RowNames
from evrp.tables.grid import Grid, Row, Typed, read_grids
from evrp.tables.header import Header, Layout, find_header, header_again
from evrp.tables.texts import Texts, distinct

log = logging.getLogger(__name__)

_BULK_BYTES = 3_000_000
"""From this size on, polars saves more time than its import takes."""
_BATCH_BYTES = 100_000_000
_CHUNK_ROWS = 20_000
_DIGIT = re.compile(r"\d")
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")


class Part(NamedTuple):
    """Rows under one header."""

    header: Header
    columns: dict[str, Cells]
    rows: RowNames
    too_long: list[tuple[int, int]]
    """The index and the number of cells of each row that has more cells than headers."""


class _File(NamedTuple):
    header: Header
    grid: Grid


def read_parts(paths: Sequence[StrPath], layout: Layout, reading: Reading, known: Collection[str]) -> Iterator[Part]:
    """Read files, and each file in an archive that has the layout's columns."""
    batch: list[_File] = []
    size = 0
    for file in _files(paths, layout, reading, known):
        if batch and (size > _BATCH_BYTES or not _is_alike(file, batch[0])):
            yield from _read(batch, layout, reading)
            batch, size = [], 0
        batch.append(file)
        size += len(file.grid.data)
    yield from _read(batch, layout, reading)


def _files(paths: Sequence[StrPath], layout: Layout, reading: Reading, known: Collection[str]) -> Iterator[_File]:
    for path in paths:
        others: dict[str, InputError] = {}
        found = False
        for source, data in unpacked(path):
            try:
                grids = read_grids(source, data, encoding=reading.encoding, known=known)
                file = _File(*find_header(source, grids, layout, reading))
            except InputError as error:
                others[source] = error
                continue
            found = True
            yield file
        if not found:
            tables = [error for source, error in others.items() if Path(source).suffix.lower() in _TABLES]
            raise next(iter(tables or others.values()), InputError(f"{path}: is an archive with no file in it"))
        for other in others.values():
            log.warning("A file in the archive is not read: %s", other.faults[0])


def _is_alike(one: _File, other: _File) -> bool:
    """Tell whether two files are CSV that can be read as one."""
    is_csv = all(file.grid.data and not file.grid.is_parquet for file in (one, other))
    return is_csv and (one.header.cells, one.grid.delimiter) == (other.header.cells, other.grid.delimiter)


def _read(batch: Sequence[_File], layout: Layout, reading: Reading) -> Iterator[Part]:
    is_long = sum(len(file.grid.data) for file in batch) >= _BULK_BYTES and not batch[0].grid.is_parquet
    if is_long and (part := _in_bulk(batch, layout, reading)):
        yield part
    elif len(batch) == 1:
        yield from parts_under(*batch[0], layout, reading)
    else:
        # One irregular file need not slow the others down.
        yield from _read(batch[: len(batch) // 2], layout, reading)
        yield from _read(batch[len(batch) // 2 :], layout, reading)


def parts_under(header: Header, grid: Grid, layout: Layout, reading: Reading) -> Iterator[Part]:
    """Read the rows under a header. Where files were joined, the header comes again, and begins another part."""
    if grid.is_parquet:
        from evrp.tables import frames

        columns = frames.parquet_cells(header.source, grid.data, header.places, layout.most_rows)
        numbers = np.arange(len(next(iter(columns.values())))) + 1
        yield Part(header, columns, RowNames([header.source], np.zeros_like(numbers), numbers), [])
        return
    chunks: list[Part] = []
    rows: list[Row] = []
    first = header.cells[0]
    for row in grid.rows:
        if not (text := "".join(row[1]).strip()):
            continue
        may_be_header = row[1][0].endswith(first) or not _DIGIT.search(text)
        if may_be_header and (again := header_again(row[1], header, layout, reading)):
            yield _joined([*chunks, _chunk(header, rows)])
            header, chunks, rows = again, [], []
            continue
        rows.append(row)
        if len(rows) == _CHUNK_ROWS:
            chunks, rows = [*chunks, _chunk(header, rows)], []
            if len(chunks) * _CHUNK_ROWS > layout.most_rows:
                break
    yield _joined([*chunks, _chunk(header, rows)])


def _chunk(header: Header, rows: Sequence[Row]) -> Part:
    too_long, width = [], header.width
    for index, (_, cells) in enumerate(rows):
        if len(cells) < width:
            cells.extend([""] * (width - len(cells)))
        elif _is_too_long(cells, header):
            too_long.append((index, len(cells)))
    columns = {}
    for name, place in header.places.items():
        texts, codes = distinct([cells[place] for _, cells in rows])
        columns[name] = Cells(Texts.of(texts), codes, Typed in set(map(type, texts)))
    numbers = np.array([number for number, _ in rows], np.int64)
    return Part(header, columns, RowNames([header.source], np.zeros_like(numbers), numbers), too_long)


def _is_too_long(cells: list[str], header: Header) -> bool:
    return len(cells) > len(header.cells) and bool("".join(cells[header.width :]).strip())


def _joined(chunks: Sequence[Part]) -> Part:
    header, numbers = chunks[0].header, np.concatenate([chunk.rows.number for chunk in chunks])
    return Part(
        header,
        {name: Cells.join([chunk.columns[name] for chunk in chunks]) for name in header.places},
        RowNames([header.source], np.zeros_like(numbers), numbers),
        [(at * _CHUNK_ROWS + row, count) for at, chunk in enumerate(chunks) for row, count in chunk.too_long],
    )


def _in_bulk(files: Sequence[_File], layout: Layout, reading: Reading) -> Part | None:
    """Read CSV files with the same header by columns, unless something in them is irregular."""
    from evrp.tables import frames

    header, delimiter = files[0].header, files[0].grid.delimiter
    bodies = [_below(file) for file in files]
    if None in bodies:
        return None
    data, counts = b"".join(filter(None, bodies)), [body.count(b"\n") for body in bodies if body is not None]
    del bodies
    if (frame := frames.split_csv(data, delimiter, len(header.cells))) is None:
        return None
    file, firsts = np.repeat(np.arange(len(files)), counts), np.cumsum([0, *counts[:-1]])
    kept, begins = np.ones(len(frame), np.bool_), np.diff(file, prepend=-1) > 0
    too_long: dict[int, int] = {}
    for index, cells in frames.odd_rows(frame, data, delimiter, header.cells):
        again = header_again(cells, header, layout, reading)
        if again and again is not header:
            return None
        kept[index], begins[index] = not again and bool("".join(cells).strip()), begins[index] or bool(again)
        too_long |= {index: len(cells)} if kept[index] and _is_too_long(cells, header) else {}
    rows = np.flatnonzero(kept)[: layout.most_rows + 1]
    numbers = rows + (np.array([each.header.line + 1 for each in files]) - firsts)[file[rows]]
    sources = [files[number].header.source for number in file[begins].tolist()] or [header.source]
    return Part(
        header,
        frames.csv_cells(frame, header.places, rows),
        RowNames(sources, np.cumsum(begins)[rows] - 1, numbers),
        [(int(place), too_long[rows[place]]) for place in np.flatnonzero(np.isin(rows, list(too_long)))],
    )


def _below(file: _File) -> bytes | None:
    """Give the lines below the header, each with its end. Lines that end as on an old Mac give None."""
    data, start = file.grid.data, 0
    if (b"\r" in data and data.count(b"\r") != data.count(b"\r\n")) or "\n" in "".join(file.header.cells):
        return None
    for _ in range(file.header.line):
        start = data.find(b"\n", start) + 1 or len(data)
    return data[start:] + b"\n" * (start < len(data) and not data.endswith(b"\n"))
