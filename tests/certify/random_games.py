"""Tiny random games and policies, as documents, with many ties."""

from fractions import Fraction
from itertools import product

from tests.certify.handmade import game, policy

STATES = ("r", "s", "t")


def spread(random, names):
    p = Fraction(random.choice([1, 1, 2, 3]), 4)
    picked = random.sample(names, min(len(names), random.choice([1, 1, 2])))
    return picked[0] if len(picked) == 1 else {picked[0]: str(p), picked[1]: str(1 - p)}


def random_game(random, horizon, hidden=False):
    """What is seen of a state is at times another state's name, even if nothing is hidden."""
    views = [
        random.choices(STATES[:2], k=3) if hidden else random.sample(STATES, 3) for _ in range(2)
    ]
    offered = [
        {view: own[: random.choice([1, 2, 2, 2])] for view in STATES} for own in ("ab", "xy")
    ]
    moves = [
        (
            f"{s} {a} {b}",
            random.randint(-3, 4),
            random.randint(-2, 3),
            spread(random, [*STATES, "end"]),
        )
        for s, leader, follower in zip(STATES, *views, strict=True)
        for a, b in product(offered[0][leader], offered[1][follower])
    ]
    return game(
        horizon,
        *moves,
        start=spread(random, STATES),
        discount=random.choice(["1/2", "1/3"] if horizon == "inf" else [1, 1, 1, "2/3", "2/3", 0]),
        observations={s: list(seen) for s, *seen in zip(STATES, *views, strict=True)},
    )


def random_policy(random, game):
    """Two nodes for each view of the leader's, linked at random."""
    actions = {}
    for move in game["moves"]:
        actions.setdefault(game["observations"][move["state"]][0], set()).add(move["leader"])

    def links():
        return {view: view + random.choice("01") for view in actions}

    nodes = {
        view + copy: (spread(random, sorted(own)), {a: links() for a in sorted(own)})
        for view, own in actions.items()
        for copy in "01"
    }
    return policy(links(), **nodes)
