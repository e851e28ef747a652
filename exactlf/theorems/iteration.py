"""Statements about point-based value iteration, as `--method pbvi` runs it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.catalogue import families, load_family
from exactlf.checking.evaluate import evaluate
from exactlf.credible import (
    CredibleSet,
    credible_transition,
    exploitability_bound,
    initial_credible_set,
    set_value,
)
from exactlf.credible.rules import finite_horizon
from exactlf.engine.core.search import Problem, Search
from exactlf.methods.paper.pbvi import Iteration
from exactlf.methods.paper.sampling import Sample
from exactlf.methods.paper.value_function import (
    Continuation,
    bounded_pruning,
    extract_policy,
    prune_uncredible_sets,
)
from exactlf.model.game import FOLLOWER, LEADER, Game, Move
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, of_kind, premise, statement
from exactlf.theorems.milps import solver
from exactlf.theorems.oracles import (
    Rules,
    controller,
    largest_reward,
    last_backup,
    papers_games,
    rule_lists,
    small_games,
    value,
)
from exactlf.theorems.sampling import sampler

# With one start and two actions there, the sets of stage 1 lie on a line, and σ is known.
_TWO_STAGE_GAMES = papers_games(horizons=[2], most_policies=8).filter(
    lambda game: len(game.actions("s0", LEADER)) == 2
)


@contextmanager
def _iteration(game: Game, markov: bool = False, refine: bool = False) -> Iterator[Iteration]:
    search = Search(Problem(game, "markov" if markov else "history"))
    with solver() as session:
        yield Iteration(search, sampler(game, markov), session, 2, Fraction(0), refine)


def even_samples(game: Game, samples: int) -> list[CredibleSet]:
    """The sets after the mixes 1/2n, 3/2n, ... Mixes x and y lie 2 |x - y| apart, so σ = 1/n."""
    (start,), first = game.start, initial_credible_set(game)
    a, b = game.actions(start, LEADER)
    odds = (Fraction(2 * k + 1, 2 * samples) for k in range(samples))
    return [credible_transition(game, first, {start: {a: x, b: 1 - x}}) for x in odds]


def backed_up(game: Game, sets: Sequence[CredibleSet]) -> Continuation:
    """PBVI's backups and prunings at horizon 2, without our refinements, on these samples."""
    with _iteration(game) as iteration:
        iteration.samples[1] += map(Sample, sets)
        return iteration.back_up(1)


def _inspections() -> st.SearchStrategy[Game]:
    """The best policy patrols just enough, at odds of 2 gain / bonus. More costs in proportion."""
    family = load_family(families()["inspection"])
    return st.builds(
        lambda **numbers: family(2, discount="1/2", **numbers),
        damage=st.sampled_from((2, 3)),
        gain=st.sampled_from(("1/2", "2/3", "9/10", "1")),
        bonus=st.sampled_from((3, "7/2")),
    )


@of_kind("repaired")
@statement(
    "Theorem 5.1, where the value is continuous on one side of the optimum",
    game=_inspections(),
    samples=st.sampled_from((4, 9)),
    broken={"used": 1},
)
def exploitability(game: Game, samples: int, used: int | None = None) -> Comparison:
    """In two-stage inspection games, where no sample is optimal, the policy of PBVI loses at most
    the bound."""
    policy = extract_policy(game, backed_up(game, even_samples(game, samples)[:used]))
    premise(loss := value(game) - evaluate(game, policy).leader)
    return at_most(
        loss, exploitability_bound(game, Fraction(1, samples)), ("the loss", "the bound")
    )


exploitability_as_printed = exploitability.variant(
    "exploitability-as-printed",
    "The policy of PBVI loses at most the bound.",
    source="Theorem 5.1",
    game=_TWO_STAGE_GAMES,
    samples=st.sampled_from((2, 4)),
    counterexample=counterexamples.knife_edge,
).of_kind("error", counterexamples.JUMP)


@of_kind("asserted")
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


