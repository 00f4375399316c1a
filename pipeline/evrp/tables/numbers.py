"""Numbers as people write them."""

import functools
import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from evrp.model.distances import MAX_METRES
from evrp.tables.names import tidy
from evrp.tables.table import Table
from evrp.tables.texts import END, Texts

Floats = NDArray[np.float64]

# The minus sign, and the full-width forms that East Asian keyboards type.
_LOOKALIKES = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ .,'\u2019])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURE_POINT = re.compile(r"\.(\d{0,2}\0|\d{4})|(?:^|[\0-])0\.|\d{4}\.")


def number(text: str) -> Decimal:
    """Read a number. A lone point or comma is the decimal mark."""
    text = text.translate(_LOOKALIKES)
    if (grouped := _GROUPED.fullmatch(text)) and not _EITHER.fullmatch(text.lstrip("+-")):
        text = text.replace(grouped["mark"], "")
    if not _PLAIN.fullmatch(text := text.replace(",", ".")):
        raise ValueError("is not a number")
    return Decimal(text)


def within(low: float, high: float) -> Callable[[str], float]:
    """Make a parser for a number in a range."""

    def parse(text: str) -> float:
        if not low <= (value := float(number(text))) <= high:
            raise ValueError(f"is not between {low:,.10g} and {high:,.10g}")
        return value

    return parse


def whole(low: int, high: int) -> Callable[[str], int]:
    """Make a parser for a whole number in a range."""

    def parse(text: str) -> int:
        if _EITHER.fullmatch(text):
            raise ValueError("could have decimals or thousands; write it without the separator")
        if not (value := within(low, high)(text)).is_integer():
            raise ValueError("is not a whole number")
        return int(value)

    return parse


def degrees(text: str) -> float:
    """Read decimal degrees, with or without a degree sign and a compass letter."""
    found = re.fullmatch(r"([NSEW])? ?(.*?) ?[°º]? ?([NSEW])?", text.upper())
    digits, compass = (found[2], found[1] or found[3]) if found else (text, None)
    if abs(value := float(number(digits))) > 180:
        raise ValueError("is not in degrees; give projected coordinates as GeoJSON, GeoPackage or a shapefile")
    return -abs(value) if compass in ("S", "W") else value


def numbers(
    table: Table, column: str, parser: Callable[[str], float], most: float, *, least: float = 0, optional: bool = False
) -> Floats:
    """Read a column of numbers from `least` to `most`, with NaN for those that are empty or wrong.

    The parser is called only where some cell is more than a plain number.
    """
    if not table.has(column):
        return np.full(len(table), np.nan)
    cells = table.column(column)
    values = _plain_numbers(cells.texts, optional=optional)
    if values is not None and not ((values < least) | (values > most)).any():
        return values[cells.codes]
    parsed, codes = table.coded(column, parser, optional=optional)
    return np.array(parsed, float)[codes]


def _plain_numbers(texts: Texts, *, optional: bool) -> Floats | None:
    """Read texts that are all digits, with a point or a comma that surely is the decimal mark."""
    joined = texts.joined if "." in texts.joined else texts.joined.replace(",", ".")
    if joined.encode().translate(None, b"0123456789.-\0") or ("." in joined and not _SURE_POINT.search(joined)):
        return None
    if optional:
        joined = (END + joined).replace(END * 2, f"{END}nan{END}").replace(END * 2, f"{END}nan{END}")[1:]
    try:
        # Before 2.3, numpy stops at a wrong number and does not raise. It then lacks the last zero.
        values = np.fromstring(joined.replace(END, ";") + "0", sep=";")
    except ValueError:
        return None
    return values[:-1] if len(values) == len(texts) + 1 else None


def measures(
    table: Table, column: str, unit: str, most: float, *, optional: bool = False, fractional: bool = False
) -> Floats:
    """Read a column of amounts, in which `1.346` has decimals or thousands as the other cells show.

    Where they show neither, it is a fault, unless the amounts are `fractional` by nature, as kilometres are.
    """
    marks, in_range = functools.cache(lambda: _decimal_marks(table, column, unit, fractional)), within(0, most)

    def parse(text: str) -> float:
        text = text.removesuffix(unit).strip()
        if _EITHER.fullmatch(text) and text[-4] not in marks():
            if not marks():
                raise ValueError("could have decimals or thousands; write it without a thousands separator")
            text = text.replace(text[-4], "")
        return in_range(text)

    return numbers(table, column, parse, most, optional=optional)


