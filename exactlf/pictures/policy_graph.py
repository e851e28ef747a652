"""A policy as a graph, with its path of play set apart from its threats."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, TypeAlias

import certify
from exactlf.checking.situations import Situation, situations
from exactlf.errors import notice
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.model.policy import Policy, by_weight
from exactlf.pictures import dot
from exactlf.pictures.dot import BLUE, GREY, ORANGE, RED, Drawing, Graph

Where: TypeAlias = tuple[str, str]  # what the leader sees, and its node

_PATH: dict[str, Any] = {"color": "black", "penwidth": 1.6}
_THREAT: dict[str, Any] = {"color": RED, "style": "dashed"}
MOST_ENTRIES = 50  # of a mix or its replies: a box that is taller no longer fits a page


def policy_drawing(
    game: Game,
    policy: Policy,
    found: certify.Evaluation,
    verdict: str,
    max_nodes: int,
    *,
    path_only: bool,
) -> Drawing:
    """The earliest situations on the path, then the earliest threats. `verdict` is our own text."""
    listed = [x for x in situations(game, policy, found) if x.replies or not path_only]
    listed.sort(key=lambda x: not x.replies)
    shown = {(x.seen, x.node): x for x in listed[:max_nodes]}
    graph, fold = Graph(), ""
    graph.node("start", "start", shape="plaintext")
    for situation in shown.values():
        _add_situation(graph, game, policy, situation)
    if left := len(listed) - len(shown):
        graph.node("rest", f"{left:,} more", style="rounded,dashed", color=GREY)
        fold = f"the last {left:,} of {len(listed):,} situations are folded into one"
        alone = ", or give --path for the path of play alone" * any(
            not x.replies for x in shown.values()
        )
        notice(f"{fold}; raise --max-nodes to see more{alone}")
    first = {(x.seen, x.node) for x in listed}.intersection(policy.start.items())
    for where in dict.fromkeys(x if x in shown else "rest" for x in sorted(first)):
        graph.edge("start", where, **_PATH)
    for (source, target, on_path), labels in _arrows(game, policy, found, shown).items():
        if on_path or not path_only:
            label = "" if target == "rest" else dot.lines(labels)
            graph.edge(source, target, label, **(_PATH if on_path else _THREAT))
    key = f"solid: the path of play; {dot.coloured('dashed: deviations and threats', RED)}"
    values = f"earns {dot.pair(found.leader, found.follower)}"
    return graph.drawing(
        f"{dot.text(game.name)}, horizon {game.horizon}: {verdict} {values}",
        f"{'the path of play, without the threats that uphold it' if path_only else key}; "
        f"actions of the {dot.coloured('leader', BLUE)} and the {dot.coloured('follower', ORANGE)}",
        fold,
    )


def _add_situation(graph: Graph, game: Game, policy: Policy, situation: Situation) -> None:
    node = policy.nodes[situation.node]
    play = node.play
    states = _states_seen_as(game, situation.seen)
    rows = [f"<b>{dot.text(situation.seen)}</b>"]
    if len(game.actions(states[0], LEADER)) > 1:
        odds = {a: f" {dot.number(p, BLUE)}" * (len(play) > 1) for a, p in play.items()}
        rows.append(
            dot.lines((dot.text(a, BLUE) + odds[a] for a, _ in by_weight(node)), MOST_ENTRIES)
        )
    if situation.replies and any(len(game.actions(s, FOLLOWER)) > 1 for s in states):
        replies = (
            ("" if seen is None else f"{dot.text(seen)} → ")
            + " or ".join(dot.text(b, ORANGE) for b in actions)
            for seen, actions in situation.replies
        )
        rows.append(dot.lines(replies, MOST_ENTRIES))
    style = _PATH | {"style": "rounded,filled", "fillcolor": "#eaf1fa"}
    if not situation.replies:
        style = {"color": RED, "style": "rounded,dashed"}
    graph.node((situation.seen, situation.node), "<br/>".join(rows), **style)


def _states_seen_as(game: Game, seen: str) -> list[str]:
    return [s for s in game.states if game.seen(s, LEADER) == seen]


def _arrows(
    game: Game, policy: Policy, found: certify.Evaluation, shown: dict[Where, Situation]
) -> dict[tuple[Where, Where | str, bool], list[str]]:
    """The pairs of actions behind each arrow, by (source, target, whether it is on the path)."""
    played = {
        (state, node, decision.action)
        for decision in found.path
        if decision.stage + 1 != game.horizon
        for state, node in decision.belief
    }
    causes: dict[tuple[Where, Where | str, bool], list[tuple[str, str, str]]] = defaultdict(list)
    for where, situation in shown.items():
        if situation.stage + 1 != game.horizon:
            for state, a, b, target in _links(game, policy, *where):
                on_path = (state, situation.node, b) in played
                causes[where, target if target in shown else "rest", on_path].append((state, a, b))
    return {
        (source, target, on_path): _labels(game, policy, source[1], listed, on_path)
        for (source, target, on_path), listed in causes.items()
        if on_path or (source, target, True) not in causes
    }


def _links(
    game: Game, policy: Policy, seen: str, name: str
) -> Iterator[tuple[str, str, str, Where]]:
    node = policy.nodes[name]
    for state in _states_seen_as(game, seen):
        for a in node.play:
            for b in game.actions(state, FOLLOWER):
                for after in game.move(state, a, b).next:
                    view = game.seen(after, LEADER)
                    if game.actions(after, LEADER) and view in node.next.get(a, ()):
                        yield state, a, b, (view, node.next[a][view])


def _labels(
    game: Game, policy: Policy, node: str, causes: list[tuple[str, str, str]], on_path: bool
) -> list[str]:
    """Name the leader's action only if it matters, and the follower's only if it deviates."""
    leads: dict[str, set[str]] = defaultdict(set)
    for _, a, b in causes:
        leads[b].add(a)
    return [
        ", ".join(
            [dot.text(a, BLUE)] * (len(leads[b]) < len(policy.nodes[node].play))
            + [dot.text(b, ORANGE)] * (not on_path and len(game.actions(state, FOLLOWER)) > 1)
        )
        for state, a, b in causes
    ]
