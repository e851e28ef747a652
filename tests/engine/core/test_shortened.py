"""The one way to round a mix."""

import math

from flint import fmpq

from exactlf.engine.core.controller import shortened


def test_a_short_rational_that_was_meant_is_hit_exactly():
    meant = {0: fmpq(1, 3), 2: fmpq(1, 7), 5: fmpq(11, 21)}
    assert shortened({0: 1 / 3, 1: 1e-15, 2: 1 / 7, 5: 11 / 21}, 11) == meant
    assert shortened(meant, 2) == meant


def test_unrelated_fractions_get_one_short_denominator():
    weights = [math.sqrt(n) for n in (2, 3, 5, 7, 11)]
    mix = shortened({a: x / sum(weights) for a, x in enumerate(weights)}, 9)
    assert sum(mix.values()) == 1 and all(10**9 % p.q == 0 for p in mix.values())
    assert all(abs(float(mix[a]) - x / sum(weights)) < 3e-9 for a, x in enumerate(weights))
