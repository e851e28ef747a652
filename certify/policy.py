"""A policy, and whether it is complete and keeps to its class."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from certify.game import LEADER, Game
from certify.limits import CELL_BITS, Meter, Rejected, step
from certify.reading import distribution, fields, mapping, member, show

CLASSES = ("history", "markov", "stationary")


@dataclass(frozen=True)
class Policy:
    start: dict[str, str]  # by what is first seen
    play: dict[str, dict[str, Fraction]]  # by node
    links: dict[tuple[str, str, str], str]  # by node, action, and what is seen next

    def first(self, seen: str) -> str:
        if seen not in self.start:
            raise Rejected(f"no start node for {show(seen)}")
        return self.start[seen]

    def next(self, node: str, action: str, seen: str) -> str:
        if (node, action, seen) not in self.links:
            raise Rejected(f"node {show(node)} has no next node for {show(action)}, {show(seen)}")
        return self.links[node, action, seen]


def read_policy(document: object, meter: Meter | None = None) -> Policy:
    doc = fields(document, "format start nodes")
    member(doc["format"], ["exactlf-policy/1"], "a known format")
    nodes = mapping(doc["nodes"])
    start = {seen: member(node, nodes, "a node") for seen, node in mapping(doc["start"]).items()}
    play, links = {}, {}
    for node, entry in nodes.items():
        with step(f"node {show(node)}"):
            play[node] = distribution(fields(entry, "play", "next")["play"], meter or Meter())
            for action, targets in mapping(entry.get("next", {})).items():
                for seen, target in mapping(targets).items():
                    links[node, action, seen] = member(target, nodes, "a node")
    return Policy(start, play, links)


def _arrivals(game: Game, policy: Policy, meter: Meter) -> Iterator[set[tuple[str, str]]]:
    """For each stage, the (state, node) pairs that some follower can bring about.

    At an infinite horizon each pair is given once, at its earliest stage.
    """
    seen, earlier = game.seen[LEADER], set[tuple[str, str]]()
    layer = {(state, policy.first(seen[state])) for state in game.start}
    stage = 0
    while layer:
        later: set[tuple[str, str]] = set()
        for state, node in layer:
            with meter:
                meter.spend(CELL_BITS * (len(earlier) + len(layer) + len(later)))
            for a in policy.play[node]:
                if (state, a) not in game.rows:
                    raise Rejected(f"node {show(node)} plays {show(a)}, no action of {show(state)}")
                moves = () if stage + 1 == game.horizon else game.rows[state, a].moves.values()
                for target in {target: None for _, _, after in moves for target, _ in after}:
                    later.add((target, policy.next(node, a, seen[target])))
        yield layer
        if game.horizon is None:
            earlier |= layer
            later -= earlier
        layer, stage = later, stage + 1


def check_class(game: Game, policy: Policy, leader: str, deterministic: bool, meter: Meter) -> None:
    """The policy keeps to its class wherever any follower can take it."""
    if game.hidden and leader != "history":
        raise Rejected(f"the class {leader} needs a seen state")
    # A finite controller shows that it is Markov for ever only by being stationary.
    by_stage = leader == "markov" and game.horizon is not None
    rules: dict[str, dict[str, Fraction]] = {}
    for stage, layer in enumerate(_arrivals(game, policy, meter)):
        if by_stage:
            rules = {}
        for state, node in layer:
            play = policy.play[node]
            if deterministic and len(play) > 1:
                raise Rejected(f"node {show(node)} randomises")
            if leader != "history" and rules.setdefault(state, play) != play:
                raise Rejected(f"not {leader}: it plays two ways in {show(state)} (stage {stage})")
