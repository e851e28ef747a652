"""The sequence-form MILP of Bošanský and Čermák (2015), in floating point.

It is given what a careful user would give it. Forced actions get no variables, plays that end in
the same pair of sequences share one, and each slack has a big-M of its own.
"""

import math
from collections import defaultdict

from benchmarks.peers.sequence_form import Sequence, Tree
from benchmarks.peers.solvers import Model
from exactlf import FOLLOWER, LEADER


def big_m_milp(tree: Tree) -> Model:
    model = Model()
    plans = []
    for player, decisions in enumerate(tree.decisions):
        plan = {(): model.column(1, 1)}
        for parent, histories in decisions.items():
            for sequences in histories.values():
                plan |= {x: model.column(binary=player == FOLLOWER) for x in sequences}
                model.rows.append(({plan[parent]: -1} | {plan[x]: 1 for x in sequences}, 0, 0))
        plans.append(plan)
    total: dict[int, float] = {}
    pays: dict[Sequence, dict[Sequence, float]] = defaultdict(dict)
    for (ours, theirs), (chance, leader, follower) in tree.ends.items():
        reached = model.column(cost=leader)
        total[reached], pays[theirs][ours] = chance, follower
        for weight in (plans[LEADER][ours], plans[FOLLOWER][theirs]):
            model.rows.append(({reached: 1, weight: -1}, -math.inf, 0))
    model.rows.append((total, 1, 1))

    def most(weights: dict[Sequence, float]) -> float:
        """The largest Σ weight × x over the leader's plans."""
        gains = defaultdict(float, weights)
        for sequence in list(weights):
            while sequence and (sequence := tree.parents[sequence]) not in gains:
                gains[sequence] = 0
        for sequence in sorted(gains, key=len, reverse=True):
            below = tree.decisions[LEADER].get(sequence, {}).values()
            gains[sequence] += sum(max(gains.get(x, 0) for x in xs) for xs in below)
        return gains[()]

    def best_response(sequences: list[Sequence]) -> tuple[int, float, float]:
        """The column for the follower's value at a history, and the least and most it can be."""
        value, options = model.column(-math.inf, math.inf), []
        for sequence in sequences:
            pay = pays[sequence]
            later = [
                best_response(xs) for xs in tree.decisions[FOLLOWER].get(sequence, {}).values()
            ]
            terms = {plans[LEADER][x]: -c for x, c in pay.items()} | {j: -1.0 for j, _, _ in later}
            low = sum(x for _, x, _ in later) - most({x: -c for x, c in pay.items()})
            options.append((sequence, terms, low, sum(x for _, _, x in later) + most(pay)))
        high = max(option[3] for option in options)
        for sequence, terms, low, _ in options:
            slack = model.column(0, high - low)
            model.rows.append((terms | {value: 1, slack: -1}, 0, 0))
            model.rows.append(
                ({slack: 1, plans[FOLLOWER][sequence]: high - low}, -math.inf, high - low)
            )
        return value, max(option[2] for option in options), high

    for first in tree.decisions[FOLLOWER].get((), {}).values():
        best_response(first)
    return model
