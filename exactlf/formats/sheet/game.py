"""A sheet as a game: which separator parts its cells, and what its commas mean."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from exactlf.arithmetic.noise import WrittenRewards
from exactlf.errors import InputError, notice, place, quoted
from exactlf.formats.limits import MAX_SHEET_CELLS, check_limit
from exactlf.formats.names import distinct
from exactlf.formats.sheet.cells import may_be_grouped, words
from exactlf.formats.sheet.layout import Row, Sheet, read_sheet
from exactlf.model.build import from_matrices
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.system.garbage import rare_collections

SEPARATORS = "\t;,|"  # the earlier wins a tie, since a comma also stands inside cells
SPACES, ONE_COLUMN = " ", "\0"
SAMPLE_ROWS = 50  # enough to see which separator gives even rows
_DECLARED = re.compile(r'\s*"?sep=(.)"?[^\S\n]*$', re.MULTILINE | re.IGNORECASE)  # Excel's hint


@rare_collections()
def read(text: str, name: str, written: WrittenRewards) -> Game:
    sheet = _best_reading(text)
    rows, columns = (
        distinct(labels) if any(labels) else None for labels in (sheet.rows, sheet.columns)
    )
    ours, theirs = (
        [written.read([cell[player] for cell in row]) for row in sheet.rewards]
        if player == LEADER or sheet.paired
        else None
        for player in (LEADER, FOLLOWER)
    )
    if not sheet.paired:
        notice(
            f"each cell holds one number, such as {quoted(sheet.cells[-1])}, so this is a zero-sum "
            f"game of {len(sheet.rows)} by {len(sheet.columns)}: the follower pays it to the leader"
        )
    for doubt in sheet.doubts:
        notice(doubt)
    return from_matrices(ours, theirs, rows=rows, columns=columns, name=sheet.title or name)


def _best_reading(text: str) -> Sheet:
    """The reading by the likeliest separator. Another is taken only if it finds rows of pairs."""
    if declared := _DECLARED.match(text):
        return _reading("\n" * declared[0].count("\n") + text[declared.end() :], declared[1])
    likeliest, *others = _separators(text)
    try:
        sheet = _reading(text, likeliest)
    except InputError:
        for separator in others:
            try:
                sheet = _reading(text, separator)
            except InputError:
                continue
            if sheet.paired and len(sheet.columns) > 1:
                return sheet
        raise
    if likeliest == SPACES and not sheet.paired and len(sheet.columns) == 2 and not any(sheet.rows):
        raise InputError(
            "a line such as '2 1' can be read in two ways, as one pair or as two cells; "
            "write a pair as (2, 1), or part the cells with commas"
        )
    return sheet


def _separators(text: str) -> list[str]:
    """Those that part the cells of some row, the one that gives the most rows of one width first."""

    def even_rows(separator: str) -> int:
        widths = [len(row.cells) for row in islice(_rows(text, separator), SAMPLE_ROWS)]
        return max((widths.count(width) for width in widths if width > 1), default=0)

    scores = {separator: even_rows(separator) for separator in SEPARATORS if separator in text}
    spaced = {mark: text.count(f" {mark} ") == text.count(mark) for mark in scores}  # as in 2 ; 1
    ranked = sorted(filter(scores.get, scores), key=lambda mark: (-scores[mark], spaced[mark]))
    return [*ranked, *[SPACES] * bool(even_rows(SPACES)), ONE_COLUMN]


def _rows(text: str, separator: str) -> Iterator[Row]:
    if separator in '"\n':
        raise InputError(f"{quoted(separator)} cannot be the separator")
    check_limit(text.count(separator) + text.count("\n"), MAX_SHEET_CELLS, "cells in a sheet")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            cells = [cell.strip().strip("\ufeff\x1a") for cell in _rejoined(fields, separator)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        with place(f"line {line}"):
            raise InputError(f"{error}; a quotation mark may not be closed") from None


def _rejoined(fields: list[str], separator: str) -> list[str]:
    """People type (2, 1) without the quotation marks that would protect its comma."""
    cells: list[str] = []
    opened = None
    for cell in fields:
        cells.append(cell)
        if cell.startswith(("(", "[")):
            opened = len(cells) - 1
        if opened is not None and cell.rstrip().endswith((")", "]")):
            cells[opened:], opened = [separator.join(cells[opened:])], None
    return cells


def _reading(text: str, separator: str) -> Sheet:
    """Commas part pairs, unless the sheet makes sense only with decimal commas."""
    rows = list(_rows(text, separator))
    cells = {cell: words(cell, True) for row in rows for cell in row.cells if "," in cell}
    inside_pairs = [word for found in cells.values() if len(found) == 2 for word in found]
    if any("," in word and not may_be_grouped(word) for word in inside_pairs):
        return read_sheet(rows, decimal_comma=True)
    bare = {cell for cell, found in cells.items() if len(found) == cell.count(",") == 1}
    try:
        pairs = read_sheet(rows, decimal_comma=False)
    except InputError:
        # Spreadsheets that write decimal commas part their cells with something else.
        if not bare or separator == "," or inside_pairs:
            raise
        return _with_decimal_commas(rows)
    if not bare.issuperset(pairs.cells):
        return pairs
    if separator != "," and len(pairs.cells) < 4 and pairs.doubts:  # most of it went for labels
        return _with_decimal_commas(rows)
    if separator != "," or all(map(may_be_grouped, pairs.cells)):
        pairs.doubts.append(
            f"a cell such as {quoted(pairs.cells[0])} can be read in two ways, and is read as the "
            "leader's reward and the follower's; for one number, write a decimal point and no comma"
        )
    return pairs


def _with_decimal_commas(rows: list[Row]) -> Sheet:
    sheet = read_sheet(rows, decimal_comma=True)
    for cell in [cell for cell in sheet.cells if "," in cell][:1]:
        sheet.doubts.append(
            f"a cell such as {quoted(cell)} can be read in two ways, and is read with a decimal "
            "comma, since other cells hold no pair"
        )
    return sheet
