"""Parquet files and long CSV files, which polars reads a column at a time. It is slow to import."""

import csv
import io
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from evrp.common.errors import InputError
from evrp.tables.cells import Cells, Indexes
from evrp.tables.texts import END, Texts

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_SPARE_COLUMNS = 3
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


def split_csv(data: bytes, delimiter: str, width: int) -> pl.DataFrame | None:
    """Split lines into `width` cells and a few spare ones, if each line is one row.

    Any other text is left to the `csv` module, which can say what is wrong with it.
    """
    if f'{delimiter} "'.encode() in data:
        return None
    try:
        frame = pl.read_csv(
            data,
            separator=delimiter,
            has_header=False,
            schema={str(place): pl.String for place in range(width + _SPARE_COLUMNS)},
            truncate_ragged_lines=True,
            missing_columns="insert",
        )
    except _FAILURES:
        return None
    return frame if len(frame) == data.count(b"\n") else None


def odd_rows(frame: pl.DataFrame, data: bytes, delimiter: str, header: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Give the index and cells of each row that has no digit, begins as the header does, or has too many cells."""
    no_digit = np.arange(len(frame))
    for column in frame:
        no_digit = no_digit[~column.gather(no_digit).str.contains("[0-9]").fill_null(False).to_numpy()]
    marks = frame[:, 0].str.strip_chars('\ufeff "') == header[0].strip()
    for column in frame[:, len(header) :]:
        marks |= column.is_not_null()
    odd = np.union1d(no_digit, marks.arg_true().to_numpy())
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) if len(odd) else odd
    for row in odd.tolist():
        line = data[ends[row - 1] + 1 if row else 0 : ends[row]].decode()
        yield row, next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter), [])


def csv_cells(frame: pl.DataFrame, places: Mapping[str, int], rows: Indexes) -> dict[str, Cells]:
    """Take some rows of some columns."""
    every = len(rows) == len(frame)
    return {ours: _cells(frame[:, place] if every else frame[:, place].gather(rows)) for ours, place in places.items()}


def _cells(column: pl.Series) -> Cells:
    typed, sample = column.dtype.is_numeric(), column.head(_SAMPLE_ROWS)
    if 2 * sample.n_unique() > len(sample):
        return Cells(_texts(column), np.arange(len(column)), typed)
    if column.dtype == pl.String:
        values = (column := column.fill_null("")).unique(maintain_order=True)
        return Cells(_texts(values), column.cast(pl.Enum(values)).to_physical().to_numpy().astype(np.int64))
    values = column.unique(maintain_order=True)
    numbered = values.to_frame("value").with_row_index("code")
    codes = column.to_frame("value").join(numbered, "value", how="left", nulls_equal=True, maintain_order="left")
    return Cells(_texts(values), codes["code"].to_numpy().astype(np.int64), typed)


def _texts(column: pl.Series) -> Texts:
    if isinstance(column.dtype, pl.Datetime):
        column = column.dt.round("1s").dt.to_string("%Y-%m-%d %H:%M:%S" + "%:z" * bool(column.dtype.time_zone))
    elif isinstance(column.dtype, pl.Duration):
        column = column.dt.total_seconds().cast(pl.String) + "s"
    column = column.cast(pl.String).fill_null("")
    texts = Texts(pl.concat([column, pl.Series([""])]).str.join(END).item())
    return texts if len(texts) == len(column) else Texts.of(column.to_list())
