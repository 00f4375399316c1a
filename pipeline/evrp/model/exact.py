"""Exact arithmetic on the numbers that users give."""

from fractions import Fraction


def decimal(value: float) -> Fraction:
    """Take a float as the decimal number that the user wrote."""
    return Fraction(str(value))
