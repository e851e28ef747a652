"""Forging a proof by boxes proves nothing false."""

from contextlib import suppress
from fractions import Fraction
from itertools import product
from random import Random

import pytest

import certify
from tests.certify import oracle
from tests.certify.forging import forged, with_true_values
from tests.certify.handmade import TINY, changed, stationary
from tests.certify.test_boxes import ONE_STAGE, PREFERS, RIGHT, VISITS, less_than, with_nodes

PLAYED = {"terms": [["1/2", VISITS, PREFERS], *less_than("7/2")]}
CASES = with_nodes({"branch": RIGHT}, {"terms": less_than(2)}, PLAYED)


def attained(game, deterministic):
    """The most that a stationary leader earns with one action, or an even mix of two."""
    own = list(dict.fromkeys(move["leader"] for move in game["moves"]))
    mixes = [{a: "1/2", b: "1/2"} for a, b in product(own, own) if a < b and not deterministic]
    return max(oracle.earned(game, stationary(game, s=play))[0] for play in [*own, *mixes])


def accepted_forgeries(document, random, attempts):
    accepted, current = 0, document
    for _ in range(attempts):
        attempt = with_true_values(forged(random, random.choice([current, document])))
        try:
            claim = certify.check(attempt)
        except certify.Rejected:
            continue
        accepted, current = accepted + 1, attempt
        too_low = Fraction(attained(attempt["game"], claim.deterministic)) - TINY
        with suppress(certify.Rejected):
            false = certify.check(changed(attempt, "claim/upper", too_low))
            raise AssertionError(f"accepted, but false: {false}\n{attempt}")
    return accepted


@pytest.mark.parametrize("document", [ONE_STAGE, CASES], ids=["one case", "two cases"])
def test_a_forged_proof_by_boxes_is_true_if_it_is_accepted(document):
    assert accepted_forgeries(document, Random(0), 150) >= 10


def test_the_judge_catches_a_checker_that_keeps_only_the_constant(monkeypatch):
    def constant(variables, polynomial, vanishing):
        return Fraction(dict(polynomial.numerators).get(1, 0), polynomial.denominator)

    monkeypatch.setattr("certify.polynomials.Variables.most", constant)
    with pytest.raises(AssertionError, match="accepted, but false"):
        accepted_forgeries(ONE_STAGE, Random(0), 150)
