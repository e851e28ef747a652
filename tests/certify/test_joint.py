"""Polygons and imitating cuts of random games, worked out here from the specification's formulas."""

from fractions import Fraction
from itertools import pairwise, product
from random import Random

import pytest

import certify
from exactlf import FOLLOWER, LEADER
from exactlf.formats.native import game_from_document
from tests.certify.handmade import TINY, certificate, changed, proves, rejects, stationary
from tests.certify.random_games import STATES, random_game

HORIZON, LEAST_WEIGHT = 3, -2
PARTS = [Fraction(0), Fraction(1, 3), Fraction(1)]


def interpolated(cuts, weight, slope_before, slope_after):
    for (low, below), (high, above) in pairwise(cuts):
        if low <= weight <= high:
            return ((high - weight) * below + (weight - low) * above) / (high - low)
    (end, bound), slope = (
        (cuts[0], slope_before) if weight < cuts[0][0] else (cuts[-1], slope_after)
    )
    return bound + (weight - end) * slope


def toward(polygon, alpha, beta):
    least, most = polygon["least"], polygon["most"]
    if not alpha:
        return max(beta * least, beta * most)
    return alpha * interpolated(polygon["cuts"], beta / alpha, least, most)


def cut_at(entry, weight):
    cuts = [(cut["weight"], cut["bound"]) for cut in entry["cuts"]]
    return interpolated(cuts, weight, None, entry["ceiling"])


class Stage:
    """The least figures that the rules allow in one state, given those of the next stage."""

    def __init__(self, game, state, polygons, entries, random):
        self.polygons, self.entries, self.random = polygons, entries, random
        self.actions, self.replies = (game.actions(state, player) for player in (LEADER, FOLLOWER))
        moves = {ab: game.move(state, *ab) for ab in product(self.actions, self.replies)}
        self.rewards = {ab: move.reward for ab, move in moves.items()}
        self.after = {
            ab: {s: game.discount * move.next.get(s, 0) for s in entries}
            for ab, move in moves.items()
        }

    def weights(self):
        return sorted(Fraction(k, 2) for k in self.random.sample(range(-3, 6), 2))

    def most(self, alpha, beta):
        return max(
            alpha * leader
            + beta * follower
            + sum(p * toward(self.polygons[s], alpha, beta) for s, p in self.after[ab].items())
            for ab, (leader, follower) in self.rewards.items()
        )

    def polygon(self):
        cuts = [[weight, self.most(1, weight)] for weight in self.weights()]
        return {"least": -self.most(0, -1), "most": self.most(0, 1), "cuts": cuts}

    def secured(self, a, b):
        later = sum(p * self.entries[s]["floor"] for s, p in self.after[a, b].items())
        return self.rewards[a, b][FOLLOWER] + later

    def entry(self):
        floor, reply = max((min(self.secured(a, b) for a in self.actions), b) for b in self.replies)
        cuts = [self.cut(weight) for weight in (Fraction(LEAST_WEIGHT), *self.weights())]
        return {"floor": floor, "secured_by": reply, "ceiling": self.most(0, 1), "cuts": cuts}

    def cut(self, weight):
        pick = self.random.choice
        mu = {b: {c: 2 * pick(PARTS) for c in self.replies} for b in self.replies}
        imitations = {
            b: {
                s: {
                    "share": pick(PARTS),
                    "weight": pick(self.weights()),
                    "deviations": {c: x * pick(PARTS) for c, x in mu[b].items()},
                }
                for s in self.entries
                if pick([True, True, False])
            }
            for b in self.replies
        }
        bound = max(self.left_side(a, b, weight, mu[b], imitations[b]) for a, b in self.rewards)
        return {"weight": weight, "bound": bound, "deviations": mu, "imitations": imitations}

    def left_side(self, a, b, weight, mu, imitations):
        raised, (leader, follower) = weight + sum(mu.values()), self.rewards[a, b]
        total = leader + raised * follower - sum(x * self.secured(a, c) for c, x in mu.items())
        for s, p in self.after[a, b].items():
            if s not in imitations:
                total += p * cut_at(self.entries[s], raised)
                continue
            kappa, omega, nu = imitations[s].values()
            n = sum(x * self.after[a, c][s] for c, x in nu.items())
            total += kappa * p * cut_at(self.entries[s], omega) + n * self.entries[s]["floor"]
            total += toward(self.polygons[s], (1 - kappa) * p, (raised - kappa * omega) * p - n)
        return total


def tight_certificate(random):
    """With the bound that it proves."""
    document = random_game(random, HORIZON)
    game, joint, bounds = game_from_document(document), [{}], [{}]
    for _ in range(HORIZON):
        stages = {s: Stage(game, s, joint[0], bounds[0], random) for s in STATES}
        joint.insert(0, {s: stage.polygon() for s, stage in stages.items()})
        bounds.insert(0, {s: stage.entry() for s, stage in stages.items()})
    policy = stationary(document)
    earned = certify.evaluate(document, policy)
    proof = {"joint": joint[:-1], "bounds": bounds[:-1]}
    whole = certificate(document, policy, earned.leader, earned.follower, **proof)
    bound = sum(p * cut_at(bounds[0][s], 0) for s, p in game.start.items())
    crude = max(0, *(move.reward[LEADER] for move in game.moves)) * (
        HORIZON if game.discount == 1 else min(HORIZON, 1 / (1 - game.discount))
    )
    return whole | {"format": "exactlf-certificate/2"}, min(bound, crude)


@pytest.mark.parametrize("seed", range(4))
def test_the_rules_allow_exactly_what_their_formulas_give(seed):
    document, bound = tight_certificate(random := Random(seed))
    proves(document, bound)
    for stage, state in product(range(HORIZON - 1), STATES):
        at, i = f"stage {stage}, state '{state}'", random.randrange(2)
        _, figure = document["proof"]["joint"][stage][state]["cuts"][i]
        lowered = changed(document, f"proof/joint/{stage}/{state}/cuts/{i}/1", figure - TINY)
        rejects(lowered, f"joint: {at}")
        figure = document["proof"]["bounds"][stage][state]["cuts"][i]["bound"]
        lowered = changed(document, f"proof/bounds/{stage}/{state}/cuts/{i}/bound", figure - TINY)
        rejects(lowered, f"bounds: {at}: cut {i}: exceeded")
