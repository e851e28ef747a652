"""Verify a certificate with the independent checker. Exits 0 if accepted and 1 if rejected."""

from __future__ import annotations

import argparse
from typing import Any

import certify
from certify.limits import DEFAULT_SECONDS
from certify.reading import load, mapping
from exactlf.cli.arguments import add_game_flags, game_from, seconds
from exactlf.errors import InputError, place, quoted
from exactlf.formats.native import game_from_document
from exactlf.model.game import Game

EXAMPLES = """examples:
  exactlf check certificate.json
  exactlf check certificate.json --game game.json
  python -m certify certificate.json      (the same check, with no other package installed)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE")
    parser.add_argument("--game", metavar="GAME", help="also confirm that it is about this game")
    parser.add_argument(
        "--time-limit",
        type=seconds,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="reject it if checking takes longer (default: %(default)s)",
    )
    add_game_flags(parser)


def run(options: argparse.Namespace) -> int:
    flags = ("horizon", "discount", "swap_players", "observe_state", "param")
    if not options.game and any(getattr(options, flag) for flag in flags):
        raise InputError("the flags of the game say how to read --game, which is missing")
    try:
        document = mapping(load(options.certificate))
    except OSError as error:
        with place(options.certificate):
            raise InputError(f"cannot be read: {error.strerror}") from None
    claim = certify.check(document, seconds=options.time_limit)
    if options.game:
        _compare(game_from_document(document["game"]), game_from(options))
    print(f"accepted: {claim}")
    return 0


def _compare(certified: Game, given: Game) -> None:
    """Names of games, the order of moves, and a horizon that `given` leaves open do not count."""

    def facts(game: Game) -> dict[str, Any]:
        found: dict[str, Any] = {
            "horizon (see --horizon)": game.horizon or certified.horizon,
            "discount (see --discount)": game.discount,
            "start": game.start,
        }
        for m in game.moves:
            found[f"move {(m.state, m.leader, m.follower)!r}"] = m.reward, m.next
        for state in game.states:
            found[f"observations of {state!r}"] = game.seen(state, 0), game.seen(state, 1)
        return found

    ours, theirs = facts(certified), facts(given)
    for key in ours | theirs:
        if ours.get(key) != theirs.get(key):
            raise certify.Rejected(
                f"it is not about {quoted(given.name)}: they differ in the {key}"
            )
