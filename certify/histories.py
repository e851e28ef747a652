"""Each player's private histories, unrolled from the game as a proof names them."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import CELL_BITS, Meter, Rejected, step, times
from certify.reading import array, index, member, name, show

Sequence: TypeAlias = "tuple[History, str] | None"
"""A history and the action taken there, or None before the first action."""


@dataclass(eq=False)
class History:
    """All that one player has seen and done, up to a decision. Each is made only once.

    A follower's history holds every (state, leader's history) that fits it, with the product of
    chance's probabilities and the discount.
    """

    stage: int
    parent: Sequence
    actions: list[str]
    fits: dict[tuple[str, History], Fraction] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.chosen: Sequence = last_choice(self.parent)


def last_choice(sequence: Sequence) -> Sequence:
    """The sequence without the forced actions at its end, which leave its weight as it is."""
    if sequence is None or len(sequence[0].actions) > 1:
        return sequence
    return sequence[0].chosen


class Histories:
    def __init__(self, game: Game, meter: Meter) -> None:
        self.game, self.meter = game, meter
        self.offered: tuple[dict[str, list[str]], dict[str, list[str]]] = {}, {}
        for player in (LEADER, FOLLOWER):
            for state, seen in game.seen[player].items():
                self.offered[player].setdefault(seen, game.actions[player][state])
        self.leaders: dict[tuple[Sequence, str], History] = {}
        self.followers: dict[Sequence, dict[str, History]] = {}

    def _new(self, player: int, parent: Sequence, seen: str) -> History:
        self.meter.spend(2 * CELL_BITS)
        return History(parent[0].stage + 1 if parent else 0, parent, self.offered[player][seen])

    def leader(self, parent: Sequence, seen: str) -> History:
        if (parent, seen) not in self.leaders:
            self.leaders[parent, seen] = self._new(LEADER, parent, seen)
        return self.leaders[parent, seen]

    def children(self, parent: Sequence) -> dict[str, History]:
        """The follower's histories that can come straight after a sequence, by what it sees."""
        if parent in self.followers:
            return self.followers[parent]
        game, found = self.game, self.followers.setdefault(parent, {})

        def arrive(state: str, before: Sequence, weight: Fraction) -> None:
            seen = game.seen[FOLLOWER][state]
            if seen not in found:
                found[seen] = self._new(FOLLOWER, parent, seen)
            leader = self.leader(before, game.seen[LEADER][state])
            self.meter.add_to(found[seen].fits, (state, leader), weight)

        if parent is None:
            for state, p in game.start.items():
                arrive(state, None, p)
            return found
        history, b = parent
        for (state, leader), weight in history.fits.items():
            self.meter.tick()
            for a in leader.actions:
                for target, p in game.after(history.stage, game.moves[state, a, b]).items():
                    arrive(target, (leader, a), times(weight, p))
        return found

    def read_table(self, table: object, player: int) -> list[History]:
        """Histories listed as [earlier sequence, what is seen next]."""
        listed: list[History] = []
        for position, entry in enumerate(array(table)):
            with step(f"history {position}"):
                self.meter.tick()
                before, seen = array(entry, 2)
                parent = read_sequence(before, listed)
                if player == LEADER:
                    listed.append(self.leader(parent, member(seen, self.offered[LEADER], "seen")))
                elif name(seen) in self.children(parent):
                    listed.append(self.children(parent)[seen])
                else:
                    raise Rejected(f"the follower cannot see {show(seen)} there")
        return listed


def read_history(value: object, listed: list[History]) -> History:
    return listed[index(value, len(listed), "the index of a listed history")]


def read_sequence(value: object, listed: list[History]) -> Sequence:
    """null, or [index of a history, action]."""
    if value is None:
        return None
    position, action = array(value, 2)
    history = read_history(position, listed)
    return history, member(action, history.actions, "an action there")
