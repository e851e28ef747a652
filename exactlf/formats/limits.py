"""Limits on what a short file may expand into. Those on any file are in certify/limits.py."""

from __future__ import annotations

from exactlf.errors import InputError

MAX_NAMES = 100_000  # states, one player's actions, or joint observations
MAX_MOVES = 1_000_000
MAX_TRANSITIONS = 5_000_000  # pairs of a move and a next state, or cells that `*` stands for
MAX_TREE_NODES = 1_000_000
MAX_SHEET_CELLS = 10_000_000  # with the empty ones, which a spreadsheet may save by the million


def check_limit(count: int, limit: int, what: str, mend: str = "") -> None:
    if count > limit:
        raise InputError(f"the game is past the limit of {limit:,} {what}{mend and '; ' + mend}")
