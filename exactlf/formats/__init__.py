"""Reading and writing games and policies. A file's format goes by its ending."""

from __future__ import annotations

from pathlib import Path

from exactlf.errors import InputError, place, quoted
from exactlf.formats import native
from exactlf.formats.documents import json_text, parse_json
from exactlf.formats.text import FilePath, ending, read_text, write_whole
from exactlf.model.game import Game
from exactlf.model.policy import Policy


def load(path: FilePath, *, observe_state: bool = False, swap_players: bool = False) -> Game:
    """Read a game. `observe_state` shows the state to both players."""
    name = Path(path).name.split(".")[0]
    with place(str(path)):
        text = read_text(path)
        game = native.game_from_document(parse_json(text), name)
        if observe_state and game.observations:
            game = game.replace(observations=None)
        return game.swapped() if swap_players else game


def load_policy(path: FilePath) -> Policy:
    """Read a policy file, or the policy inside a certificate or a saved result."""
    with place(str(path)):
        document = parse_json(read_text(path))
        if isinstance(document, dict) and "policy" in document:
            document = document["policy"]
        return native.policy_from_document(document)


def save(item: Game | Policy, path: FilePath) -> None:
    """Write a game or a policy, whole or not at all."""
    with place(str(path)):
        if ending(path) != ".json":
            raise InputError(f"cannot write the ending {quoted(ending(path))}; use .json")
        if isinstance(item, Policy):
            text = json_text(native.policy_document(item))
        else:
            text = json_text(native.game_document(item))
    write_whole(path, text)
