"""Statements about how values move with credible sets, and about the size of Λ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.checking.evaluate import evaluate
from exactlf.credible import (
    CredibleSet,
    OccupancyState,
    credible_sets,
    hausdorff_distance,
    l1_distance,
    set_value,
    value_vectors,
)
from exactlf.credible.rules import finite_horizon
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, of_kind, premise, statement
from exactlf.theorems.counterexamples import HAIR
from exactlf.theorems.oracles import (
    Rules,
    controller,
    largest_reward,
    last_backup,
    papers_games,
    rule_lists,
)

# No case can reach a limit. Sets closer than NEAR stand for it, and a change above JUMP for a jump.
NEAR, JUMP = 100 * HAIR, Fraction(1, 10**15)

_TIED_GAMES = papers_games(
    ("simultaneous", "deterministic"), horizons=[2], rewards=(0, 1), most_policies=16
).filter(lambda game: all(len(game.actions("s0", i)) > 1 for i in (LEADER, FOLLOWER)))
_MARKOV_RULES = partial(rule_lists, markov=True)


def _nudged(rules: Rules, others: Rules, share: Fraction) -> Rules:
    """At each key, the rule's mix with a share of the other's."""
    return [
        {
            key: {
                a: (1 - share) * mix.get(a, 0) + share * other[key].get(a, 0)
                for a in {**mix, **other[key]}
            }
            for key, mix in rule.items()
        }
        for rule, other in zip(rules, others, strict=True)
    ]


def _one_sided(first: CredibleSet, second: CredibleSet) -> Fraction:
    return max(min(l1_distance(one, other) for other in second) for one in first)


@of_kind("asserted")
@statement(
    "Lemma D.8",
    game=strategies.games(most_policies=16),
    stage=lambda game: st.integers(1, game.horizon),
    first=partial(strategies.credible_sets, partial=True),
    second=partial(strategies.credible_sets, partial=True),
    slopes=st.lists(st.sampled_from((1, -1, 0)), min_size=2, max_size=7),
    broken={"distance": _one_sided},
)
def stability_of_maxima(
    game: Game,
    stage: int,
    first: CredibleSet,
    second: CredibleSet,
    slopes: Sequence[int],
    distance: Callable[[CredibleSet, CredibleSet], Fraction] = hausdorff_distance,
) -> Comparison:
    """The maximum of a linear function with slopes up to 1 moves by at most the distance d_H."""
    joints = sorted({joint for o in (*first, *second) for joint in o.weights})
    slope = {joint: slopes[number % len(slopes)] for number, joint in enumerate(joints)}

    def linear(occupancy: OccupancyState) -> Fraction:
        return sum((slope[joint] * p for joint, p in occupancy.weights.items()), Fraction(0))

    premise(change := abs(max(map(linear, first)) - max(map(linear, second))))
    return at_most(change, distance(first, second), ("the change", "d_H"))


@of_kind("repaired")
@statement(
    "Lemma D.9, with a margin",
    game=_TIED_GAMES,
    rules=_MARKOV_RULES,
    others=_MARKOV_RULES,
    share=st.sampled_from((HAIR, Fraction(1, 1000), Fraction(1, 50))),
    broken={"margin": False},
)
def filtered_maxima(
    game: Game, rules: Rules, others: Rules, share: Fraction, margin: bool = True
) -> Comparison:
    """R moves by at most L d_H, where L bounds a return, if the follower's best pair of values
    leads every other pair by more than 2 L d_H."""
    policies = rules, _nudged(rules, others, share)
    here, there = (credible_sets(game, policy)[-1] for policy in policies)
    premise(slack := finite_horizon(game) * largest_reward(game) * hausdorff_distance(here, there))
    best, *rest = sorted({o.so_far for o in here}, key=lambda x: x[FOLLOWER], reverse=True)
    premise(not margin or all(x[FOLLOWER] < best[FOLLOWER] - 2 * slack for x in rest))
    before, after = (evaluate(game, controller(game, policy)).leader for policy in policies)
    return at_most(abs(after - before), slack, ("the change in R", "L d_H"))


filtered_maxima_as_printed = filtered_maxima.variant(
    "filtered-maxima-as-printed",
    "The maximum of one function over the maximisers of another, such as R, has no jumps.",
    source="Lemma D.9",
    share=st.just(HAIR),
    margin=False,
    counterexample=partial(counterexamples.broken_tie, 1),
).of_kind("error", counterexamples.JUMP)


@of_kind("repaired")
@statement(
    "Theorem 4.3, one side",
    game=_TIED_GAMES,
    rules=_MARKOV_RULES,
    others=_MARKOV_RULES,
    share=st.just(HAIR),
    broken={"size": abs, "game": st.just(counterexamples.broken_tie(2)["game"])},
)
def semicontinuity(
    game: Game,
    rules: Rules,
    others: Rules,
    share: Fraction,
    size: Callable[[Fraction], Fraction] = Fraction,
) -> Comparison:
    """The optimal value does not jump up on moving to a filtered credible set close by."""
    policies = rules, _nudged(rules, others, share)
    here, there = (credible_sets(game, policy, filtered=True)[-2] for policy in policies)
    premise(0 < hausdorff_distance(here, there) < NEAR)
    before, after = (last_backup(game, credible, False).value for credible in (here, there))
    return at_most(size(after - before), JUMP, ("the jump in v*", "what is allowed"))


continuity_as_printed = semicontinuity.variant(
    "continuity-as-printed",
    "The optimal value is uniformly continuous over filtered credible sets.",
    source="Theorems 4.3 and D.11",
    size=abs,
    counterexample=partial(counterexamples.broken_tie, 2),
).of_kind("error", counterexamples.JUMP)

_ODDS = st.integers(50, 100).map(lambda percent: Fraction(percent, 100))


@of_kind("ours")
@statement(
    "Theorem D.11 needs a finite Λ",
    game=st.builds(counterexamples.built_in, st.just("inspection"), st.just(2)),
    sampled=_ODDS,
    patrol=_ODDS,
    broken={"pure": True},
)
def no_finite_collection(
    game: Game, sampled: Fraction, patrol: Fraction, pure: bool = False
) -> Comparison:
    """In `inspection`, a Markov leader who patrols with probability x has v* = -x - 1/(2x), and
    the Γ that is optimal for one x is optimal for no other."""
    premise(sampled != patrol)
    firsts = [{"gate": {"patrol": x, "rest": 1 - x}} for x in (sampled, patrol)]
    held, other = (credible_sets(game, [rule, {"desk": "keep"}])[1] for rule in firsts)
    vectors = value_vectors(game, [firsts[0], last_backup(game, held, True, pure).rule], 1)
    reused, optimum = set_value(game, other, vectors), last_backup(game, other, True, pure).value
    return Comparison(reused < optimum, f"one Γ is optimal at {sampled} and at {patrol}") and equal(
        optimum, -patrol - 1 / (2 * patrol), ("v*", "the closed form")
    )
