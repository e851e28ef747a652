"""A game unrolled in floating point. Forced actions get no sequence."""

from collections import defaultdict

from exactlf import FOLLOWER, LEADER, Game

Sequence = tuple[str, ...]


class Tree:
    """The game in sequence form: each player's decisions, and the ends of play."""

    def __init__(self, game: Game) -> None:
        self.game = game
        # By player: sequence -> history -> the sequences that its actions make.
        self.decisions: list[dict[Sequence, dict[Sequence, list[Sequence]]]] = [
            defaultdict(dict) for _ in range(2)
        ]
        self.earlier: list[dict[Sequence, Sequence]] = [{}, {}]  # the sequence before a history
        self.parents: dict[Sequence, Sequence] = {}  # of the leader's sequences
        # By pair of sequences: chance, and both rewards weighted by it.
        self.ends: dict[tuple[Sequence, Sequence], list[float]] = defaultdict(
            lambda: [0.0, 0.0, 0.0]
        )
        # The pairs of histories with a choice, the leader's first, that lie on one play.
        self.connected: dict[tuple[Sequence, Sequence], None] = {}
        for state, p in game.start.items():
            self._walk(0, state, ((), ()), ((), ()), float(p), (0.0, 0.0))

    def _connect(self, before: tuple[Sequence, Sequence], after: list[Sequence]) -> None:
        """Pair each history at which a player has just chosen with all of the other's so far."""
        for i in (LEADER, FOLLOWER):
            if after[i] != before[i]:
                self.earlier[i][after[i][:-1]] = before[i]
        for i in (LEADER, FOLLOWER):
            other = after[1 - i] if after[i] != before[i] else ()
            while other:
                pair = after[i][:-1], other[:-1]
                self.connected[pair[::-1] if i else pair] = None
                other = self.earlier[1 - i][other[:-1]]

    def _walk(
        self,
        stage: int,
        state: str,
        histories: tuple[Sequence, Sequence],
        chosen: tuple[Sequence, Sequence],
        chance: float,
        earned: tuple[float, float],
    ) -> None:
        game = self.game
        if stage == game.horizon or not game.actions(state, LEADER):
            for k, amount in enumerate((1, *earned)):
                self.ends[chosen][k] += chance * amount
            return
        options = []
        for i in (LEADER, FOLLOWER):
            at, actions = (*histories[i], game.seen(state, i)), game.actions(state, i)
            if len(actions) > 1:
                self.decisions[i][chosen[i]][at] = [(*at, a) for a in actions]
            options.append(
                [(a, (*at, a), (*at, a) if len(actions) > 1 else chosen[i]) for a in actions]
            )
        self._connect(chosen, [each[0][2] for each in options])
        weight = float(game.discount) ** stage
        for a, ours, our_choice in options[LEADER]:
            self.parents[ours] = chosen[LEADER]
            for b, theirs, their_choice in options[FOLLOWER]:
                move = game.move(state, a, b)
                total = (
                    earned[0] + weight * float(move.reward[0]),
                    earned[1] + weight * float(move.reward[1]),
                )
                for after, p in move.next.items():
                    self._walk(
                        stage + 1,
                        after,
                        (ours, theirs),
                        (our_choice, their_choice),
                        chance * float(p),
                        total,
                    )
