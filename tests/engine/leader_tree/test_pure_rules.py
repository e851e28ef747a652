"""Branching on a deterministic stationary leader's actions."""

from itertools import product

import pytest

import exactlf
import games
from exactlf import LEADER, Policy


@pytest.mark.parametrize("seed", range(2))
def test_pruning_at_an_infinite_horizon_loses_no_policy_and_spares_most(seed):
    game = games.random_simultaneous(states=8, seed=seed, horizon="inf", discount="9/10")
    rules = list(product(*(game.actions(s, LEADER) for s in game.states)))
    policies = (Policy.stationary(game, dict(zip(game.states, x, strict=True))) for x in rules)
    best = max(exactlf.evaluate(game, policy).leader for policy in policies)
    result = exactlf.solve(game, leader="stationary", deterministic=True)
    assert result.lower == result.upper == best
    cases = result.certificate["proof"]["choices"]
    assert any("bounds" in case and "branch" not in case for case in cases)
    assert sum("values" in case for case in cases) < len(rules) / 2
