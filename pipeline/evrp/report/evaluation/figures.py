"""Numbers as the page and the terminal show them."""

from evrp.model.evaluation import Range


def figure(value: float, *, signed: bool = False) -> str:
    """Round to a whole number, or to one decimal below 10, where a mean would otherwise lose too much."""
    rounded = round(value, 1 if abs(value) < 10 else 0)
    text = f"{rounded:{'+' if signed else ''},.1f}".removesuffix(".0")
    return text if rounded else "0"


def span(ends: Range, *, signed: bool = False) -> str:
    """Give a range, or one number if both of its ends look the same."""
    return " to ".join(dict.fromkeys(figure(end, signed=signed) for end in ends))


def percent(part: float, whole: float) -> str:
    """Give a share, which is 0% of nothing."""
    return f"{figure(100 * part / whole if whole else 0)}%"


def count(number: float, noun: str) -> str:
    """Give a number with its noun."""
    return f"{figure(number)} {noun}{'' if figure(number) == '1' else 's'}"
