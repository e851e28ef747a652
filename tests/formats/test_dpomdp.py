import itertools
import random
from fractions import Fraction as F

import pytest

import exactlf
from exactlf import FOLLOWER, LEADER, InputError, Notice

HEADER = """agents: 2
discount: 1
values: reward
states: x y
start: x
actions:
a b
c d e
observations:
u v
w
"""
PLAIN = HEADER + "T: * :\nidentity\nO: * :\nuniform\n"

STACKELBERG = """agents: 2
discount: 1.0
value: rewards
states: 0 1 2
actions:
0 1
0 1
observations:
0 1 2
0 1 2
start: 0.0 1.0 0.0

T: * * : * : 2 : 1.0
O: 0 0 : 7 : 0 : nonsense
O: 0 1 :
0.5
R: 0 0 : 1 : * : * : 2 1
R: 0 1 : 1 : * : * : 4 0
R: 1 0 : 1 : * : * : 1 0
R: 1 1 : 1 : * : * : 3 1
"""


@pytest.fixture
def seen(read):
    return lambda text, name="g.dpomdp": read(name, text, observe_state=True)


def test_the_sample_has_the_moves_that_it_states(samples):
    game = exactlf.load(samples / "door.dpomdp", observe_state=True)
    assert (game.name, game.horizon, game.discount) == ("door", None, F(9, 10))
    assert game.start == {"shut": F(3, 4), "open": F(1, 4)}
    assert game.move("shut", "push", "push").next == {"shut": F(1, 5), "open": F(4, 5)}
    assert game.move("shut", "push", "rest").reward == (F(-3, 2), F(-3, 2))
    # Shut: pushing is worth -1.5 + 0.9 * 0.8 * 4 = 1.38. Open: 4 + 0.9 * 4 = 7.6.
    assert exactlf.solve(game, horizon=2).lower == F(3, 4) * F("1.38") + F(1, 4) * F("7.6")


def test_as_written_a_state_carries_its_joint_observation(samples):
    game = exactlf.load(samples / "door.dpomdp")
    assert game.hidden and len(game.states) == 2 + 1 + 4
    assert {game.observations[s] for s in game.start} == {("start", "start")}
    after = game.move("shut (start)", "push", "push").next
    assert {game.observations[s]: p for s, p in after.items() if s.startswith("open")} == {
        ("quiet", "quiet"): F("0.08"),
        ("quiet", "creak"): F("0.16"),
        ("creak", "quiet"): F("0.24"),
        ("creak", "creak"): F("0.32"),
    }


def test_players_who_cannot_see_the_state_earn_less(samples):
    # Once pushing an open door costs 9, pushing blind loses more than it gains.
    game = exactlf.load(samples / "door.dpomdp")
    costly = [
        exactlf.Move(m.state, m.leader, m.follower, m.next, (-9, -9))
        if m.state.startswith("open") and m.leader == "push"
        else m
        for m in game.moves
    ]
    game = game.replace(moves=costly)
    assert exactlf.solve(game, horizon=2).lower == F(1, 4) * F("7.6")
    assert exactlf.solve(game.replace(observations=None), horizon=2).lower == F("2.935")


def test_an_observation_named_start_is_not_the_first_one(read):
    game = read("g.dpomdp", PLAIN.replace("u v", "start v"))
    assert len({game.seen(s, LEADER) for s in game.states}) == 3


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("start: y", {"y": 1}),
        ("start: 1", {"y": 1}),
        ("start:\nuniform", {"x": F(1, 2), "y": F(1, 2)}),
        ('start: "uniform"', {"x": F(1, 2), "y": F(1, 2)}),
        ("start: 0.25 +.75", {"x": F(1, 4), "y": F(3, 4)}),
        ("start:\n\n1/3\n2/3", {"x": F(1, 3), "y": F(2, 3)}),
        ("start include: 0 y", {"x": F(1, 2), "y": F(1, 2)}),
        ("start exclude: x", {"y": 1}),
    ],
)
def test_every_form_of_start(seen, line, start):
    assert seen(PLAIN.replace("start: x", line)).start == start


@pytest.mark.parametrize("start", ["1.0", "1", "0", "uniform"])
def test_a_lone_state_starts_by_probability_or_index(seen, start):
    assert seen(PLAIN.replace("x y", "1").replace("start: x", f"start: {start}")).start == {"0": 1}


