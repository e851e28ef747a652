"""Statements about the greedy backup, and the update that follows it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.credible import (
    ConditionalState,
    CredibleSet,
    OccupancyState,
    Rule,
    VectorCollection,
    VectorSet,
    best_vector,
    collection_value,
    conditional_states,
    conditional_transition,
    credible_transition,
    improve,
    leader_rules,
    set_value,
    value_vectors,
)
from exactlf.credible.rules import played
from exactlf.methods.paper import greedy_backup as backup
from exactlf.model.game import FOLLOWER, LEADER, Game, Pair
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, of_kind, premise, statement
from exactlf.theorems.milps import BackupProgram, has_optimum, solver
from exactlf.theorems.oracles import Rules, papers_games, rule_lists, small_games, stages


def _continuations(game: Game) -> st.SearchStrategy[list[Rules]]:
    return st.lists(rule_lists(game), min_size=1, max_size=2)


def _collection(game: Game, continuations: Sequence[Rules], stage: int) -> VectorCollection:
    return [value_vectors(game, rules, stage) for rules in continuations]


def _first_only(collection: VectorCollection) -> VectorCollection:
    return collection[:1]


def _last_state_only(states: Iterable[OccupancyState]) -> CredibleSet:
    return CredibleSet(list(states)[-1:])


def _best_reply(
    game: Game, conditional: ConditionalState, rule: Rule, vectors: VectorSet, normalised: bool
) -> Pair:
    """(g_F, g_L): the follower's best Σ β over its actions."""
    state, options = conditional.state, []
    for b in game.actions(state, FOLLOWER):
        terms = [
            (weight * x, game.move(state, a, b).reward)
            for history, weight in conditional.weights.items()
            for a, x in played(game, rule, history, LEADER).items()
        ]
        for s, (eta, after) in conditional_transition(game, conditional, rule, b).items():
            if game.actions(s, LEADER):
                later = best_vector(vectors, after)(after)
                terms.append((game.discount * (1 if normalised else eta), later))
        pay, gain = (sum(p * pair[i] for p, pair in terms) for i in (FOLLOWER, LEADER))
        options.append((Fraction(pay), Fraction(gain)))
    return max(options)


@of_kind("asserted")
@statement(
    "Theorem D.14, its proof",
    game=strategies.games(horizons=(2, 3), most_policies=32),
    stage=lambda game: st.integers(0, game.horizon - 2),
    credible=strategies.credible_sets,
    rules=rule_lists,
    broken={"normalised": True},
)
def action_value(
    game: Game, stage: int, credible: CredibleSet, rules: Rules, normalised: bool = False
) -> Comparison:
    """With successors left unnormalised, the formula for q^Γ gives Γ's value of the next set."""
    rule, vectors, values = rules[stage], value_vectors(game, rules, stage + 1), []
    for occupancy in credible:
        gain, pay = occupancy.so_far
        for mass, conditional in conditional_states(occupancy).values():
            if game.actions(conditional.state, LEADER):
                theirs, ours = _best_reply(game, conditional, rule, vectors, normalised)
                scale = mass * game.discount**stage
                gain, pay = gain + scale * ours, pay + scale * theirs
        values.append((pay, gain))
    later = set_value(game, credible_transition(game, credible, rule), vectors)
    return equal(max(values)[1], later, ("q", "the next set's value"))


@of_kind("asserted")
@statement(
    "Theorem 4.4",
    game=small_games(),
    stage=stages,
    credible=strategies.credible_sets,
    continuations=_continuations,
    markov=st.booleans(),
    deterministic=st.booleans(),
    broken={"searched": _first_only},
)
def greedy_backup(
    game: Game,
    stage: int,
    credible: CredibleSet,
    continuations: Sequence[Rules],
    markov: bool,
    deterministic: bool,
    searched: Callable[[VectorCollection], VectorCollection] = list,
) -> Comparison:
    """The backup's rule earns what it claims, and no deterministic rule earns more."""
    premise(1 < len(listed := list(leader_rules(game, credible, markov=markov))) <= 16)
    collection = _collection(game, continuations, stage + 1)
    with solver() as session:
        found = backup.greedy_backup(
            game,
            credible,
            searched(collection),
            markov=markov,
            deterministic=deterministic,
            session=session,
        )

    def earned(rule: Rule) -> Fraction:
        return collection_value(game, credible_transition(game, credible, rule), collection)

    compare = equal if deterministic else at_most
    return equal(earned(found.rule), found.value, ("the rule's value", "the claim")) and compare(
        max(map(earned, listed)), found.value, ("the best listed rule's value", "the backup's")
    )


@of_kind("repaired")
@statement(
    "Theorem 4.4, with w by the follower's action",
    game=small_games(),
    stage=stages,
    credible=strategies.credible_sets,
    rules=rule_lists,
    broken={"searched": _last_state_only},
)
def backup_program(
    game: Game,
    stage: int,
    credible: CredibleSet,
    rules: Rules,
    by_action: bool = True,
    searched: Callable[[Iterable[OccupancyState]], CredibleSet] = CredibleSet,
) -> Comparison:
    """The optimum of the mixed-integer program is the value of the greedy backup."""
    premise(len(list(leader_rules(game, credible, markov=True))) > 1)
    vectors = value_vectors(game, rules, stage + 1)
    with solver() as session:
        found = backup.greedy_backup(game, searched(credible), [vectors], session=session)
    with solver() as session:
        program = BackupProgram(session, game, credible, vectors, by_action)
        return has_optimum(session, program.objective, found.value)


backup_program_as_printed = backup_program.variant(
    "backup-program-as-printed",
    "The program, with one selector w for all of the follower's actions, gives the greedy backup.",
    source="Theorem 4.4, the program's table",
    game=papers_games(horizons=(2, 3), most_policies=16),
    by_action=False,
    counterexample=counterexamples.two_guesses,
).of_kind("misprint")


@of_kind("asserted")
@statement(
    "Corollary D.15",
    game=small_games(),
    stage=stages,
    credible=strategies.credible_sets,
    other=strategies.credible_sets,
    continuations=_continuations,
    broken={"greedy": False},
)
def monotone_update(
    game: Game,
    stage: int,
    credible: CredibleSet,
    other: CredibleSet,
    continuations: Sequence[Rules],
    greedy: bool = True,
) -> Comparison:
    """Adding the backed-up Γ raises the value at its set to the backup's, and lowers it nowhere."""
    old, later = (_collection(game, continuations, t) for t in (stage, stage + 1))
    with solver() as session:
        found = backup.greedy_backup(game, credible, later, session=session)
    # Histories that the set lacks keep the old rule. The new Γ has no vector for a state it lacks.
    rule = {**continuations[found.continuation][stage], **(found.rule if greedy else {})}
    fresh = improve(game, credible, rule, later[found.continuation])
    served = {vector.state for vector in fresh}
    filler = [vector for vector in old[found.continuation] if vector.state not in served]
    new = [*old, [*fresh, *filler]]
    before, after = ([collection_value(game, c, x) for c in (credible, other)] for x in (old, new))
    premise(found.value != before[0])
    return (
        equal(after[0], found.value, ("the new value", "the backup's"))
        and at_most(before[0], after[0], ("the old value", "the new"))
        and at_most(before[1], after[1], ("the old value at the other set", "the new"))
    )
