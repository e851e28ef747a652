"""The bound of a zero-sum game, where the follower's floor caps the leader's value."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from exactlf.arithmetic.rationals import ZERO
from exactlf.engine.bounds.cuts import Cut
from exactlf.engine.bounds.stagewise import Bounds, cut_document, floor_document
from exactlf.model.game import FOLLOWER


def zero_sum_document(bounds: Bounds, weight: fmpq) -> list[dict[str, Any]]:
    """The bounds where wL + weight × wF is always 0, so that the floor caps the leader's value.

    Only the first stage needs the cut of weight 0. Its multipliers are the follower's secure mix.
    """
    arena, document = bounds.arena, []
    for stage, layer in enumerate(bounds.layers):
        entries = {}
        for s in layer:
            floor, names = bounds.floors[stage][s], arena.actions[FOLLOWER][s]
            cuts = [Cut(weight, ZERO, {})]
            if stage == 0:
                mu = {b: weight * p for b, p in floor.secured_by.items()}
                cuts.insert(
                    0, Cut(ZERO, -weight * floor.value, dict.fromkeys(range(len(names)), mu))
                )
            entries[arena.names[s]] = floor_document(floor, names) | {
                "cuts": [cut_document(cut, names) for cut in cuts]
            }
        document.append(entries)
    return document
