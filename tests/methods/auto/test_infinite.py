"""Infinite horizons and the paper's truncation."""

import itertools
from fractions import Fraction

import pytest
from hypothesis import given, settings

import exactlf
import games
from exactlf import LEADER, Game, Move, Node, Policy, strategies


def solve(game, **keywords):
    return exactlf.solve(game, horizon="inf", **keywords)


def test_the_annuity_is_taken_only_if_it_lasts_for_ever():
    result = solve(games.annuity())
    assert result.lower == result.upper == 1
    assert exactlf.solve(games.annuity(), horizon=40).upper == 0


def test_a_common_payoff_game_is_its_joint_mdp():
    result = solve(games.dec_tiger(), discount="0.9")
    assert result.lower == result.upper == 200


def test_a_zero_sum_game_with_a_rational_value_is_certified():
    pennies = exactlf.from_matrices([[3, -1], [-1, 1]], [[-3, 1], [1, -1]])
    result = solve(pennies, discount="1/2")
    assert result.lower == result.upper == Fraction(1, 3) * 2


def test_a_threat_sustains_cooperation_in_a_watched_dilemma():
    pays = {"cc": (3, 3), "cd": (0, 4), "dc": (4, 0), "dd": (1, 1)}
    moves = [Move(s, a, b, b, pays[a + b]) for s, a, b in itertools.product("cd", repeat=3)]
    game = Game(moves, "c", discount="1/2")
    result = solve(game)
    assert 6 < result.lower <= result.upper < result.lower + Fraction(1, 10)
    assert solve(game, leader="stationary", deterministic=True).upper == 6  # tit for tat


@settings(max_examples=25)
@given(strategies.games(horizons=["inf"], discounts=["1/2", "2/3"], rewards=range(-3, 4)))
def test_a_stationary_deterministic_leader_gets_the_best_of_its_listed_policies(game):
    rules = itertools.product(*(game.actions(s, LEADER) for s in game.states))
    policies = (Policy.stationary(game, dict(zip(game.states, x, strict=True))) for x in rules)
    best = max(exactlf.evaluate(game, policy).leader for policy in policies)
    result = solve(game, leader="stationary", deterministic=True)
    assert result.lower == result.upper == best


@settings(max_examples=8)
@given(strategies.games(horizons=["inf"], discounts=["1/4"], rewards=range(-3, 4)))
def test_wider_classes_are_bounded_no_lower_than_narrower_ones_earn(game):
    earned = solve(game, leader="stationary", deterministic=True).lower
    assert earned <= solve(game, leader="markov").lower <= solve(game).upper


def test_epsilon_picks_the_papers_horizon_and_says_so():
    with pytest.warns(exactlf.Notice, match="truncated game"):
        result = exactlf.solve(games.annuity(), epsilon="1/16")
    # The largest reward is 1, and (1/2)^5 / (1 - 1/2) = 1/16.
    assert (result.horizon, result.upper, result.to_json()["epsilon"]) == (5, 0, "1/16")


def test_a_controller_whose_beliefs_never_repeat_is_refused_with_the_reason():
    game = games.matrix(discount="1/2")
    (state,), (up, down) = game.states, game.actions(game.states[0], LEADER)
    both = {up: {state: "0"}, down: {state: "1"}}
    policy = Policy({state: "0"}, {"0": Node({up: "1/2", down: "1/2"}, both), "1": Node(up, both)})
    with pytest.raises(exactlf.InputError, match="must be finitely many"):
        exactlf.evaluate(game, policy, horizon="inf")
