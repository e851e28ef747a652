"""Exact numbers: reading, printing, and probability distributions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, SupportsFloat, TypeAlias, TypeVar

from certify.limits import MAX_BITS, MAX_DIGITS, MAX_EXPONENT
from exactlf.errors import InputError, notice, quoted

Number: TypeAlias = str | SupportsFloat
"""What `rational` takes: int, str, float, Fraction, Decimal, fmpq, or a SymPy or NumPy number."""

Key = TypeVar("Key")

ROW_TOLERANCE = Fraction(1, 10**9)
_PLAIN = re.compile(r"(-?[0-9]+)(?:\.([0-9]+)|/([1-9][0-9]*))?")
_RATIO = re.compile(r"([+-]?[0-9]+) ?/ ?([0-9]+)")
_DECIMAL = re.compile(r"[+-]?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")


def rational(value: Any) -> Fraction:
    """The exact value of a number. A float is read as the decimal that it prints as."""
    if isinstance(value, str):
        return _parse_short(value) if len(value) < 40 else _parse(value)
    if type(value) is Fraction:
        result = value
    elif type(value) is int:
        result = _whole(value)
    elif type(value) is float:
        return _parse_short(repr(value))
    elif isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number")
    elif isinstance(value, Integral):
        result = Fraction(int(value))
    elif hasattr(value, "numerator") and hasattr(value, "denominator"):
        result = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Real | Decimal):
        return _parse(str(value))
    else:
        raise InputError(f'{quoted(value)} is not a number; write one like 3, 0.25 or "1/3"')
    numerator, denominator = result.as_integer_ratio()
    if numerator.bit_length() > MAX_BITS or denominator.bit_length() > MAX_BITS:
        raise InputError(f"a number is past the limit of {MAX_DIGITS:,} digits")
    return result


def _parse(text: str) -> Fraction:
    text = text.strip()
    if ratio := _RATIO.fullmatch(text):
        numerator, denominator = (_parse(part) for part in ratio.groups())
        if not denominator:
            raise InputError(f"{quoted(text)} divides by zero")
        return numerator / denominator
    decimal = _DECIMAL.fullmatch(text)
    if not decimal:
        raise InputError(f'{quoted(text)} is not a number; write one like 3, 0.25 or "1/3"')
    digits, exponent = decimal.groups("0")
    if len(exponent) > 20 or abs(int(exponent)) > MAX_EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is past the limit of {MAX_EXPONENT:,}")
    if len(digits) + abs(int(exponent)) > MAX_DIGITS:
        raise InputError(f"{quoted(text)} is past the limit of {MAX_DIGITS:,} digits")
    return Fraction(Decimal(text))  # Decimal is exempt from Python's limit on long integers


@lru_cache(maxsize=4096)
def _parse_short(text: str) -> Fraction:
    """Large games are made of plain decimals and ratios, which are too short to pass a limit."""
    plain = _PLAIN.fullmatch(text)
    if not plain:
        return _parse(text)
    whole, places, denominator = plain.groups("")
    return Fraction(int(whole + places), int(denominator) if denominator else 10 ** len(places))


_whole = lru_cache(maxsize=4096)(Fraction)


def exact_text(value: Fraction) -> str:
    """The fraction in full, however long."""
    try:
        return str(value)
    except ValueError:  # Decimal is exempt from Python's limit on long integers
        return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def json_number(value: Fraction) -> int | str:
    """An integer that any JSON reader keeps exact, or else a string."""
    numerator, denominator = value.as_integer_ratio()
    return numerator if denominator == 1 and abs(numerator) < 2**53 else exact_text(value)


def decimal_text(value: Fraction, digits: int = 7) -> str:
    """The value rounded to `digits` significant digits, at any magnitude."""
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    rounded = context.divide(value.numerator, value.denominator).normalize(context)
    return format(rounded, "f" if -6 < rounded.adjusted() < digits else "e")


def short_text(value: Fraction) -> str:
    """The fraction for people, with the middle of a long numerator or denominator left out."""
    parts = exact_text(value).split("/")
    return "/".join(
        part if len(part) <= 24 else f"{part[:6]}...{part[-4:]}[{len(part.lstrip('-'))} digits]"
        for part in parts
    )


def described(value: Fraction) -> str:
    """The fraction and its decimal, such as '20/3 (6.666667)'."""
    short = short_text(value)
    return (
        short if value.denominator == 1 and len(short) < 10 else f"{short} ({decimal_text(value)})"
    )


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in [low, high], by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    wholes = []
    while math.ceil(low) > high:
        whole = math.floor(low)
        wholes.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    result = Fraction(math.ceil(low))
    for whole in reversed(wholes):
        result = whole + 1 / result
    return result


def bounded_sum(terms: Iterable[Fraction]) -> Fraction:
    """The sum, refused as soon as it passes the limit on numbers. It could grow without end."""
    total = Fraction(0)
    for term in terms:
        total = rational(total + term)
    return total


def distribution(weights: Mapping[Key, Any]) -> dict[Key, Fraction]:
    """Probabilities that sum to exactly 1, without their zeros.

    A row of decimals that misses 1 by at most 1e-9 is replaced, with a notice, by the simplest
    fractions within 1e-9 of its entries, provided that those sum to 1.
    """
    row = {key: rational(weight) for key, weight in weights.items()}
    for key, p in row.items():
        if p < 0:
            raise InputError(f"the probability of {quoted(key)} is negative: {short_text(p)}")
    total = bounded_sum(row.values())
    if total != 1:
        row = _mended(row, total)
    return {key: p for key, p in row.items() if p}


def _mended(row: dict[Key, Fraction], total: Fraction) -> dict[Key, Fraction]:
    complaint = f"the probabilities sum to {short_text(total)}, not 1"
    if abs(total - 1) <= ROW_TOLERANCE and all(map(_is_decimal, row.values())):
        simple = {k: simplest_between(p - ROW_TOLERANCE, p + ROW_TOLERANCE) for k, p in row.items()}
        if sum(simple.values()) == 1:
            shown = [short_text(p) for p in simple.values() if p]
            notice(f"{complaint}; read as {', '.join(shown[:6])}{', ...' * (len(shown) > 6)}")
            return simple
    raise InputError(complaint)


def _is_decimal(value: Fraction) -> bool:
    return pow(10, value.denominator.bit_length(), value.denominator) == 0
