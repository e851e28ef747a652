"""Statements that the credible MDP, and its filter, lose nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.checking.evaluate import evaluate
from exactlf.credible import (
    CredibleSet,
    belief_filter,
    credible_sets,
    credible_transition,
    decision_rules,
    initial_credible_set,
    marginal_belief,
    terminal_reward,
)
from exactlf.credible.rules import finite_horizon
from exactlf.model.game import FOLLOWER, LEADER, Game, Pair
from exactlf.model.policy import Policy
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, equal, premise, statement
from exactlf.theorems.oracles import controller, pure_policies, small_games, value

Filter = Callable[[CredibleSet], CredibleSet]
Choice = Callable[[CredibleSet], Pair]

_NAMES = "R", "the policy's value"
_GAMES = strategies.games(most_policies=32)


def _chosen(credible: CredibleSet) -> Pair:
    """The values of the occupancy state that gives R."""
    return max((o.so_far for o in credible), key=lambda pair: pair[::-1])


def _chosen_spitefully(credible: CredibleSet) -> Pair:
    return max((o.so_far for o in credible), key=lambda pair: (pair[FOLLOWER], -pair[LEADER]))


def _leaders_best_of_each_belief(credible: CredibleSet) -> CredibleSet:
    ordered = sorted(credible, key=lambda o: o.so_far)
    return CredibleSet({frozenset(marginal_belief(o).items()): o for o in ordered}.values())


def _followers_best_so_far(credible: CredibleSet) -> CredibleSet:
    return CredibleSet([max(credible, key=lambda o: o.so_far[::-1])])


@statement(
    "Lemma C.1",
    game=_GAMES,
    policy=strategies.policies,
    broken={"sieve": _leaders_best_of_each_belief},
)
def terminal_filter(game: Game, policy: Policy, sieve: Filter = belief_filter) -> Comparison:
    """Filtering the terminal credible set keeps R, for a leader of any class."""
    last = credible_sets(game, policy)[-1]
    premise(len(kept := sieve(last)) < len(last))
    return equal(terminal_reward(game, kept), evaluate(game, policy).leader, _NAMES)


@statement(
    "Theorem D.6",
    game=strategies.games(horizons=(2, 3, 4), most_policies=256),
    policy=partial(strategies.policies, leader="markov"),
    keep_last=st.booleans(),
    broken={"sieve": _followers_best_so_far},
)
def recursive_filter(
    game: Game, policy: Policy, keep_last: bool, sieve: Filter = belief_filter
) -> Comparison:
    """For a Markov leader, filtering at every stage keeps R, whichever of two equals is kept."""
    credible, dropped = initial_credible_set(game), False
    for rule in decision_rules(game, policy):
        whole = credible_transition(game, credible, rule)
        credible = sieve(CredibleSet(whole.states[::-1]) if keep_last else whole)
        dropped |= len(credible) < len(whole) and whole.stage != game.horizon
    premise(dropped)
    return equal(terminal_reward(game, credible), evaluate(game, policy).leader, _NAMES)


@statement(
    "Theorem 3.1 (i), without the filter",
    game=_GAMES,
    policy=strategies.policies,
    broken={"choice": _chosen_spitefully},
)
def lossless_value(
    game: Game, policy: Policy, filtered: bool = False, choice: Choice = _chosen
) -> Comparison:
    """Every policy earns both players the same in the unfiltered credible MDP as in the game."""
    last, found = credible_sets(game, policy, filtered=filtered)[-1], evaluate(game, policy)
    return equal(terminal_reward(game, last), found.leader, _NAMES) and equal(
        choice(last), (found.leader, found.follower), ("the MDP's pair", "the game's")
    )


lossless_value_as_printed = lossless_value.variant(
    "lossless-value-as-printed",
    "Every policy earns the same in the filtered credible MDP as in the game.",
    source="Theorem 3.1 (i)",
    filtered=True,
    counterexample=counterexamples.pay_after_work,
)


@statement(
    "Theorem 3.1 (ii), with the filter for Markov leaders only",
    game=small_games(),
    markov=st.booleans(),
    broken={"choice": _chosen_spitefully},
)
def lossless_equilibria(
    game: Game, markov: bool, always_filter: bool = False, choice: Choice = _chosen
) -> Comparison:
    """The game and its credible MDP have the same optimal deterministic policies and payoffs."""
    listed = pure_policies(game, LEADER, markov=markov)
    premise(len(listed) > 1)
    in_mdp, in_game = [], []
    for policy in listed:
        rules = [policy] * finite_horizon(game)
        in_mdp.append(choice(credible_sets(game, rules, filtered=markov or always_filter)[-1]))
        found = evaluate(game, controller(game, rules))
        in_game.append((found.leader, found.follower))
    optimum = value(game, "markov" if markov else "history", True)
    return equal(max(in_mdp)[LEADER], optimum, ("the MDP's value", "the game's")) and equal(
        _optimal(in_mdp), _optimal(in_game), ("the MDP's list of optima", "the game's")
    )


def _optimal(pairs: Sequence[Pair]) -> list[tuple[int, Pair]]:
    best = max(pairs)[LEADER]
    return [(number, pair) for number, pair in enumerate(pairs) if pair[LEADER] == best]


lossless_equilibria_as_printed = lossless_equilibria.variant(
    "lossless-equilibria-as-printed",
    "The game and its filtered credible MDP have the same value and optimal policies.",
    source="Theorem 3.1 (ii)",
    markov=st.just(False),
    always_filter=True,
    counterexample=counterexamples.faked_work,
)
