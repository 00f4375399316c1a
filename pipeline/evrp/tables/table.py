"""A user's table: finding its header and columns, and gathering its faults."""

import difflib
import itertools
import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeVar

from evrp.errors import InputError
from evrp.files import StrPath
from evrp.tables.grid import Grid, Row, read_grids
from evrp.tables.reading import Reading
from evrp.tables.writing import unguard

log = logging.getLogger(__name__)
Value = TypeVar("Value")

_HEADER_WITHIN = 50
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f\u00ad"))


class Column(NamedTuple):
    """A column by our name, its usual other names, and names that count only when there is no better."""

    name: str
    others: str = ""
    last_resort: str = ""
    required: bool = True


def tidy(text: str) -> str:
    """Drop stray spaces and invisible marks, and compose accents."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def name_key(text: str) -> str:
    """Give what two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("\u2019", "'")


def _header_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


class Table:
    """The rows under a header. Parsers note faults as they go, and `raise_faults` reports them all at once."""

    def __init__(
        self, source: str, header: list[str], places: dict[str, int], rows: Iterable[Row], reading: Reading
    ) -> None:
        self.source, self.reading, self._header, self._places = source, reading, header, places
        self._rows = [(number, cells) for number, cells in rows if "".join(cells).strip()]
        self._faults: dict[tuple[int, str], str] = {}
        width = max(place for place, cell in enumerate(header) if cell.strip()) + 1
        for index, (_, cells) in enumerate(self._rows):
            if len(cells) > len(header) and "".join(cells[width:]).strip():
                self.fault(
                    index, None, f"has {len(cells)} cells under {width} headers; quote cells that hold the delimiter"
                )

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        """Tell whether the file has this column."""
        return column in self._places

    def unused_headers(self) -> list[str]:
        """List the columns that are none of ours."""
        used = self._places.values()
        return [tidy(cell) for place, cell in enumerate(self._header) if cell.strip() and place not in used]

    def row_number(self, index: int) -> int:
        """Give the number by which the user knows a row."""
        return self._rows[index][0]

    def cells(self, column: str) -> list[str]:
        """Give a column as it stands; all empty if the file lacks it."""
        place = self._places.get(column, -1)
        return [cells[place] if 0 <= place < len(cells) else "" for _, cells in self._rows]

    def parse(self, column: str, parser: Callable[[str], Value], *, optional: bool = False) -> list[Value | None]:
        """Parse a column. A cell that is empty, or at which the parser raises ValueError, gives None."""
        cells = self.cells(column)
        values: dict[str, Value] = {}
        problems: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                if _CONTROL.search(text := unguard(tidy(cell))):
                    problems[cell] = f"{text!r} holds a control character"
                elif text:
                    values[cell] = parser(text)
                elif not optional:
                    problems[cell] = "is empty"
            except ValueError as error:
                problems[cell] = f"{text!r} {error}"
        for index, cell in enumerate(cells if problems else ()):
            if cell in problems:
                self.fault(index, column, problems[cell])
        return [values.get(cell) for cell in cells]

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
        where = [self.source] + ([] if index is None else [f"row {self.row_number(index)}"])
        where += [f"column {tidy(self._header[self._places[column]])}"] if column in self._places else []
        key = (len(self), problem) if index is None else (index, column or "")
        self._faults.setdefault(key, f"{', '.join(where)}: {problem}")

    def raise_faults(self) -> None:
        """Raise every fault noted, in the order of the rows."""
        if self._faults:
            raise InputError([self._faults[key] for key in sorted(self._faults, key=lambda key: key[0])])


def read_table(path: StrPath, columns: Sequence[Column], reading: Reading, *, known: Collection[str] = ()) -> Table:
    """Read a CSV, TSV or xlsx file that has these columns. `known` names help to tell a code page."""
    return table_from(str(path), read_grids(path, encoding=reading.encoding, known=known), columns, reading)


