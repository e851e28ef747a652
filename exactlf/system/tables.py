"""Tables for a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest


def aligned(rows: Sequence[Sequence[str]], *, right: bool = False, least: int = 0) -> list[str]:
    """A line for each row, with columns `least` wide or more. A row may be short of cells."""
    widths = [max(least, *map(_width, column)) for column in zip_longest(*rows, fillvalue="")]

    def padded(cell: str, width: int) -> str:
        spaces = " " * (width - _width(cell))
        return spaces + cell if right else cell + spaces

    return ["  ".join(map(padded, row, widths)).rstrip() for row in rows]


def _width(text: str) -> int:
    """A terminal gives a Chinese or Japanese letter two places, and a combining accent none."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)
