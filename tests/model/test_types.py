from fractions import Fraction as F

import pytest

import exactlf
import games
from exactlf import InputError, from_matrices, from_types
from tests import brute_force

GAINS = [[2, 4], [1, 3]]
WARY, BOLD = from_matrices(GAINS, [[1, 0], [0, 1]]), from_matrices(GAINS, [[1, 0], [0, 3]])


@pytest.mark.parametrize(
    ("prior", "value"),
    [
        # Row 1 with chance 1/2 draws column 2 from both types, and with 3/4 from the bold one alone.
        (None, F(7, 2)),
        ({"bold": "0.9", "wary": "0.1"}, F(9, 10) * F(15, 4) + F(1, 10) * F(7, 4)),
        ([0, 1], F(15, 4)),
    ],
)
def test_the_leader_commits_before_it_knows_the_type(prior, value):
    result = exactlf.solve(from_types({"wary": WARY, "bold": BOLD}, prior))
    assert result.lower == result.upper == value


def test_types_may_differ_in_what_follows_too():
    game = from_types([games.random_simultaneous(2, states=2, seed=seed) for seed in (1, 2)])
    result = exactlf.solve(game)
    assert result.lower == result.upper == brute_force.value(game)


def test_copies_of_one_type_change_nothing():
    assert exactlf.solve(from_types([games.centipede(4)] * 3)).lower == F(8, 3)


@pytest.mark.parametrize(
    ("types", "prior", "message"),
    [
        ([], None, "not a list of games"),
        ([WARY, GAINS], None, "'type 2' is .* not a Game"),
        ([WARY, BOLD], [1], "not a list of 2 probabilities"),
        ([WARY, BOLD], ["1/2", "1/3"], "prior: .*5/6"),
        ({"a": WARY, "b": BOLD}, {"a": 1}, "'b' has no probability"),
        ({"a": WARY}, {"a": 1, "c": 0}, "'c' is not one of the types"),
        ({"a: b": WARY}, None, "in its name"),
        ([WARY, BOLD.replace(horizon=2)], None, "differ in their horizon"),
        ([WARY, from_matrices([[1, 2]])], None, "offer the leader different actions"),
    ],
)
def test_a_fault_is_named(types, prior, message):
    with pytest.raises(InputError, match=message):
        from_types(types, prior)
