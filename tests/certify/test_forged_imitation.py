"""The saved proofs with `joint` and `beliefs` still hold, and forging them proves nothing false."""

import json
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

import certify
from tests.certify.forging import forged, judge, with_true_values
from tests.certify.test_soundness import accepted_forgeries

SAMPLES = Path(__file__).parents[1] / "samples" / "certificate-2"


def sample(kind):
    return json.loads((SAMPLES / f"{kind}.json").read_text())


@pytest.mark.parametrize("kind", ["imitation", "told"])
def test_a_forged_sample_is_true_if_it_is_accepted(kind):
    assert judge(sample(kind))
    assert accepted_forgeries(sample(kind), Random(kind), 120) >= 5


def test_the_judge_catches_a_checker_that_overrates_imitation(monkeypatch):
    monkeypatch.setattr("certify.imitation.Imitation.term", lambda *arguments: Fraction(-9))
    with pytest.raises(AssertionError, match="accepted, but false"):
        accepted_forgeries(sample("imitation"), Random(0), 1000)


def test_a_forged_list_of_beliefs_gives_the_follower_what_many_stages_do():
    """Brute force knows no mixed beliefs at an infinite horizon, so the game is cut off instead."""
    random, stages, accepted = Random(0), 40, 0
    for _ in range(300):
        attempt = with_true_values(forged(random, sample("beliefs")))
        try:
            claim = certify.check(attempt)
        except certify.Rejected:
            continue
        accepted += 1
        listed = certify.evaluate(attempt["game"] | {"horizon": stages}, attempt["policy"])
        assert abs(listed.follower - claim.follower) < 1e-9
    assert accepted >= 10