def table_from(source: str, grids: Sequence[Grid], columns: Sequence[Column], reading: Reading) -> Table:
    """Find the grid and the row that hold the header."""
    found, best = [], (-1, [""])
    required = {column.name for column in columns if column.required}
    for grid in grids:
        top = list(itertools.islice(grid.rows, _HEADER_WITHIN))
        seen = [
            (_matches(cells, columns, reading), place) for place, (_, cells) in enumerate(top) if "".join(cells).strip()
        ]
        if seen:
            # A title can hold a column's name too, so the header is the row that holds the most.
            matches, place = max(seen, key=lambda pair: (len(required & pair[0].keys()), len(pair[0])))
            if required <= matches.keys():
                found.append((grid._replace(rows=itertools.chain(top[place + 1 :], grid.rows)), top[place][1], matches))
            best = max(best, (len(required & matches.keys()), top[place][1]), key=lambda pair: pair[0])
        if found and grid.sheet is None:
            break
    if not found:
        raise InputError(_no_header(source, best[1], columns, reading))
    grid, header, matches = found[0]
    if len(found) > 1:
        log.warning("%s: %d sheets have these columns; only the first, %r, is read.", source, len(found), grid.sheet)
    if twice := {name: places for name, places in matches.items() if len(places) > 1}:
        raise InputError(
            [
                f"{source}: {' and '.join(repr(header[place]) for place in places)} "
                f"could each be the column {name}; {_how(name)}"
                for name, places in twice.items()
            ]
        )
    for name in (reading.columns.keys() & {column.name for column in columns}) - matches.keys():
        log.warning("%s: has no column %r, which was named for %s.", source, reading.columns[name], name)
    source += f", sheet {grid.sheet}" if len(grids) > 1 and grid.sheet else ""
    return Table(source, header, {name: places[0] for name, places in matches.items()}, grid.rows, reading)


def _matches(cells: list[str], columns: Sequence[Column], reading: Reading) -> dict[str, list[int]]:
    """Find where each column could be, by the most telling of its names that is there."""
    keys = [_header_key(cell) for cell in cells]
    matches: dict[str, list[int]] = {}
    for tier in range(4):
        taken = {place for places in matches.values() for place in places}
        for column in columns:
            chosen = [reading.columns[column.name]] if column.name in reading.columns else []
            names = (chosen, [column.name], column.others.split(), column.last_resort.split())[tier]
            wanted = {_header_key(name) for name in names}
            places = [place for place, key in enumerate(keys) if key in wanted and place not in taken]
            if places and column.name not in matches:
                matches[column.name] = places
    return matches


def _no_header(source: str, closest: list[str], columns: Sequence[Column], reading: Reading) -> str:
    if not "".join(closest).strip():
        return f"{source}: is empty; it needs the header {','.join(c.name for c in columns if c.required)}"
    present = _matches(closest, columns, reading)
    missing = [column.name for column in columns if column.required and column.name not in present]
    seen = ", ".join(repr(tidy(cell)[:40]) for cell in closest[:20] if cell.strip())
    return f"{source}: no column {' or '.join(missing)} among {seen}; {_how(missing[0])}"


def _how(name: str) -> str:
    return f"rename the header, or name it with --column {name}=HEADER (in params.yaml: reading.columns)"


def one_of(names: Iterable[str], what: str) -> Callable[[str], str]:
    """Make a parser that gives the known spelling of a name, or suggests the nearest."""
    known = {name_key(name): name for name in names}

    def parse(text: str) -> str:
        if (key := name_key(text)) in known:
            return known[key]
        close = difflib.get_close_matches(key, known, n=1, cutoff=0.4)
        raise ValueError(f"is not a known {what}" + (f"; did you mean {known[close[0]]!r}?" if close else ""))

    return parse


def choice(**spellings: str) -> Callable[[str], str]:
    """Make a parser for a word from a short list, each with its other spellings."""
    known = {_header_key(other): word for word, others in spellings.items() for other in [word, *others.split()]}

    def parse(text: str) -> str:
        if (key := _header_key(text)) not in known:
            raise ValueError(f"is not {' or '.join(spellings)}")
        return known[key]

    return parse
