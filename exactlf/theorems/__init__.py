"""Statements about games, tested on random cases: the paper's, and conjectures of one's own.

This needs the extra `theorems`. docs/paper/conjectures.md is the guide.
"""

from exactlf.system.extras import require

require("theorems")

from exactlf.theorems.claims import (  # noqa: E402
    Comparison,
    Statement,
    at_most,
    equal,
    of_kind,
    premise,
    statement,
)
from exactlf.theorems.registry import statements  # noqa: E402
from exactlf.theorems.running import Outcome, examine  # noqa: E402

__all__ = [
    "Comparison",
    "Outcome",
    "Statement",
    "at_most",
    "equal",
    "examine",
    "of_kind",
    "premise",
    "statement",
    "statements",
]
