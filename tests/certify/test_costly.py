"""Costly certificates are refused within the limits, here scaled down a thousandfold."""

import itertools
import tracemalloc

import pytest

import certify
from certify import limits
from tests.certify import costly

MEMORY = 2 << 20
FULL, LONG, LATE, OPEN = "of memory", "a derived number", "out of time", "a branch is missing"


@pytest.mark.parametrize(
    ("name", "size", "refusal"),
    [
        ("long horizon", 1500, FULL),
        ("long horizon and long discount", 50, LONG),
        ("beliefs that never merge", 60, FULL),
        ("every state with every node", 300, FULL),
        ("sum of long fractions", 20, LONG),
        ("short texts of long numbers", 2000, FULL),
        ("long discount on many transitions", 2000, FULL),
        ("long units on many moves", 2000, FULL),
        ("long weight on many cuts", 500, FULL),
        ("wide unrolling", 300, FULL),
        ("many wide rows", 300, FULL),
        ("long multiplier on a wide row", 1000, FULL),
        ("deep cases", 2000, OPEN),
        ("deep and wide cases", 500, OPEN),
        ("many cases of a long game", 200, LATE),
        ("product of pairs", 60, LATE),
        ("squares of a variable", 100, LONG),
        ("squares of a sum", 100, FULL),
        ("filter of a long game", 500, FULL),
    ],
)
def test_a_costly_certificate_is_refused_with_memory_near_the_limit(
    monkeypatch, name, size, refusal
):
    monkeypatch.setattr(limits, "MAX_MEMORY", MEMORY)
    monkeypatch.setattr(limits, "MAX_BITS", 20_000)
    monkeypatch.setattr(
        limits, "monotonic", itertools.count().__next__
    )  # a second for each reading
    monkeypatch.setattr(costly, "DIGITS", 9000)
    document = costly.CASES[name][0](size)
    tracemalloc.start()
    try:
        with pytest.raises(certify.Rejected, match=refusal):
            certify.check(document, seconds=20_000 if refusal == LATE else None)
        assert tracemalloc.get_traced_memory()[1] < 2 * MEMORY
    finally:
        tracemalloc.stop()
