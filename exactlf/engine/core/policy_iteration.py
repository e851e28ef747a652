"""Exact policy iteration for one discounted decision maker, with a second reward for ties."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from exactlf.arithmetic.rationals import ONE, ZERO
from exactlf.lp.sparse import Factors, Vector


class Option(NamedTuple):
    """The reward to maximise, the one that breaks ties, and discounted weights of next states."""

    first: fmpq
    second: fmpq
    after: Sequence[tuple[int, fmpq]]

    def value(self, values: Mapping[int, tuple[fmpq, fmpq]]) -> tuple[fmpq, fmpq]:
        first, second = self.first, self.second
        for s, p in self.after:
            later = values[s]
            first, second = first + p * later[0], second + p * later[1]
        return first, second


def optimum(
    options: Mapping[int, Sequence[Option]], tick: Callable[[], None]
) -> tuple[dict[int, tuple[fmpq, fmpq]], dict[int, int]]:
    """Each state's best pair of values, and the option that earns it.

    States are improved in place from last to first, so an acyclic part settles in one sweep.
    """
    choice = dict.fromkeys(options, 0)
    while True:
        values = _evaluate({s: options[s][k] for s, k in choice.items()}, tick)
        improved = False
        for s in reversed(choice):
            tick()
            for k, option in enumerate(options[s]):
                if (value := option.value(values)) > values[s]:
                    values[s], choice[s], improved = value, k, True
        if not improved:
            return values, choice


def _evaluate(chain: dict[int, Option], tick: Callable[[], None]) -> dict[int, tuple[fmpq, fmpq]]:
    rows: dict[int, Vector] = {s: {s: ONE} for s in chain}
    for s, option in chain.items():
        for later, p in option.after:
            if p:
                rows[s][later] = rows[s].get(later, ZERO) - p
    factors = Factors(rows, tick)
    first = factors.solve({s: option.first for s, option in chain.items()})
    second = factors.solve({s: option.second for s, option in chain.items()})
    return {s: (first.get(s, ZERO), second.get(s, ZERO)) for s in chain}
