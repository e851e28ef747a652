"""A few games of the agreement run, and that it would notice a fault."""

from dataclasses import replace

import exactlf
from benchmarks import agreement


def test_the_first_games_agree_with_brute_force_and_every_forgery_is_rejected():
    trials = [agreement.trial(0, number) for number in range(8)]
    assert [x for x in trials if x.fault or x.fooled or not x.forgery] == []


def test_a_checker_that_accepts_everything_is_noticed(monkeypatch):
    check = agreement.certify.check

    def lenient(certificate, **limits):  # the solver's own checks come with a time limit
        return check(certificate, **limits) if limits else True

    monkeypatch.setattr(agreement.certify, "check", lenient)
    assert agreement.trial(0, 0).fooled


def test_a_wrong_interval_and_an_exact_methods_gap_are_disagreements():
    result = exactlf.solve(exactlf.from_matrices([[2, 4], [1, 3]], [[1, 0], [0, 1]]))
    value, wide = result.lower, replace(result, upper=result.lower + 1)
    assert agreement.disagreement(result, value, value) == ""
    assert "misses" in agreement.disagreement(result, *[value + agreement.HAIR] * 2)
    assert "gap" in agreement.disagreement(wide, value, value)
    assert agreement.disagreement(replace(wide, method="bi"), value, value) == ""
