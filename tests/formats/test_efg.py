import itertools
import random
from fractions import Fraction as F

import pytest

import exactlf
import games
from exactlf import FOLLOWER, LEADER, InputError, Move, Notice
from tests import brute_force

HEAD = 'EFG 2 R "" { "A" "B" }\n'
LEAF = 't "" 0\n'


def test_the_sample_is_solved_and_shown_by_its_own_labels(samples):
    result = exactlf.solve(exactlf.load(samples / "bluff.efg"))
    assert result.certified and result.lower == F(1, 3)
    policy = result.policy
    assert policy.nodes[policy.start["low card"]].play == {"bet": F(1, 3), "check": F(2, 3)}


def test_observing_the_state_shows_every_node(samples):
    game = exactlf.load(samples / "bluff.efg", observe_state=True)
    assert not game.hidden and exactlf.solve(game).lower == 0


def test_perfect_information_hides_nothing_and_outcomes_add_up(read):
    game = read(
        "g.efg",
        HEAD
        + """c "" 1 "" { "go" 3/4 "stop" 1/4 "never" 0 } 1 "fee" { -1 1 }
        p "root" 1 1 "" { "l" "r" } 1
          c "" 2 "" { "" .5 "" .5 } 0  t "" 2 "" { 10 0 }  t "" 0
          p "" 2 1 "" { "forced" } 0
            p "" 2 2 "" { "x" "x" } 0  t "" 2 "named again"  t "" 3 "" { 20, -1, }
        t "" 2
        p "" 2 3 "" { "y" "z" } 0  t "" 0  t "" 0""",
    )
    assert not game.observations and game.horizon == 2
    assert game.start == {"root": F(3, 4), "no choice": F(1, 4)}
    assert game.move("root", "l", "wait").reward == (3, 2)
    assert game.move("2:2", "wait", "x (2)").reward == (18, 1)
    assert exactlf.solve(game).lower == F(3, 4) * 8 + F(1, 4) * 9


def test_a_tree_of_one_leaf_pays_its_outcome(read):
    assert exactlf.solve(read("g.efg", HEAD + 't "" 1 "" { 5 7 }')).follower == 7


def test_a_blind_reply_shares_its_stage(read):
    game = read(
        "g.efg",
        HEAD
        + """p "" 1 1 "row" { "a" "b" } 0
        p "" 2 1 "column" { "c" "d" } 0  t "" 1 "" { 2 1 }  t "" 2 "" { 4 0 }
        p "" 2 1 0  t "" 3 "" { 1 0 }  t "" 4 "" { 3 1 }""",
    )
    assert (game.states, game.horizon, game.hidden) == (("row & column",), 1, False)
    assert exactlf.solve(game).lower == F(7, 2)


def test_the_clock_does_not_reveal_how_long_the_path_was(read):
    """The follower guesses whether the leader moved once or twice, and is right half the time."""
    game = read(
        "g.efg",
        HEAD
        + """p "" 1 1 "" { "short" "long" } 0
        p "" 2 1 "" { "short" "long" } 0  t "" 1 "" { -1 1 }  t "" 2 "" { 1 -1 }
        p "" 1 2 "" { "on" "quit" } 0
          p "" 2 1 0  t "" 2  t "" 1
          t "" 1""",
    )
    assert game.horizon == 3 and exactlf.solve(game).lower == 0


def test_a_deep_tree_needs_no_recursion(read):
    turns = (f'p "" {1 + k % 2} {k} "" {{ "stop" "go" }} 0\n{LEAF}' for k in range(1500))
    assert read("g.efg", HEAD + "".join(turns) + LEAF).horizon == 1500


def test_rounded_chances_are_mended(read):
    third = '"" 0.3333333333333333 '
    with pytest.warns(Notice, match="mended 1 row .* 3.3e-17, at line 2"):
        game = read("g.efg", HEAD + f'c "" 1 "" {{ {third * 3} }} 0 t "" 1 "" {{ 1 0 }} {LEAF * 2}')
    assert game.moves[0].reward == (F(1, 3), 0)


def choice(player, number, actions='"l" "r"'):
    return f'p "" {player} {number} "" {{ {actions} }} 0\n'


