"""Confirming that a certificate is about the game and the question that were given.

The checker vouches only for the game that a certificate holds. So that a slip of the writer cannot
get another game certified, this reads the document back, and shares no code with the writer.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import certify
from certify.reading import number
from exactlf.model.game import Game, Move


def confirm_game(game: Game, document: Mapping[str, Any]) -> None:
    """Raises Rejected unless all that bears on the value is the same, and in the same order."""
    views = {state: tuple(pair) for state, pair in document.get("observations", {}).items()}
    alike = {
        "horizon": document.get("horizon") == game.horizon,
        "discount": _same_number(document.get("discount", 1), game.discount),
        "start": _same_spread(document["start"], game.start),
        "terminal states": tuple(document.get("terminal", ())) == game.terminal,
        "observations": views == game.observations,
        "moves": len(document["moves"]) == len(game.moves)
        and all(map(_same_move, document["moves"], game.moves)),
    }
    for part in (part for part, same in alike.items() if not same):
        raise certify.Rejected(f"the certificate is about another game (see its {part})")


def confirm_claim(claim: certify.Claim, game: Game, leader: str, deterministic: bool) -> None:
    if (claim.horizon, claim.leader, claim.deterministic) != (game.horizon, leader, deterministic):
        raise certify.Rejected("the certificate answers another question")


def _same_move(entry: Mapping[str, Any], move: Move) -> bool:
    reward = entry.get("reward", (0, 0))
    if type(reward) is dict:
        paid = move.on_arrival or {}
        same = reward.keys() == paid.keys() and all(_same_pair(reward[s], paid[s]) for s in paid)
        same = same and bool(paid)
    else:
        same = _same_pair(reward, move.reward)
    return (
        same
        and entry["state"] == move.state
        and entry["leader"] == move.leader
        and entry["follower"] == move.follower
        and _same_spread(entry["next"], move.next)
    )


def _same_pair(written: Sequence[Any], pair: Sequence[Fraction]) -> bool:
    return _same_number(written[0], pair[0]) and _same_number(written[1], pair[1])


def _same_spread(written: str | Mapping[str, Any], spread: Mapping[str, Fraction]) -> bool:
    if isinstance(written, str):
        return len(spread) == 1 and written in spread
    return written.keys() == spread.keys() and all(
        _same_number(written[state], p) for state, p in spread.items()
    )


def _same_number(written: Any, value: Fraction) -> bool:
    """The usual spellings are compared without making a Fraction, which would cost far more."""
    above, below = value.as_integer_ratio()
    if type(written) is int:
        return written == above and below == 1
    try:
        if written == f"{above}/{below}":
            return True
    except ValueError:  # Python refuses to print very long integers
        pass
    return number(written) == value
