"""What we write obeys the rules of Gambit 16.7, and says what it cannot keep."""

import re
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactlf
import games
import reductions
from exactlf import LEADER, Game, Move, Notice
from exactlf.formats.native import game_document

# Names that are alike once they are made plain, and whatever else Hypothesis thinks of.
NAMES = st.text(" a\\\"'é\n{(2)防＂", max_size=4) | st.text(
    st.characters(codec="utf-8"), max_size=6
)
TWO = st.lists(NAMES, min_size=2, max_size=2, unique=True)
STRING = re.compile(r'"((?:\\"|[^"])*+)"')  # as Gambit reads one
LABEL = re.compile(r"([!-~]+( [!-~]+)*)?")


def written(game, ending):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        exactlf.save(game, path := Path(folder, "g" + ending))
        return path.read_text("ascii"), exactlf.load(path)


def assert_obeys_gambit(text):
    sets = {}
    for line in text.splitlines():
        labels = STRING.findall(line)
        assert all(LABEL.fullmatch(label) for label in labels) and '"' not in STRING.sub("", line)
        if line.startswith(("p", "c")):
            _, label, *actions = labels
            assert all(actions) and len(set(actions)) == len(actions) > 1
        if line.startswith("p"):
            player, number = line.split()[2:4]
            assert sets.setdefault((player, label), number) == number


@given(TWO, TWO, TWO, NAMES, st.booleans())
def test_any_names_become_labels_that_gambit_takes(states, leads, follows, name, hidden):
    moves = [
        Move(s, a, b, dict.fromkeys(states, "1/2"), (i + 2 * j + 4 * k, k))
        for i, s in enumerate(states)
        for j, a in enumerate(leads)
        for k, b in enumerate(follows)
    ]
    views = dict.fromkeys(states, (name, name)) if hidden else None
    game = Game(moves, states[0], horizon=2, name=name, observations=views)
    text, again = written(game, ".efg")
    assert_obeys_gambit(text)
    assert max(m.reward for m in again.moves) == (13, 2)
    text, again = written(game.replace(horizon=1), ".nfg")
    assert_obeys_gambit(text)
    assert [m.reward for m in again.moves] == [m.reward for m in moves[:4]]


@pytest.mark.parametrize(
    "family", [games.centipede, games.match, games.dec_tiger, games.mabc, games.patrolling]
)
def test_the_built_in_games_obey_gambit(family):
    assert_obeys_gambit(written(family(horizon=2), ".efg")[0])


def test_a_changed_name_is_told_of(tmp_path):
    game = exactlf.from_matrices([[1], [2], [3]], rows=["défense", ' a"  b\\', "防"])
    with pytest.warns(Notice, match="'défense' is written 'defense', and 2 more"):
        exactlf.save(game, tmp_path / "g.efg")
    again = exactlf.load(tmp_path / "g.efg")
    assert again.actions("play", LEADER) == ("defense", "a' bU+005C", "U+9632")


def test_a_lost_question_and_lost_states_are_told_of(tmp_path):
    graph = reductions.Graph([("a", "b"), ("b", "a"), ("a", "c"), ("c", "a"), ("a", "d")])
    game = reductions.reduce(reductions.HamiltonianPath(graph)).target.game
    with pytest.warns(Notice) as notices:
        exactlf.save(game, tmp_path / "g.efg")
    question, states = (str(notice.message) for notice in notices)
    assert "cannot keep the question, which is about a deterministic stationary leader" in question
    assert "has no states" in states
    matrix = exactlf.from_matrices([[1]], rows=["1"], columns=["1"]).replace(question=game.question)
    with pytest.warns(Notice, match=r"\.nfg cannot keep the question"):
        exactlf.save(matrix, tmp_path / "g.nfg")
    with pytest.warns(Notice, match="question .* is dropped"):
        assert "question" not in game_document(game.swapped())
