"""Where the title, the labels and the rewards stand in a sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from exactlf.errors import InputError, place, quoted
from exactlf.formats.limits import MAX_MOVES, check_limit
from exactlf.formats.sheet.cells import numbers, words

_SUMMARY = re.compile(r"\b(total|sum|average|mean|min|max)(imum)?$", re.IGNORECASE)


class Row(NamedTuple):
    """A line that is not empty, with its cells trimmed and without empty ones at its end."""

    line: int
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    @property
    def indent(self) -> int:
        return next(column for column, cell in enumerate(self.cells) if cell)


@dataclass
class Sheet:
    """One reading of a sheet. `cells` are as written, and `doubts` are for notices if it is chosen."""

    title: str
    rows: list[str]
    columns: list[str]
    cells: list[str]
    rewards: list[list[list[Fraction]]]
    doubts: list[str] = field(default_factory=list)

    @property
    def paired(self) -> bool:
        return len(self.rewards[0][0]) == 2


def read_sheet(rows: list[Row], decimal_comma: bool) -> Sheet:
    """The rewards are the block at the bottom right. What stands above and left of it is text."""
    counts = [[len(words(cell, decimal_comma)) for cell in row.cells] for row in rows]
    size = 2 if any(2 in found for found in counts) else 1
    paying = [k for k, found in enumerate(counts) if size in found]
    if not paying:
        raise InputError("no cell holds rewards, such as (2, 1)")
    first, last = paying[0], paying[-1]
    top, body, doubts = rows[:first], rows[first : last + 1], _notes(rows[last + 1 :])
    left = min(found.index(size) for found in counts[first : last + 1] if size in found)
    width = max(len(row.cells) for row in body)
    if not (top and _heads(top[-1], left, width)) and _is_header(body, counts[first], size):
        top, body = [*top, body[0]], body[1:]
        left = max(left, counts[first].index(size))
    elif top and len(top[-1].cells) == width and top[-1].indent == left + 1:
        left += 1  # numerals under an empty corner are labels
    # A column that is empty all the way down is only there for the eye.
    columns = sorted({k for row in body for k, cell in enumerate(row.cells) if cell and k >= left})
    if not columns:
        raise InputError("the sheet holds labels, but no rewards")
    check_limit(len(body) * len(columns), MAX_MOVES, "moves")
    above = top[:]
    header = top.pop() if top and _heads(top[-1], left, width) else None
    labels = _labels(header, columns) if header else [""] * len(columns)
    doubts += _doubts(above, body, left, labels, len(words(labels[0], decimal_comma)))
    title = ", ".join(filter(None, top[0].cells)) if top and top[0].indent <= body[0].indent else ""
    sheet = Sheet(
        title.lstrip("# "),
        [row.cell(left - 1) for row in body],
        labels,
        [row.cell(k) for row in body for k in columns],
        [_rewards(row, columns, decimal_comma, size) for row in body],
        doubts,
    )
    return _side_by_side(sheet) if size == 1 and _alternates(labels) else sheet


def _notes(below: list[Row]) -> list[str]:
    for row in below:
        if sum(map(bool, row.cells)) > 1:
            with place(f"line {row.line}"):
                raise InputError(
                    f"{quoted(row.cells[-1])} holds no rewards like those above; a cell such as "
                    "2,5 or 1 000 can be read in two ways, so write a pair as (2, 1) or (2,5 ; 1), "
                    "and no mark between thousands"
                )
    return [f"line {row.line} holds no rewards, and is skipped" for row in below[:1]]


def _heads(row: Row, left: int, width: int) -> bool:
    """Whether a row of text labels the columns. A title, or a player's name, is one cell."""
    return sum(map(bool, row.cells)) > 1 or (width - left == 1 and len(row.cells) == width)


def _doubts(
    above: list[Row], body: list[Row], left: int, labels: list[str], numerals: int
) -> Iterator[str]:
    """Where what went for text may be mistyped rewards, or the reverse.

    `numerals` counts those in the first label. Plain ones beside an empty corner are how pandas
    labels a table, and leave no doubt.
    """
    if above:
        corner = above[-1].cell(left - 1)
        under_labels = any(len(row.cells) == len(body[0].cells) > 1 for row in above[-2:-1])
        if numerals > 1 or ((under_labels or numerals) and (corner or not left)):
            yield f"line {above[-1].line} is read as labels, and not as rewards"
    if left > 1 and all(row.cell(left - 2) for row in body):
        yield f"column {left} is read as labels, and not as rewards"
    for name in (labels[-1], body[-1].cell(left - 1)):
        if _SUMMARY.search(name):
            yield f"{quoted(name)} is read as an action; remove it if it only sums up"


def _is_header(body: list[Row], counts: list[int], size: int) -> bool:
    """Whether the first row that looks like rewards is a row of numerals that label the columns."""
    first, *rest = body
    start = counts.index(size)
    if not rest or not all(row.cell(start - 1) for row in rest):
        return False
    corner = first.cell(start - 1)
    numerals = all(words(row.cell(start - 1), True) for row in rest) and not words(corner, True)
    return not corner or numerals or bool(re.search(r"\\| / ", corner))


def _labels(header: Row, columns: list[int]) -> list[str]:
    given = [cell for cell in header.cells if cell]
    if len(header.cells) > columns[-1] + 1:
        with place(f"line {header.line}"):
            raise InputError(f"no rewards stand under {quoted(header.cells[-1])}")
    if len(given) == len(columns):  # R, and columns set off by spaces, leave out the corner
        return given
    labels = [header.cell(k) for k in columns]
    if not all(labels) and not _alternates(labels):
        with place(f"line {header.line}"):
            raise InputError(
                f"{len(given)} labels stand above {len(columns)} columns; label each, "
                'and put a cell that holds the separator in quotation marks, as "2,1"'
            )
    return labels


def _alternates(labels: list[str]) -> bool:
    """Whether each label spans two columns, as a merged cell does."""
    return len(labels) % 2 == 0 and all(labels[::2]) and not any(labels[1::2])


def _side_by_side(sheet: Sheet) -> Sheet:
    sheet.columns = sheet.columns[::2]
    sheet.rewards = [
        [ours + theirs for ours, theirs in zip(row[::2], row[1::2], strict=True)]
        for row in sheet.rewards
    ]
    sheet.doubts.append("each label spans two columns, read as the leader's and follower's rewards")
    return sheet


def _rewards(row: Row, columns: list[int], decimal_comma: bool, size: int) -> list[list[Fraction]]:
    found: list[list[Fraction]] = []
    with place(lambda: f"line {row.line}, column {columns[len(found)] + 1}"):
        for column in columns:
            found.append(numbers(row.cell(column), decimal_comma, size))
    return found