@pytest.mark.parametrize(
    "lines",
    [
        "T: b c : x : x : 0.25\nT: b c : x : y : 0.75",
        "T: 1 0 : 0 :\n0.25 0.75",
        "T: 3 : x : 0.25 0.75  # the last agent varies fastest",
        "T: b c :\n0.25 0.75\n0 1",
        "T: b c\n0.25 0.75\n0 1",
        '"T": "b" "c" : "x" : "*" : 0.25\nT:b c:x:y:\n3/4',
    ],
)
def test_every_form_of_a_transition_changes_only_its_row(seen, lines):
    changed = {
        (m.state, m.leader, m.follower): m.next
        for m in seen(PLAIN + lines).moves
        if m.next != {m.state: 1}
    }
    assert changed == {("x", "b", "c"): {"x": F(1, 4), "y": F(3, 4)}}


@pytest.mark.parametrize(
    ("lines", "reward"),
    [
        ("R: a c : x : * : * : 3", (3, 3)),
        ("R: a c : x : 3", (3, 3)),
        ("R: a c : x : 3 -5", (3, -5)),
        ("R: a c : x : * : * * : 3 -5", (3, -5)),
        ("R: a c : x : y : * : 8", (4, 4)),
        ("R: a c : x : y : 8 4", (4, 2)),
        ("R: a c : x : y :\n8 4", (F(5, 2), F(5, 2))),
        ("R: a c : x :\n1 2\n8 4", (F(27, 8), F(27, 8))),
        ("R: * : * : * : v w : 8", (6, 6)),
        ("R: a c : x : * : 1 : 8\nR: * : x : x : * : 0", (3, 3)),
        ("R: a c : x : y : u * : 8\nR: a * : * : 1", (1, 1)),
    ],
)
@pytest.mark.filterwarnings("ignore::exactlf.Notice")
def test_every_form_of_a_reward(read, lines, reward):
    text = HEADER + "T: * :\nuniform\nO: * : * :\n0.25 0.75\n" + lines
    assert read("g.posg", text, observe_state=True).move("x", "a", "c").reward == reward
    assert read("g.posg", text).move("x (start)", "a", "c").reward == reward


