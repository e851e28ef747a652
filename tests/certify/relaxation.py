"""Every row that a tree may name, written a second time from the table in docs/certificate.md.

A history is a tuple that alternates what is seen and done, and a sequence ends in an action.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

from exactlf.formats.native import game_from_document

EQUATIONS = ("flow", "split", "carry", "tell")
CONSTANT = ("q", (), ())


class Relaxation:
    def __init__(self, game, bounds, weights=()):
        """`weights` are those to cut at, beside the ones that the bounds list."""
        self.game = game = game_from_document(game)
        self.bounds = bounds
        self.actions = {}, {}  # by player, then history
        self.fits = defaultdict(lambda: defaultdict(Fraction))
        arrivals = [(s, (), (), p) for s, p in game.start.items()]
        for s, lead, f, c in arrivals:
            if s in game.states and len(f) < 2 * game.horizon:
                J, at = (*lead, game.seen(s, 0)), (*f, game.seen(s, 1))
                self.actions[0][J], self.actions[1][at] = game.actions(s, 0), game.actions(s, 1)
                self.fits[at][s, J] += c
                for a, b in product(game.actions(s, 0), game.actions(s, 1)):
                    after = game.move(s, a, b).next.items()
                    arrivals += [(t, (*J, a), (*at, b), c * p * game.discount) for t, p in after]
        self.objective = {("w", (), at): 1 for at in self.children(())}
        self.rows = {name: self._merged(terms) for name, terms in self._rows(weights)}

    def children(self, f):
        return [at for at in self.fits if at[:-1] == f]

    def sequences(self, player):
        return [(), *((*h, x) for h, own in self.actions[player].items() for x in own)]

    def limits(self, variable, chosen):
        """The least and the most that a variable can be, where the follower plays `chosen`."""
        kind, f, at = variable
        if f and chosen.get(f[:-1], f[-1]) != f[-1]:
            return 0, 0
        if kind == "q":
            return int(variable == CONSTANT), 1
        largest = max(abs(move.reward[kind == "v"]) for move in self.game.moves)
        size = largest * (self.game.horizon - len(at) // 2) * sum(self.fits[at].values())
        return -size, size

    def bound(self, multipliers, chosen):
        left = defaultdict(Fraction, self.objective)
        for name, y in multipliers.items():
            for variable, c in self.rows[name].items():
                left[variable] -= y * c
        return sum(max(c * x for x in self.limits(v, chosen)) for v, c in left.items())

    def tree(self, multipliers, chosen):
        """A proof with these multipliers in this case, and nothing in the other cases."""
        leaders, followers = (list(histories) for histories in self.actions)

        def sequence(x, listed):
            return [listed.index(x[:-1]), x[-1]] if x else None

        def written(letter, x):
            listed = leaders if letter in "lJ" else followers
            return (
                str(x)
                if letter == "λ"
                else listed.index(x)
                if letter in "IJ"
                else sequence(x, listed)
            )

        node = {"multipliers": [[i, str(y)] for i, y in enumerate(multipliers.values())]}
        nodes = [node]
        for at, b in chosen.items():
            cases = (nodes if x == b else [{}] for x in self.actions[1][at])
            nodes = [{"branch": followers.index(at)}, *(n for case in cases for n in case)]
        return {
            "leader": [[sequence(h[:-1], leaders), h[-1]] for h in leaders],
            "follower": [[sequence(h[:-1], followers), h[-1]] for h in followers],
            "rows": [
                [kind, *map(written, letters, given)] for kind, letters, *given in multipliers
            ],
            "nodes": nodes,
        }

    def _rows(self, weights):
        everywhere = self.sequences(1)
        for f, (J, own) in product(everywhere, self.actions[0].items()):
            yield ("flow", "fJ", f, J), [*(("q", f, (*J, a), 1) for a in own), ("q", f, J[:-1], -1)]
        for at, own in self.actions[1].items():
            p, played = at[:-1], [(*at, b) for b in own]
            for lead in self.sequences(0):
                yield (
                    ("split", "Il", at, lead),
                    [*(("q", f, lead, 1) for f in played), ("q", p, lead, -1)],
                )
            yield ("carry", "I", at), [*(("v", f, at, 1) for f in played), ("v", p, at, -1)]
            for other in self.fits:
                shares = [("v", f, other, 1) for f in played]
                yield ("tell", "II", at, other), [*shares, ("v", p, other, -1)]
            for f, d in product(everywhere, played):
                yield ("deviate", "ff", f, d), [*self._worth(1, f, d, 1), ("v", f, at, -1)]
            for d in played:
                yield ("obey", "f", d), [("v", d, at, 1), *self._worth(1, d, d, -1)]
            yield (
                ("gain", "I", at),
                [("w", (), at, 1), *(x for d in played for x in self._worth(0, d, d, -1))],
            )
            entries = [self.bounds[len(at) // 2][s] for s, _ in self.fits[at]]
            for f in everywhere if all("floor" in entry for entry in entries) else ():
                yield ("floor", "fI", f, at), [*self._stated(f, at, "floor", 1), ("v", f, at, -1)]
            yield ("ceiling", "I", at), [("v", p, at, 1), *self._stated(p, at, "ceiling", -1)]
            listed = {Fraction(cut["weight"]) for entry in entries for cut in entry["cuts"]}
            for weight in sorted({*listed, *weights}):
                terms = [("w", (), at, 1), ("v", p, at, weight), *self._stated(p, at, weight, -1)]
                yield ("cut", "Iλ", at, weight), terms

    def _worth(self, player, f, played, sign):
        """A player's reward for the follower's action, and its value at the histories that follow."""
        for (s, J), c in self.fits[played[:-1]].items():
            for a in self.actions[0][J]:
                yield "q", f, (*J, a), sign * c * self.game.move(s, a, played[-1]).reward[player]
        for child in self.children(played):
            yield ("v", f, child, sign) if player else ("w", (), child, sign)

    def _stated(self, f, at, what, sign):
        for (s, J), c in self.fits[at].items():
            entry = self.bounds[len(at) // 2][s]
            figure = Fraction(entry[what]) if isinstance(what, str) else _cut(entry, what)
            yield "q", f, J[:-1], sign * c * figure

    def _merged(self, terms):
        row = defaultdict(Fraction)
        for kind, f, other, c in terms:
            row[kind, self._chosen(1, f), self._chosen(0, other) if kind == "q" else other] += c
        return row

    def _chosen(self, player, sequence):
        while sequence and len(self.actions[player][sequence[:-1]]) == 1:
            sequence = sequence[:-2]
        return sequence


def _cut(entry, weight):
    points = [(Fraction(cut["weight"]), Fraction(cut["bound"])) for cut in entry["cuts"]]
    for (x, low), (y, high) in pairwise(points):
        if x <= weight <= y:
            return (low * (y - weight) + high * (weight - x)) / (y - x)
    return points[-1][1] + (weight - points[-1][0]) * Fraction(entry["ceiling"])
