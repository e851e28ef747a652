"""Which of the follower's histories to branch on. Any choice is sound, so this is floating point."""

from __future__ import annotations

import math
from collections.abc import Mapping

from exactlf.engine.follower_tree.histories import History
from exactlf.engine.follower_tree.path_of_play import PathOfPlay

MOST_TRIED = 6  # histories whose branches are tried out, in one case


def earliest(path: PathOfPlay, chosen: Mapping[History, int]) -> History:
    """The first choice that is still free on the way to the earliest history where the follower mixes.

    A branch further down can be escaped by changing that choice, and so would be made again and again.
    """
    at = min(path.mixed, key=lambda at: (at.stage, -_spread(path.played[at])))
    return (_free_ancestors(at, chosen) or [at])[-1]


class Pseudocosts:
    """Try a history's branches the first time, and later go by how they fared."""

    def __init__(self) -> None:
        self.drops: dict[tuple[History, int], list[float]] = {}  # of the bound, by branch

    def note(self, at: History, b: int, drop: float) -> None:
        self.drops.setdefault((at, b), []).append(max(drop, 0))

    def best(
        self, path: PathOfPlay, chosen: dict[History, int], value: float, gap: float
    ) -> History:
        """The history whose branches lower the bound `value` most, up to the `gap` left to close."""
        mixed = sorted(path.mixed, key=lambda at: (at.stage, -_spread(path.played[at])))
        candidates = dict.fromkeys(
            x for at in mixed for x in (*_free_ancestors(at, chosen)[::-1], at)
        )
        scores, tried = {}, 0
        for at in candidates:
            branches = range(len(at.sequences))
            if any((at, b) not in self.drops for b in branches):
                if (tried := tried + 1) > MOST_TRIED:
                    continue
                for b in branches:
                    path.relaxation.restrict(chosen | {at: b})
                    self.note(at, b, min(value - path.relaxation.program.guess().value, gap))
            drops = [sum(self.drops[at, b]) / len(self.drops[at, b]) for b in branches]
            if at not in path.mixed:
                drops[next(iter(path.played[at]))] = 0
            # A subtree grows about exponentially with the share of the gap that its branch leaves.
            scores[at] = -sum(math.exp(-5 * min(drop / gap, 1)) for drop in drops)
        return max(scores, key=scores.__getitem__)


def _spread(chances: dict[int, float]) -> float:
    return sum(chances.values()) - max(chances.values())


def _free_ancestors(at: History, chosen: Mapping[History, int]) -> list[History]:
    """The choices on the way to a history that no branch has fixed, latest first."""
    found, origin = [], at.origin
    while origin:
        earlier, origin = origin[0], origin[0].origin
        if len(earlier.sequences) > 1 and earlier not in chosen:
            found.append(earlier)
    return found
