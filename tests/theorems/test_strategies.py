"""The public strategies draw what they say."""

import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from certify.game import read_game
from certify.limits import Meter, Rejected
from certify.policy import check_class, read_policy
from exactlf import FOLLOWER, LEADER, InputError, credible
from exactlf.formats.native import game_document, policy_document
from exactlf.strategies import KINDS, credible_sets, decision_rules, games, policies
from reductions.strategies import cmdps, graphs, mdps
from tests import brute_force

FEW = settings(max_examples=12)
FIRST = settings(max_examples=500, phases=["generate"])
CLASSES = ["stationary", "markov", "history"]
IS_OF_KIND = {
    "simultaneous": lambda game: not game.hidden,
    "deterministic": lambda game: all(len(m.next) == 1 for m in game.moves),
    "turn-based": lambda g: all(min(len(g.actions(s, i)) for i in (0, 1)) == 1 for s in g.states),
    "zero-sum": lambda game: all(sum(m.reward) == 0 for m in game.moves),
    "common-payoff": lambda game: all(m.reward[0] == m.reward[1] for m in game.moves),
    "hidden": lambda game: game.hidden,
}


def is_of_class(game, policy, leader, deterministic):
    documents = read_game(game_document(game), Meter()), read_policy(policy_document(policy))
    try:
        check_class(*documents, leader, deterministic, Meter())
    except Rejected:
        return False
    return True


def with_policy(source, leader, deterministic=False):
    return source.flatmap(lambda g: st.tuples(st.just(g), policies(g, leader, deterministic)))


@pytest.mark.parametrize("kind", KINDS)
@FEW
@given(st.data())
def test_a_game_is_of_its_kind_and_within_its_limits(kind, data):
    game = data.draw(games(kind, horizons=(2, 3), most_policies=20))
    assert IS_OF_KIND[kind](game) and game.horizon in (2, 3) and len(game.states) <= 3
    plays = list(brute_force._plays(game))
    assert all(len(brute_force._pure_strategies({x[i] for x in plays})) <= 20 for i in (0, 1))


def test_games_shrink_to_one_move_with_no_reward():
    game = find(games(), lambda game: True)
    assert [(m.state, m.reward) for m in game.moves] == [("s0", (0, 0))]
    assert (game.horizon, game.discount) == (1, 1)


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("leader", CLASSES)
@FEW
@given(st.data())
def test_the_checker_finds_a_policy_in_its_class(leader, deterministic, data):
    source = games(KINDS) if leader == "history" else games()
    source = source if leader == "markov" else source | games(horizons=["inf"])
    game, policy = data.draw(with_policy(source, leader, deterministic))
    assert is_of_class(game, policy, leader, deterministic)


@pytest.mark.parametrize(
    ("leader", "narrower"),
    [
        ("history", ("markov", False)),
        ("markov", ("stationary", False)),
        ("markov", ("markov", True)),
    ],
)
def test_a_class_of_policies_reaches_beyond_the_narrower_one(leader, narrower):
    found = find(
        with_policy(games(), leader), lambda x: not is_of_class(*x, *narrower), settings=FIRST
    )
    assert is_of_class(*found, leader, False)


@FEW
@given(games(horizons=[2]), st.booleans(), st.data())
def test_drawn_rules_serve_every_occupancy_state_of_a_drawn_set(game, markov, data):
    found = data.draw(credible_sets(game, 1, filtered=True, partial=True))
    ours = data.draw(decision_rules(game, 1, LEADER, markov=markov))
    theirs = data.draw(decision_rules(game, 1, FOLLOWER))
    assert all(isinstance(key, str) == markov for key in ours)
    following = credible.credible_transition(game, found, ours)
    assert all(credible.transition(game, o, ours, theirs) in following.states for o in found)


@FEW
@given(graphs(4, least=3), mdps(["over", "s"], horizons=["inf"]), cmdps(2, costs=[5]))
def test_graphs_and_mdps_keep_to_their_limits(graph, mdp, cmdp):
    assert len(graph.vertices) in (3, 4)
    assert mdp.discount < 1 and {m.cost for m in mdp.moves} == {0} and "over" in mdp.states
    assert len(cmdp.states) <= 2 and {m.cost for m in cmdp.moves} == {5}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: games("zerosum"), "no kind of game"),
        (lambda: games(horizons=3), "not a list"),
        (lambda: games(horizons=["inf"], discounts=[1]), "discount below 1"),
        (lambda: games("hidden", states=1), "states=2"),
        (lambda: games(actions=0), "not an integer from 1"),
        (lambda: graphs(0), "no graph"),
        (lambda: mdps([]), "not an integer from 1"),
    ],
)
def test_limits_that_make_no_sense_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
