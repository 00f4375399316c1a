"""Parquet files and long CSV files, which polars reads a column at a time. It is slow to import."""

import io
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from evrp.common.errors import InputError
from evrp.tables.cells import Cells, Indexes

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_SAMPLE_ROWS = 50_000


def parquet_columns(source: str, data: bytes) -> list[str]:
    """List a Parquet file's columns."""
    try:
        return list(pl.read_parquet_schema(io.BytesIO(data)))
    except _FAILURES as error:
        raise _unreadable(source, error) from None


def parquet_cells(source: str, data: bytes, places: Mapping[str, int], most_rows: int) -> dict[str, Cells]:
    """Read some columns of a Parquet file, up to one row past the limit, as the text that a clean CSV would hold."""
    names = parquet_columns(source, data)
    try:
        frame = pl.scan_parquet(io.BytesIO(data)).head(most_rows + 1)
        frame = frame.select(pl.nth(place) for place in places.values())
        columns = frame.collect()
        return {ours: _cells(columns[names[place]]) for ours, place in places.items()}
    except _FAILURES as error:
        raise _unreadable(source, error) from None


def _unreadable(source: str, error: BaseException) -> InputError:
    return InputError(f"{source}: is not a readable Parquet file ({str(error).splitlines()[0]})")


def split_csv(data: bytes, delimiter: str, header_line: int, width: int) -> pl.DataFrame | None:
    """Split the lines after the header, if each is one row of at most `width` cells.

    Any other file is left to the `csv` module, which can say what is wrong with it.
    """
    start = 0
    for _ in range(header_line):
        start = data.find(b"\n", start) + 1
    lone_returns = b"\r" in data and data.count(b"\r") != data.count(b"\r\n")
    if not start or lone_returns or f'{delimiter} "'.encode() in data:
        return None
    try:
        frame = pl.read_csv(
            data,
            separator=delimiter,
            has_header=False,
            skip_lines=header_line,
            schema={str(place): pl.String for place in range(width)},
        )
    except _FAILURES:
        return None
    return frame if len(frame) == data.count(b"\n", start) + (not data.endswith(b"\n")) else None


def odd_rows(frame: pl.DataFrame, header: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Give the index and cells of each row that may be empty or a header: it has no digit, or begins as the header."""
    odd = frame.with_row_index("row").lazy()
    no_digit = odd
    for name in frame.columns:
        no_digit = no_digit.filter(~pl.col(name).str.contains("[0-9]").fill_null(False)).collect().lazy()
    alike = odd.filter(pl.col(frame.columns[0]).str.strip_chars('\ufeff "') == header[0].strip())
    for row, *cells in pl.concat([no_digit, alike]).unique("row").sort("row").collect().iter_rows():
        yield row, [cell or "" for cell in cells]


def csv_cells(frame: pl.DataFrame, places: Mapping[str, int], rows: Indexes) -> dict[str, Cells]:
    """Take some rows of some columns."""
    every = len(rows) == len(frame)
    return {ours: _cells(frame[:, place] if every else frame[:, place].gather(rows)) for ours, place in places.items()}


def _cells(column: pl.Series) -> Cells:
    typed, sample = column.dtype.is_numeric(), column.head(_SAMPLE_ROWS)
    if 2 * sample.n_unique() > len(sample):
        return Cells(_as_text(column).to_list(), np.arange(len(column)), typed)
    values = column.unique(maintain_order=True)
    numbered = values.to_frame("value").with_row_index("code")
    codes = column.to_frame("value").join(numbered, "value", how="left", nulls_equal=True, maintain_order="left")
    return Cells(_as_text(values).to_list(), codes["code"].to_numpy().astype(np.int64), typed)


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        column = column.dt.round("1s").dt.to_string("%Y-%m-%d %H:%M:%S" + "%:z" * bool(column.dtype.time_zone))
    elif isinstance(column.dtype, pl.Duration):
        column = column.dt.total_seconds().cast(pl.String) + "s"
    return column.cast(pl.String).str.replace_all("\0", "\x01", literal=True).fill_null("")
