"""Numbers as people write them."""

import functools
import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from evrp.model.distances import MAX_METRES
from evrp.tables.grid import Typed
from evrp.tables.names import tidy
from evrp.tables.table import Table

Floats = NDArray[np.float64]

# The minus sign, and the full-width forms that East Asian keyboards type.
_LOOKALIKES = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ .,'\u2019])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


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
    table: Table, column: str, parser: Callable[[str], float], most: float, *, optional: bool = False
) -> Floats:
    """Read a column of numbers from 0 to `most`, with NaN for those that are empty or wrong.

    The parser is called only where some cell is more than plain digits.
    """
    if not table.has(column):
        return np.full(len(table), np.nan)
    if _is_plain(table.shapes(column)[0]) and (values := np.array(table.cells(column), float)).max(initial=0) <= most:
        return values
    parsed, codes = table.coded(column, parser, optional=optional)
    return np.array(parsed, float)[codes]


def _is_plain(shapes: list[str]) -> bool:
    """Tell whether all cells are digits, with a point that surely is a decimal point."""
    pointed = [shape for shape in shapes if "." in shape]
    unclear = pointed and all(re.fullmatch(r"0{1,3}\.000", shape) for shape in pointed)
    return not unclear and all(re.fullmatch(r"0+(\.0+)?", shape) for shape in shapes)


def measures(table: Table, column: str, unit: str, most: float, *, optional: bool = False) -> Floats:
    """Read a column of metres or seconds, in which `1.346` is unclear unless other cells show what the point means."""
    marks = functools.cache(lambda: _decimal_marks(table, column, unit))
    in_range = within(0, most)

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


def _decimal_marks(table: Table, column: str, unit: str) -> set[str]:
    cells = {tidy(cell).removesuffix(unit).strip(): isinstance(cell, Typed) for cell in set(table.cells(column))}
    decimal_marks = {"."} if any(cells.values()) else set()
    decimal_marks |= {found[1] for cell in cells if (found := re.fullmatch(r"(?:0|\d{4,})([.,])\d+", cell))}
    decimal_marks |= {found[1] for cell in cells if (found := re.search(r"([.,])(\d{1,2}|\d{4,})$", cell))}
    return decimal_marks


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
