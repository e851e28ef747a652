"""The one boundary between public fractions and flint's, which do not compare equal."""

from __future__ import annotations

import math
from fractions import Fraction

from flint import fmpq

from exactlf.arithmetic.numbers import simplest_between

ZERO, ONE = fmpq(0), fmpq(1)


def to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_float(value: fmpq) -> float:
    """The nearest float, or the largest one where there is none."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return 1e300 if value > 0 else -1e300


def bits(value: fmpq) -> int:
    return value.height_bits()


def on_grid(value: float, places: int) -> fmpq:
    """The nearest multiple of 10^-places."""
    return fmpq(round(value * 10**places), 10**places)


def significant(value: float, digits: int) -> fmpq:
    """The decimal with this many significant digits."""
    if abs(value) < 1e-200:
        return ZERO
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return on_grid(value, places) if places > 0 else fmpq(round(value))


def rounded_down(value: fmpq, places: int) -> fmpq:
    return fmpq((value * 10**places).floor(), 10**places)


def rounded_up(value: fmpq, places: int) -> fmpq:
    return fmpq((value * 10**places).ceil(), 10**places)


def simplest_near(value: float, tolerance: float) -> fmpq:
    return to_fmpq(simplest_between(Fraction(value - tolerance), Fraction(value + tolerance)))
