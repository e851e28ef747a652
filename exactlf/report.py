"""Results and policies for people: long fractions and large policies are shortened."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import certify
from exactlf.errors import printable
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.model.numbers import decimal_text, described, short_text
from exactlf.model.policy import Node, Policy
from exactlf.solving.result import Result

MOST_ROWS = 16  # of the path of play, and as many again of the threats
COLUMNS = ("stage", "leader sees", "node", "leader plays", "follower replies", "next node")
_CLASSES = {
    "history": "history-dependent",
    "markov": "Markov (by stage and state)",
    "stationary": "stationary (by state)",
}
_PROOFS = {
    "bounds": "bounds by stage and state",
    "tree": "branch and bound on the follower",
    "pairs": "sets of value pairs",
    "choices": "branch and bound on the leader",
}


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
    for stage, state, node in _arrivals(game, policy):
        stages.setdefault((game.seen(state, LEADER), node), stage)
    listed = [Situation(t, *where, tuple(replies.get(where, ()))) for where, t in stages.items()]
    return sorted(listed, key=lambda situation: situation.stage)


def _arrivals(game: Game, policy: Policy) -> Iterator[tuple[int, str, str]]:
    live = [s for s in game.start if game.actions(s, LEADER)]
    queue = [(0, s, policy.start[game.seen(s, LEADER)]) for s in live]
    known = {entry[1:] for entry in queue}
    for stage, state, name in queue:  # grows as it is read
        yield stage, state, name
        node = policy.nodes[name]
        for a in node.play if stage + 1 != game.horizon else ():
            for b in game.actions(state, FOLLOWER):
                for after in (s for s in game.move(state, a, b).next if game.actions(s, LEADER)):
                    where = after, node.next[a][game.seen(after, LEADER)]
                    if where not in known:
                        known.add(where)
                        queue.append((stage + 1, *where))


def evaluation_of(result: Result, seconds: float | None = None) -> certify.Evaluation:
    """The follower's best response to a result's policy."""
    certificate = result.certificate
    values = certificate["proof"].get("values")
    return certify.evaluate(
        certificate["game"], certificate["policy"], values=values, seconds=seconds
    )


def summary(result: Result) -> list[tuple[str, str]]:
    """What was asked and what was proved, as (label, text)."""
    game, kind = result.game, "deterministic" if result.deterministic else "may randomise"
    hidden = ", hidden state" if game.hidden else ""
    lines = [
        (
            "game",
            f"{game.name}, horizon {result.horizon}, discount {short_text(game.discount)}{hidden}",
        ),
        ("leader", f"{_CLASSES[result.leader]}, {kind}"),
    ]
    if result.epsilon is not None:
        lines.append(
            (
                "truncated",
                f"for epsilon {short_text(result.epsilon)}; all below is the truncated game's",
            )
        )
    if result.certified:
        lines.append(("value", f"{described(result.lower)}, certified"))
    else:
        lines += [
            ("at least", described(result.lower)),
            ("at most", described(result.upper)),
            ("gap", f"{decimal_text(result.upper - result.lower, 3)}, bounded"),
        ]
    lines.append(("follower", described(result.follower)))
    if result.at_least is not None:
        verdict = {True: "yes", False: "no", None: "undecided"}[result.answer]
        lines.append(
            ("question", f"is the value at least {short_text(result.at_least)}? {verdict}")
        )
    how = "; ".join(text for key, text in _PROOFS.items() if key in result.certificate["proof"])
    beaten = "earns more" if result.certified else "exceeds the upper bound"
    lines += [
        ("checked", "the checker accepted that the policy below earns these values,"),
        ("", f"and that no policy of its class {beaten}"),
        ("proof", how or "the largest reward, at every stage"),
    ]
    if result.method != "auto":
        lines.append(("method", result.method))
    unchecked = {} if result.estimate is None else {"estimate": described(result.estimate)}
    unchecked |= {f"cvc5 {key}": text for key, text in result.to_json().get("smt", {}).items()}
    unchecked |= {key: str(value) for key, value in result.details.items()}
    lines += [
        ("unchecked", f"{key.replace('_', ' ')}: {text:.200}") for key, text in unchecked.items()
    ]
    return lines + ([("stopped", result.stopped)] if result.stopped else [])


def result_text(result: Result, seconds: float | None = None) -> str:
    """The policy is left out if finding its path of play takes longer than `seconds`."""
    head = "\n".join(f"{label:10}{printable(text)}" for label, text in summary(result))
    try:
        body = policy_text(result.game, result.policy, evaluation_of(result, seconds))
    except certify.PastLimit:
        body = f"The policy has {len(result.policy.nodes):,} nodes; --json and --output give it."
    return f"{head}\n\n{body}"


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


def play_text(node: Node) -> str:
    if len(node.play) == 1:
        return next(iter(node.play))
    return ", ".join(
        f"{a} {short_text(p) if p.denominator < 10**4 else '~' + decimal_text(p, 4)}"
        for a, p in node.play.items()
    )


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
