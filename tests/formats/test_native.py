import json
import math
from fractions import Fraction as F

import pytest

import exactlf
from exactlf import InputError, Notice, Question
from exactlf.cli.main import main


@pytest.fixture
def document(samples):
    return json.loads((samples / "entry.game.json").read_text())


def with_first_move(document, **changes):
    first, *rest = document["moves"]
    return json.dumps(document | {"moves": [first | changes, *rest]})


def test_saved_files_of_the_first_formats_keep_their_meaning(samples):
    game = exactlf.load(samples / "entry.game.json")
    assert (game.name, game.horizon, game.discount) == ("entry", 2, F(9, 10))
    assert game.question == Question(F(4), "history", False)
    assert game.observations == {"war": ("price war", "low prices")}
    assert game.move("war", "fight", "wait").reward == (-1, F(-3, 2))
    # Entering earns 4/7 * -3/2 + 3/7 * 2 = 0, and the tie goes to the leader.
    value = exactlf.evaluate(game, exactlf.load_policy(samples / "entry.policy.json"))
    assert (value.leader, value.follower) == (4, 0)


@pytest.mark.parametrize("name", ["copy.json", "copy.json.gz"])
def test_writing_then_reading_changes_nothing(samples, tmp_path, name):
    game = exactlf.load(samples / "entry.game.json")
    policy = exactlf.load_policy(samples / "entry.policy.json")
    exactlf.save(game, tmp_path / name)
    assert exactlf.load(tmp_path / name) == game
    exactlf.save(policy, tmp_path / name)
    assert exactlf.load_policy(tmp_path / name) == policy


def test_json_numbers_are_read_as_written_at_any_length(read, document, tmp_path):
    text = with_first_move(document, reward=["A", "B"])
    game = read("g.json", text.replace('"A"', "0.1").replace('"B"', "1" + "0" * 5000))
    assert game.moves[0].reward == (F(1, 10), 10**5000)
    exactlf.save(game, tmp_path / "copy.json")
    assert exactlf.load(tmp_path / "copy.json") == game


def test_a_whole_horizon_may_have_a_decimal_point(read, document):
    assert read("g.json", json.dumps(document | {"horizon": 3.0})).horizon == 3


def test_floating_thirds_are_mended_with_a_notice(read, document):
    text = with_first_move(document, next=dict.fromkeys(["end", "war", "market"], 1 / 3))
    with pytest.warns(Notice, match="mended 1 row .* at move 1 "):
        assert set(read("g.json", text).moves[0].next.values()) == {F(1, 3)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"next": {"end": 0.9}}, "the probabilities sum to 9/10, not 1"),
        ({"next": {"end": 2, "war": -1}}, "the probability of 'war' is negative"),
        ({"next": "edn"}, "state 'edn' has no moves.* did you mean 'end'"),
        ({"next": ["end"]}, "next is .* not a name"),
        ({"rewrad": [1, 1]}, "unknown key 'rewrad'; did you mean 'reward'"),
        ({"reward": [math.nan, 0]}, "'NaN' is not a number"),
        ({"reward": [True, 0]}, "true is not a number"),
        ({"reward": ["1/0", 0]}, "'1/0' divides by zero"),
        ({"reward": ["1e999999999", 0]}, "the exponent .* limit"),
        ({"reward": ["9" * 100_001, 0]}, ".* limit of 100,000 digits"),
        ({"reward": 3}, "the reward is 3, not a pair"),
        ({"reward": {"war": [1, 1]}}, "the reward names 'war', which is not in next"),
    ],
)
def test_a_faulty_move_is_named(read, document, changes, message):
    with pytest.raises(InputError, match=rf"g\.json, move 1 \(market: wait, stay out\): {message}"):
        read("g.json", with_first_move(document, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "exactlf-game/9"}, "the format is 'exactlf-game/9'"),
        ({"horizon": 10**12}, "horizon .* past the limit"),
        ({"horizon": 0}, "not a positive integer"),
        ({"horizon": 1.5}, "'3/2', not a positive integer"),
        ({"horizon": "inf", "discount": 1}, "needs a discount below 1"),
        ({"discount": 1.1}, r"outside \[0, 1\]"),
        ({"start": "nowhere"}, "start: state 'nowhere'"),
        ({"terminal": ["end", "war"]}, "listed in terminal, but has moves"),
        ({"terminal": "end"}, "terminal must be a list"),
        ({"moves": [3]}, "move 1: expected an object"),
        ({"question": {"leader": "psychic"}}, "question: 'psychic' is no class"),
        ({"observations": {"war": ["market", "war"]}}, "cannot tell states 'market' and 'war'"),
        ({"observations": {"war": "dark"}}, "observations of 'war'"),
    ],
)
def test_a_faulty_game_is_named(read, document, changes, message):
    with pytest.raises(InputError, match=message):
        read("g.json", json.dumps(document | changes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"format": ', "not JSON at line 2"),
        ('{"a": 1, "a": 2}', "the key 'a' appears twice"),
        ("[" * 40 + "]" * 40, "limit of 32 levels"),
        ("[" * 200_000, "limit of 32 levels"),
        ("[]", "expected an object"),
        ('{"a": 1,\n}', "comma"),
        ("// mine\n{}", "line 1, column 1: JSON has no comments"),
    ],
    ids=["cut short", "repeated key", "deep", "very deep", "list", "last comma", "comment"],
)
def test_faulty_json_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read("g.json", text)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ({"0": {"play": {"a": "1/2"}}}, "node '0': the probabilities sum to 1/2"),
        ({"0": {"play": "a", "next": {"a": {"s": "9"}}}}, "node '0': there is no node '9'"),
        ({"0": {"play": "a", "next": {"a": "0"}}}, "node '0': next holds '0'"),
        ({"0": {}}, "node '0': the key 'play' is missing"),
        ({}, "start: there is no node '0'"),
        ([], "nodes must be an object"),
    ],
)
def test_a_faulty_policy_is_named(tmp_path, nodes, message):
    policy = {"format": "exactlf-policy/1", "start": {"s": "0"}, "nodes": nodes}
    (tmp_path / "p.json").write_text(json.dumps(policy))
    with pytest.raises(InputError, match=message):
        exactlf.load_policy(tmp_path / "p.json")


def test_convert_applies_the_flags(samples, tmp_path):
    output = tmp_path / "door.json"
    flags = ["--observe-state", "--swap-players", "--horizon", "4", "--discount", "1/2"]
    assert main(["convert", str(samples / "door.dpomdp"), str(output), *flags]) == 0
    game = exactlf.load(output)
    assert (game.states, game.horizon, game.discount) == (("shut", "open"), 4, F(1, 2))
    assert game.move("shut", "rest", "push").reward == (F(-3, 2), F(-3, 2))
