"""Observations that only rename the states hide nothing, so every method must cope with them."""

import pytest

import certify
import exactlf
import games
from exactlf.credible import filter_certificate
from exactlf.solving.registry import METHODS

PLAIN = games.match(horizon=3)
# Each state goes by the name of the next, so that a lookup by state finds a wrong entry.
SHIFTED = dict(zip(PLAIN.states, PLAIN.states[1:] + PLAIN.states[:1], strict=True))
RENAMED = PLAIN.replace(observations={s: (name, name.upper()) for s, name in SHIFTED.items()})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("leader", ["history", "markov"])
def test_renaming_keeps_each_methods_value(method, leader):
    def value(game):
        try:
            return exactlf.solve(game, method=method, leader=leader, deterministic=True).lower
        except exactlf.InputError as refusal:
            return str(refusal)

    assert value(RENAMED) == value(PLAIN)


@pytest.mark.parametrize("method", ["smt", "pbvi", "nf-lp", "nf-milp"])
def test_a_leader_who_may_randomise_still_deters_harm(method):
    assert exactlf.solve(RENAMED, method=method).lower == 0


def test_the_filters_certificate_follows_what_the_leader_sees():
    policy = exactlf.solve(RENAMED).policy
    assert certify.check(filter_certificate(RENAMED, policy)).unfiltered == 0
