"""HTML views of games, policies and results. Every cell is escaped in one place, `_table`."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice

from exactlf import report
from exactlf.errors import printable
from exactlf.model.game import Game
from exactlf.model.numbers import short_text
from exactlf.model.policy import Node, Policy
from exactlf.solving.result import Result

MOST_ROWS = 20
LONGEST_CELL = 200


def game_html(game: Game) -> str:
    facts = [
        ("start", _spread_text(game.start)),
        ("horizon", str(game.horizon or "not set")),
        ("discount", short_text(game.discount)),
        ("states", f"{len(game.states):,} with moves{', hidden' * game.hidden}"),
        *([("terminal", ", ".join(game.terminal))] if game.terminal else []),
    ]
    moves = [
        (m.state, m.leader, m.follower, ", ".join(map(short_text, m.reward)), _spread_text(m.next))
        for m in game.moves[:MOST_ROWS]
    ]
    columns = "state", "leader", "follower", "rewards", "next"
    return _view(
        _table(f"Game {game.name}", (), facts),
        _table("Moves", columns, moves, len(game.moves) - len(moves)),
    )


def policy_html(policy: Policy) -> str:
    start = ", ".join(f"{seen}: {node}" for seen, node in policy.start.items())
    nodes = [
        (name, report.play_text(node), _links_text(node))
        for name, node in islice(policy.nodes.items(), MOST_ROWS)
    ]
    columns = "node", "plays", "next node, by own action and what is seen"
    return _view(
        _table("Policy", (), [("first node, by what is seen", start)]),
        _table("Nodes", columns, nodes, len(policy.nodes) - len(nodes)),
    )


def result_html(result: Result) -> str:
    sections = report.policy_sections(result.game, result.policy, report.evaluation_of(result))
    return _view(
        _table("Result", (), report.summary(result)),
        *(_table(title, report.COLUMNS, rows, more) for title, rows, more in sections),
    )


def _spread_text(spread: Mapping[str, Fraction]) -> str:
    if len(spread) == 1:
        return next(iter(spread))
    return ", ".join(f"{name} {short_text(p)}" for name, p in spread.items())


def _links_text(node: Node) -> str:
    return ", ".join(f"{a} & {seen}: {to}" for a in node.next for seen, to in node.next[a].items())


def _view(*tables: str) -> str:
    """The classes keep MathJax away from names with dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(tables)}</div>'


def _table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], more: int = 0) -> str:
    """Without columns, each row is a label and its text."""

    def cell(tag: str, text: str) -> str:
        text = text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 3] + "..."
        return f'<{tag} style="text-align:left">{html.escape(printable(text))}</{tag}>'

    lines = ["".join(cell("th", name) for name in columns)] if columns else []
    for first, *rest in rows:
        lines.append(cell("td" if columns else "th", first) + "".join(cell("td", x) for x in rest))
    lines += [f'<td colspan="{len(columns)}">and {more:,} more</td>'] * bool(more)
    return f"<table>{cell('caption', title)}{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
