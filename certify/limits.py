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
MAX_CELLS = 8_000_000  # numbers held at once, each of up to 1,024 bits: about 2 GB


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
        self.cells = 0

    def tick(self) -> None:
        if time.monotonic() > self.deadline:
            raise PastLimit("the check ran out of time")

    def keep(self, *numbers: Fraction) -> None:
        self.tick()
        for number in numbers:
            bits = max(number.numerator.bit_length(), number.denominator.bit_length())
            if bits > 4 * MAX_BITS:
                raise PastLimit(f"a derived number is past the limit of {4 * MAX_DIGITS:,} digits")
            self.cells += 1 + (bits >> 10)
        if self.cells > MAX_CELLS:
            raise PastLimit(f"the check is past the limit of {MAX_CELLS:,} numbers in memory")

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """What is kept inside is dropped afterwards."""
        cells = self.cells
        yield
        self.cells = cells
