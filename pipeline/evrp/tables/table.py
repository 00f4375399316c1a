"""A user's table, by columns, and its faults, by cause."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.tables.grid import Grid, Row, read_grids
from evrp.tables.header import Header, Layout, find_header, header_key
from evrp.tables.names import tidy
from evrp.tables.writing import unguard

log = logging.getLogger(__name__)
Value = TypeVar("Value")
Indexes = NDArray[np.int64]

NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "-"})
"""How exports write an empty cell, in lower case."""
_SHOWN_ROWS = 5
_CHUNK_ROWS = 1_000
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ZEROS = str.maketrans("123456789", "0" * 9)


class Table:
    """The rows under a header. Parsers note faults as they go, and `raise_faults` reports them all at once."""

    def __init__(self, header: Header, layout: Layout, reading: Reading) -> None:
        self.source, self.reading, self._header = header.source, reading, header
        self._places, self._told = dict(header.places), False
        self._columns: dict[str, list[str]] = {name: [] for name in self._places}
        self._shared: dict[str, dict[str, str]] = {}
        self._numbers: list[int] = []
        self._faults: dict[tuple[str | None, str], list[tuple[int, str]]] = {}
        self._counts: Counter[tuple[str | None, str]] = Counter()
        while chunk := list(itertools.islice(header.rows, _CHUNK_ROWS)):
            self._take([row for row in chunk if "".join(row[1]).strip()])
            if len(self) > layout.most_rows:
                raise InputError(
                    f"{self.source}: has more rows than the limit of {layout.most_rows:,}; split the day or area"
                )
        self._shared.clear()

    def _take(self, rows: list[Row]) -> None:
        headers, first = self._header.cells, len(self)
        self._numbers += [number for number, _ in rows]
        width = max(place for place, cell in enumerate(headers) if cell.strip()) + 1
        for index, (_, cells) in enumerate(rows, start=first):
            if len(cells) < width:
                cells.extend([""] * (width - len(cells)))
            elif len(cells) > len(headers) and "".join(cells[width:]).strip():
                problem = f"has {len(cells)} cells under {width} headers; quote cells that hold the delimiter"
                self.fault(index, None, problem)
        for name, place in self._places.items():
            column = [cells[place] for _, cells in rows]
            if not first and 2 * len(set(column)) < len(column):
                self._shared[name] = {}
            # In a long log, one copy of each station's name saves most of the memory.
            self._columns[name] += (
                map(self._shared[name].setdefault, column, column) if name in self._shared else column
            )

    def __len__(self) -> int:
        return len(self._numbers)

    def has(self, column: str) -> bool:
        """Tell whether the file has this column."""
        return column in self._places

    def heading(self, column: str) -> str:
        """Give the user's own header of a column."""
        return tidy(self._header.cells[self._places[column]])

    def ignore(self, column: str) -> None:
        """Take a column for none of ours after all."""
        self._places.pop(column, None)

    def rename(self, column: str, ours: str) -> None:
        """Take a column for another of ours."""
        self._places[ours], self._columns[ours] = self._places.pop(column), self._columns.pop(column)

    def blank(self, column: str, rows: NDArray[np.bool_]) -> None:
        """Take the marked cells for empty."""
        if self.has(column) and rows.any():
            self._columns[column] = ["" if row else cell for row, cell in zip(rows, self._columns[column], strict=True)]

    @property
    def unread(self) -> list[str]:
        """The headers of the columns that are none of ours."""
        used = self._places.values()
        return [tidy(cell) for place, cell in enumerate(self._header.cells) if cell.strip() and place not in used]

    def row_number(self, index: int) -> int:
        """Give the number by which the user knows a row."""
        return self._numbers[index]

    def cells(self, column: str) -> list[str]:
        """Give a column as it stands; all empty if the file lacks it."""
        return self._columns[column] if self.has(column) else [""] * len(self)

    def shapes(self, column: str) -> tuple[list[str], Indexes]:
        """List the ways in which a column's cells look once every digit is a zero, and give each row's."""
        cells = self.cells(column)
        zeroed = "\0".join(cells).translate(_ZEROS).split("\0") if cells else []
        return distinct(zeroed)

    def coded(
        self, column: str, parser: Callable[[str], Value], *, optional: bool = False, quiet: bool = False
    ) -> tuple[list[Value | None], Indexes]:
        """Parse each distinct cell, and give which each row has. A cell that is empty or wrong gives None."""
        cells, codes = distinct(self.cells(column))
        values: list[Value | None] = [None] * len(cells)
        problems: dict[int, str] = {}
        for code, cell in enumerate(cells):
            text = unguard(tidy(cell))
            blank = optional and text.lower() in NO_VALUE
            try:
                if _CONTROL.search(text):
                    problems[code] = f"{text!r} holds a control character"
                elif text and not (blank and parser is str):
                    values[code] = parser(text)
                elif not optional:
                    problems[code] = "is empty"
            except ValueError as error:
                if not blank:
                    problems[code] = f"{text!r} {error}"
        if problems and not quiet:
            for index in np.flatnonzero(np.isin(codes, list(problems))).tolist():
                self.fault(index, column, problems[codes[index]])
        return values, codes

    def parse(self, column: str, parser: Callable[[str], Value], *, optional: bool = False) -> list[Value | None]:
        """Parse a column. A cell that is empty, or at which the parser raises ValueError, gives None."""
        values, codes = self.coded(column, parser, optional=optional)
        return [values[code] for code in codes.tolist()]

    def names(self, column: str, key: Callable[[str], str] = str) -> list[str | None]:
        """Read a column of names that must differ."""
        names = self.parse(column, str)
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if name is not None and (earlier := first.setdefault(key(name), index)) != index:
                self.fault(index, column, f"{name!r} is repeated from row {self.row_number(earlier)}")
        return names

    def fault(self, index: int | None, column: str | None, problem: str) -> None:
        """Note a fault in a cell, a row, a column or the whole table."""
        cause = column, _cause(problem)
        self._counts[cause] += 1
        if len(shown := self._faults.setdefault(cause, [])) < _SHOWN_ROWS:
            where = [self.source] + ([] if index is None else [f"row {self.row_number(index)}"])
            where += [f"column {self.heading(column)}"] if column and self.has(column) else []
            shown.append((len(self) if index is None else index, f"{', '.join(where)}: {problem}"))

    def fault_rows(self, wrong: NDArray[np.bool_], column: str, problem: str) -> None:
        """Note one fault in each of the marked cells."""
        indexes, cells = np.flatnonzero(wrong).tolist(), self.cells(column)
        for index in indexes[:_SHOWN_ROWS]:
            self.fault(index, column, f"{tidy(cells[index])!r} {problem}")
        self._counts[column, _cause(f"'' {problem}")] += len(indexes[_SHOWN_ROWS:])

    def rows_text(self, indexes: Sequence[int] | Indexes) -> str:
        """Name the first few of some rows."""
        named = ", ".join(str(self.row_number(index)) for index in indexes[:_SHOWN_ROWS])
        return f"row{'s' * (len(indexes) > 1)} {named}{', ...' * (len(indexes) > _SHOWN_ROWS)}"

    def raise_faults(self) -> None:
        """Say how the columns were read, and raise every cause of fault, each with its count and its first rows."""
        self._tell_columns()
        lines = []
        for cause, shown in sorted(self._faults.items(), key=lambda item: item[1][0][0]):
            lines += [line for _, line in shown]
            if (count := self._counts[cause]) > len(shown):
                lines.append(f"{self.source}: and {count - len(shown):,} more like this, {count:,} in all")
        if lines:
            raise InputError(lines)

    def _tell_columns(self) -> None:
        if self._told:
            return
        self._told = True
        by_place = sorted(self._places, key=self._places.__getitem__)
        if renamed := [f"{self.heading(n)!r} as {n}" for n in by_place if header_key(self.heading(n)) != header_key(n)]:
            log.info("%s: read %s.", self.source, ", ".join(renamed))
        if unread := list(map(repr, self.unread)):
            advice = "--column OURS=YOURS maps one (in params.yaml: reading.columns)"
            log.warning("%s: not read: %s. %s.", self.source, ", ".join(unread), advice)


def _cause(problem: str) -> str:
    """Take out of a message the values and the advice, which differ from row to row."""
    return re.sub(r"""^'.*?'(?= [a-z])|^".*?"(?= [a-z])|'[^']*'|"[^"]*"|[-\d:.,]+|;.*""", "", problem)


def distinct(cells: list[str]) -> tuple[list[str], Indexes]:
    """List the distinct cells, and give which of them each is."""
    code = dict(zip(dict.fromkeys(cells), itertools.count()))
    return list(code), np.fromiter(map(code.__getitem__, cells), np.int64, len(cells))


def read_table(path: StrPath, layout: Layout, reading: Reading, *, known: Collection[str] = ()) -> Table:
    """Read a CSV, TSV or xlsx file of this layout. `known` names help to tell a code page."""
    return table_from(str(path), read_grids(path, encoding=reading.encoding, known=known), layout, reading)


def table_from(source: str, grids: Sequence[Grid], layout: Layout, reading: Reading) -> Table:
    """Make a table of the grid that has the layout's columns."""
    return Table(find_header(source, grids, layout, reading), layout, reading)
