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


def tidy(text: str) -> str:
    """Drop stray spaces and invisible marks, and compose accents."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).split())


def name_key(text: str) -> str:
    """Give what two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("\u2019", "'")


def id_key(text: str) -> str:
    """Give what two spellings of one id have in common. A column with gaps is often saved as `72.0`."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", name_key(text))


def sites_of(stations: Iterable[Station]) -> dict[str, str | None]:
    """List stations' names and ids."""
    return {station.name: station.id for station in stations}


def ids_of(sites: Sites) -> dict[str, str]:
    """Give each site's name by the key of its id."""
    return {id_key(given): name for name, given in sites.items() if given} if isinstance(sites, Mapping) else {}


def one_of(names: Sites, what: str, *, ids_first: bool = False) -> Callable[[str], str]:
    """Make a parser that gives the known spelling of a name or id, or suggests the nearest."""
    known, ids, failures = {name_key(name): name for name in names}, ids_of(names), itertools.count()

    def parse(text: str) -> str:
        key = name_key(text)
        by_name, by_id = known.get(key), ids.get(id_key(text)) if ids else None
        if found := (by_id or by_name) if ids_first else (by_name or by_id):
            return found
        # A suggestion is slow to find, and only the first few are shown.
        close = difflib.get_close_matches(key, known, n=1, cutoff=0.4) if next(failures) < _MOST_SUGGESTIONS else []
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
