"""Statements about what point-based value iteration can conclude from samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.checking.evaluate import evaluate
from exactlf.credible import (
    CredibleSet,
    covering_radius,
    credible_sets,
    credible_transition,
    exploitability_bound,
    hausdorff_distance,
    improve,
    initial_credible_set,
    occupancy_value,
    set_value,
    value_vectors,
    zero_vectors,
)
from exactlf.credible.rules import finite_horizon
from exactlf.methods.paper.greedy_backup import greedy_backup
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, premise, statement
from exactlf.theorems.milps import solver
from exactlf.theorems.oracles import (
    Rules,
    controller,
    largest_reward,
    last_backup,
    rule_lists,
    small_games,
    value,
)


def _two_stage_games(kinds: Sequence[str]) -> st.SearchStrategy[Game]:
    """With one start and two actions there, the sets of stage 1 lie on a line, and σ is known."""
    found = strategies.games(kinds, horizons=[2], discounts=("1/2", "2/3"), most_policies=8)
    return found.filter(lambda game: len(game.start) == 1 and len(game.actions("s0", LEADER)) == 2)


def sampled_sets(game: Game, samples: int) -> list[CredibleSet]:
    """The sets after the mixes 1/2n, 3/2n, ... Mixes x and y lie 2 |x - y| apart, so σ = 1/n."""
    (start,), first = game.start, initial_credible_set(game)
    a, b = game.actions(start, LEADER)
    odds = (Fraction(2 * k + 1, 2 * samples) for k in range(samples))
    return [credible_transition(game, first, {start: {a: x, b: 1 - x}}) for x in odds]


def point_based_policy(game: Game, samples: int, every_reply: bool) -> Rules:
    """The backups of the paper's algorithm at horizon 2. Its Γ has only the sample's best replies."""
    rules, collection = [], []
    for credible in sampled_sets(game, samples):
        rules.append(rule := last_backup(game, credible, False).rule)
        if every_reply:
            collection.append(value_vectors(game, [{}, rule], 1))
        else:
            collection.append(improve(game, credible, rule, zero_vectors(game)))
    with solver() as session:
        first = greedy_backup(game, initial_credible_set(game), collection, session=session)
    return [first.rule, rules[first.continuation]]


@statement(
    "Theorem 5.1, where the value is continuous",
    game=_two_stage_games(("zero-sum", "common-payoff")),
    samples=st.sampled_from((2, 6)),
    broken={"search": lambda *_: [{}, {}]},
)
def exploitability(
    game: Game,
    samples: int,
    every_reply: bool = True,
    search: Callable[[Game, int, bool], Rules] = point_based_policy,
) -> Comparison:
    """In a two-stage zero-sum or common-payoff game, and with every reply in each Γ, the policy of
    PBVI loses at most the bound."""
    premise(largest_reward(game))
    earned = evaluate(game, controller(game, search(game, samples, every_reply))).leader
    bound = exploitability_bound(game, Fraction(1, samples))
    return at_most(value(game) - earned, bound, ("the loss", "the bound"))


exploitability_as_printed = exploitability.variant(
    "exploitability-as-printed",
    "The policy of PBVI loses at most the bound.",
    source="Theorem 5.1",
    game=_two_stage_games(strategies.KINDS[:-1]),
    every_reply=False,
    counterexample=counterexamples.knife_edge,
)


@statement(
    "Theorem D.12, its last step",
    game=strategies.games(states=1, horizons=range(1, 13), most_policies=None),
    radius=st.sampled_from((Fraction(1), Fraction(1, 3))),
    broken={"skipped": 1},
)
def exploitability_formula(game: Game, radius: Fraction, skipped: int = 0) -> Comparison:
    """The closed form of the bound is its double sum, as a polynomial in γ, and so at γ = 1 too."""
    import sympy

    premise(scale := 2 * largest_reward(game) * radius)
    gamma, n = sympy.Symbol("gamma"), finite_horizon(game)
    double = sympy.Add(*(gamma**t for first in range(n) for t in range(first + skipped, n)))
    closed = (1 + n * gamma ** (n + 1) - (n + 1) * gamma**n) / (1 - gamma) ** 2
    total = scale * Fraction(str(double.subs(gamma, sympy.Rational(game.discount))))
    return equal(sympy.cancel(closed), double, ("the closed form", "the sum")) and equal(
        exploitability_bound(game, radius), total, ("the bound", "the sum")
    )


def _samples(game: Game, rules: Rules) -> st.SearchStrategy[CredibleSet]:
    whole = credible_sets(game, rules)[1].states
    kept = st.sets(st.integers(0, len(whole) - 1), min_size=1)
    return kept.map(lambda numbers: CredibleSet(whole[i] for i in sorted(numbers)))


@statement(
    "Appendix E.5, given a best response",
    game=small_games(),
    rules=rule_lists,
    sample=_samples,
    broken={"any_sample": True},
)
def sampled_estimate(
    game: Game, rules: Rules, sample: CredibleSet, any_sample: bool = False
) -> Comparison:
    """Γ's value on a sample of a credible set is at most the game's value, if the sample holds the
    occupancy state of a best response."""
    vectors = value_vectors(game, rules, sample.stage)
    best = max(occupancy_value(game, occupancy, vectors)[FOLLOWER] for occupancy in sample)
    premise(any_sample or best == evaluate(game, controller(game, rules)).follower)
    return at_most(set_value(game, sample, vectors), value(game), ("the estimate", "the value"))


any_sampled_estimate = sampled_estimate.variant(
    "any-sampled-estimate",
    "Γ's value on any sample of a credible set is at most the game's value.",
    source="Appendix E.5, read as a guarantee",
    any_sample=True,
    counterexample=counterexamples.missed_reply,
)


@statement(
    "Algorithm 2, with the smallest distance",
    game=strategies.games(states=2, actions=3, horizons=[1]),
    offered=lambda game: st.lists(strategies.credible_sets(game, 1), min_size=3, max_size=6),
    threshold=st.sampled_from((Fraction(1, 2), Fraction(1))),
    broken={"measure": max},
)
def expansion(
    game: Game,
    offered: Sequence[CredibleSet],
    threshold: Fraction,
    measure: Callable[[Iterable[Fraction]], Fraction] = min,
) -> Comparison:
    """The sets that expansion holds lie more than ε apart, and within ε of all that it was offered."""
    held = [offered[0]]
    for credible in offered[1:]:
        far = measure(hausdorff_distance(credible, other) for other in held) > threshold
        held += [credible] if far and credible not in held else []
    premise(len(held) > 1)
    closest = min(covering_radius([one], [other]) for one, other in combinations(held, 2))
    return Comparison(closest > threshold, f"two held sets lie {closest} apart") and at_most(
        covering_radius(offered, held), threshold, ("the covering radius", "ε")
    )


expansion_as_printed = expansion.variant(
    "expansion-as-printed",
    "Sets that are held for their largest distance to the others lie more than ε apart.",
    source="Algorithm 2",
    measure=max,
    counterexample=counterexamples.near_copy,
)
