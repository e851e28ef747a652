from fractions import Fraction as F

import pytest

import exactlf
import games
from exactlf import FOLLOWER, LEADER, InputError, Notice

HEAD = 'NFG 1 R "" { "A" "B" } '


def test_the_sample_is_worth_its_value_to_either_leader(samples):
    path = samples / "commitment.nfg"
    assert exactlf.load(path).move("play", "haut", "côté").reward == (4, 0)
    assert exactlf.solve(exactlf.load(path)).lower == F(7, 2)
    assert exactlf.solve(exactlf.load(path, swap_players=True)).lower == 1


def test_the_first_player_varies_fastest_in_a_list_of_payoffs(read):
    game = read("g.nfg", 'NFG 1 D "t" {"A","B",} {2 3} "note" 1 2 .80 3/7 1e3 -1 0 0 9 8 7 6')
    assert game.move("play", "2", "1").reward == (F(4, 5), F(3, 7))
    assert game.move("play", "1", "2").reward == (1000, -1)
    assert game.move("play", "2", "3").reward == (7, 6)


def test_outcomes_may_be_shared_and_zero_pays_nothing(read):
    game = read("g.nfg", HEAD + '{ 3 1 } { { "win" 10000000000000000001 -1, } } 1 0 1')
    assert [m.reward[0] for m in game.moves] == [10**19 + 1, 0, 10**19 + 1]


def test_empty_and_repeated_labels_become_distinct(read):
    game = read("g.nfg", HEAD + '{ { "" "1" "x" "x" } { "a\\"b\\c\nd" } } ' + "0 " * 8)
    assert game.actions("play", LEADER) == ("1'", "1", "x (3)", "x (4)")
    assert game.actions("play", FOLLOWER) == ('a"b\\c\nd',)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('NFG 1 R "" { "A" "B" "C" } { 1 1 1 } 0 0 0', "two players, and this has 3"),
        ('AGG 1 R "" { "A" "B" }', "starts with 'NFG 1 R'"),
        ('NFG 2 R "" { "A" "B" }', "version 1"),
        (HEAD + "{ 2 0 }", "at least one strategy"),
        (HEAD + "{ 1 2 }\n1 2 3", "line 2: expected payoff 4 of 4, not the end"),
        (HEAD + "{ 1 1 }\n0,5 1,5", "line 2: expected the end of the file"),
        (HEAD + "{ 1 1 }\n\n1 nan", "line 3: 'nan' is not a number"),
        (HEAD + '{ 1 1 } { { "" 1 2 } }\n2', "line 2: there is no outcome 2"),
        (HEAD + '{ 1 1 } { { "" 1 } } 1', "a payoff for each of two players, not 1"),
        (HEAD + '{ 1 1 }\n"note 1 2', "line 2: a quotation mark is not closed"),
        (HEAD + "{ 99999 99999 }", "limit of 1,000,000 moves"),
        (HEAD + "{ 9999999999 1 }", "limit of 100,000 actions"),
    ],
)
def test_faults_are_named_with_their_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read("g.nfg", text)


def test_writing_keeps_the_payoffs_and_tells_of_the_names_it_drops(tmp_path):
    game = exactlf.from_matrices([[1, "1/3", 3], [4, 5, 6]], [[7, 8, 9], [10, 11, -12]])
    with pytest.warns(Notice, match="row1"):
        exactlf.save(game, tmp_path / "g.nfg")
    words = (tmp_path / "g.nfg").read_text().split("} {")[1].split()
    assert " ".join(words) == "2 3 } 1 7 4 10 1/3 8 5 11 3 9 6 -12"
    assert [m.reward for m in exactlf.load(tmp_path / "g.nfg").moves] == [
        m.reward for m in game.moves
    ]


@pytest.mark.parametrize("game", [games.matrix(2), games.dec_tiger(1), games.wages()])
def test_only_one_stage_in_one_state_can_be_written(tmp_path, game):
    with pytest.raises(InputError, match=r"write \.efg"):
        exactlf.save(game, tmp_path / "g.nfg")
    assert not list(tmp_path.iterdir())
