from decimal import Decimal
from fractions import Fraction as F

import flint
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from exactlf import InputError
from exactlf.arithmetic.numbers import (
    described,
    exact_text,
    rational,
    simplest_between,
)

TENTHS = [
    *("0.1", ".1", "+1e-1", "1/10", " 2 / 20 ", 0.1, Decimal("0.1"), F(1, 10), flint.fmpq(1, 10)),
    *(sympy.Rational(1, 10), sympy.Float("0.1"), np.float64(0.1), np.float32(0.1)),
]


@pytest.mark.parametrize("value", TENTHS, ids=repr)
def test_every_kind_of_number_is_read_as_it_prints(value):
    number = rational(value)
    assert type(number) is F and number == F(1, 10)


def test_numpy_integers_do_not_overflow():
    assert rational(np.int64(2**62)) * 4 == 2**64


@pytest.mark.parametrize(
    "value", ["", "1,5", "1_000", "0x10", "٣", "1/-2", float("inf"), None, 1j, sympy.sqrt(2)]
)
def test_what_is_not_rational_is_refused(value):
    with pytest.raises(InputError, match="not a number"):
        rational(value)


def test_long_numbers_are_written_in_full_but_shown_short():
    number = F(10**5000 + 1, 3)
    assert exact_text(number) == "1" + "0" * 4999 + "1/3"
    assert described(number) == "100000...0001[5001 digits]/3 (3.333333e+4999)"
    assert described(F(20, 3)) == "20/3 (6.666667)"


@given(st.fractions(-3, 3, max_denominator=40), st.fractions(0, 1, max_denominator=40))
def test_no_fraction_in_an_interval_is_simpler_than_the_simplest(low, width):
    found = simplest_between(low, low + width)
    assert low <= found <= low + width
    assert all(-(-low * q // 1) > (low + width) * q for q in range(1, found.denominator))
