"""What every upper bound offers, and the one writer of the proof's `bounds`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

from flint import fmpq

from exactlf.engine.bounds.cuts import Cut
from exactlf.engine.bounds.floors import Floor
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.search import Search
from exactlf.model.game import FOLLOWER


class Figures(NamedTuple):
    """What is proved of one stage and state. Cuts are in order of weight."""

    cuts: Sequence[Cut]
    ceiling: fmpq | None = None
    floor: Floor | None = None


class UpperBound(Protocol):
    @property
    def arena(self) -> Arena: ...

    @property
    def stages(self) -> Sequence[Collection[int]]:
        """The states that have figures. At an infinite horizon the last stage holds for ever."""

    def figures(self, stage: int, s: int) -> Figures: ...


def upper_of(bound: UpperBound) -> fmpq:
    start = bound.arena.start
    return bound.arena.start_value({s: bound.figures(0, s).cuts[0].bound for s, _ in start})


def proof_of(bound: UpperBound) -> dict[str, Any]:
    names, replies = bound.arena.names, bound.arena.actions[FOLLOWER]
    return {
        "bounds": [
            {names[s]: _entry(bound.figures(stage, s), replies[s]) for s in states}
            for stage, states in enumerate(bound.stages)
        ]
    }


def prove(search: Search, bound: UpperBound) -> None:
    search.prove(upper_of(bound), lambda: proof_of(bound))


def _entry(figures: Figures, replies: Sequence[str]) -> dict[str, Any]:
    def named(weights: dict[int, fmpq]) -> dict[str, str]:
        return {replies[b]: str(x) for b, x in weights.items()}

    entry: dict[str, Any] = {}
    if figures.floor:
        entry = {"floor": str(figures.floor.value), "secured_by": named(figures.floor.secured_by)}
    if figures.ceiling is not None:
        entry["ceiling"] = str(figures.ceiling)
    entry["cuts"] = [
        {"weight": str(weight), "bound": str(bound)}
        | ({"deviations": {replies[b]: named(mu) for b, mu in gains.items()}} if gains else {})
        for weight, bound, gains in figures.cuts
    ]
    return entry
