"""Which station, and which car, a row means."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from evrp.model.log import NOWHERE
from evrp.tables.cells import Indexes, Marks
from evrp.tables.header import header_key
from evrp.tables.names import AS_TEXT_ADVICE, ROUNDED_ID, Sites, Spellings, has_ids, id_key, name_key, one_of, tidy
from evrp.tables.table import NO_VALUE, Table, some

_ID_HEADER = re.compile(r"(id|code|number|terminal)$")


def station_parser(table: Table, columns: Sequence[str], sites: Sites, what: str = "station") -> Callable[[str], str]:
    """Make a parser for columns of names or ids. Where one site's name is another's id, the whole column decides."""
    by_name, by_id = Spellings.of(sites)
    columns = [column for column in columns if table.has(column)]
    texts = {tidy(text) for column in columns for text in table.column(column).texts} - {""}
    for spellings in (by_name, by_id):
        _mind_twins(table, columns, spellings, texts)
    ids_first = any(_ID_HEADER.search(header_key(table.heading(column))) for column in columns)
    found = {text: (by_name.exact(text), by_id.exact(text)) for text in sorted(texts)} if has_ids(sites) else {}
    if both := [text for text, (name, other) in found.items() if name and other and name != other]:
        names, ids = (sum(pair[side] is not None for pair in found.values()) for side in (0, 1))
        ids_first = ids > names or (ids == names and ids_first)
        if ids == names:
            taken = f"the {'id' if ids_first else 'name'} counts; a header that ends in `id` says that it holds ids"
            table.note(columns[0], f"{both[0]!r} is one {what}'s name and another's id, and {taken}")
    return one_of(sites, what, ids_first=ids_first)


def _mind_twins(table: Table, columns: Sequence[str], spellings: Spellings, texts: set[str]) -> None:
    """Warn where a column has 5379.1 and never 5379.10, though both are stations: a spreadsheet makes one of them."""
    for text in sorted(texts):
        alike = spellings.alike(text)
        if len(alike) > 1 and text == id_key(text) and texts.intersection(alike) == {text}:
            twins = " and ".join(map(repr, alike))
            table.note(columns[0], f"{text!r} is taken as it stands, but {twins} look alike in a spreadsheet")


class StationColumns(NamedTuple):
    """A table's column of stations' names, and that of their ids. It may lack either."""

    table: Table
    name: str
    id: str

    @property
    def shown(self) -> str:
        """The column that messages point to."""
        return self.name if self.table.has(self.name) else self.id

    @property
    def is_empty(self) -> Marks:
        """Which rows have neither a name nor an id."""
        return self.table.is_empty(self.name) & self.table.is_empty(self.id)

    def label(self, row: int) -> tuple[str, str]:
        """Give the column that tells a row's station best, and its text."""
        column = self.id if self.table.has(self.id) and not tidy(self.table.column(self.name)[row]) else self.name
        return column, tidy(self.table.column(column)[row])

    def tell_renamed(self, marks: Marks, numbers: Indexes, names: Sequence[str], why: str) -> None:
        """Say which known stations the marked rows are taken for."""
        rows = np.flatnonzero(marks)
        examples = rows[np.unique(numbers[rows], return_index=True)[1]].tolist()
        read = some([f"{self.label(row)[1]!r} as {names[numbers[row]]!r}" for row in examples])
        self.table.note(self.shown, f"{why} a known station, so read {read}", marks)

    def refuse(self, rows: Marks, sites: Sites) -> None:
        """Note a fault in each marked row."""
        parse, problems = one_of(sites, "station"), {"": "is empty"}
        for row in np.flatnonzero(rows).tolist():
            column, text = self.label(row)
            try:
                problems.get(text) or parse(text)
            except ValueError as error:
                problems[text] = f"{text!r} {error}"
            self.table.fault(row, column, problems.get(text, f"{text!r} is not a known station"))