def metres(table: Table, column: str) -> Floats:
    """Read a column of metres."""
    values = measures(table, column, "m", MAX_METRES)
    given = values[values > 0]
    if given.max(initial=0) < 100 and (given % 1).any():
        table.fault(None, column, "the distances are all under 100 and have decimals, like kilometres; write metres")
    return values


def _decimal_marks(table: Table, column: str, unit: str, fractional: bool) -> set[str]:
    """Give the marks that a column uses before decimals. The empty one stands for a column of whole numbers."""
    cells = table.column(column)
    texts = {tidy(cell).removesuffix(unit).strip() for cell in cells.texts}
    marks = {"."} if cells.typed else set()
    marks |= {found[1] for text in texts if (found := re.fullmatch(r"(?:0|\d{4,})([.,])\d+", text))}
    marks |= {found[1] for text in texts if (found := re.search(r"([.,])(\d{1,2}|\d{4,})$", text))}
    if marks:
        return marks
    unclear = sorted(filter(_EITHER.fullmatch, texts))
    example = unclear[0]
    if _has_thousands(texts, unclear, fractional=fractional):
        table.note(column, f"{example!r} is taken to have a thousands separator, and no decimals")
        return {""}
    if fractional and "," in example:
        table.note(column, f"{example!r} is taken to have a decimal comma; write thousands without a separator")
    return set(".,") if fractional else set()


def _has_thousands(texts: set[str], unclear: list[str], *, fractional: bool) -> bool:
    """Tell whether `1,080` stands for 1080, in a column where no cell has decimals for sure."""
    if any(_GROUPED.fullmatch(text) and len(text) > 8 for text in texts):
        return True
    digits = [len(text) for text in texts if text.isdigit()]
    if max(digits, default=0) > 3 or any(len(text) > 6 and "." in text for text in unclear):
        return False
    # Nothing is a few metres or seconds away. Other amounts must have whole hundreds beside them.
    return not fractional or digits.count(3) >= (1 if "," in unclear[0] else len(unclear))


def charges(table: Table, column: str, *, optional: bool = False) -> list[float | None]:
    """Read a column of charges, in percent."""
    unit, bare = table.reading.charge_unit, []

    def parse(text: str) -> float:
        value = number(text.strip("% "))
        if "%" not in text:
            bare.append(value)
            value *= 100 if unit == "fraction" else 1
        if not 0 <= value <= 100:
            raise ValueError("is not a charge from 0 to 100 percent")
        return float(value)

    values = table.parse(column, parse, optional=optional)
    if unit is None and bare and 0 < max(bare) <= 1:
        advice = "add % signs, or say which with --charge-unit percent|fraction (in params.yaml: reading.charge_unit)"
        table.fault(None, column, f"the charges all lie between 0 and 1, so they may be fractions or percent; {advice}")
    return values


def logged_charges(table: Table, *columns: str) -> list[Floats]:
    """Read a log's charges at the start and at the end, in percent. No fleet drives on less than 1% throughout."""
    values = [numbers(table, column, _charge, 100, optional=True) for column in columns]
    signed = any("%" in table.column(column).texts.joined for column in columns)
    most = max(np.nanmax(column, initial=0) for column in values)
    unit = table.reading.charge_unit
    if not signed and 0 < most <= 1 and unit != "percent":
        if unit is None:
            table.note(columns[0], "the charges all lie between 0 and 1, and are taken for fractions (--charge-unit)")
        values = [(100 * column).round(6) for column in values]
    unrecorded = (values[0] == 0) & ~(values[1] > 0)
    table.note(columns[0], "a trip on 0% is taken for one whose charge was not recorded", unrecorded)
    return [np.where(unrecorded, np.nan, column) for column in values]


def _charge(text: str) -> float:
    return within(0, 100)(text.strip("% "))
