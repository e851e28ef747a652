"""The stated limits, and the meter that holds a check to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from time import monotonic
from typing import TypeAlias, TypeVar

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
WORD_BITS = 600  # the same for an integer in a list
SLOW_BITS = 10_000  # once a number is longer, loops over integers read the clock at every product

ZERO, ONE = Fraction(0), Fraction(1)
Key = TypeVar("Key", bound=Hashable)
Ratio: TypeAlias = tuple[int, int]  # the denominator is positive, and perhaps not the least
Item = TypeVar("Item")


class Rejected(Exception):
    """The certificate is false or malformed. The message names the failing step."""


class PastLimit(Rejected):
    """The check stopped at a limit on size or time, so the claim is neither shown nor refuted."""


class step:
    """`with step(name):` prefixes the name to the message of a rejection inside.

    A function is asked for the name only then.
    """

    def __init__(self, name: str | Callable[[], str]) -> None:
        self.name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, Rejected):
            name = self.name if isinstance(self.name, str) else self.name()
            raise type(error)(f"{name}: {error}") from None


class Meter:
    """Counts time and memory. What is counted inside `with meter:` is released afterwards.

    Sums go through the meter, since a sum of many fractions can grow without end.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else monotonic() + seconds
        self.bits, self.slow = 0, False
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
        if longest > SLOW_BITS:
            self.slow = True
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

    def hold(self) -> None:
        """What the innermost `with meter:` has counted so far is never released."""
        self.marks = [mark + self.bits - self.marks[-1] for mark in self.marks]

    def whole(self, ratios: list[Ratio]) -> tuple[int, list[int]]:
        """A common denominator of these ratios, and each of them times it.

        Integers add and multiply some twenty times faster than fractions.
        """
        unit = 1
        for _, below in ratios:
            if unit % below:
                unit = math.lcm(unit, below)
                self.spend(0, unit.bit_length())
        self.spend(len(ratios) * (WORD_BITS + unit.bit_length()))
        return unit, [above * (unit // below) for above, below in self.paced(ratios)]

    def paced(self, items: Iterable[Item]) -> Iterable[Item]:
        """The same items, with the clock read at each if numbers are long."""
        return self._ticking(items) if self.slow else items

    def _ticking(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.tick()
            yield item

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
