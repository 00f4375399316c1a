"""A column's text, and the names of a table's rows."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]
Marks = NDArray[np.bool_]

SHOWN_ROWS = 5
_ZEROS = str.maketrans("123456789", "0" * 9)


def distinct(cells: Sequence[str]) -> tuple[list[str], Indexes]:
    """List the distinct cells, and give which of them each is."""
    code = dict(zip(dict.fromkeys(cells), itertools.count()))
    return list(code), np.fromiter(map(code.__getitem__, cells), np.int64, len(cells))


@dataclass(frozen=True)
class Cells:
    """A column, as texts and which of them each row has. Work on the texts is done once for all rows that share one."""

    texts: list[str]
    codes: Indexes
    typed: bool = False
    """Whether the file held numbers and not text, so that a point surely is a decimal point."""

    @classmethod
    def empty(cls, size: int) -> "Cells":
        """Make a column of empty cells."""
        return cls([""] * bool(size), np.zeros(size, np.int64))

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        """Put columns end to end."""
        if len(parts) == 1:
            return parts[0]
        firsts = itertools.accumulate((len(part.texts) for part in parts), initial=0)
        codes = np.concatenate([part.codes + first for part, first in zip(parts, firsts, strict=False)])
        return cls(list(itertools.chain(*(part.texts for part in parts))), codes, any(part.typed for part in parts))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def tolist(self) -> list[str]:
        """Give each row's text."""
        return list(map(self.texts.__getitem__, self.codes.tolist()))

    def each_once(self) -> "Cells":
        """Give the same column with no text twice."""
        texts, codes = distinct(self.texts)
        return Cells(texts, codes[self.codes], self.typed)

    def shapes(self) -> tuple[list[str], Indexes]:
        """List the ways in which the texts look once every digit is a zero, and give each text's."""
        if not self.texts:
            return [], self.codes
        zeroed, first = "\0".join([*self.texts, ""]).translate(_ZEROS), self.texts[0].translate(_ZEROS)
        if len(zeroed) == (len(first) + 1) * len(self.texts) and zeroed == f"{first}\0" * len(self.texts):
            return [first], np.zeros(len(self.texts), np.int64)
        return distinct(zeroed.split("\0")[:-1])


@dataclass(frozen=True)
class RowNames:
    """Each row's part of the input, and the number by which the user knows it. A part is the rows under one header."""

    sources: Sequence[str]
    """Each part's file."""
    part: Indexes
    number: Indexes

    @classmethod
    def join(cls, tables: Sequence["RowNames"]) -> "RowNames":
        """Put tables end to end."""
        firsts = itertools.accumulate((len(rows.sources) for rows in tables), initial=0)
        return cls(
            [source for rows in tables for source in rows.sources],
            np.concatenate([rows.part + first for rows, first in zip(tables, firsts, strict=False)]),
            np.concatenate([rows.number for rows in tables]),
        )

    @property
    def source(self) -> str:
        """A name for all the files."""
        first, *others = dict.fromkeys(self.sources)
        return first + (f" and {len(others)} more file{'s' * (len(others) > 1)}" if others else "")

    def where(self, index: int) -> str:
        """Name a row's file and number."""
        return f"{self.sources[self.part[index]]}, row {self.number[index]}"

    def text(self, indexes: Sequence[int] | Indexes) -> str:
        """Name the first few of some rows, each with its file if there are several."""
        several = len(set(self.sources)) > 1
        named = ", ".join(
            f"{self.number[index]}" + f" of {self.sources[self.part[index]]}" * several
            for index in indexes[:SHOWN_ROWS]
        )
        return f"row{'s' * (len(indexes) > 1)} {named}{', ...' * (len(indexes) > SHOWN_ROWS)}"