@pytest.mark.parametrize(
    ("agents", "lines", "rewards"),
    [
        ("2", "R: * : * : 0 : 5\nR: * : * : 1 : -3", [(5, -3), (5, -3)]),
        ("2", "R: * : * : 1 2\nR: * : y : 1 : 7\nR: * : x : 0 : 0", [(0, 2), (1, 7)]),
        ("2", "R: * : y : 1 : 7\nR: * : * : 1 2", [(1, 2), (1, 2)]),
        ("2", 'R: * : x : "*" : 7', [(7, 7), (0, 0)]),
        ('"y" "x"', 'R: * : x : "x" : 7\nR: * : y : 0 :\n4', [(0, 7), (4, 0)]),
        ("2", "R: * : x :\n5 -3", [(5, -3), (0, 0)]),
        ("2", "R: * : 4 7", [(4, 4), (7, 7)]),
        ("2", "R: * : * : 1\nR: a c :\n4 0", [(4, 4), (0, 0)]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_sdm_studio_pays_by_agent_or_by_state(seen, agents, lines, rewards):
    text = PLAIN.replace("agents: 2", f"agents: {agents}").replace("u v", "u") + lines
    assert [seen(text, "g.posg").move(s, "a", "c").reward for s in "xy"] == rewards


@pytest.mark.parametrize(
    ("lines", "said", "reward"),
    [("R: * : x : 0 : 5", "would mean the agent", 5), ("R: * : x :\n5 -3", "read as a row", 5)],
)
def test_other_endings_say_where_a_posg_would_differ(seen, lines, said, reward):
    with pytest.warns(Notice, match=f"line 16: .*{said}"):
        game = seen(PLAIN.replace("u v", "u") + lines, "g.stackelberg")
    assert game.move("x", "a", "c").reward == (reward, reward)


@pytest.mark.parametrize(("word", "state"), [("0", "1"), ("1", "2"), ('"1"', "1"), ('"2"', "2")])
def test_a_quoted_numeral_is_a_name_and_a_bare_one_an_index(read, seen, word, state):
    text = PLAIN.replace("x y", '"1" "2"').replace("start: x", f"start: {word}")
    game = seen(text + f'R: * : 1 : 0\nR: * : "1" : 0\nR: * : {word} : 9')
    assert game.start == {state: 1}
    assert read("g.dpomdp", text).start == {f"{state} (start)": 1}
    assert {m.state for m in game.moves if m.reward == (9, 9)} == {state}


def test_the_sample_in_sdm_studios_dialect_is_the_same_as_written_and_observed(samples):
    observed = exactlf.load(samples / "market.posg", observe_state=True)
    hidden = exactlf.load(samples / "market.posg")
    for state, rewards in (
        ("1", [(1, 1), (4, 1), (5, 0), (1, 1)]),
        ("2", [(2, 2), (2, -3), (5, 0), (2, 2)]),
    ):
        assert [m.reward for m in observed.moves if m.state == state] == rewards
        assert [m.reward for m in hidden.moves if m.state == f"{state} (start)"] == rewards


def test_a_lone_quoted_numeral_is_no_count(seen):
    assert seen(PLAIN.replace("c d e", '"3"')).actions("x", FOLLOWER) == ("3",)


def test_sdm_studios_exporter_leaves_actions_on_the_line_of_the_start(seen):
    game = seen(PLAIN.replace("start: x\nactions:", "start: \n0.25 0.75 actions: "))
    assert (game.start, game.actions("x", LEADER)) == ({"x": F(1, 4), "y": F(3, 4)}, ("a", "b"))


def test_costs_and_zero_sum_files_negate(seen):
    text = PLAIN + "R: * : * : 3\n"
    assert seen(text.replace("reward", "cost")).moves[0].reward == (-3, -3)
    assert seen(text, "g.zsposg").moves[0].reward == (3, -3)
    assert seen(text.replace("reward", '"cost"'), "g.zsposg").moves[0].reward == (-3, 3)


def test_quoted_names_may_hold_spaces_colons_and_hashes(seen):
    game = seen(PLAIN.replace("x y", 'x "room: #2"') + 'R: * : "room: #2" : 7 # a comment "')
    assert game.move("room: #2", "a", "c").reward == (7, 7)


@pytest.mark.parametrize("values", ["value: rewards", "value: reward", "values: reward"])
def test_a_stackelberg_file_is_solved_despite_its_broken_observations(seen, values):
    game = seen(STACKELBERG.replace("value: rewards", values), "g.stackelberg")
    assert game.actions("1", LEADER) == game.actions("1", FOLLOWER) == ("0", "1")
    assert exactlf.solve(game, horizon=2).lower == F(7, 2)


def test_start_may_follow_the_tables(seen):
    assert seen(PLAIN.replace("start: x\n", "") + "start: 0 1").start == {"y": 1}


def test_a_lone_zero_is_a_name(read):
    game = read("g.stackelberg", PLAIN.replace("\nw\n", "\n0\n"))
    assert {game.seen(s, FOLLOWER) for s in game.states} == {"start", "0"}


def test_numerals_that_are_not_indices_are_only_names(seen):
    text = PLAIN.replace("x y", "1 2").replace("start: x", "start: 1")
    assert seen(text).start == {"1": 1}
    with pytest.raises(InputError, match="no state '0'"):
        seen(text + "R: * : 0 : 1")


def test_broken_observations_are_refused_where_they_matter(read, seen):
    with pytest.raises(InputError, match=r"line 14: there is no state '7'.*--observe-state"):
        read("g.stackelberg", STACKELBERG)
    text = PLAIN + "O: b * : * : u w : 0.9\nO: a e : x : z w : 1\n"
    assert seen(text + "R: a c : x : * : u w : 6").move("x", "a", "c").reward == (3, 3)
    assert seen(text + "R: b c : x : * :\n6 6").move("x", "b", "c").reward == (6, 6)
    with pytest.raises(InputError, match="O: b c : x: the probabilities sum to 7/5"):
        seen(text + "R: b c : x : * : u w : 6")
    with pytest.raises(InputError, match="line 17: there is no observation 'z'"):
        seen(text + "R: a e : x : * : u w : 6")


def test_rounded_rows_are_mended_with_one_notice(seen):
    with pytest.warns(Notice, match="mended 12 rows .* 6.7e-13, at T: a c : x") as notices:
        game = seen(
            HEADER
            + "T: * : x :\n.333333333333 .666666666666\nT: * : y :\n.666666666666 .333333333333"
        )
    assert len(notices) == 1
    assert game.move("y", "b", "e").next == {"x": F(2, 3), "y": F(1, 3)}


@pytest.mark.parametrize("seed", range(20))
def test_the_later_line_wins_cell_by_cell(seen, seed, recwarn):
    """Against dense arrays that are overwritten line by line, or added up as MADP does."""
    rng = random.Random(seed)
    axes = ["ab", "cde", "xy", "xy", "uv"]
    cells, lines = dict.fromkeys(itertools.product(*axes), 0), []
    added = dict(cells)
    for _ in range(1 + seed % 12):
        picks, value = [rng.choice([*axis, "*", "*"]) for axis in axes], rng.randint(-9, 9)
        lines.append("R: {} {} : {} : {} : {} * : {}".format(*picks, value))
        covered = (axis if pick == "*" else pick for pick, axis in zip(picks, axes, strict=True))
        for at in itertools.product(*covered):
            cells[at], added[at] = value, value + (0 if picks[3:] == ["*", "*"] else added[at])
    game = seen(
        HEADER + "T: * : * :\n.25 .75\nO: * : x :\n.1 .9\nO: * : y :\n.4 .6\n" + "\n".join(lines)
    )
    weights = {"xu": F(1, 40), "xv": F(9, 40), "yu": F(3, 10), "yv": F(9, 20)}
    for m in game.moves:
        mean = sum(p * cells[m.leader, m.follower, m.state, *to] for to, p in weights.items())
        assert m.reward == (mean, mean)
    assert ["MADP" in str(notice.message) for notice in recwarn] == [True] * (added != cells)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello\n" + PLAIN, "line 1: expected a line such as"),
        (PLAIN.replace("agents: 2", "agents: p q r"), "line 1: .* two players, and this has 3"),
        (PLAIN.replace("discount: 1", "discount: 0,9"), "line 2: '0,9' is not a number"),
        (PLAIN.replace("discount: 1", "discount: 2"), "line 2: the discount is 2"),
        (PLAIN.replace("reward", "profit"), "line 3: the values are 'profit'"),
        (PLAIN.replace("states", "sates"), "line 4: .* did you mean 'states'"),
        (PLAIN.replace("x y", "x x"), "line 4: the state 'x' is listed twice"),
        (PLAIN.replace("x y", 'x "y'), "line 4: a quotation mark is not closed"),
        (PLAIN.replace("start: x\n", ""), "no 'start:' line"),
        (PLAIN.replace("start: x", "start: .5 .4"), "line 5, start: .* sum to 9/10"),
        (PLAIN.replace("start: x", "start: .5 .4 .1"), "expected 2 probabilities"),
        (PLAIN.replace("start: x", "start exclude: x y"), "no state is left"),
        (PLAIN.replace("c d e\n", ""), "line 6: actions needs one line for each"),
        (PLAIN + "discount: 1", "line 16: discount was given on line 2"),
        (HEADER, "T: a c : x: the probabilities sum to 0"),
        (PLAIN + "T: b d : y : x : 0.1", "T: b d : y: the probabilities sum to 11/10"),
        (PLAIN + "T: b d : y :\n2 -1", "probability of 'y' is negative"),
        (PLAIN + "T: b d :\n1 0 1", "line 16: expected 4 numbers"),
        (PLAIN + "T: b f : x : x : 1", "line 16: there is no action 'f'"),
        (PLAIN + "T: 6 : x : x : 1", "line 16: '6' is no joint action"),
        (PLAIN + "T: b d : x : x 1", "line 16: 'x' is not a number"),
        (PLAIN + "R: * : x : * : * : 1 2 3", "line 16: expected one reward or two"),
        (PLAIN + "R: * : x : * : * :", "line 16: expected one reward or two"),
        (PLAIN + "R: * : x :\n1 2 3", "line 16: expected 4 numbers"),
        (PLAIN + "R: * : 1", "line 16: .* a reward for each of 2 states"),
        (PLAIN + "R: * : 1\n5", "line 16: expected 'R: actions : state : reward'"),
        (PLAIN + 'R: * : "1" : 5', "line 16: .* in quotation marks is a name"),
        (PLAIN + 'R: "3" : x : 5', "line 16: '3' is no joint action"),
        (PLAIN.replace("agents: 2", "agents: p q") + "R: * : x : q : 5", "end the file in .posg"),
        (PLAIN.replace("x y", "9" * 5000), "limit of 100,000 states"),
        (PLAIN.replace("a b", "9000").replace("c d e", "9000"), "limit of 1,000,000 moves"),
        (
            PLAIN.replace("x y", "2000").replace(": x", ": 0").replace("identity", "uniform"),
            "limit of 5,000,000 transitions",
        ),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_named_with_their_place(seen, text, message):
    with pytest.raises(InputError, match=message):
        seen(text)