@of_kind("asserted")
@statement(
    "Algorithms 3 and 4",
    game=st.one_of(_TWO_STAGE_GAMES, _inspections()),
    samples=st.sampled_from((2, 3)),
    broken={"used": 0},
)
def point_based_backup(game: Game, samples: int, used: int | None = None) -> Comparison:
    """After the backups and prunings at horizon 2, the estimate is at least v* of each sample."""
    sets = even_samples(game, samples)
    estimate = set_value(game, initial_credible_set(game), backed_up(game, sets[:used]).vectors)
    best = max(last_backup(game, credible, False).value for credible in sets)
    return at_most(best, estimate, ("the best sample's v*", "the estimate"))


def _follower_chooses_first_only(game: Game) -> Game:
    """The first stage gets states of its own. In the others the follower keeps one action."""
    later = [m for m in game.moves if m.follower == game.actions(m.state, FOLLOWER)[0]]
    first = [
        Move("first", m.leader, m.follower, m.next, m.reward) for m in game.moves if m.state == "s0"
    ]
    return game.replace(moves=first + later, start="first")


@of_kind("ours")
@statement(
    "Algorithm 1",
    game=small_games().map(_follower_chooses_first_only),
    markov=st.booleans(),
    refine=st.booleans(),
    broken={"stale": True},
)
def point_based_iteration(
    game: Game, markov: bool, refine: bool, stale: bool = False
) -> Comparison:
    """Where the follower chooses only at the first stage, no reply can be missed. PBVI's estimate
    is then the value of its policy. With our refinements that is at least its first policy's."""
    with _iteration(game, markov, refine) as iteration:
        first = iteration.best
        iteration.solve(rounds=2, patience=2, uniform=False)
    last = first if stale else iteration.collections[0][0]
    before, after = (evaluate(game, extract_policy(game, x)).leader for x in (first, last))
    return equal(iteration.search.estimate, after, ("the estimate", "the policy's")) and at_most(
        before if refine else after, after, ("the first policy's value", "the last's")
    )


def _forgetting(rules: Rules) -> Rules:
    return [{key[-1]: mix for key, mix in rule.items()} for rule in rules]


@of_kind("asserted")
@statement(
    "Appendix E.5",
    game=strategies.games(horizons=(2, 3), most_policies=None),
    rules=rule_lists,
    broken={"stored": _forgetting},
)
def policy_extraction(
    game: Game, rules: Rules, stored: Callable[[Rules], Rules] = list
) -> Comparison:
    """The policy that is extracted from the stored rules plays them."""
    first = Continuation((), {}, None)
    for rule in reversed(stored(rules)):
        first = Continuation((), rule, first)
    found, wanted = (
        evaluate(game, x) for x in (extract_policy(game, first), controller(game, rules))
    )
    names = "its pair of values", "the rules'"
    return equal((found.leader, found.follower), (wanted.leader, wanted.follower), names)


@of_kind("asserted")
@statement(
    "Algorithms 4 and 5",
    values=st.lists(
        st.lists(st.fractions(0, 3, max_denominator=1), min_size=3, max_size=3),
        min_size=1,
        max_size=4,
    ),
    margin=st.sampled_from((Fraction(0), Fraction(1))),
    broken={"slack": 1},
)
def pruning(values: Sequence[Sequence[Fraction]], margin: Fraction, slack: int = 0) -> Comparison:
    """Given each Γ's value at each sample, pruning keeps one best Γ for each sample and no other.
    It drops a sample just when the best Γ of an earlier kept one comes within ε there."""
    best = [min(range(len(row)), key=lambda j: -row[j]) for row in values]
    kept = prune_uncredible_sets(values, margin + slack)
    served = [
        any(row[best[i]] - row[best[k]] <= margin for k in kept if k < i)
        for i, row in enumerate(values)
    ]
    wanted = [i for i in range(len(values)) if not served[i]]
    return equal(bounded_pruning(values), sorted(set(best)), ("the Γ kept", "the best")) and equal(
        kept, wanted, ("the samples kept", "those not served")
    )
