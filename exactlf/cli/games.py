"""List the built-in games, with the parameters that --param can set."""

from __future__ import annotations

import argparse
import inspect
import json
import textwrap

from exactlf.catalogue import families, load_family
from exactlf.errors import InputError, notice, place
from exactlf.system.keywords import defaults

EXAMPLES = """examples:
  exactlf games
  exactlf solve random-turn-based --param states=6 --seed 1"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes none."""


def run(options: argparse.Namespace) -> int:
    found = families()
    width = max(map(len, found), default=0) + 2
    for name, point in found.items():
        try:
            with place(name):
                family = load_family(point)
        except InputError as error:
            notice(str(error))
            continue
        print(f"{name:{width}}{(inspect.getdoc(family) or '').partition(chr(10))[0]}")
        settings = " ".join(f"{key}={_typed(value)}" for key, value in defaults(family).items())
        for line in textwrap.wrap(settings, 98 - width, break_long_words=False):
            print(" " * (width + 2) + line)
    return 0


def _typed(value: object) -> str:
    """A default as it would be typed after --param."""
    if isinstance(value, bool | tuple | list | dict):
        return json.dumps(value, default=str, separators=(",", ":"))
    return "..." if value is None else str(value)
