import json
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path
from random import Random

import pytest

import certify
import exactlf
import games
from exactlf import Game, InputError, Move, Policy
from exactlf.catalogue import open_game
from exactlf.cli.main import main
from exactlf.credible import (
    CredibleSet,
    belief_filter,
    credible_sets,
    credible_transition,
    decision_rules,
    filter_certificate,
    initial_credible_set,
    terminal_reward,
)
from exactlf.credible.sets import belief_class
from exactlf.reproduce.published import GAMES, horizons
from tests.certify import handmade
from tests.credible.examples import PAY_AFTER_WORK, random_policy

SAMPLE = Path(__file__).parents[1] / "samples" / "filter-1.json"
SAMPLE_2 = SAMPLE.with_name("filter-2.json")


def rewards_by_listing(game, policy):
    """R under every choice among equal states, from the paper's sets with their whole histories."""

    def equals(kept, states):
        return [
            o for o in states if o.so_far == kept.so_far and belief_class(o) == belief_class(kept)
        ]

    sets = {initial_credible_set(game)}
    for rule in decision_rules(game, policy)[:-1]:
        wholes = [credible_transition(game, credible, rule) for credible in sets]
        ties = ([equals(kept, whole) for kept in belief_filter(whole)] for whole in wholes)
        sets = {CredibleSet(chosen) for listed in ties for chosen in product(*listed)}
    last = decision_rules(game, policy)[-1]
    return {terminal_reward(game, belief_filter(credible_transition(game, c, last))) for c in sets}


def errands(pay, rounds=1, names="ab"):
    """In each round the follower takes one of two ways for nothing, and they merge.

    At the end the leader, who remembers the ways, hands out `pay[ways]`.
    """
    moves = [Move("end", way, "wait", "over", reward) for way, reward in pay.items()]
    for k in range(rounds):
        for b, way in zip(names, "xy", strict=True):
            moves.append(Move(f"fork{k}", "wait", b, f"{way}{k}"))
            moves.append(
                Move(f"{way}{k}", "wait", "wait", f"fork{k + 1}" if k + 1 < rounds else "end")
            )
    game = Game(moves, "fork0", ["over"], 2 * rounds + 1)
    return game, Policy.unfold(
        game,
        lambda state: (state, ""),
        lambda at: at[1] if at[0] == "end" else "wait",
        lambda at, _, state: (state, at[1] + state[0] * (state[0] in "xy")),
    )


@pytest.fixture
def fan():
    """One stage. a and b trade off, c is below both, d equals a, and e ends somewhere else."""
    rewards = {"a": (1, 3), "b": (2, 2), "c": (1, 2), "d": (1, 3), "e": (0, 0)}
    moves = [Move("s", "wait", b, "far" if b == "e" else "end", r) for b, r in rewards.items()]
    game = Game(moves, "s", ["end", "far"], 1)
    first = {"format": "exactlf-filter/1", "claim": {"unfiltered": 1, "filtered": 1}}
    return filter_certificate(game, Policy.stationary(game, {})) | first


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
    at_the_start = game | {"start": {"u": "1/2", "t": "1/2"}, "horizon": 1}
    certify.check(by_hand(at_the_start, [[1, 1, 1, 1]], 2, 2))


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
    assert claim.unfiltered == terminal_reward(game, credible_sets(game, policy)[-1])
    assert rewards_by_listing(game, policy) == {claim.filtered}
    assert claim.lossless or (claim.loss and not markov)


def test_a_randomising_leader_in_a_long_centipede_is_lossless():
    result = exactlf.solve(games.centipede(40))
    claim = certify.check(filter_certificate(result.game, result.policy))
    assert claim.filtered == claim.unfiltered == 40 - Fraction(4, 3)


def test_a_certificate_past_the_limit_is_refused():
    game = games.dec_tiger(5)
    with pytest.raises(InputError, match=r"limit of 1,000 .* shorten"):
        filter_certificate(game, random_policy(game, Random(0)), limit=1000)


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


# Each way earns the leader 5. They differ for the follower, so the choices are followed one by one.
HARMLESS = {"xx": (5, 1), "xy": (5, 2), "yx": (5, 3), "yy": (5, 4)}
ONE_BAD_END = HARMLESS | {"yx": (0, 3)}


