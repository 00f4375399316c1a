"""A user's table, by columns, and its faults, by cause."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from evrp.common.errors import InputError
from evrp.common.files import Paths, StrPath, expand_paths
from evrp.config.reading import Reading
from evrp.tables.cells import SHOWN_ROWS, Cells, Indexes, Marks, RowNames
from evrp.tables.grid import Grid
from evrp.tables.header import Layout, find_header, header_key
from evrp.tables.names import Respelled, tidy
from evrp.tables.parts import Part, parts_under, read_parts
from evrp.tables.texts import Texts, distinct
from evrp.tables.writing import unguard

log = logging.getLogger(__name__)
Value = TypeVar("Value")

NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "-", "<na>"})
"""How exports write an empty cell, in lower case."""
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass
class _Cause:
    """The faults of one kind in one column."""

    first: int
    lines: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    count: int = 0


class Table:
    """Rows under the same headers. Parsers note faults as they go, and `raise_faults` reports them all at once."""

    def __init__(self, parts: Sequence[Part], reading: Reading) -> None:
        self.rows, self.reading = RowNames.join([part.rows for part in parts]), reading
        self.source, self._header = self.rows.source, parts[0].header
        self._places, self._told = dict(self._header.places), False
        self._columns = {name: Cells.join([part.columns[name] for part in parts]) for name in self._places}
        self._faults: dict[tuple[str | None, str], _Cause] = {}
        self._notes: dict[str, None] = {}
        first = 0
        for part in parts:
            for index, count in part.too_long:
                problem = f"has {count} cells under {part.header.width} headers; quote cells that hold the delimiter"
                self.fault(first + index, None, problem)
            first += len(part.rows.number)

    def __len__(self) -> int:
        return len(self.rows.number)

    def has(self, column: str) -> bool:
        """Tell whether the file has this column."""
        return column in self._places

    def heading(self, column: str) -> str:
        """Give the user's own header of a column."""
        return tidy(self._header.cells[self._places[column]])

    @property
    def unread(self) -> list[str]:
        """The headers of the columns that are none of ours."""
        used = self._places.values()
        return [tidy(cell) for place, cell in enumerate(self._header.cells) if cell.strip() and place not in used]

    def ignore(self, column: str) -> None:
        """Take a column for none of ours after all."""
        self._places.pop(column, None)

    def rename(self, column: str, ours: str) -> None:
        """Take a column for another of ours."""
        self._places[ours], self._columns[ours] = self._places.pop(column), self._columns.pop(column)

    def blank(self, column: str, texts: Callable[[str], bool]) -> Marks:
        """Take the cells with such a text for empty, and mark their rows."""
        cells = self.column(column)
        chosen = list(map(texts, cells.texts))
        kept = ["" if is_chosen else text for is_chosen, text in zip(chosen, cells.texts, strict=True)]
        self._columns[column] = Cells(Texts.of(kept), cells.codes, cells.typed)
        return np.array(chosen, np.bool_)[cells.codes]

    def row_number(self, index: int) -> int:
        """Give the number by which the user knows a row."""
        return int(self.rows.number[index])

    def rows_text(self, indexes: Sequence[int] | Indexes) -> str:
        """Name the first few of some rows."""
        return self.rows.text(indexes)

    def column(self, column: str) -> Cells:
        """Give a column as it stands; all empty if the file lacks it."""
        return self._columns[column] if self.has(column) else Cells.empty(len(self))

    def is_empty(self, column: str) -> Marks:
        """Mark the rows that have no value in a column."""
        cells = self.column(column)
        return np.array([tidy(text).lower() in NO_VALUE for text in cells.texts], np.bool_)[cells.codes]

    def coded(
        self, column: str, parser: Callable[[str], Value], *, optional: bool = False, quiet: bool = False
    ) -> tuple[list[Value | None], Indexes]:
        """Parse each distinct cell, and give which each row has. A cell that is empty or wrong gives None."""
        texts, same = distinct(list(self.column(column).texts))
        codes = same[self.column(column).codes]
        values: list[Value | None] = [None] * len(texts)
        problems: dict[int, str] = {}
        respelled = []
        for code, cell in enumerate(texts):
            text = unguard(tidy(cell))
            blank = optional and text.lower() in NO_VALUE
            try:
                if _CONTROL.search(text):
                    problems[code] = f"{text!r} holds a control character"
                elif text and not (blank and parser is str):
                    values[code] = value = parser(text)
                    if isinstance(value, Respelled):
                        respelled.append(f"{text!r} as {value.spelling!r}")
                        values[code] = str(value)  # type: ignore[assignment]
                elif not optional:
                    problems[code] = "is empty"
            except ValueError as error:
                if not blank:
                    problems[code] = f"{text!r} {error}"
        if respelled:
            self.note(column, f"a spreadsheet seems to have changed some ids, so read {some(respelled)}")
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

    def note(self, column: str | None, assumption: str, rows: Marks | None = None) -> None:
        """Say what was assumed of a column, or of its marked rows if there are any."""
        where = [self.source] + ([] if rows is None else [self.rows_text(np.flatnonzero(rows))])
        text = f"{', '.join(where + self._named(column))}: {assumption}."
        if (rows is None or rows.any()) and text not in self._notes:
            self._notes[text] = None
            log.warning("%s", text)

    def fault(self, index: int | None, column: str | None, problem: str) -> None:
        """Note a fault in a cell, a row, a column or the whole table."""
        cause = self._faults.setdefault((column, _cause(problem)), _Cause(len(self) if index is None else index))
        cause.count += 1
        cause.rows += [] if index is None else [index]
        if len(cause.lines) < SHOWN_ROWS:
            where = [self.source if index is None else self.rows.where(index), *self._named(column)]
            cause.lines.append(f"{', '.join(where)}: {problem}")

    def fault_rows(self, wrong: Marks, column: str, problem: str) -> None:
        """Note one fault in each of the marked cells."""
        indexes, cells = np.flatnonzero(wrong).tolist(), self.column(column)
        for index in indexes[:SHOWN_ROWS]:
            self.fault(index, column, f"{tidy(cells[index])!r} {problem}")
        if rest := indexes[SHOWN_ROWS:]:
            cause = self._faults.setdefault((column, _cause(f"'' {problem}")), _Cause(rest[0]))
            cause.count, cause.rows = cause.count + len(rest), cause.rows + rest

    def faulty(self, columns: Collection[str | None]) -> Marks:
        """Mark the rows with a fault in any of these columns. None stands for a row as a whole."""
        marks = np.zeros(len(self), np.bool_)
        for (column, _), cause in self._faults.items():
            marks[cause.rows] |= column in columns
        return marks

    def forgive(self, columns: Collection[str | None], outcome: str) -> Marks:
        """Make a warning of the faults in single rows of these columns, and mark those rows."""
        marks = self.faulty(columns)
        for key, cause in list(self._faults.items()):
            if key[0] in columns and cause.rows:
                more = f" So it is with {cause.count - 1:,} more ({self.rows_text(cause.rows[1:])})."
                log.warning("%s. %s.%s", cause.lines[0].rstrip("?"), outcome, more * (cause.count > 1))
                del self._faults[key]
        return marks

    def raise_faults(self) -> None:
        """Say how the columns were read, and raise every cause of fault, each with its count and its first rows."""
        self._tell_columns()
        lines = []
        for cause in sorted(self._faults.values(), key=lambda cause: cause.first):
            lines += cause.lines
            if (more := cause.count - len(cause.lines)) > 0:
                lines.append(f"{self.source}: and {more:,} more like this, {cause.count:,} in all")
        if lines:
            raise InputError(lines)

    def _named(self, column: str | None) -> list[str]:
        return [f"column {self.heading(column)}"] if column and self.has(column) else []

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
        if again := len(self.rows.sources) - len(set(self.rows.sources)):
            log.info("%s: the header comes %d more times, as where files were joined.", self.source, again)


