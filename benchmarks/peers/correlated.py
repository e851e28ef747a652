"""The correlated program of Čermák et al. (2016) with a pure follower, and the zero-sum LP."""

import math
from collections import defaultdict
from functools import cache

from benchmarks.peers.sequence_form import Sequence, Tree
from benchmarks.peers.solvers import Model
from exactlf import FOLLOWER, LEADER

Terms = dict[int, float]


def correlated_milp(tree: Tree) -> Model:
    model, pays = Model(), _by_reply(tree)
    options = [{at: xs for x in d.values() for at, xs in x.items()} for d in tree.decisions]

    @cache
    def joint(ours: Sequence, theirs: Sequence) -> int:
        gain = tree.ends.get((ours, theirs), (0, 0))[1]
        return model.column(float(not ours and not theirs), 1, gain, binary=not ours)

    def flow(parent: int, children: list[int]) -> None:
        model.rows.append(({parent: -1.0} | dict.fromkeys(children, 1.0), 0, 0))

    for at, xs in options[LEADER].items():
        flow(joint(tree.earlier[LEADER][at], ()), [joint(x, ()) for x in xs])
    for at, ys in options[FOLLOWER].items():
        flow(joint((), tree.earlier[FOLLOWER][at]), [joint((), y) for y in ys])
    for ours, theirs in tree.connected:
        xs, ys = options[LEADER][ours], options[FOLLOWER][theirs]
        for y in ys:
            flow(joint(tree.earlier[LEADER][ours], y), [joint(x, y) for x in xs])
        for x in xs:
            flow(joint(x, tree.earlier[FOLLOWER][theirs]), [joint(x, y) for y in ys])

    @cache
    def obeying(y: Sequence) -> int:
        return model.column(-math.inf, math.inf)

    def loss(y: Sequence, told: Sequence) -> Terms:
        return {joint(x, told): -pay for x, pay in pays[y].items()}

    def deviating(y: Sequence, told: Sequence) -> Terms:
        """The negative of the best value from y on, for a follower who was to play `told`."""
        terms = loss(y, told)
        for later in tree.decisions[FOLLOWER].get(y, {}).values():
            best = model.column(-math.inf, math.inf)
            model.rows += [({best: 1.0} | deviating(z, told), 0, math.inf) for z in later]
            terms[best] = -1
        return terms

    for ys in options[FOLLOWER].values():
        for y in ys:
            later = (z for zs in tree.decisions[FOLLOWER].get(y, {}).values() for z in zs)
            model.rows.append(
                ({obeying(y): 1} | loss(y, y) | {obeying(z): -1 for z in later}, 0, 0)
            )
            model.rows += [({obeying(y): 1} | deviating(z, y), 0, math.inf) for z in ys if z != y]
    return model


def is_zero_sum(tree: Tree) -> bool:
    return all(abs(ours + theirs) < 1e-12 for _, ours, theirs in tree.ends.values())


def zero_sum_lp(tree: Tree) -> Model:
    """The sequence-form program of Koller, Megiddo and von Stengel (1994)."""
    model, pays = Model(), _by_reply(tree)
    plan = {(): model.column(1, 1)}
    for parent, histories in tree.decisions[LEADER].items():
        for xs in histories.values():
            plan |= {x: model.column() for x in xs}
            model.rows.append(({plan[parent]: -1} | {plan[x]: 1 for x in xs}, 0, 0))

    def held_below(value: int, y: Sequence) -> None:
        terms = {value: 1.0} | {plan[x]: pay for x, pay in pays[y].items()}
        for ys in tree.decisions[FOLLOWER].get(y, {}).values():
            terms[later := model.column(-math.inf, math.inf)] = -1
            for z in ys:
                held_below(later, z)
        model.rows.append((terms, -math.inf, 0))

    held_below(model.column(-math.inf, math.inf, cost=1), ())
    return model


def _by_reply(tree: Tree) -> dict[Sequence, dict[Sequence, float]]:
    """The follower's weighted rewards, by its own sequence and then the leader's."""
    pays: dict[Sequence, dict[Sequence, float]] = defaultdict(dict)
    for (ours, theirs), (_, _, pay) in tree.ends.items():
        if pay:
            pays[theirs][ours] = pay
    return pays
