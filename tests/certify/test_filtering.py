import json
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

import certify
import exactlf
import games
from exactlf import Game, InputError, Move, Policy
from exactlf.cli.main import main
from exactlf.credible import credible_sets, filter_certificate, terminal_reward
from tests.certify import handmade
from tests.credible.examples import PAY_AFTER_WORK, random_policy

SAMPLE = Path(__file__).parents[1] / "samples" / "filter-1.json"


@pytest.fixture
def fan():
    """One stage. a and b trade off, c is below both, d equals a, and e ends somewhere else."""
    rewards = {"a": (1, 3), "b": (2, 2), "c": (1, 2), "d": (1, 3), "e": (0, 0)}
    moves = [Move("s", "wait", b, "far" if b == "e" else "end", r) for b, r in rewards.items()]
    game = Game(moves, "s", ["end", "far"], 1)
    return filter_certificate(game, Policy.stationary(game, {}))


def test_the_sample_shows_the_filter_turning_5_into_0():
    claim = certify.check(SAMPLE)
    assert (claim.unfiltered, claim.filtered, claim.lossless) == (5, 0, False)
    work, shirk = ((("job",), "work"),), ((("job",), "shirk"),)
    assert claim.loss == certify.Loss(2, work, (0, -1), shirk, (0, 0))


@pytest.mark.parametrize("covers", [[0, 1, 0, 0, 4], [3, 1, 1, 3, 4]])
def test_any_choice_among_equals_and_among_covers_is_accepted(fan, covers):
    claim = certify.check(fan | {"covers": [covers]})
    assert (claim.filtered, claim.lossless, claim.loss) == (1, True, None)


@pytest.mark.parametrize(
    ("covers", "message"),
    [
        ([], "not a list of 1"),
        ([[0, 1, 0, 0]], "not one for each"),
        ([[0, 1, 0, 0, 4, 4]], "not one for each"),
        ([[0, 1, 0, 0, -1]], "not the number"),
        ([[0, 1, 0, 0, 5]], "not the number"),
        ([[0, True, 0, 0, 4]], "not the number"),
        ([[-5, 1, 0, 0, 4]], "not the number"),
        ([{}], "is not a list"),
        ([[0, 1, 3, 0, 4]], "not kept"),
        ([[3, 1, 0, 3, 4]], "not kept"),
        ([[0, 1, 0, 0, 0]], "another marginal belief"),
        ([[0, 0, 0, 0, 4]], "worse for a player"),
        ([[0, 1, 0, 1, 4]], "worse for a player"),
        ([[0, 1, 2, 0, 4]], "would drop more"),
        ([[0, 1, 0, 3, 4]], "would drop more"),
    ],
)
def test_each_rule_of_the_covers_is_enforced(fan, covers, message):
    with pytest.raises(certify.Rejected, match=message):
        certify.check(fan | {"covers": covers})


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("claim", {"filtered": "5"}, "filtered R is 0, not 5"),
        ("claim", {"unfiltered": "0"}, "unfiltered R is 5, not 0"),
        ("claim", {"lossless": True}, "unknown key"),
        ("game", {"discount": 0}, "discount above 0"),
        ("game", {"horizon": "inf", "discount": "1/2"}, "finite horizon"),
        ("game", {"observations": {"worked": ["x", "x"], "shirked": ["x", "x"]}}, "seen state"),
        ("policy", {"start": {}}, "no start node"),
        ("policy", {"start": {"job": "pay"}}, "plays 'pay', no action of 'job'"),
    ],
)
def test_a_false_claim_or_an_unfit_game_is_rejected(part, change, message):
    document = json.loads(SAMPLE.read_text())
    with pytest.raises(certify.Rejected, match=message):
        certify.check(document | {part: document[part] | change})


def by_hand(game, covers, unfiltered, filtered):
    claim = {"unfiltered": unfiltered, "filtered": filtered}
    parts = {"game": game, "policy": handmade.stationary(game), "covers": covers}
    return {"format": "exactlf-filter/1", "claim": claim} | parts


def test_an_unknown_key_is_rejected(fan):
    handmade.rejects(fan | {"proof": {}}, "unknown key 'proof'")


