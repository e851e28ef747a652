"""The stated limits, and the meter that holds a check to them."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

MAX_BYTES = 256 << 20
MAX_NESTING = 32
MAX_DIGITS = 100_000
MAX_BITS = int(MAX_DIGITS * math.log2(10))
MAX_EXPONENT = 10_000
MAX_HORIZON = 100_000
DEFAULT_SECONDS = 600  # for a check from the command line
MAX_MEMORY = 2 << 30  # bytes, of the numbers that a check derives and holds at once
CELL_BITS = 2000  # what holding one number costs, beside its digits


class Rejected(Exception):
    """The certificate is false or malformed. The message names the failing step."""


class PastLimit(Rejected):
    """The check stopped at a limit on size or time, so the claim is neither shown nor refuted."""


@contextmanager
def step(name: str) -> Iterator[None]:
    """Prefix `name` to the message of a rejection inside."""
    try:
        yield
    except Rejected as error:
        raise type(error)(f"{name}: {error}") from None


class Meter:
    """Counts time, and the numbers that the checker derives and keeps."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.bits = 0

    def tick(self) -> None:
        if time.monotonic() > self.deadline:
            raise PastLimit("the check ran out of time")

    def keep(self, *numbers: Fraction) -> None:
        lengths = [max(x.numerator.bit_length(), x.denominator.bit_length()) for x in numbers]
        self.spend(sum(lengths) + CELL_BITS * len(lengths), max(lengths, default=0))

    def spend(self, bits: int, longest: int = 0) -> None:
        """Account for this many bits of memory, in numbers of at most the longest length."""
        self.tick()
        self.bits += bits
        if longest > 4 * MAX_BITS:
            raise PastLimit(f"a derived number is past the limit of {4 * MAX_DIGITS:,} digits")
        if self.bits > 8 * MAX_MEMORY:
            raise PastLimit(f"the check is past the limit of {MAX_MEMORY >> 20} MiB of numbers")

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """What is kept inside is dropped afterwards."""
        bits = self.bits
        yield
        self.bits = bits
