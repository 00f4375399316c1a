"""Many short texts, kept as one string."""

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]

END = "\0"
_ZEROS = str.maketrans("123456789", "0" * 9)


def distinct(cells: list[str]) -> tuple[list[str], Indexes]:
    """List the distinct cells, and give which of them each is."""
    code = dict(zip(dict.fromkeys(cells), itertools.count()))
    return list(code), np.fromiter(map(code.__getitem__, cells), np.int64, len(cells))


class Texts:
    """Each text is followed by `END`. A million then take a quarter of a list's memory, and are searched at once."""

    def __init__(self, joined: str) -> None:
        self.joined, self._count = joined, joined.count(END)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Texts":
        """Join texts. An `END` within one becomes another control character, which no parser takes."""
        return cls("".join([text.replace(END, "\x01") + END for text in texts]))

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return iter(self.joined.split(END)[:-1])

    def __getitem__(self, index: int) -> str:
        return self.joined[self._starts[index] : self._starts[index + 1] - 1]

    @functools.cached_property
    def _starts(self) -> Indexes:
        narrow = self.joined.isascii()
        letters = np.frombuffer(self.joined.encode("ascii" if narrow else "utf-32-le"), np.uint8 if narrow else "<u4")
        return np.append(0, np.flatnonzero(letters == 0) + 1)

    def shapes(self) -> tuple[list[str], Indexes]:
        """List the ways in which the texts look once every digit is a zero, and give each text's."""
        zeroed = self.joined.translate(_ZEROS)
        first = zeroed[: zeroed.find(END) + 1]
        if first and len(zeroed) == len(first) * len(self) and zeroed == first * len(self):
            return [first[:-1]], np.zeros(len(self), np.int64)
        return distinct(zeroed.split(END)[:-1])

    def letters(self, chosen: Indexes) -> NDArray[np.uint8]:
        """Give a row of ASCII codes for each of some texts of one length. Any other letter is a question mark."""
        codes = np.frombuffer(self.joined.encode("ascii", "replace"), np.uint8)
        windows = np.lib.stride_tricks.sliding_window_view(codes, len(self[int(chosen[0])]))
        return np.asarray(windows[self._starts[chosen]])
