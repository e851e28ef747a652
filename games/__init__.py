"""Families of games: the paper's benchmarks, small examples, and seeded random games."""

from games.benchmarks import centipede, dec_tiger, mabc, match, patrolling
from games.examples import annuity, inspection, matrix, wages
from games.seeded import (
    random_common_payoff,
    random_deterministic,
    random_simultaneous,
    random_turn_based,
    random_zero_sum,
)

__all__ = [
    "annuity",
    "centipede",
    "dec_tiger",
    "inspection",
    "mabc",
    "match",
    "matrix",
    "patrolling",
    "random_common_payoff",
    "random_deterministic",
    "random_simultaneous",
    "random_turn_based",
    "random_zero_sum",
    "wages",
]
