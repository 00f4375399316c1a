"""Names as people spell them."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping

from evrp.model.station import Station

Sites = Collection[str] | Mapping[str, str | None]
"""Sites by name. As a mapping, it also gives the id that tables may use for each."""

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f\u00ad"))
_MOST_SUGGESTIONS = 10
_AS_TEXT = re.compile(r"""^(?:'(.+)|="(.+)")$""")
_NUMBER = re.compile(r"0*(\d+)(?:[.,](?=\d)(\d*?)0*)?")
ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
AS_TEXT_ADVICE = "export the table again, with its ids as text"


def tidy(text: str) -> str:
    """Drop stray spaces and invisible marks, and compose accents."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).split())


def name_key(text: str) -> str:
    """Give what two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("\u2019", "'")


def id_key(text: str) -> str:
    """Give what an id has in common with what a spreadsheet makes of it: `7` of `007`, `72.0` of `72`."""
    key = text.lower() if text.isascii() and text.isalnum() else _AS_TEXT.sub(r"\1\2", name_key(text))
    if number := _NUMBER.fullmatch(key):
        return f"{number[1]}.{number[2]}" if number[2] else number[1]
    return key


class Respelled(str):
    """A known name, which a cell gives only if a spreadsheet has changed its `spelling`."""

    spelling: str


def sites_of(stations: Iterable[Station]) -> dict[str, str | None]:
    """List stations' names and ids."""
    return {station.name: station.id for station in stations}


def has_ids(sites: Sites) -> bool:
    """Tell whether any site has an id beside its name."""
    return isinstance(sites, Mapping) and any(sites.values())


class Spellings:
    """Finds names by one kind of label, such as their ids."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels, self._exact = labels, {name_key(label): name for label, name in labels.items()}
        self._loose: dict[str, list[str]] = {}
        for label in labels:
            self._loose.setdefault(id_key(label), []).append(label)

    @classmethod
    def of(cls, sites: Sites) -> tuple["Spellings", "Spellings"]:
        """Make one for the sites' names, and one for their ids."""
        ids = {given: name for name, given in sites.items() if given} if isinstance(sites, Mapping) else {}
        return cls({name: name for name in sites}), cls(ids)

    def exact(self, text: str) -> str | None:
        """Find the name with this label, in any case and spacing."""
        return self._labels.get(text) or self._exact.get(name_key(text))

    def alike(self, text: str) -> list[str]:
        """List the labels of which a spreadsheet could have made this text."""
        return self._loose.get(id_key(text), [])

    def find(self, text: str) -> str | None:
        """Find the name with this label, or else with the only label that is alike."""
        if (name := self.exact(text)) or len(labels := self.alike(text)) != 1:
            return name
        found = Respelled(self._exact[name_key(labels[0])])
        found.spelling = labels[0]
        return found


def one_of(names: Sites, what: str, *, ids_first: bool = False) -> Callable[[str], str]:
    """Make a parser that gives the known spelling of a name or id, or suggests the nearest."""
    first, second = Spellings.of(names)[:: -1 if ids_first else 1]
    known, failures = {name_key(name): name for name in names}, itertools.count()

    def parse(text: str) -> str:
        if found := first.exact(text) or second.exact(text) or first.find(text) or second.find(text):
            return found
        if alike := first.alike(text) or second.alike(text):
            raise ValueError(f"could be the {what} {' or '.join(map(repr, alike))}; {AS_TEXT_ADVICE}")
        if ROUNDED_ID.fullmatch(text):
            raise ValueError(f"is an id that a spreadsheet has rounded; {AS_TEXT_ADVICE}")
        # A suggestion is slow to find, and only the first few are shown.
        close = next(failures) < _MOST_SUGGESTIONS and difflib.get_close_matches(name_key(text), known, 1, 0.4)
        raise ValueError(f"is not a known {what}" + (f"; did you mean {known[close[0]]!r}?" if close else ""))

    return parse


def choice(**spellings: str) -> Callable[[str], str]:
    """Make a parser for a word from a short list, each with its other spellings."""

    def key(text: str) -> str:
        return re.sub(r"[\W_]+", "", name_key(text))

    known = {key(other): word for word, others in spellings.items() for other in [word, *others.split()]}

    def parse(text: str) -> str:
        if key(text) not in known:
            raise ValueError(f"is not {' or '.join(spellings)}")
        return known[key(text)]

    return parse
