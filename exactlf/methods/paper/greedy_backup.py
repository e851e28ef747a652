"""The paper's greedy backup as an optimisation query in cvc5.

The query is the paper's MILP with three changes: the selector w also goes by the follower's action,
successors stay unnormalised, and implications stand in for the big-M constants. One more selector
picks the occupancy state o, so that one query serves a whole credible set.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction

from exactlf.arithmetic.rationals import to_fmpq, to_fraction
from exactlf.credible.action_values import ActionValues, Block, Form, Mixes, Picked
from exactlf.credible.occupancy import add
from exactlf.credible.rules import ONE, ZERO, Key, Table, finite_horizon
from exactlf.credible.sets import CredibleSet
from exactlf.credible.vectors import VectorCollection
from exactlf.errors import InputError
from exactlf.lp.program import Program
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.smt.session import Session, any_of, linear, number


@dataclass(frozen=True)
class Backup:
    """The leader's `rule`, followed by the Γ at position `continuation` of Λ, earns `value`.

    `optimal` says that cvc5 ruled out anything better. It is False only where the session has a
    resource limit and cvc5 reached it.
    """

    rule: Mapping[Key, Mapping[str, Fraction]]
    continuation: int
    value: Fraction
    optimal: bool


def greedy_backup(
    game: Game,
    credible: CredibleSet,
    collection: VectorCollection,
    *,
    markov: bool = False,
    deterministic: bool = False,
    usual: Sequence[Table] | None = None,
    session: Session | None = None,
) -> Backup:
    """The δ_L and the Γ in Λ_{t+1} that maximise v_L^Γ(T(c, δ_L)).

    `usual` has a rule of the same class for each Γ. The search starts from it, and the answer keeps
    to it where that costs nothing. Give a recording `session` to get the queries as SMT-LIB.
    """
    if not collection or credible.stage >= finite_horizon(game):
        raise InputError("a backup needs a stage before the horizon, and a set of value vectors")
    with nullcontext(session) if session else Session() as solver:
        programs, starts = [], []
        for index, vectors in enumerate(collection):
            solver.tick()
            programs.append(ActionValues(game, credible, vectors, markov))
            starts.append(programs[-1].mixes(usual[index] if usual else None))
        firsts = [x.outcome(start).value for x, start in zip(programs, starts, strict=True)]
        order = sorted(range(len(firsts)), key=firsts.__getitem__, reverse=True)
        winner, rule, best, optimal = order[0], starts[order[0]], firsts[order[0]], True
        for index in order if programs[0].keys else ():
            values = programs[index]
            query = _Query(solver, values, deterministic)
            while found := solver.check(f"(> {query.objective} {number(best)})"):
                winner, rule = index, query.model()
                if not deterministic:  # "more than last time" alone need not converge over reals
                    rule = _polished(values, values.outcome(rule), solver)
                best = values.outcome(rule).value
            optimal &= found is not None
            if found is None and not deterministic:  # an LP may still improve on the start
                polished = _polished(values, values.outcome(starts[index]), solver)
                if (value := values.outcome(polished).value) > best:
                    winner, rule, best = index, polished, value
        rule = programs[winner].nearest(rule, starts[winner], solver.tick)
    return Backup(rule, winner, programs[winner].outcome(rule).value, optimal)


class _Query:
    """Asserts that `objective` is at most what the rule δ earns the leader, and can reach that.

    The follower's values β_F and g_F are at least those of every choice, and equal the selected
    one's on the path of play. The leader's values are at most the selected one's.
    """

    def __init__(self, session: Session, values: ActionValues, deterministic: bool) -> None:
        self.session, self.values = session, values
        session.reset()
        session.say("", f"the greedy backup at stage {values.stage}")
        self.delta = {
            (key, a): session.declare("Real", f"delta({a!r} | {key!r})", "delta")
            for key, actions in values.keys.items()
            for a in actions
        }
        for key, actions in values.keys.items():
            row = [self.delta[key, a] for a in actions]
            session.require(f"(= (+ {' '.join(row)}) 1.0)")
            for x in row:
                session.require(f"(>= {x} 0.0)")
            if deterministic:
                session.require(any_of(f"(>= {x} 1.0)" for x in row))
        blocks = [self._block(block) for block in values.blocks]
        self.objective = session.declare("Real", "the leader's value", "qL")
        top = session.declare("Real", "the follower's value", "qF")
        choices = []
        for so_far, masses in values.states:
            leader, follower = (
                linear({blocks[k][player]: p for k, p in masses.items()}, so_far[player])
                for player in (LEADER, FOLLOWER)
            )
            session.require(f"(>= {top} {follower})")
            choices.append(self._selector("o", (self.objective, top), (leader, follower)))
            for k in masses:
                session.require(f"(=> {choices[-1]} {blocks[k][2]})")
        session.require(any_of(choices))

    def model(self) -> Mixes:
        mixes: Mixes = {key: {} for key in self.values.keys}
        for (key, a), p in zip(
            self.delta, self.session.values([*self.delta.values()]), strict=True
        ):
            if p:
                mixes[key][a] = p
        return mixes

    def _block(self, block: Block) -> tuple[str, str, str]:
        """g_L, g_F, and the condition that the follower selects an action here."""
        session = self.session
        session.tick()
        g = self._pair("g", f"a conditional occupancy state in {block.state!r}")
        kappas = []
        for reply in block.replies:
            sums = [{self._term(reply.certain, player): ONE} for player in (LEADER, FOLLOWER)]
            selections = []
            for forms in reply.choices:
                beta, ws = self._pair("beta", f"after {reply.action!r}"), []
                for form in forms:
                    terms = self._term(form, LEADER), self._term(form, FOLLOWER)
                    session.require(f"(>= {beta[FOLLOWER]} {terms[FOLLOWER]})")
                    ws.append(self._selector("w", beta, terms))
                selections.append(any_of(ws))
                sums[LEADER][beta[LEADER]] = sums[FOLLOWER][beta[FOLLOWER]] = ONE
            totals = linear(sums[LEADER]), linear(sums[FOLLOWER])
            session.require(f"(>= {g[FOLLOWER]} {totals[FOLLOWER]})")
            kappas.append(self._selector("kappa", g, totals))
            for selection in selections:
                session.require(f"(=> {kappas[-1]} {selection})")
        # Implied where the follower selects. They let cvc5 bound a sum of many blocks without trying
        # each combination of selectors, and are tight in common-payoff and zero-sum games.
        chosen = any_of(kappas)
        for weight in dict.fromkeys((ZERO, self.values.exchange_rate)):
            mixed = linear({g[LEADER]: ONE, g[FOLLOWER]: weight})
            chosen = f"(and {chosen} (<= {mixed} {self._term(block.ceiling(weight), LEADER)}))"
        used = session.declare("Bool", stem="reached")
        session.require(f"(=> {used} {chosen})")
        return g[LEADER], g[FOLLOWER], used

    def _pair(self, stem: str, label: str) -> tuple[str, str]:
        declare = self.session.declare
        return declare("Real", label, f"{stem}L"), declare("Real", stem=f"{stem}F")

    def _selector(self, stem: str, pair: tuple[str, str], terms: tuple[str, str]) -> str:
        selector = self.session.declare("Bool", stem=stem)
        bounds = " ".join(f"(<= {x} {term})" for x, term in zip(pair, terms, strict=True))
        self.session.require(f"(=> {selector} (and {bounds}))")
        return selector

    def _term(self, form: Form, player: int) -> str:
        constant = form[None][player] if None in form else ZERO
        return linear({self.delta[x]: pair[player] for x, pair in form.items() if x}, constant)


def _polished(values: ActionValues, outcome: Picked, session: Session) -> Mixes:
    """The best rule under which the follower still makes these choices: an exact LP."""
    gains: dict[object, Fraction] = {}
    for k, mass in values.states[outcome.state][1].items():
        for form in outcome.forms[k]:
            for x, pair in form.items():
                add(gains, x, mass * pair[LEADER])
    program = Program(session.tick)
    column: dict[object, int] = {None: program.add_column(to_fmpq(ONE))}
    for key, actions in values.keys.items():
        for a in actions:
            column[key, a] = program.add_column(cost=to_fmpq(gains.get((key, a), ZERO)))

    def at_most(forms: Sequence[Form], rest: dict[int, Fraction], sign: int = 1) -> None:
        """sign × (the forms' value to the follower + rest) <= 0."""
        for form in forms:
            for x, pair in form.items():
                add(rest, column[x], pair[FOLLOWER])
        row = {j: to_fmpq(sign * c) for j, c in rest.items() if c}
        if row:
            program.add_row(list(row), list(row.values()))

    def value_column(forms: Sequence[Form]) -> int:
        size = to_fmpq(sum((abs(pair[FOLLOWER]) for form in forms for pair in form.values()), ZERO))
        return program.add_column(-size, size)

    for key, actions in values.keys.items():
        ones = [to_fmpq(ONE)] * len(actions)
        program.add_row([column[None], *(column[key, a] for a in actions)], [-ones[0], *ones], True)
    gs = []
    for k, block in enumerate(values.blocks):
        gs.append(g := value_column(block.forms))
        for reply in block.replies:
            betas = [value_column(forms) for forms in reply.choices]
            for beta, forms in zip(betas, reply.choices, strict=True):
                for form in forms:
                    at_most([form], {beta: -ONE})
            at_most([reply.certain], {g: -ONE} | dict.fromkeys(betas, ONE))
        if k in values.states[outcome.state][1]:
            at_most(outcome.forms[k], {g: -ONE}, -1)
    chosen_so_far, chosen = values.states[outcome.state]
    for so_far, masses in values.states:
        row = {column[None]: so_far[FOLLOWER] - chosen_so_far[FOLLOWER]}
        for k in masses | chosen:
            row[gs[k]] = masses.get(k, ZERO) - chosen.get(k, ZERO)
        at_most([], row)
    point = program.solve().point
    assert point is not None, "the rule that gave these choices is feasible"
    return {
        key: {a: to_fraction(p) for a in actions if (p := point.get(column[key, a]))}
        for key, actions in values.keys.items()
    }
