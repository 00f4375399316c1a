"""A column's text, and the names of a table's rows."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evrp.tables.texts import Texts, distinct

Indexes = NDArray[np.int64]
Marks = NDArray[np.bool_]

SHOWN_ROWS = 5


@dataclass(frozen=True)
class Cells:
    """A column, as texts and which of them each row has. Work on the texts is done once for all rows that share one."""

    texts: Texts
    codes: Indexes
    typed: bool = False
    """Whether the file held numbers and not text, so that a point surely is a decimal point."""

    @classmethod
    def empty(cls, size: int) -> "Cells":
        """Make a column of empty cells."""
        return cls(Texts.of([""] * bool(size)), np.zeros(size, np.int64))

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        """Put columns end to end."""
        if len(parts) == 1:
            return parts[0]
        firsts = itertools.accumulate((len(part.texts) for part in parts), initial=0)
        codes = np.concatenate([part.codes + first for part, first in zip(parts, firsts, strict=False)])
        texts = Texts("".join(part.texts.joined for part in parts))
        if 2 * len(texts) < len(codes):
            once, same = distinct(list(texts))
            texts, codes = Texts.of(once), same[codes]
        return cls(texts, codes, any(part.typed for part in parts))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def tolist(self) -> list[str]:
        """Give each row's text."""
        return list(map(list(self.texts).__getitem__, self.codes.tolist()))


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
        """Name the first few of some rows, with their files if there are several."""
        by_file: dict[str, list[str]] = {}
        for index in indexes[:SHOWN_ROWS]:
            by_file.setdefault(self.sources[self.part[index]], []).append(str(self.number[index]))
        several = len(set(self.sources)) > 1
        named = " and ".join(", ".join(numbers) + f" of {file}" * several for file, numbers in by_file.items())
        return f"row{'s' * (len(indexes) > 1)} {named}{', ...' * (len(indexes) > SHOWN_ROWS)}"
