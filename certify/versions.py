"""The versions of the certificate, and which of them a proof needs."""

from __future__ import annotations

FORMAT = "exactlf-certificate/1"
FORMAT_2 = "exactlf-certificate/2"

# Where in a proof each rule of version 2 shows. A step is the key of an object or the kind that
# opens a row, and * is every item of a list or an object.
NEW_IN_2 = (
    "beliefs",  # values of mixed beliefs at an infinite horizon
    "boxes",  # Markov and stationary leaders
    "joint",  # polygons around joint play, and the cuts that rely on them
    "tree/nodes/*/commit",  # branching on the leader
)


def new_rules(proof: object) -> list[str]:
    """The rules of version 2 that a proof uses, whether or not it is well formed."""
    return [path for path in NEW_IN_2 if _occurs(proof, path.split("/"))]


def oldest_format(proof: object) -> str:
    return FORMAT_2 if new_rules(proof) else FORMAT


def _occurs(value: object, path: list[str]) -> bool:
    first, *rest = path
    if first == "*":
        items = value.values() if type(value) is dict else value if type(value) is list else ()
        return any(_occurs(item, rest) for item in items)
    if type(value) is list:
        return not rest and value[:1] == [first]
    return type(value) is dict and first in value and (not rest or _occurs(value[first], rest))
