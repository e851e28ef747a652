"""Two-player games of OpenSpiel, by walking their whole tree."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import Any

from exactlf.arithmetic.noise import WrittenRewards
from exactlf.arithmetic.numbers import rational
from exactlf.arithmetic.probabilities import distribution, tell_of_mended
from exactlf.errors import InputError, place, quoted
from exactlf.formats.gambit.stages import staged
from exactlf.formats.gambit.tree import CHANCE, InformationSet, Node
from exactlf.formats.limits import MAX_TREE_NODES, check_limit
from exactlf.model.game import NO_REWARD, Game
from exactlf.system.extras import require


def read(game: Any, rewards: WrittenRewards) -> Game:
    pyspiel = require("openspiel")
    try:
        game = pyspiel.load_game(game) if isinstance(game, str) else game
        if not isinstance(game, pyspiel.Game):
            raise InputError(f"{quoted(game)} is not an OpenSpiel game, or the name of one")
        kind, types = game.get_type(), pyspiel.GameType
        with place(kind.short_name):
            if game.num_players() != 2 or kind.dynamics == types.Dynamics.MEAN_FIELD:
                raise InputError("it is not a game of two players")
            if kind.chance_mode == types.ChanceMode.SAMPLED_STOCHASTIC:
                raise InputError("it samples its chance moves, so their probabilities are unknown")
            if kind.dynamics == types.Dynamics.SIMULTANEOUS:
                game = pyspiel.convert_to_turn_based(game)
            _check_size(game)
            perfect = game.get_type().information == types.Information.PERFECT_INFORMATION
            return staged(_Walk(game, perfect, rewards).root(), kind.short_name)
    except pyspiel.SpielError as error:
        raise InputError(f"OpenSpiel says: {str(error).splitlines()[0]:.200}") from None


def _check_size(game: Any) -> None:
    """Counting alone is quick and takes no memory, so a game such as chess is refused in seconds."""
    pending, count = [game.new_initial_state()], 1
    while pending:
        state = pending.pop()
        count += len(actions := state.legal_actions())
        check_limit(count, MAX_TREE_NODES, "nodes", "choose smaller parameters")
        pending += map(state.child, actions)


class _Walk:
    """A player's past is the last information set at which it moved, and its action there.

    Making that part of the next set gives perfect recall, which some of OpenSpiel's strings lack.
    """

    def __init__(self, game: Any, perfect: bool, rewards: WrittenRewards) -> None:
        self.game, self.perfect, self.rewards = game, perfect, rewards
        self.observes = not perfect and not game.get_type().provides_information_state_string
        if self.observes and not game.get_type().provides_observation_string:
            raise InputError("it has no string that says what a player knows")
        self.sets: dict[Hashable, InformationSet] = {}
        self.rows: dict[tuple[float, ...], list[Fraction]] = {}
        self.judged: list[dict[int, Fraction]] = []
        self.count = 0

    def root(self) -> Node:
        found: list[Node] = []
        pending: list[Any] = [(self.game.new_initial_state(), ((), ()), found)]
        while pending:
            state, pasts, siblings = pending.pop()
            self.count += 1
            if state.is_terminal():
                ours, theirs = self.rewards.read([rational(x) for x in state.returns()])
                siblings.append(Node(self.count, self.count, "", None, (ours, theirs)))
                continue
            if self.observes:  # then a player knows all that it has observed
                pasts = tuple((*past, state.observation_string(i)) for i, past in enumerate(pasts))
            here = self._chance(state) if state.is_chance_node() else self._choice(state, pasts)
            siblings.append(node := Node(self.count, self.count, "", here, NO_REWARD))
            for action in reversed(state.legal_actions()):
                later = tuple(
                    (here, action) if i == here.player else x for i, x in enumerate(pasts)
                )
                pending.append((state.child(action), later, node.children))
        tell_of_mended(("", row) for row in self.judged)
        return found[0]

    def _chance(self, state: Any) -> InformationSet:
        outcomes = dict(state.chance_outcomes())
        written = tuple(outcomes[action] for action in state.legal_actions())
        if written not in self.rows:
            self.judged.append(row := distribution(dict(enumerate(written)), tell=False))
            self.rows[written] = [row.get(k, Fraction(0)) for k in range(len(written))]
        return InformationSet(CHANCE, 0, "", [""] * len(written), self.rows[written], self.count)

    def _choice(self, state: Any, pasts: tuple[Hashable, ...]) -> InformationSet:
        player, actions = state.current_player(), state.legal_actions()
        if self.perfect:
            known = state.history_str() or "start"
        elif self.observes:
            known = state.observation_string(player)
        else:
            known = state.information_state_string(player)
        # A player also sees which actions it has.
        key = player, pasts[player], known, tuple(actions)
        if key not in self.sets:
            names = [state.action_to_string(player, action) for action in actions]
            label = " ".join(known.split())
            self.sets[key] = InformationSet(
                player, len(self.sets) + 1, label, names, [], self.count
            )
        return self.sets[key]