def claiming(document, covers=None, **claim):
    covers = document["covers"] if covers is None else covers
    return document | {"covers": covers, "claim": document["claim"] | claim}


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_the_verdict_does_not_turn_on_the_names_of_actions(names):
    claim = certify.check(filter_certificate(*errands({"x": (5, 1), "y": (0, 0)}, names=names)))
    assert (claim.lossless, claim.filtered, claim.every_choice) == (False, 0, False)
    assert "into 0 for this policy and the listed choice among equal states" in str(claim)


@pytest.mark.parametrize("version", [1, 2])
def test_a_lucky_choice_is_not_called_lossless(version):
    document = filter_certificate(*errands({"x": (5, 1), "y": (0, 0)}))
    lucky = claiming(document, [[0, 1], [0, 0]], filtered=5)
    if version == 1:
        claim = {"unfiltered": 5, "filtered": 5}
        lucky |= {"format": "exactlf-filter/1", "claim": claim, "covers": [[0, 1], [0, 0], [0]]}
    claim = certify.check(lucky)
    assert (claim.lossless, claim.loss, claim.filtered) == (None, None, 5)
    assert "lossless" not in str(claim) and "another may change it" in str(claim)


def test_the_sample_of_version_2_follows_every_choice():
    document = json.loads(SAMPLE_2.read_text())
    assert document == filter_certificate(*errands(HARMLESS, 2))
    assert document["covers"] == [[0, 1], [0, 0], [0, 1], [0, 1], [0, 0], [0, 0]]
    assert certify.check(document).lossless is True
    assert "whichever of equal states" in str(certify.check(document))


def test_one_run_settles_nothing_where_an_earlier_choice_was_left_out():
    """After x both ways are harmless. The loss lies after y, which this run drops."""
    document = filter_certificate(*errands(ONE_BAD_END, 2))
    after_x = claiming(document, [[0, 1], [0, 0], [0, 1], [0, 0]], filtered=5)
    assert certify.check(document).lossless is False and certify.check(after_x).lossless is None
    # So it is where the tie is one among kept states that have no equal.
    leave = {"state": "fork0", "leader": "wait", "follower": "c", "next": "over"}
    after_x["game"]["moves"].append(leave)
    covers = [[0, 1, 2], [0, 0, 2], [0, 1, 2], [0, 0, 2]]
    assert certify.check(after_x | {"covers": covers}).lossless is None


def test_a_run_lists_its_states_in_their_order_whichever_tie_they_come_from():
    """Of the ways x, leave and y, the second run keeps the last two, in that order."""
    game, policy = errands(HARMLESS, 2, names="ac")
    game = game.replace(moves=[*game.moves, Move("fork0", "wait", "b", "over")])
    document = filter_certificate(game, policy)
    assert document["covers"][-2:] == [[0, 0, 2], [0, 1, 1]] and certify.check(document).lossless


def test_equal_states_do_not_matter_once_memory_does_not():
    document = filter_certificate(*errands({"x": (5, 1), "y": (5, 1)}))
    assert certify.check(claiming(document, choice="listed")).lossless is True
    first = {"format": "exactlf-filter/1", "claim": {"unfiltered": 5, "filtered": 5}}
    assert certify.check(document | first | {"covers": [[0, 1], [0, 0], [0]]}).lossless is True
    handmade.rejects(document | {"covers": {}}, "is not a list")


def test_a_marginal_belief_weighs_each_way_to_end_by_its_chance():
    """The successors are (t, u) = xx, xy, yx, yy. Only xx and yy end in t with the same chance."""
    moves = [
        ("t go x", 0, 0, {"t": "1/2", "u": "1/2"}),
        ("t go y", 0, 0, "t"),
        ("u go x", 0, 0, {"t": "1/4", "u": "3/4"}),
        ("u go y", 0, 0, "u"),
    ]
    game = handmade.game(2, ("s go go", 0, 0, {"t": "1/3", "u": "2/3"}), *moves)
    certify.check(by_hand(game, [[0], [0, 1, 2, 0]], 0, 0))
    certify.check(
        by_hand(game | {"start": {"u": "2/3", "t": "1/3"}, "horizon": 1}, [[0, 1, 2, 0]], 0, 0)
    )


