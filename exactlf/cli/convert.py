"""Write a game in the format that the ending of OUTPUT names."""

from __future__ import annotations

import argparse

from exactlf.cli.arguments import GAME_HELP, add_game_flags, game_from
from exactlf.formats import save

EXAMPLES = """examples:
  exactlf convert centipede centipede.json --horizon 8
  exactlf convert dectiger.dpomdp tiger.json --observe-state
  exactlf convert game.json game.efg"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=GAME_HELP)
    parser.add_argument("output", metavar="OUTPUT", help="ends in .json, .nfg or .efg")
    add_game_flags(parser)


def run(options: argparse.Namespace) -> int:
    save(game_from(options), options.output)
    return 0
