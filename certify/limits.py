"""The stated limits, and the meter that holds a check to them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from time import monotonic
from typing import TypeVar

MAX_BYTES = 256 << 20
MAX_MARKS = 32_000_000  # commas, colons and opening brackets: each costs some 64 bytes once parsed
MAX_NESTING = 32
MAX_DIGITS = 100_000
MAX_BITS = int(MAX_DIGITS * math.log2(10))
MAX_EXPONENT = 10_000
MAX_HORIZON = 100_000
DEFAULT_SECONDS = 600  # for a check from the command line
MAX_MEMORY = 2 << 30  # bytes, of what a check derives and holds at once
CELL_BITS = 2000  # what holding one item costs, beside its digits

ZERO, ONE = Fraction(0), Fraction(1)
Key = TypeVar("Key", bound=Hashable)


class Rejected(Exception):
    """The certificate is false or malformed. The message names the failing step."""


class PastLimit(Rejected):
    """The check stopped at a limit on size or time, so the claim is neither shown nor refuted."""


class step:
    """`with step(name):` prefixes the name to the message of a rejection inside."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, Rejected):
            raise type(error)(f"{self.name}: {error}") from None


class Meter:
    """Counts time and memory. What is counted inside `with meter:` is released afterwards.

    Sums go through the meter, since a sum of many fractions can grow without end.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else monotonic() + seconds
        self.bits = 0
        self.marks: list[int] = []

    def __enter__(self) -> None:
        self.marks.append(self.bits)

    def __exit__(self, *error: object) -> None:
        self.bits = self.marks.pop()

    def spend(self, bits: int = 0, longest: int = 0) -> None:
        """Read the clock, and count this much memory, in integers of at most the longest length."""
        self.bits += bits
        if not monotonic() <= self.deadline:
            raise PastLimit("the check ran out of time")
        if longest > 4 * MAX_BITS:
            raise PastLimit(f"a derived number is past the limit of {4 * MAX_DIGITS:,} digits")
        if self.bits > 8 * MAX_MEMORY:
            raise PastLimit(f"the check is past the limit of {MAX_MEMORY >> 20} MiB of memory")

    tick = spend

    def keep(self, x: Fraction) -> Fraction:
        """x, counted as held."""
        numerator, denominator = x.as_integer_ratio()
        above, below = numerator.bit_length(), denominator.bit_length()
        self.spend(CELL_BITS + above + below, above if above > below else below)
        return x

    def sum(self, terms: Iterable[Fraction], total: Fraction = ZERO) -> Fraction:
        self.tick()
        for term in terms:
            total = term if total is ZERO else total + term
            self.spend(0, total.denominator.bit_length())
        return total

    def add_to(self, table: dict[Key, Fraction], key: Key, term: Fraction) -> None:
        """table[key] += term, where a missing entry is 0."""
        if (old := table.get(key)) is not None:
            self.bits -= CELL_BITS + old.numerator.bit_length() + old.denominator.bit_length()
            term += old
        table[key] = self.keep(term)


def times(x: Fraction, y: Fraction) -> Fraction:
    """x × y, skipping the slow general case when either is the constant ONE."""
    return y if x is ONE else x if y is ONE else x * y
