import warnings
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest

import exactlf
from exactlf import InputError, Move, Node, Notice, Policy
from exactlf.arithmetic.probabilities import distribution

RARE = F(1, 2**40)
FILES = {
    "g.efg": 'EFG 2 R "" {{ "" "" }} c "" 1 "" {{ "" {0} "" {1} }} 0 t "" 0 t "" 1 "" {{ {2} 0 }}',
    "g.dpomdp": "agents: 2\ndiscount: 1\nvalues: reward\nstates: a b\nstart: a\nactions:\n1\n1\n"
    "T: * : * : {0} {1}\nR: * : a : b : * : {2}",
    "g.json": '{{"format": "exactlf-game/1", "start": "a", "terminal": ["b"], "moves": [{{'
    '"state": "a", "leader": "x", "follower": "y", "next": {{"a": {0}, "b": "{1}"}}, '
    '"reward": {{"b": [{2}, 0]}} }}] }}',
}


def mended(*row):
    with pytest.warns(Notice, match="mended 1 row of probabilities that did not sum to 1"):
        return list(distribution(dict(enumerate(row))).values())


def test_a_row_that_sums_to_one_is_left_as_written():
    row = distribution({"a": "0.3333333333333333", "b": "0.6666666666666667", "c": 0})
    assert row == {"a": F("0.3333333333333333"), "b": F("0.6666666666666667")}


def test_the_simplest_fractions_come_first_and_then_the_largest_entry():
    assert mended(1 / 3, Decimal("0.3333333333"), "0.3333333333", 0) == [F(1, 3)] * 3
    assert mended(*np.full(7, 1 / 7, np.float32)) == [F(1, 7)] * 7
    row = ["0.1944179880332314", "0.4318881809519606", "0.37369383101480796"]
    assert mended(*row) == [F(row[0]), 1 - F(row[0]) - F(row[2]), F(row[2])]


@pytest.mark.parametrize("rare", ["1e-300", "9e-13", "1e-9"])
def test_a_rare_branch_keeps_its_size(rare):
    common, kept = mended(1, rare)
    assert common + kept == 1 and abs(kept / F(rare) - 1) <= F(1, 1000)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (["0.333333"] * 3, "only a miss of 1e-9"),
        ([*np.float32([0.33333, 0.33333, 0.33333])], "only a miss of 1e-6"),
        ([1, RARE], "off by 9.1e-13: a row with fractions is never mended"),
        (["1/2", "0.5000000000000001"], "never mended"),
        (["1/3", "1/3", F(1, 3) - F(1, 7**20)], "never mended"),
    ],
)
def test_other_rows_are_refused_with_the_reason(row, reason):
    with pytest.raises(InputError, match=f"not 1 .*{reason}"):
        distribution(dict(enumerate(row)))


@pytest.mark.parametrize("name", FILES)
def test_every_format_tells_a_fraction_from_a_decimal(tmp_path, name):
    path = tmp_path / name
    path.write_text(FILES[name].format(1, RARE, -(10**15)))
    with pytest.raises(InputError, match="never mended"):
        exactlf.load(path, observe_state=True)
    path.write_text(FILES[name].format("0.99999999999999", "1e-12", -(10**15)))
    with pytest.warns(Notice, match="did not sum to 1") as notices:
        reward = exactlf.load(path, observe_state=True).moves[0].reward[0]
    assert len(notices) == 1 and -1002 < reward < -998


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("states", [2, 3, 12])
def test_normalised_arrays_are_taken_with_one_notice(kind, states):
    weights = np.exp(8 * np.random.default_rng(states).normal(size=(states, 3, 3, states)))
    rows = weights.astype(kind) / weights.astype(kind).sum(axis=-1, keepdims=True)
    rewards = np.zeros(rows.shape[:3])
    with pytest.warns(Notice, match=r"mended \d+ rows") as notices:
        game = exactlf.from_arrays(rows, rewards, rewards, start=rows[0, 0, 0])
        game.replace(horizon=2).swapped()
    assert len(notices) == 1
    for move, row in zip(game.moves, rows.reshape(-1, states), strict=True):
        assert sum(move.next.values()) == 1
        assert np.allclose([float(p) for p in move.next.values()], row, rtol=2e-3, atol=0)


def test_moves_and_nodes_leave_the_notice_to_their_game_or_policy():
    thirds = dict.fromkeys("abc", 1 / 3)
    with warnings.catch_warnings(action="error"):
        moves, node = [Move(s, "x", "y", thirds) for s in "abc"], Node(thirds)
    with pytest.warns(Notice, match="mended 4 rows"):
        exactlf.Game(moves, thirds)
    with pytest.warns(Notice, match="mended 1 row .* at node '0'"):
        Policy({"a": "0"}, {"0": node})
