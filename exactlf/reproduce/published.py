"""The leader's values as printed in Dibangoye, Le Marre, Sankur and Schwarzentruber (2512.05667).

They are shown for comparison, and no result depends on them.
"""

from __future__ import annotations

COLUMNS = {  # the paper's name, then our method and class of leader
    "H": ("pbvi", "history"),
    "S": ("pbvi", "markov"),
    "BI": ("bi", "history"),
    "MY": ("myopic", "history"),
    "LP": ("nf-lp", "history"),
    "MILP": ("nf-milp", "history"),
}
FIRST_TABLE = (1, 2, 3, 6)  # its horizons; the table of the appendix has the same values there

_MATCH = "-1000 -1000 -1000 -2000 -2000 -2000 -3000 -3000 -3000 -4000 -4000 -4000 -5000 -5000 -5000"
# From horizon 1 on. A column ends where the paper's run timed out, or its table does.
_VALUES = {
    "centipede": {
        "H": "1 1 2 2.67 4 4.67 6 7 8 9",
        "S": "1 1 2 2.67 4 4.67 6 6.67 8 8.67",
        "BI MY": "1 1 1 1 1 1 1 1 1 1",
        "LP MILP": "1 1",
    },
    "match": {"H": "-1000 -1000 0 0 0 0 0 0 0 0 0 0 0 0 0", "S BI MY": _MATCH, "LP MILP": "-1000"},
    "dec-tiger": {"H S BI MY": "20 40 60 80 100 120 120 160", "LP MILP": "20 40"},
    "mabc": {"H S BI MY": "1 2 2.99 3.97 4.95 5.93", "LP MILP": "1"},
    "patrolling": {"H S BI MY": "0 0 0 0 0 0", "LP MILP": "0"},
}
GAMES = tuple(_VALUES)


def horizons(game: str) -> range:
    """Those of the table in the appendix."""
    return range(1, len(_column(game, "H")) + 1)


def printed(game: str, horizon: int, column: str) -> str | None:
    values = _column(game, column)
    return values[horizon - 1] if horizon <= len(values) else None


def _column(game: str, column: str) -> list[str]:
    return next(text.split() for names, text in _VALUES[game].items() if column in names.split())
