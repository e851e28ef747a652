"""Whichever states a forger keeps, what the checker accepts of the filter is true."""

from contextlib import suppress
from fractions import Fraction
from random import Random

import pytest

import certify
from certify.limits import Meter
from certify.occupancy import Walk
from exactlf.credible import filter_certificate
from tests.certify.forging import change_value, places
from tests.certify.handmade import changed, copied
from tests.certify.test_filtering import errands, merging_game, rewards_by_listing
from tests.credible.examples import random_policy


def any_covers(walk, random):
    """A list for every stage. Of equal states, and of a state's covers, any one is taken."""
    run, lists = [walk.start], []
    for _ in range(walk.horizon):
        states = [later for state in run for later in walk.successors(state)]
        figures = [(state.marginal(walk.meter), *state.so_far) for state in states]

        def above(i, among, figures=figures):
            marginal, follower, leader = figures[i]
            alike = (j for j in among if figures[j][0] == marginal)
            return [j for j in alike if figures[j][1] >= follower and figures[j][2] >= leader]

        kept = set(range(len(states)))
        for i in random.sample(range(len(states)), len(states)):
            if above(i, kept) != [i]:
                kept.remove(i)
        lists.append([random.choice(above(i, sorted(kept))) for i in range(len(states))])
        run = [states[i] for i in sorted(kept)]
    return lists


def judged(document, rewards):
    """The claims that are accepted with these covers. None may be refuted by the listed rewards."""
    accepted = []
    for filtered in sorted({*rewards, Fraction(document["claim"]["unfiltered"])}):
        with suppress(certify.Rejected):
            accepted.append(certify.check(changed(document, "claim/filtered", filtered)))
    for claim in accepted:
        assert claim.filtered in rewards, document
        assert not claim.every_choice or rewards == {claim.filtered}, document
        assert claim.lossless in (None, rewards == {claim.unfiltered}), document
    return accepted


def forge(game, policy, random):
    rewards, honest = rewards_by_listing(game, policy), filter_certificate(game, policy)
    walk = Walk(honest["game"], honest["policy"], Meter())
    lists = any_covers(walk, random)
    first = honest | {"format": "exactlf-filter/1", "covers": lists}
    first["claim"] = {"unfiltered": honest["claim"]["unfiltered"]}
    second = changed(honest, "covers", lists[: walk.last_memory], "claim/choice", "listed")
    (in_full,), (cut_short,) = judged(first, rewards), judged(second, rewards)
    assert in_full == cut_short
    judged(changed(second, "claim/choice", "every"), rewards)
    for document in map(copied, [honest, second] * 2):
        change_value(random, list(places([document["covers"]])))
        judged(document, rewards)


@pytest.mark.parametrize("seed", range(8))
def test_any_choice_in_a_merging_game_is_judged_as_by_listing(seed):
    game = merging_game(random := Random(seed))
    forge(game, random_policy(game, random), random)


@pytest.mark.parametrize("seed", range(8))
def test_any_choice_over_two_rounds_is_judged_as_by_listing(seed):
    random = Random(seed)
    pay = {ways: (random.randrange(2), random.randrange(2)) for ways in ("xx", "xy", "yx", "yy")}
    forge(*errands(pay, 2), random)


def test_the_judge_catches_a_checker_that_overlooks_ties(monkeypatch):
    monkeypatch.setattr("certify.filtering.tied", lambda _, covers: [[j] for j in set(covers)])
    with pytest.raises(AssertionError):
        forge(*errands({"x": (1, 1), "y": (0, 0)}), Random(0))
