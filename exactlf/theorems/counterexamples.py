"""The recorded cases that refute statements. docs/paper/counterexamples.md works the main ones by hand.

Each that counts against the paper has one start and a discount below 1, as its Definition 1 asks.
"""

from __future__ import annotations

from fractions import Fraction

from exactlf.catalogue import families, load_family
from exactlf.credible import CredibleSet, credible_sets, initial_credible_set
from exactlf.model.game import Game, Move
from exactlf.theorems.claims import Case
from exactlf.theorems.oracles import controller

HAIR = Fraction(1, 10**30)
HALF = Fraction(1, 2)
# The two substantive errors.
MEMORY = "Theorem 3.1 filters leaders with memory too"
JUMP = "the value jumps where the follower is indifferent"


def built_in(name: str, horizon: int | str) -> Game:
    return load_family(families()[name])(horizon)


def always_take() -> Case:
    """The paper's own: taking at once is locally best, and earns 1 of 8/3."""
    rules = [{"s1": "take"}, {"s2": "wait"}, {"s3": "take"}, {"s4": "wait"}]
    return {"game": built_in("centipede", 4), "rules": rules}


def annuity() -> Case:
    return {"game": built_in("annuity", "inf"), "epsilon": Fraction(1, 10)}


def pay_after_work() -> Case:
    """Paying only the worker earns -1. The filter drops the worker, so every policy earns 0."""
    moves = [
        Move("job", "wait", "work", "worked", (-1, -1)),
        Move("job", "wait", "shirk", "shirked"),
        Move("worked", "wait", "wait", "payday"),
        Move("shirked", "wait", "wait", "payday"),
        Move("payday", "keep", "wait", "end"),
        Move("payday", "pay", "wait", "end", (0, 8)),
    ]
    game = Game(moves, "job", ["end"], 3, HALF, "costly-work")
    payday = {("job", "wait", "worked", "wait", "payday"): "pay", "payday": "keep"}
    return {"game": game, "policy": controller(game, [{}, {}, payday])}


def faked_work() -> Case:
    """Faking looks like work and costs less. The filter drops it, so a wage seems to buy work."""
    moves = [
        Move("job", "wait", "work", "busy", (2, -2)),
        Move("job", "wait", "fake", "busy", (0, -1)),
        Move("job", "wait", "rest", "idle"),
        Move("busy", "wait", "wait", "payday"),
        Move("idle", "wait", "wait", "payday"),
        Move("payday", "keep", "wait", "end"),
        Move("payday", "pay", "wait", "end", (-4, 12)),
    ]
    return {"game": Game(moves, "job", ["end"], 3, HALF, "faked-work")}


def broken_tie(horizon: int, share: Fraction = HAIR) -> Case:
    """Against a the follower is indifferent and obliges. Any chance of b ends that."""
    rewards = {("a", "x"): (0, 0), ("a", "y"): (1, 0), ("b", "x"): (0, 1), ("b", "y"): (1, 0)}
    moves = [Move("s", a, b, b, reward) for (a, b), reward in rewards.items()]
    game = Game(moves, "s", ["x", "y"], horizon, HALF, "broken-tie")
    rules, others = ([{"s": {a: Fraction(1)}}] * horizon for a in "ab")
    return {"game": game, "rules": rules, "others": others, "share": share}


def two_guesses() -> Case:
    """Each first action of the follower's leaves it another belief in s1, and another best guess."""
    moves = [
        Move(state, a, b, "s1" if hit and state == "s0" else "end", (-paid, paid))
        for state in ("s0", "s1")
        for a in "ab"
        for b in "xy"
        for hit in [a + b in ("ax", "by")]
        for paid in [int(hit and state == "s1")]
    ]
    game = Game(moves, "s0", ["end"], 2, HALF, "two-guesses")
    repeat = {("s0", a, "s1"): a for a in "ab"}
    rules = [{"s0": "a"}, repeat]
    return {"game": game, "stage": 0, "credible": initial_credible_set(game), "rules": rules}


def knife_edge(samples: int = 6) -> Case:
    """The follower obliges only at odds of exactly 1/2, and only if the leader then pays.

    At every other mix the greedy backup keeps the money, so no sample's Γ pays.
    """
    moves = [Move("s", a, "oblige", "desk", (4, 0)) for a in "ab"]
    for a, b in ("ax", "ay", "bx", "by"):
        pay = 2 if a + b in ("ax", "by") else 0
        moves.append(Move("s", a, b, {"desk": HALF, b: HALF}, (0, pay)))
    moves += [Move("desk", "keep", "wait", "end"), Move("desk", "pay", "wait", "end", (-1, 4))]
    return {"game": Game(moves, "s", ["x", "y", "end"], 2, HALF, "knife-edge"), "samples": samples}


def missed_reply() -> Case:
    """The sample holds the reply that the leader likes, and lacks the one that the follower does."""
    moves = [Move("s", "wait", "x", "x", (1, 0)), Move("s", "wait", "y", "y", (0, 1))]
    game = Game(moves, "s", ["x", "y"], 2, HALF, "missed-reply")
    sample = CredibleSet(credible_sets(game, [{}, {}])[1].states[:1])
    return {"game": game, "rules": [{}, {}], "sample": sample}


def near_copy() -> Case:
    """The third set is close to the first, and is held because it is far from the second."""
    game = broken_tie(1)["game"]
    mixes = ({"a": p, "b": 1 - p} for p in (Fraction(1), Fraction(0), Fraction(9, 10)))
    offered = [credible_sets(game, [{"s": mix}])[1] for mix in mixes]
    return {"game": game, "offered": offered, "threshold": HALF}