def find_stations(ends: Sequence[StationColumns], sites: Sites) -> list[Indexes]:
    """Give each row's index among the sites, or `NOWHERE`.

    The id counts before the name. Where the stations have no ids, the tables' own tell a renamed station's old name.
    """
    found = [_by_id_or_name(end, sites) for end in ends]
    paired = [(end, sites) for end, sites in zip(ends, found, strict=True) if all(map(end.table.has, end[1:]))]
    stands_for: dict[str, set[int]] = {}
    for end, numbers in paired:
        ids, known = end.table.column(end.id), numbers != NOWHERE
        for pair in np.unique(ids.codes[known] * len(sites) + numbers[known]).tolist():
            if (key := id_key(ids.texts[pair // len(sites)])) not in NO_VALUE:
                stands_for.setdefault(key, set()).add(pair % len(sites))
    for end, numbers in paired:
        _follow_ids(end, numbers, stands_for, list(sites))
    return found


def _by_id_or_name(end: StationColumns, sites: Sites) -> Indexes:
    table, names, number = end.table, list(sites), {name: index for index, name in enumerate(sites)}

    def indexes(column: str) -> Indexes:
        if not table.has(column):
            return np.full(len(table), NOWHERE)
        found, codes = table.coded(column, station_parser(table, [column], sites), quiet=True)
        return np.array([number.get(name or "", NOWHERE) for name in found], np.int64)[codes]

    first, second = indexes(end.id), indexes(end.name)
    both = (first != NOWHERE) & (second != NOWHERE)
    differ = both & (first != second)
    # Of two stations with one name, the second was given its id in brackets.
    namesakes = np.array([number.get(name.rpartition(" (")[0], NOWHERE) for name in [*names, ""]])
    differ &= namesakes[first] != second
    # Where most disagree, the table numbers its stations in another way than the list of stations does.
    ids_count = has_ids(sites) and (2 * differ.sum() <= both.sum() or len(np.unique(first[differ])) < 3)
    if differ.any():
        row = int(differ.argmax())
        told = f"the id {tidy(table.column(end.id)[row])!r} is that of {names[first[row]]!r}, but the name is"
        counts = f"the {'id' if ids_count else 'name'} counts in these {differ.sum():,} rows"
        table.note(end.id, f"{told} {names[second[row]]!r}; {counts}", differ)
    if ids_count:
        if table.has(end.name) and (renamed := (first != NOWHERE) & (second == NOWHERE)).any():
            end.tell_renamed(renamed & ~table.is_empty(end.name), first, names, "the id is that of")
        return np.where(first == NOWHERE, second, first)
    return np.where((second == NOWHERE) & (not has_ids(sites)), first, second)


def _follow_ids(end: StationColumns, numbers: Indexes, stands_for: dict[str, set[int]], names: Sequence[str]) -> None:
    """Fill in the stations of rows whose id other rows give to a known station."""
    ids = end.table.column(end.id)
    options = [stands_for.get(id_key(text), set()) for text in ids.texts]
    only = np.array([min(some) if len(some) == 1 else NOWHERE for some in options], np.int64)[ids.codes]
    followed = (numbers == NOWHERE) & (only != NOWHERE)
    numbers[followed] = only[followed]
    end.tell_renamed(followed, numbers, names, "other rows give the same id to")
    shared = np.array([len(some) > 1 for some in options], np.bool_)[ids.codes]
    if shared.any():
        code = ids.codes[shared.argmax()]
        stations = " and ".join(sorted(repr(names[number]) for number in options[code]))
        end.table.note(end.id, f"the id {tidy(ids.texts[code])!r} stands for {stations}; the name counts", shared)


def find_cars(tables: Sequence[Table], column: str) -> tuple[Indexes, list[str]]:
    """Give each row's index among the cars' names, or -1. `101` and `101.0` are one car, and so are `ab1` and `AB1`."""
    number: dict[str, int] = {}
    spelled: list[dict[str, None]] = []
    indexes = []
    for table in tables:
        names, codes = table.coded(column, _car_name, optional=True)
        for name in filter(None, names):
            if (index := number.setdefault(id_key(name), len(number))) == len(spelled):
                spelled.append({})
            spelled[index][name] = None
        indexes.append(np.array([number[id_key(name)] if name else -1 for name in names], np.int64)[codes])
    if merged := [" and ".join(map(repr, names)) for names in spelled if len(names) > 1]:
        tables[0].note(column, f"ids that differ only as a spreadsheet changes them count as one car: {some(merged)}")
    # Of several spellings, one with no decimals and with its leading zeros is the likeliest to be the first.
    return np.concatenate(indexes), [max(names, key=lambda n: (name_key(n).isalnum(), len(n))) for names in spelled]


def _car_name(text: str) -> str | None:
    if text.lower() in NO_VALUE:
        return None
    if ROUNDED_ID.fullmatch(text):
        raise ValueError(f"is an id that a spreadsheet has rounded; {AS_TEXT_ADVICE}")
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)
