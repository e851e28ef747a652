"""The peer: the sequence-form MILP of Bošanský and Čermák (2015), in floating point.

It is given what a careful user would give it. Forced actions get no variables, plays that end in
the same pair of sequences share one, and each slack has a big-M of its own.
"""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, field

from exactlf import FOLLOWER, LEADER, Game

Sequence = tuple[str, ...]
GAP = 1e-6


@dataclass
class Model:
    """Maximise Σ cost × x. A column is (low, high, cost, binary), and a row (terms, low, high)."""

    columns: list[tuple[float, float, float, bool]] = field(default_factory=list)
    rows: list[tuple[dict[int, float], float, float]] = field(default_factory=list)

    def column(self, low: float = 0, high: float = 1, cost: float = 0, binary: bool = False) -> int:
        self.columns.append((low, high, cost, binary))
        return len(self.columns) - 1


class _Tree:
    """The game in sequence form: each player's decisions, and the ends of play."""

    def __init__(self, game: Game) -> None:
        self.game = game
        # By player: sequence -> history -> the sequences that its actions make.
        self.decisions: list[dict[Sequence, dict[Sequence, list[Sequence]]]] = [
            defaultdict(dict) for _ in range(2)
        ]
        self.parents: dict[Sequence, Sequence] = {}  # of the leader's sequences
        # By pair of sequences: chance, and both rewards weighted by it.
        self.ends: dict[tuple[Sequence, Sequence], list[float]] = defaultdict(
            lambda: [0.0, 0.0, 0.0]
        )
        for state, p in game.start.items():
            self._walk(0, state, ((), ()), ((), ()), float(p), (0.0, 0.0))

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


def model_of(game: Game) -> Model:
    tree, model = _Tree(game), Model()
    plans = []
    for player, decisions in enumerate(tree.decisions):
        plan = {(): model.column(1, 1)}
        for parent, histories in decisions.items():
            for sequences in histories.values():
                plan |= {x: model.column(binary=player == FOLLOWER) for x in sequences}
                model.rows.append(({plan[parent]: -1} | {plan[x]: 1 for x in sequences}, 0, 0))
        plans.append(plan)
    total: dict[int, float] = {}
    pays: dict[Sequence, dict[Sequence, float]] = defaultdict(dict)
    for (ours, theirs), (chance, leader, follower) in tree.ends.items():
        reached = model.column(cost=leader)
        total[reached], pays[theirs][ours] = chance, follower
        for weight in (plans[LEADER][ours], plans[FOLLOWER][theirs]):
            model.rows.append(({reached: 1, weight: -1}, -math.inf, 0))
    model.rows.append((total, 1, 1))

    def most(weights: dict[Sequence, float]) -> float:
        """The largest Σ weight × x over the leader's plans."""
        gains = defaultdict(float, weights)
        for sequence in list(weights):
            while sequence and (sequence := tree.parents[sequence]) not in gains:
                gains[sequence] = 0
        for sequence in sorted(gains, key=len, reverse=True):
            below = tree.decisions[LEADER].get(sequence, {}).values()
            gains[sequence] += sum(max(gains.get(x, 0) for x in xs) for xs in below)
        return gains[()]

    def best_response(sequences: list[Sequence]) -> tuple[int, float, float]:
        """The column for the follower's value at a history, and the least and most it can be."""
        value, options = model.column(-math.inf, math.inf), []
        for sequence in sequences:
            pay = pays[sequence]
            later = [
                best_response(xs) for xs in tree.decisions[FOLLOWER].get(sequence, {}).values()
            ]
            terms = {plans[LEADER][x]: -c for x, c in pay.items()} | {j: -1.0 for j, _, _ in later}
            low = sum(x for _, x, _ in later) - most({x: -c for x, c in pay.items()})
            options.append((sequence, terms, low, sum(x for _, _, x in later) + most(pay)))
        high = max(option[3] for option in options)
        for sequence, terms, low, _ in options:
            slack = model.column(0, high - low)
            model.rows.append((terms | {value: 1, slack: -1}, 0, 0))
            model.rows.append(
                ({slack: 1, plans[FOLLOWER][sequence]: high - low}, -math.inf, high - low)
            )
        return value, max(option[2] for option in options), high

    for first in tree.decisions[FOLLOWER].get((), {}).values():
        best_response(first)
    return model


def on_highs(model: Model, cap: float) -> tuple[float, float | None]:
    """The seconds in the solver, and the value if it was proved within the cap."""
    import highspy

    solver = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("threads", 1),
        ("mip_rel_gap", GAP),
        ("time_limit", cap),
    ):
        solver.setOptionValue(option, value)
    for j, (low, high, cost, binary) in enumerate(model.columns):
        solver.addCol(-cost, low, high, 0, [], [])
        if binary:
            solver.changeColIntegrality(j, highspy.HighsVarType.kInteger)
    for terms, low, high in model.rows:
        solver.addRow(low, high, len(terms), list(terms), list(terms.values()))
    began = time.perf_counter()
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - began, -solver.getObjectiveValue() if solved else None


def on_scip(model: Model, cap: float) -> tuple[float, float | None]:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/time": cap, "limits/gap": GAP})
    x = [
        solver.addVar(
            lb=None if low == -math.inf else low,
            ub=None if high == math.inf else high,
            obj=cost,
            vtype="B" if binary else "C",
        )
        for low, high, cost, binary in model.columns
    ]
    for terms, low, high in model.rows:
        total = pyscipopt.quicksum(c * x[j] for j, c in terms.items())
        solver.addCons(total == high if low == high else total <= high)
    solver.setMaximize()
    began = time.perf_counter()
    solver.optimize()
    solved = solver.getStatus() in ("optimal", "gaplimit")
    return time.perf_counter() - began, solver.getObjVal() if solved else None
