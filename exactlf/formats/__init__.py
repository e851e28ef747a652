"""Reading and writing games and policies. A file's format goes by its ending.

Other people's formats are imported when first used, to keep the start of every command short.
"""

from __future__ import annotations

from exactlf.errors import InputError, place, quoted
from exactlf.formats import native
from exactlf.model.game import Game
from exactlf.model.policy import Policy
from exactlf.system.documents import json_text, parse_json
from exactlf.system.files import FilePath, check_writable, ending, read_text, stem, write_whole

DPOMDP_ENDINGS = (".dpomdp", ".posg", ".zsposg", ".stackelberg")


def load(path: FilePath, *, observe_state: bool = False, swap_players: bool = False) -> Game:
    """Read a game. `observe_state` shows the state to both players."""
    with place(str(path)):
        game = _read(path, observe_state)
        return game.swapped() if swap_players else game


def _read(path: FilePath, observe_state: bool) -> Game:
    text, kind, name = read_text(path), ending(path), stem(path)
    if kind in DPOMDP_ENDINGS:
        from exactlf.formats.dpomdp import game as dpomdp

        return dpomdp.read(text, name, observe_state=observe_state, zero_sum=kind == ".zsposg")
    if kind == ".nfg":
        from exactlf.formats.gambit import nfg

        return nfg.read(text, name)
    if kind == ".efg":
        from exactlf.formats.gambit import stages

        return stages.read(text, name, observe_state=observe_state)
    if kind != ".json" and not text.lstrip().startswith("{"):
        known = ", ".join((".json", ".nfg", ".efg", *DPOMDP_ENDINGS))
        raise InputError(f"the ending {quoted(kind)} names no format of games; use one of {known}")
    game = native.game_from_document(parse_json(text), name)
    return game.replace(observations=None) if observe_state and game.observations else game


def load_policy(path: FilePath) -> Policy:
    """Read a policy file, or the policy inside a certificate or a saved result."""
    with place(str(path)):
        document = parse_json(read_text(path))
        if isinstance(document, dict) and "policy" in document:
            document = document["policy"]
        return native.policy_from_document(document)


def save(item: Game | Policy, path: FilePath) -> None:
    """Write a game as .json, .nfg or .efg, or a policy as .json, whole or not at all."""
    check_writable(path)
    with place(str(path)):
        text = _text(item, ending(path))
    write_whole(path, text)


def _text(item: Game | Policy, kind: str) -> str:
    if isinstance(item, Policy):
        if kind != ".json":
            raise InputError(f"cannot write a policy with the ending {quoted(kind)}; use .json")
        return json_text(native.policy_document(item))
    if not isinstance(item, Game):
        raise InputError(f"can write a Game or a Policy, not {quoted(item)}")
    if kind == ".json":
        return json_text(native.game_document(item))
    if kind == ".nfg":
        from exactlf.formats.gambit import nfg

        return nfg.write(item)
    if kind == ".efg":
        from exactlf.formats.gambit import unroll

        return unroll.write(item)
    raise InputError(f"cannot write a game with the ending {quoted(kind)}; use .json, .nfg or .efg")
