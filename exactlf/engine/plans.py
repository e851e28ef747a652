"""Compact candidates for the leader: backward induction, minimax, and promise keeping."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence

from flint import fmpq

from exactlf.engine.arena import Arena, Table, expected, successors
from exactlf.engine.bounds import Bounds
from exactlf.engine.cuts import columns
from exactlf.engine.floors import shortened
from exactlf.engine.strategy import Mix, Plan
from exactlf.lp.rationals import ONE, ZERO, bits
from exactlf.lp.tableau import best_mixture

MOST_PROMISES = 4  # at one stage and state, before promise keeping gives up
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

    return Plan(
        mix, then, *max((mean(follower, b), mean(leader, b)) for b in range(len(leader[0])))
    )


def nothing_after(arena: Arena) -> dict[int, Plan]:
    return dict.fromkeys(range(len(arena.names)), Plan({}))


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


def punishments(bounds: Bounds, last: dict[int, Plan] | None = None) -> list[dict[int, Plan]]:
    """The minimax policy from each stage and state on. Its plans are not valued."""
    found = [last or nothing_after(bounds.arena)]
    for floors in reversed(bounds.floors[:-1]):
        found.append({s: Plan(floor.punishment, found[-1]) for s, floor in floors.items()})
    return found[::-1]


def promise_keeping(
    bounds: Bounds, threats: list[dict[int, Plan]], last: dict[int, Plan] | None = None
) -> dict[int, Plan] | None:
    """Follow the cuts: carry the value promised to the follower, and punish wherever it deviated.

    Returns None if the promises multiply, grow long, or cannot be kept.
    """
    arena = bounds.arena
    first = {s: Plan({}) for s, _ in arena.start}
    owed = {s: [(bounds.floors[0][s].value, plan)] for s, plan in first.items()}
    for stage in range(len(bounds.layers)):
        later: dict[int, list[tuple[fmpq, Plan]]] = {}
        for s, promise, plan in ((s, *entry) for s, entries in owed.items() for entry in entries):
            bounds.tick()
            found = _keep(bounds, stage, s, promise) if bounds.frontiers[stage][s].exact else None
            if found is None:
                return None
            plan.mix, plan.then = found[0], {n: threats[stage + 1][n] for n in arena.successors[s]}
            for n, amount in found[1].items():
                entries = later.setdefault(n, [])
                if all(amount != other for other, _ in entries):
                    entries.append((amount, Plan({})))
                if len(entries) > MOST_PROMISES:
                    return None
                plan.then[n] = next(node for other, node in entries if other == amount)
                if last and stage + 1 == len(bounds.layers):
                    plan.then[n] = last[n]
        owed = later
    return first


def _keep(bounds: Bounds, stage: int, s: int, promise: fmpq) -> tuple[Mix, dict[int, fmpq]] | None:
    """The leader's best mix that gives the follower its promise, and the promises that come next."""
    table, floors = bounds.arena.tables[s], bounds.floors[stage + 1]
    nexts = bounds.arena.successors[s]
    outlines = {n: bounds.frontiers[stage + 1][n].outline for n in nexts}
    values = {n: floors[n].value for n in nexts}
    secured = [[expected(step.follower, step, values) for step in row] for row in table]
    options = []
    for b in range(len(table[0])):
        listed = columns([row[b] for row in table], outlines, lambda x: x)
        conditions = [[promise - c.follower for c in listed]]
        conditions += [
            [secured[c.action][k] - c.follower for c in listed]
            for k in range(len(table[0]))
            if k != b
        ]
        if found := best_mixture(conditions, [c.leader for c in listed]):
            options.append((found[0], b, [(listed[j], y) for j, y in found[1].items()]))
    if not options:
        return None
    _, b, chosen = max(options, key=lambda option: option[0])
    mix: Mix = {}
    totals: dict[int, tuple[fmpq, fmpq]] = {}
    for column, y in chosen:
        mix[column.action] = mix.get(column.action, ZERO) + y
        for n, p in table[column.action][b].after:
            weights, vertices = outlines[n]
            amount, mass = totals.get(n, (ZERO, ZERO))
            vertex = vertices[bisect_right(weights, column.weight) - 1]
            totals[n] = amount + y * p * vertex[0], mass + y * p
    if max(map(bits, mix.values())) > MIX_BITS + 4 * bounds.arena.reward_bits:
        return None
    return mix, {n: amount / mass for n, (amount, mass) in totals.items() if mass}
