"""A case as files: its games and policies in their own formats, and the rest in one document."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from exactlf.arithmetic.numbers import json_number
from exactlf.formats.native import game_document, policy_document
from exactlf.model.game import Game
from exactlf.model.policy import Policy
from exactlf.system.documents import json_text
from exactlf.theorems.claims import Case


def case_files(name: str, case: Case, heading: Mapping[str, Any]) -> dict[str, str]:
    """The text of each file by its name. The games come first."""
    files, rest = {}, {}
    for key, value in sorted(case.items(), key=lambda item: not isinstance(item[1], Game)):
        if isinstance(value, Game | Policy):
            rest[key] = f"{name}.{key}.json"
            files[rest[key]] = json_text(plain(value))
        else:
            rest[key] = plain(value)
    document = {"statement": name, **heading, "case": rest}
    return files | {f"{name}.json": json_text(document, spread=3)}


def plain(value: Any) -> Any:
    """JSON for any value that a strategy may draw. A history is written with spaces."""
    if isinstance(value, Game):
        return game_document(value)
    if isinstance(value, Policy):
        return policy_document(value)
    if isinstance(value, Fraction):
        return json_number(value)
    if is_dataclass(value):
        return {x.name: plain(getattr(value, x.name)) for x in fields(value) if x.name[0] != "_"}
    if isinstance(value, Mapping):
        return {_key(key): plain(x) for key, x in value.items()}
    if isinstance(value, list | tuple):
        return [plain(x) for x in value]
    return value if isinstance(value, str | int | None) else repr(value)


def _key(key: object) -> str:
    if not isinstance(key, tuple):
        return str(key)
    return (" | " if any(isinstance(x, tuple) for x in key) else " ").join(map(_key, key))
