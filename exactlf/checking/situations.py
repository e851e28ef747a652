"""A policy for people: its path of play and its threats. Large ones are shortened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import certify
from exactlf.errors import printable
from exactlf.model.game import LEADER, Game
from exactlf.model.policy import Node, Policy, play_text, policy_arrivals

MOST_ROWS = 16  # of the path of play, and as many again of the threats
COLUMNS = ("stage", "leader sees", "node", "leader plays", "follower replies", "next node")


class Situation(NamedTuple):
    """A node with what the leader sees there, at the first stage that play can bring them about.

    `replies` are the follower's actions there on the path of play. A threat has none.
    """

    stage: int
    seen: str
    node: str
    replies: tuple[str, ...]


def situations(game: Game, policy: Policy, found: certify.Evaluation) -> list[Situation]:
    """Everything that any follower can bring about, in order of stage."""
    stages: dict[tuple[str, str], int] = {}
    replies: dict[tuple[str, str], dict[str, None]] = {}
    for decision in found.path:
        for state, node in decision.belief:
            stages.setdefault((game.seen(state, LEADER), node), decision.stage)
            replies.setdefault((game.seen(state, LEADER), node), {})[decision.action] = None
    for stage, state, node in policy_arrivals(game, policy):
        stages.setdefault((game.seen(state, LEADER), node), stage)
    listed = [Situation(t, *where, tuple(replies.get(where, ()))) for where, t in stages.items()]
    return sorted(listed, key=lambda situation: situation.stage)


def policy_sections(
    game: Game, policy: Policy, found: certify.Evaluation
) -> list[tuple[str, list[list[str]], int]]:
    """The path of play and the threats, each as (title, rows under COLUMNS, rows left out)."""
    listed, sections = situations(game, policy, found), []
    for title, on_path in (("On the path of play", True), ("Threats off the path", False)):
        chosen = [situation for situation in listed if bool(situation.replies) == on_path]
        rows = [
            [str(t + 1), seen, name, play_text(node), " or ".join(replies), _next_text(node)]
            for t, seen, name, replies in chosen[:MOST_ROWS]
            for node in [policy.nodes[name]]
        ]
        if rows:
            sections.append((title, rows, len(chosen) - len(rows)))
    return sections


def policy_text(game: Game, policy: Policy, found: certify.Evaluation) -> str:
    sections = policy_sections(game, policy, found)
    every_row = [COLUMNS, *(row for _, rows, _ in sections for row in rows)]
    widths = [max(len(_cell(row[k])) for row in every_row) for k in range(len(COLUMNS))]

    def line(row: Sequence[str]) -> str:
        return "".join(
            f"  {_cell(x):{width}}" for x, width in zip(row, widths, strict=True)
        ).rstrip()

    lines: list[str] = []
    for title, rows, more in sections:
        lines += [title, *([] if lines else [line(COLUMNS)]), *map(line, rows)]
        lines += [f"  ... and {more:,} more; the JSON output holds the whole policy"] * bool(more)
    return "\n".join(lines) or "The game starts in a terminal state, so nobody moves."


def _next_text(node: Node) -> str:
    """Where the controller goes, naming the leader's action only if that matters."""
    links = [
        (a, seen, target) for a, targets in node.next.items() for seen, target in targets.items()
    ]
    by_sight = {seen: target for _, seen, target in links}
    if all(by_sight[seen] == target for _, seen, target in links):
        return ", ".join(f"{seen}: {target}" for seen, target in by_sight.items())
    return ", ".join(f"{a} & {seen}: {target}" for a, seen, target in links)


def _cell(text: str) -> str:
    text = printable(text)
    return text if len(text) <= 44 else text[:41] + "..."
