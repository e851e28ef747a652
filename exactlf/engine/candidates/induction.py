"""Backward induction: the best one-stage commitment at each stage and state."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import fmpq

from exactlf.arithmetic.rationals import ONE, ZERO, bits
from exactlf.engine.bounds.floors import shortened
from exactlf.engine.core.arena import Arena, Table, expected, successors
from exactlf.engine.core.controller import Mix, Plan, nothing_after
from exactlf.lp.tableau import best_mixture

MIX_BITS = 256  # backward induction rounds a mix that is longer

Payoffs = Sequence[Sequence[fmpq]]  # by leader's action, then follower's


def commitment(leader: Payoffs, follower: Payoffs, deterministic: bool = False) -> tuple[Mix, int]:
    """The best mix to commit to in a one-stage game, and the reply to it.

    Among equally good ones it prefers what is better for the follower.
    """
    replies = range(len(leader[0]))
    pure = []
    for a, (gains, pays) in enumerate(zip(leader, follower, strict=True)):
        pay, gain, b = max(zip(pays, gains, replies, strict=True))
        pure.append((gain, pay, -a, b))
    best, _, a, reply = max(pure)
    mix = {-a: ONE}
    for b in () if deterministic else replies:
        if max(row[b] for row in leader) > best:
            conditions = [[row[k] - row[b] for row in follower] for k in replies if k != b]
            found = best_mixture(conditions, [row[b] for row in leader])
            if found and found[0] > best:
                (best, mix), reply = found, b
    return mix, reply


def payoffs(table: Table, then: dict[int, Plan]) -> tuple[Payoffs, Payoffs]:
    """The leader's and the follower's one-stage payoffs, when these plans come next."""
    nexts = successors(table)
    leader, follower = {s: then[s].leader for s in nexts}, {s: then[s].follower for s in nexts}
    return (
        [[expected(step.leader, step, leader) for step in row] for row in table],
        [[expected(step.follower, step, follower) for step in row] for row in table],
    )


def valued(mix: Mix, then: dict[int, Plan], leader: Payoffs, follower: Payoffs) -> Plan:
    """The plan with its values under the follower's best reply."""

    def mean(matrix: Payoffs, b: int) -> fmpq:
        return sum((p * matrix[a][b] for a, p in mix.items()), ZERO)

    pay, gain = max((mean(follower, b), mean(leader, b)) for b in range(len(leader[0])))
    return Plan(mix, then, gain, pay)


def backward_induction(
    arena: Arena,
    layers: Sequence[Sequence[int]],
    deterministic: bool,
    tick: Callable[[], None],
    last: dict[int, Plan] | None = None,
) -> list[dict[int, Plan]]:
    """The best one-stage commitment at each stage and state, from the last stage back."""
    found = [last or nothing_after(arena)]
    for layer in reversed(layers):
        then, plans = found[-1], {}
        for s in layer:
            tick()
            leader, follower = payoffs(arena.tables[s], then)
            mix, reply = commitment(leader, follower, deterministic)
            if max(map(bits, mix.values())) > MIX_BITS + 4 * arena.reward_bits:
                mix = _inside(leader, follower, reply)
            plans[s] = valued(mix, then, leader, follower)
        found.append(plans)
    return found[::-1]


def _inside(leader: Payoffs, follower: Payoffs, reply: int) -> Mix:
    """A short mix that draws the reply by a margin, or failing that the best pure action."""
    margin = fmpq(1, 10**10) * (max(map(max, follower)) - min(map(min, follower)))
    others = [k for k in range(len(leader[0])) if k != reply]
    conditions = [[row[k] - row[reply] + margin for row in follower] for k in others]
    found = best_mixture(conditions, [row[reply] for row in leader])
    return shortened(found[1]) if found else commitment(leader, follower, True)[0]