@pytest.mark.parametrize("pay", [ONE_BAD_END, HARMLESS | {"yy": (5, 0), "xy": (0, 2)}])
def test_every_choice_is_rejected_if_one_changes_r(pay):
    sound, other = filter_certificate(*errands(HARMLESS, 2)), filter_certificate(*errands(pay, 2))
    handmade.rejects(sound | {"game": other["game"]}, "some choice among equal states changes R")


def test_every_choice_is_rejected_if_all_change_r():
    document = filter_certificate(games.wages(), PAY_AFTER_WORK)
    assert certify.check(document) == certify.check(SAMPLE) and certify.check(SAMPLE).every_choice
    handmade.rejects(claiming(document, choice="every"), "some choice among equal states")


@pytest.mark.parametrize(
    ("stop", "extra", "choice", "message"),
    [
        (5, [], "every", "stage 4: None is not a list"),
        (6, [[0]], "every", "more lists than runs"),
        (5, [[0, 1]], "every", "would drop more"),
        (6, [], "listed", "not a list of 4"),
        (3, [], "listed", "not a list of 4"),
        (6, [], "any", "not listed or every"),
    ],
)
def test_each_run_needs_its_list_up_to_the_last_stage_with_memory(stop, extra, choice, message):
    document = json.loads(SAMPLE_2.read_text())
    handmade.rejects(claiming(document, document["covers"][:stop] + extra, choice=choice), message)


@pytest.mark.parametrize("pay", [{"x": (5, 1), "y": (0, 1)}, {"x": (5, 1), "y": (5, 0)}])
def test_memory_in_either_players_value_must_be_listed(pay):
    document = claiming(filter_certificate(*errands(pay)), [], filtered=5, choice="every")
    handmade.rejects(document, "stage 1: None is not a list")


def test_only_version_2_names_its_choice():
    handmade.rejects(claiming(json.loads(SAMPLE.read_text()), choice="every"), "unknown key")
    handmade.rejects(json.loads(SAMPLE.read_text()) | {"format": "exactlf-filter/2"}, "choice")


def test_too_many_choices_leave_the_verdict_open():
    pay = {"".join(ways): (5, k) for k, ways in enumerate(product("xy", repeat=4))}
    document = filter_certificate(*errands(pay, 4), limit=30)
    assert document["claim"]["choice"] == "listed" and certify.check(document).lossless is None


def merging_game(rng):
    """Paths merge and rewards are few, so equal states with different futures are common."""
    layers = [["s"], ["a", "b"], ["c", "d"][: rng.randint(1, 2)], ["e", "f"], ["g"], ["end"]]
    moves = []
    for layer, later in pairwise(layers):
        last = later == ["end"]
        for state, a, b in product(layer, "uv" if last or rng.random() < 0.3 else "u", "xy"):
            after = rng.choice([*later * 9, dict.fromkeys(later, Fraction(1, len(later)))])
            if b == "x" or state in "sc":
                reward = [rng.randint(0, 2) * (last or rng.random() < 0.15) for _ in "lf"]
                moves.append(Move(state, a, b, after, reward))
    return Game(moves, "s", ["end"], 5, "1/2")


def test_the_verdict_is_that_of_listing_the_sets_under_every_choice():
    verdicts = set()
    for seed in range(60):
        game = merging_game(rng := Random(seed))
        policy = random_policy(game, rng, markov=seed % 10 == 0)
        claim = certify.check(filter_certificate(game, policy))
        rewards = rewards_by_listing(game, policy)
        assert claim.lossless is (rewards == {claim.unfiltered})
        assert claim.filtered == min(rewards - {claim.unfiltered}, default=claim.unfiltered)
        assert not claim.every_choice or len(rewards) == 1
        verdicts.add((claim.lossless, claim.every_choice))
    assert verdicts == {(True, True), (False, True), (False, False)}


@pytest.mark.parametrize("name", GAMES)
def test_a_markov_policy_needs_no_list_at_the_papers_longest_horizon(name):
    game = open_game(name, horizon=horizons(name)[-1])
    document = filter_certificate(game, random_policy(game, Random(0), markov=True))
    assert document["covers"] == [] and certify.check(document).lossless is True