def some(names: Sequence[str]) -> str:
    """List the first few."""
    return ", ".join(names[:SHOWN_ROWS]) + ", ..." * (len(names) > SHOWN_ROWS)


def _cause(problem: str) -> str:
    """Take out of a message the values and the advice, which differ from row to row."""
    return re.sub(r"""^'.*?'(?= [a-z])|^".*?"(?= [a-z])|'[^']*'|"[^"]*"|[-\d:.,]+|;.*""", "", problem)


def read_table(path: StrPath, layout: Layout, reading: Reading, *, known: Collection[str] = ()) -> Table:
    """Read a CSV, TSV, xlsx or Parquet file of this layout, packed or not. `known` names help to tell a code page."""
    first, *others = _tables(read_parts([path], layout, reading, known), layout, reading)
    if others:
        raise InputError(f"{others[0].rows.sources[0]}: has a second header, with other columns; keep one table")
    return first


def read_tables(paths: Paths, layout: Layout, reading: Reading, *, known: Collection[str] = ()) -> list[Table]:
    """Read the files of a log, or those that match a pattern. Files with the same headers make one table."""
    return _tables(read_parts(expand_paths(paths), layout, reading, known), layout, reading)


def table_from(source: str, grids: Sequence[Grid], layout: Layout, reading: Reading) -> Table:
    """Make a table of the grid that has the layout's columns."""
    return _tables(parts_under(*find_header(source, grids, layout, reading), layout, reading), layout, reading)[0]


def _tables(parts: Iterable[Part], layout: Layout, reading: Reading) -> list[Table]:
    alike: dict[frozenset[tuple[str, str]], list[Part]] = {}
    count = 0
    for part in parts:
        headings = frozenset((name, header_key(part.header.cells[place])) for name, place in part.header.places.items())
        alike.setdefault(headings, []).append(part)
        if (count := count + len(part.rows.number)) > layout.most_rows:
            limit = f"the limit of {layout.most_rows:,}"
            raise InputError(f"{part.header.source}: has more rows than {limit}; split the day or area")
    return [Table(same, reading) for same in alike.values()]
