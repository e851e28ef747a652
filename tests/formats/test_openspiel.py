from fractions import Fraction as F

import pyspiel
import pytest

import exactlf
from exactlf import InputError, from_openspiel

pytestmark = pytest.mark.filterwarnings("ignore::exactlf.Notice")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kuhn_poker", F(-1, 18)),  # Kuhn (1950)
        ("matrix_pd", 1),  # the follower defects whatever the leader does
        ("nim(pile_sizes=1;2)", 1),
        ("tiny_hanabi", 10),  # the largest payoff, which signalling attains
        # A symmetric zero-sum game, whose strings forget the order of a player's own bids.
        ("goofspiel(num_cards=3,imp_info=False,points_order=descending)", 0),
    ],
)
def test_known_values(name, value):
    result = exactlf.solve(from_openspiel(pyspiel.load_game(name)))
    assert result.lower == result.upper == value


def test_simultaneous_moves_stay_unseen():
    game = pyspiel.create_matrix_game([[2, 4], [1, 3]], [[1, 0], [0, 1]])
    assert exactlf.solve(from_openspiel(game)).lower == F(7, 2)


def test_a_player_knows_what_openspiel_tells_it():
    game = from_openspiel("kuhn_poker")
    views = [{game.seen(s, i) for s in game.states} - {"idle"} for i in (0, 1)]
    assert views[0] == {"0", "1", "2", "0pb", "1pb", "2pb"}
    assert views[1] == {"0p", "1p", "2p", "0b", "1b", "2b"}


@pytest.mark.parametrize(
    ("game", "message"),
    [
        ("kuhn_poker(players=3)", "not a game of two players"),
        ("negotiation", "samples its chance moves"),
        ("no_such_game", "Unknown game"),
        (3, "not an OpenSpiel game"),
        ("tic_tac_toe", "past the limit of 1,000 nodes"),
    ],
)
def test_what_cannot_be_read_is_refused(game, message, monkeypatch):
    monkeypatch.setattr("exactlf.formats.openspiel.MAX_TREE_NODES", 1000)
    with pytest.raises(InputError, match=message):
        from_openspiel(game)
