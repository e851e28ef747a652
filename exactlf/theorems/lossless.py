"""Statements that the credible MDP, and its filter, lose nothing."""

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
    belief_filter,
    credible_sets,
    credible_transition,
    decision_rules,
    initial_credible_set,
    leader_rules,
    marginal_belief,
    terminal_reward,
)
from exactlf.credible.rules import finite_horizon
from exactlf.credible.sets import undominated
from exactlf.model.game import FOLLOWER, LEADER, Game, Move, Pair
from exactlf.model.policy import Policy
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, of_kind, premise, statement
from exactlf.theorems.oracles import controller, pure_policies, shifting_games, small_games, value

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


def _by_support(credible: CredibleSet) -> CredibleSet:
    return CredibleSet(undominated(credible.states, lambda o: frozenset(marginal_belief(o))))


@st.composite
def _paydays(draw: st.DrawFn) -> Game:
    """The follower's first action shows in the state, the paths merge, and the leader chooses."""
    rewards, seen = st.tuples(st.integers(-2, 2), st.integers(-2, 2)), st.sampled_from("uv")
    moves = [Move("s", "wait", b, draw(seen), draw(rewards)) for b in "xyz"]
    moves += [Move(state, "wait", "wait", "payday") for state in "uv"]
    moves += [Move("payday", a, "wait", "end", [4 * r for r in draw(rewards)]) for a in "ab"]
    return Game(moves, "s", ["end"], 3, "1/2", "payday")


@of_kind("asserted")
@statement(
    "Section 3.4",
    game=st.one_of(shifting_games(), _GAMES),
    stage=lambda game: st.integers(1, min(game.horizon, 2)),
    credible=strategies.credible_sets,
    broken={"sieve": _by_support},
)
def filter_definition(
    game: Game, stage: int, credible: CredibleSet, sieve: Filter = belief_filter
) -> Comparison:
    """The filter keeps one state for each pair of values that is undominated in its belief class."""

    def described(o: OccupancyState) -> tuple[list[Fraction], Pair]:
        states = (*game.states, *game.terminal)
        chances = ([p for joint, p in o.weights.items() if joint.state == s] for s in states)
        return [sum(listed, Fraction(0)) for listed in chances], o.so_far

    premise(len(every := list(map(described, credible))) > 1)
    wanted = []
    for belief, (gain, pay) in every:
        better = (x for other, x in every if other == belief and x[0] >= gain and x[1] >= pay)
        if set(better) == {(gain, pay)} and (belief, (gain, pay)) not in wanted:
            wanted.append((belief, (gain, pay)))
    kept = sorted(map(described, sieve(credible)))
    return equal(kept, sorted(wanted), ("the filtered set", "the definition's"))


@of_kind("asserted")
@statement(
    "Lemma C.1",
    game=st.one_of(shifting_games(), _GAMES),
    policy=strategies.policies,
    broken={"sieve": _leaders_best_of_each_belief},
)
def terminal_filter(game: Game, policy: Policy, sieve: Filter = belief_filter) -> Comparison:
    """Filtering the terminal credible set keeps R. The lemma says so of Markov leaders, and it is
    tested for all."""
    last = credible_sets(game, policy)[-1]
    premise(len(kept := sieve(last)) < len(last))
    return equal(terminal_reward(game, kept), evaluate(game, policy).leader, _NAMES)


@of_kind("asserted")
@statement(
    "Theorem D.6",
    game=st.one_of(shifting_games(), strategies.games(horizons=(2, 3, 4), most_policies=256)),
    policy=partial(strategies.policies, leader="markov"),
    keep_last=st.booleans(),
    broken={"sieve": _by_support},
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


@of_kind("repaired")
@statement(
    "Theorem 3.1 (i), without the filter",
    game=_GAMES,
    policy=strategies.policies,
    broken={"choice": _chosen_spitefully},
)
def lossless_value(game: Game, policy: Policy, choice: Choice = _chosen) -> Comparison:
    """Every policy earns both players the same in the unfiltered credible MDP as in the game."""
    last, found = credible_sets(game, policy)[-1], evaluate(game, policy)
    return equal(terminal_reward(game, last), found.leader, _NAMES) and equal(
        choice(last), (found.leader, found.follower), ("the MDP's pair", "the game's")
    )


@of_kind("error", counterexamples.MEMORY)
@statement(
    "Theorem 3.1, Definition 3 (i)",
    game=_paydays(),
    policy=strategies.policies,
    counterexample=counterexamples.pay_after_work,
)
def lossless_value_as_printed(game: Game, policy: Policy) -> Comparison:
    """For every policy of the game, some policy of the filtered credible MDP has the same value.

    The leader chooses only at the last stage. So all policies meet one set there, and each one's R
    lies between the least and the most that a deterministic rule and a reply can bring the leader.
    A value in that range, which the same policy does not keep, is left undecided.
    """
    *_, before, last = credible_sets(game, policy, filtered=True)
    if terminal_reward(game, last) == (earned := evaluate(game, policy).leader):
        return Comparison(True, "the same policy keeps the value")
    ends = (credible_transition(game, before, rule) for rule in leader_rules(game, before))
    low, *_, high = sorted([o.so_far[LEADER] for end in ends for o in end] * 2)
    premise(not low <= earned <= high)
    return Comparison(False, f"the policy earns {earned}, and the MDP's only from {low} to {high}")


@of_kind("repaired")
@statement(
    "Theorem 3.1 (ii), with the filter for Markov leaders only",
    game=small_games(),
    markov=st.booleans(),
    broken={"choice": _chosen_spitefully},
)
def lossless_equilibria(game: Game, markov: bool, choice: Choice = _chosen) -> Comparison:
    """The game and its credible MDP have the same optimal deterministic policies and payoffs."""
    listed = pure_policies(game, LEADER, markov=markov)
    premise(len(listed) > 1)
    in_mdp, in_game = [], []
    for policy in listed:
        rules = [policy] * finite_horizon(game)
        in_mdp.append(choice(credible_sets(game, rules, filtered=markov)[-1]))
        found = evaluate(game, controller(game, rules))
        in_game.append((found.leader, found.follower))
    optimum = value(game, "markov" if markov else "history", True)
    return equal(max(in_mdp)[LEADER], optimum, ("the MDP's value", "the game's")) and equal(
        _optimal(in_mdp), _optimal(in_game), ("the MDP's list of optima", "the game's")
    )


def _optimal(pairs: Sequence[Pair]) -> list[tuple[int, Pair]]:
    best = max(pairs)[LEADER]
    return [(number, pair) for number, pair in enumerate(pairs) if pair[LEADER] == best]


@of_kind("error", counterexamples.MEMORY)
@statement(
    "Theorem 3.1, Definition 3 (ii)", game=_paydays(), counterexample=counterexamples.faked_work
)
def lossless_equilibria_as_printed(game: Game) -> Comparison:
    """The equilibria of the game and of its filtered credible MDP pay the leader the same.

    So no policy of the MDP earns more than the game's value, which is that of a leader who may mix.
    """
    listed = ([policy] * finite_horizon(game) for policy in pure_policies(game, LEADER))
    best = max(terminal_reward(game, credible_sets(game, x, filtered=True)[-1]) for x in listed)
    return at_most(best, value(game), ("a policy's value in the MDP", "the game's value"))