def test_every_marginal_belief_is_filtered_in_full():
    game = handmade.game(1, ("s go a", 0, 0, "s"), ("s go b", 1, 1), ("s go c", 0, 0))
    certify.check(by_hand(game, [[0, 1, 1]], 1, 1))
    handmade.rejects(by_hand(game, [[0, 1, 2]], 1, 1), "would drop more")


def test_branches_go_in_order_of_their_names():
    """The successors are (t, u) = xx, xy, yx, yy, and the best is xy."""
    moves = [("t go x", 2, 2), ("t go y", 0, 0), ("u go x", 0, 0), ("u go y", 2, 2)]
    game = handmade.game(2, ("s go go", 0, 0, {"u": "1/2", "t": "1/2"}), *moves)
    certify.check(by_hand(game, [[0], [1, 1, 1, 1]], 2, 2))


@pytest.mark.parametrize(("kept", "lossless"), [(5, True), (6, False)])
def test_the_verdict_compares_only_the_leaders_values(kept, lossless):
    document = json.loads(SAMPLE.read_text())
    changes = ("game/moves/5/reward", [kept, 0], "claim/filtered", kept)
    claim = certify.check(handmade.changed(document, *changes))
    assert (claim.lossless, claim.loss is None) == (lossless, lossless)


def test_renaming_what_the_follower_sees_changes_nothing():
    document = json.loads(SAMPLE.read_text())
    states = ("job", "worked", "shirked", "payday")
    document["game"]["observations"] = {s: [s, s.upper()] for s in states}
    assert certify.check(document) == certify.check(SAMPLE)
    # Were the renamed state taken for a terminal one, shirking would never cover working.
    document["game"]["observations"] = {"shirked": ["shirked", "idle"]}
    lossless = {"covers": [[0, 1]] * 3, "claim": {"unfiltered": 5, "filtered": 5}}
    with pytest.raises(certify.Rejected, match="would drop more"):
        certify.check(document | lossless)


def test_a_check_that_is_out_of_time_is_not_accepted():
    with pytest.raises(certify.PastLimit):
        certify.check(SAMPLE, seconds=-1)


@pytest.mark.parametrize("markov", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_checker_and_the_credible_mdp_filter_alike(seed, markov):
    game = games.random_turn_based(3, states=2, seed=seed, discount="3/4", low=-99, high=99)
    game = game.replace(start={"s1": "1/4", "s0": "1/2", "end": "1/4"}, terminal=["end"])
    policy = random_policy(game, Random(seed), markov)
    claim = certify.check(filter_certificate(game, policy))
    ends = [credible_sets(game, policy, filtered=x)[-1] for x in (False, True)]
    assert [claim.unfiltered, claim.filtered] == [terminal_reward(game, c) for c in ends]
    assert claim.lossless or (claim.loss and not markov)


def test_a_randomising_leader_in_a_long_centipede_is_lossless():
    result = exactlf.solve(games.centipede(40))
    claim = certify.check(filter_certificate(result.game, result.policy))
    assert claim.filtered == claim.unfiltered == 40 - Fraction(4, 3)


def test_a_certificate_past_the_limit_is_refused():
    game = games.dec_tiger(12)
    with pytest.raises(InputError, match=r"limit of 1,000 .* shorten"):
        filter_certificate(game, random_policy(game, Random(0), markov=True), limit=1000)


def test_evaluate_writes_a_certificate_that_check_reads(tmp_path, capsys):
    policy, output = str(tmp_path / "policy.json"), str(tmp_path / "filter.json")
    exactlf.save(PAY_AFTER_WORK, policy)
    assert main(["evaluate", "wages", policy, "--filter", "--output", output]) == 0
    assert "dropped   work after (job): so far 0 and -1" in capsys.readouterr().out
    assert main(["evaluate", "wages", policy, "--filter", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["filter"]["loss"]["dropped_so_far"] == ["0", "-1"]
    assert main(["check", output, "--game", "wages"]) == 0
    assert "from 5 into 0" in capsys.readouterr().out
    assert main(["check", output, "--game", "match"]) == 1
    assert main(["evaluate", "wages", policy, "--output", output]) == 2