COIN = 'c "" 1 "" { "h" 1/2 "t" 1/2 } 0\n'
FORGETS = choice(1, 1) + (choice(1, 2) + LEAF * 2) * 2
ABSENT_MINDED = choice(2, 1) + LEAF + choice(2, 1) + LEAF * 2
NO_ORDER = COIN + choice(1, 1) + choice(2, 1) + LEAF * 3 + choice(2, 1) + choice(1, 1) + LEAF * 3


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (FORGETS, "line 6: player 1 has imperfect recall.* line 3"),
        (ABSENT_MINDED, "line 4: player 2 has imperfect recall"),
        (NO_ORDER, r"no order in time: play can put 1:1 \(line 3\) before 2:1"),
        ("", "expected the first node"),
        (choice(1, 1) + LEAF, "a child of the node on line 2.* not the end of the file"),
        (LEAF * 2, "line 3: expected the end of the file"),
        (choice(3, 1), "line 2: expected player 1 or 2"),
        (choice(1, 1, ""), "line 2: the node has no action"),
        ('p "" 1 1 0', "line 2: information set 1 is new"),
        (
            COIN + choice(1, 1) + LEAF * 2 + choice(1, 1, '"l"'),
            "line 6: .* other actions on line 3",
        ),
        (COIN + choice(1, 1) + LEAF * 2 + choice(1, 1, '"r" "l"'), "line 6: .* another order"),
        (COIN.replace("1/2", "0.45"), "line 2: the probabilities sum to 9/10"),
        (COIN + 't "" 1 "" { 1 2 }\nt "" 1 "" { 2 1 }', "line 4: outcome 1 has other payoffs"),
        ('t "" 4', "line 2: outcome 4 is new"),
        ('t "" 0 "" { 1 2 }', "outcome 0 pays nothing"),
        ('t "" 1 "" { 0,5 1,5 }', "each of two players, not 4"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_named_with_their_place(read, body, message):
    with pytest.raises(InputError, match=message):
        read("g.efg", HEAD + body)


def random_tree(rng, sets, last=(None, None), clock=0):
    """(kind, detail, children). A set is a player, its last move, and a time that may be skipped to."""
    clock += rng.choice([1, 1, 1, 2])
    if clock > 5 or (clock > 2 and rng.random() < 0.15):
        return "t", (rng.randint(-5, 5), rng.randint(-5, 5)), []
    if rng.random() < 0.2:
        p = F(rng.randint(0, 4), 4)
        return "c", (p, 1 - p), [random_tree(rng, sets, last, clock - 1) for _ in range(2)]
    player = clock % 2 if rng.random() < 0.9 else rng.randrange(2)
    key = player, last[player], clock
    number, width = sets.setdefault(key, (len(sets) + 1, rng.choice([1, 2, 2, 2, 2])))
    lasts = [tuple((number, a) if i == player else last[i] for i in (0, 1)) for a in range(width)]
    return "p", (player, number), [random_tree(rng, sets, x, clock) for x in lasts]


def tree_text(node, numbers):
    kind, detail, children = node
    if kind == "t":
        return f't "" {next(numbers)} "" {{ {detail[0]} {detail[1]} }}\n'
    if kind == "c":
        line = f'c "" {next(numbers)} "" {{ "" {detail[0]} "" {detail[1]} }} 0\n'
    else:
        line = choice(detail[0] + 1, detail[1], '"" ' * len(children))
    return line + "".join(tree_text(child, numbers) for child in children)


def tree_payoffs(node, picks):
    kind, detail, children = node
    if kind == "c":
        below = [tree_payoffs(child, picks) for child in children]
        return tuple(sum(p * x[i] for p, x in zip(detail, below, strict=True)) for i in (0, 1))
    return detail if kind == "t" else tree_payoffs(children[picks[detail[1]]], picks)


def normal_form(tree, sets):
    """The tree as a matrix game, without repeated rows or columns."""
    ours, theirs = (
        [dict(picks) for picks in itertools.product(*options)]
        for player in (LEADER, FOLLOWER)
        for options in [
            [[(n, a) for a in range(w)] for k, (n, w) in sets.items() if k[0] == player]
        ]
    )
    rows = {tuple(tree_payoffs(tree, x | y) for y in theirs) for x in ours}
    rows = list(zip(*sorted(set(zip(*sorted(rows), strict=True))), strict=True))
    return exactlf.from_matrices(*([[cell[i] for cell in row] for row in rows] for i in (0, 1)))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_tree_is_worth_what_its_normal_form_is(read, seed):
    rng, sets = random.Random(seed), {}
    while not 3 <= len(sets) <= 8:
        tree = random_tree(rng, sets := {})
    game = read("g.efg", HEAD + tree_text(tree, itertools.count(1)))
    matrix = normal_form(tree, sets)
    assert brute_force.value(game) == brute_force.value(matrix)
    assert brute_force.value(game.swapped(), deterministic=True) == brute_force.value(
        matrix.swapped(), deterministic=True
    )


@pytest.mark.parametrize(
    "game",
    [
        games.centipede(5),
        games.match(4),
        games.inspection(),
        games.annuity(3),
        games.dec_tiger(1),
        *(games.random_simultaneous(2, discount="2/3", states=2, seed=seed) for seed in range(3)),
        games.random_turn_based(3, states=2),
    ],
    ids=lambda game: game.name,
)
def test_writing_then_reading_keeps_the_value(tmp_path, game):
    exactlf.save(game, tmp_path / "g.efg")
    assert brute_force.value(exactlf.load(tmp_path / "g.efg")) == brute_force.value(game)


def test_states_that_look_alike_are_written_with_one_order_of_actions(tmp_path):
    moves = [Move("x", a, "wait", "end", (int(a == "l"), 0)) for a in "lr"]
    moves += [Move("y", a, "wait", "end", (int(a == "r"), 0)) for a in "rl"]
    views = dict.fromkeys("xy", ("dark", "dark"))
    game = exactlf.Game(moves, {"x": "1/3", "y": "2/3"}, ["end"], 1, observations=views)
    exactlf.save(game, tmp_path / "g.efg")
    assert brute_force.value(exactlf.load(tmp_path / "g.efg")) == F(2, 3)


def test_a_game_that_must_end_is_written_without_a_horizon(tmp_path):
    exactlf.save(games.wages().replace(horizon=None), tmp_path / "g.efg")
    assert brute_force.value(exactlf.load(tmp_path / "g.efg")) == 5


@pytest.mark.parametrize(
    ("game", "message"),
    [(games.annuity("inf"), "give --horizon"), (games.mabc(100_000), "limit of 1,000,000 nodes")],
)
def test_a_tree_too_large_is_refused_before_it_is_made(tmp_path, game, message):
    with pytest.raises(InputError, match=message):
        exactlf.save(game, tmp_path / "g.efg")
