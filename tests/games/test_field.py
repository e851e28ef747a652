from fractions import Fraction as F

import pytest

import exactlf
import games
from exactlf import FOLLOWER, LEADER, InputError
from tests import brute_force


def played(game, *pairs):
    """The total rewards of one play, and the state that it reaches."""
    (state,), total = game.start, (0, 0)
    for a, b in pairs:
        move = game.move(state, a, b)
        (state,), total = move.next, tuple(map(sum, zip(total, move.reward, strict=True)))
    return total, state


def test_guards_cover_targets():
    game = games.security(targets=4, guards=2, seed=3)
    assert len(game.actions("play", LEADER)) == 6
    for move in game.moves:
        covered = move.follower in move.leader.split("+")
        assert (move.reward[LEADER] > 0, move.reward[FOLLOWER] < 0) == (covered, covered)


@pytest.mark.parametrize("types", [1, 2])
def test_a_security_game_has_the_value_that_brute_force_finds(types):
    game = games.security(targets=3, guards=1, types=types, seed=1)
    result = exactlf.solve(game)
    assert game.hidden == (types > 1)
    assert result.lower == result.upper == brute_force.value(game)


def test_the_search_game_has_its_published_value_at_depth_3():
    result = exactlf.solve(games.search(3))
    assert result.lower == result.upper == F(-2, 3)


def test_only_a_quick_move_leaves_a_track():
    game = games.search(4)
    _, quick = played(game, ("quick 4", "5 and 10"), ("quick 7", "4 and 10"))
    _, slow = played(game, ("slow 4", "5 and 10"), ("wait", "5 and 10"), ("quick 7", "4 and 10"))
    assert [game.seen(s, FOLLOWER) for s in (quick, slow)] == [
        "at 4 and 10, a track",
        "at 4 and 10",
    ]
    assert played(game, ("quick 4", "4 and 10")) == ((F(-9, 8), F(6, 5) - F(1, 16)), "end")


def test_a_retaken_node_pays_both_and_a_needless_flip_pays_nothing():
    game, opening = games.flip_it(), [("flip 0", "flip 0"), ("flip 0", "flip 1")]
    assert played(game, *opening, ("flip 1", "flip 0"))[0] == (215, 99)
    assert played(game, *opening, ("flip 0", "flip 1"))[0] == (240, -40)
    assert game.actions(*game.start, FOLLOWER) == ("flip 0", "flip 1", "pass")


def test_points_show_the_defender_what_it_lost():
    for points, views in ((False, 1), (True, 2)):
        game = games.flip_it(points=points)
        states = [played(game, ("pass", b))[1] for b in ("pass", "flip 0")]
        assert len({game.seen(s, LEADER) for s in states}) == views


@pytest.mark.parametrize(
    ("family", "keywords", "message"),
    [
        (games.security, {"guards": 6}, "only 5 targets"),
        (games.security, {"targets": 10**5, "guards": 10**4}, "past the limit"),
        (games.search, {"horizon": "inf"}, "finite horizon"),
        (games.flip_it, {"costs": [1]}, "there are 1, for 3 nodes"),
        (games.flip_it, {"arcs": [[0, 3]]}, "not a pair of nodes from 0 to 2"),
        (games.flip_it, {"rewards": 5}, "not a list"),
    ],
)
def test_a_bad_parameter_is_named(family, keywords, message):
    with pytest.raises(InputError, match=message):
        family(**keywords)
