"""Finding a table's header, and which of its columns are which of ours."""

import functools
import itertools
import logging
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from evrp.common.errors import InputError
from evrp.config.reading import Reading
from evrp.tables.grid import Grid
from evrp.tables.names import tidy

log = logging.getLogger(__name__)

_HEADER_WITHIN = 50


class Column(NamedTuple):
    """A column by our name, its usual other names, and names that count only when there is no better.

    A required column may be missing if the table has one of those named in `unless`.
    """

    name: str
    others: str = ""
    last_resort: str = ""
    required: bool = True
    unless: str = ""


class Layout(NamedTuple):
    """A kind of table: its name in `reading.columns`, its columns, and the most rows that it may have."""

    name: str
    columns: Sequence[Column]
    most_rows: int


class Header(NamedTuple):
    """Where each of our columns is, and the number of the line that says so."""

    source: str
    cells: list[str]
    places: dict[str, int]
    line: int

    @property
    def width(self) -> int:
        """The number of columns, up to the last that has a header."""
        return max(place for place, cell in enumerate(self.cells) if cell.strip()) + 1


def header_key(text: str) -> str:
    """Give what two spellings of one header have in common."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def how_to_map(name: str) -> str:
    """Say how to name a column."""
    return f"rename the header, or name it with --column {name}=HEADER (in params.yaml: reading.columns)"


def find_header(source: str, grids: Sequence[Grid], layout: Layout, reading: Reading) -> tuple[Header, Grid]:
    """Find the header, and the grid of the rows below it."""
    chosen = _chosen(layout, reading)
    found, closest = [], (len(layout.columns) + 1, [""])
    for grid in grids:
        top = list(itertools.islice(grid.rows, _HEADER_WITHIN))
        seen = [
            (_matches(cells, layout, chosen), place) for place, (_, cells) in enumerate(top) if "".join(cells).strip()
        ]
        if seen:
            # A title can hold a column's name too, so the header is the row that holds the most.
            matches, place = max(seen, key=lambda pair: (-len(_missing(layout, pair[0])), len(pair[0])))
            if not (missing := _missing(layout, matches)):
                found.append((grid._replace(rows=itertools.chain(top[place + 1 :], grid.rows)), top[place], matches))
            closest = min(closest, (len(missing), top[place][1]), key=lambda pair: pair[0])
        if found and grid.sheet is None:
            break
    if not found:
        raise InputError(_no_header(source, closest[1], layout, chosen))
    grid, (line, cells), matches = found[0]
    if len(found) > 1:
        log.warning("%s: %d sheets have these columns; only the first, %r, is read.", source, len(found), grid.sheet)
    source += f", sheet {grid.sheet}" if len(grids) > 1 and grid.sheet else ""
    places = _settled(source, cells, layout, matches)
    for name, header in chosen.items():
        if header and name not in places:
            log.warning("%s: has no column %r, which was named for %s.", source, header, name)
    return Header(source, cells, places, line), grid


def header_again(cells: list[str], header: Header, layout: Layout, reading: Reading) -> Header | None:
    """Tell whether a later row is a header too: the same one, or one that names three of our columns and lacks none."""
    if _trimmed(cells) == _trimmed(header.cells):
        return header
    if sum(map(bool, cells)) < 3:
        return None
    matches = _matches(cells, layout, _chosen(layout, reading))
    if len(matches) < 3 or _missing(layout, matches):
        return None
    return header._replace(cells=cells, places=_settled(header.source, cells, layout, matches))


def _trimmed(cells: list[str]) -> str:
    return ",".join(map(header_key, cells)).rstrip(",")


def _chosen(layout: Layout, reading: Reading) -> dict[str, str | None]:
    return {c.name: reading.columns.get(f"{layout.name}.{c.name}", reading.columns.get(c.name)) for c in layout.columns}


def _settled(source: str, cells: list[str], layout: Layout, matches: dict[str, list[int]]) -> dict[str, int]:
    """Refuse a needed column that could be either of two. Of an optional one, neither is read."""
    twice = [column for column in layout.columns if len(matches.get(column.name, ())) > 1]
    if faults := [
        f"{source}: {' and '.join(repr(cells[place]) for place in matches[column.name])} "
        f"could each be the column {column.name}; {how_to_map(column.name)}"
        for column in twice
        if _is_needed(column, matches)
    ]:
        raise InputError(faults)
    return {name: places[0] for name, places in matches.items() if len(places) == 1}


def _missing(layout: Layout, matches: dict[str, list[int]]) -> list[str]:
    return [c.name for c in layout.columns if c.name not in matches and _is_needed(c, matches)]


def _is_needed(column: Column, matches: dict[str, list[int]]) -> bool:
    return column.required and matches.keys().isdisjoint(column.unless.split())


def _matches(cells: list[str], layout: Layout, chosen: dict[str, str | None]) -> dict[str, list[int]]:
    """Find where each column could be, by the most telling of its names that is there."""
    keys = [header_key(cell) for cell in cells[:1000]]
    matches: dict[str, list[int]] = {}
    if all(names.isdisjoint(keys) for column in layout.columns for names in _keys(column, chosen[column.name])):
        return matches
    for tier in range(4):
        taken = {place for places in matches.values() for place in places}
        for column in layout.columns:
            wanted = _keys(column, chosen[column.name])[tier]
            places = [place for place, key in enumerate(keys) if key in wanted and place not in taken]
            if places and column.name not in matches:
                matches[column.name] = places
    return matches


@functools.cache
def _keys(column: Column, chosen: str | None) -> list[frozenset[str]]:
    tiers = [chosen] if chosen else [], [column.name], column.others.split(), column.last_resort.split()
    return [frozenset(map(header_key, names)) for names in tiers]


def _no_header(source: str, closest: list[str], layout: Layout, chosen: dict[str, str | None]) -> str:
    if not "".join(closest).strip():
        return f"{source}: is empty; it needs the header {','.join(c.name for c in layout.columns if c.required)}"
    missing = _missing(layout, _matches(closest, layout, chosen))
    seen = ", ".join(repr(tidy(cell)[:40]) for cell in closest[:20] if cell.strip())
    return f"{source}: no column {' or '.join(missing)} among {seen}; {how_to_map(missing[0])}"
