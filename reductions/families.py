"""Seeded families of graphs and named graphs, each with what is known of its answer."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

from exactlf.arithmetic.numbers import Number, rational
from exactlf.errors import InputError, place, quoted, suggestion
from exactlf.system.keywords import bind
from reductions.graph import Graph, check_size
from reductions.hamiltonian import (
    Hamiltonian,
    HamiltonianCycle,
    HamiltonianPath,
    Tour,
    Undecided,
    find_tour,
)

SEARCH_STEPS = 200_000  # counted in steps, not seconds, so that a manifest is the same everywhere
Arc: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Sample:
    """An instance with its answer (None if unknown), how that is known, and a tour if there is one."""

    instance: Hamiltonian
    answer: bool | None
    reason: str
    tour: Tour | None = None


def sample(problem: type[Hamiltonian], family: str, seed: int = 0, **params: Any) -> Sample:
    """One graph of a family in FAMILIES, as a HamiltonianPath or a HamiltonianCycle."""
    if problem not in (HamiltonianPath, HamiltonianCycle):
        raise InputError(f"{quoted(problem)} is neither HamiltonianPath nor HamiltonianCycle")
    if family not in FAMILIES:
        hint = suggestion(family, FAMILIES) or f"; use {', '.join(FAMILIES)}"
        raise InputError(f"{quoted(family)} is no family of graphs{hint}")
    with place(family):
        make = FAMILIES[family]
        return make(problem, random.Random(seed), f"{family}, seed {seed}", **bind(make, params))


def searched(instance: Hamiltonian) -> Sample:
    """The instance with whatever a bounded search for a tour finds out."""
    # Each step keeps a set of vertices, so a larger graph gets fewer.
    steps = SEARCH_STEPS * 1000 // max(len(instance.graph.vertices), 1000)
    try:
        tour = find_tour(instance.graph, instance.closed, steps)
    except Undecided:
        return Sample(instance, None, f"a search of {steps:,} steps did not decide it")
    if tour is None:
        return Sample(instance, False, "an exhaustive search found no tour")
    return Sample(instance, True, "a search found the tour", instance.check(tour))


def _planted(
    problem: type[Hamiltonian], rng: random.Random, name: str, vertices: int = 8, degree: Number = 3
) -> Sample:
    """A hidden tour, and random arcs."""
    order = _shuffled(_counted(vertices, 1), rng)
    tour = list(itertools.pairwise(order + order[:1] if problem.closed else order))
    instance = problem(_filled(tour, [(order, order)], vertices, degree, rng, name))
    return Sample(instance, True, "the tour was planted", instance.check(order))


def _bipartite(
    problem: type[Hamiltonian], rng: random.Random, name: str, vertices: int = 8, degree: Number = 3
) -> Sample:
    """Two sides too unequal for a tour to alternate between them."""
    order = _shuffled(_counted(vertices, 4), rng)
    size = (vertices - (1 if problem.closed else 2)) // 2
    small, large = order[:size], order[size:]
    edges = [(v, small[(i + k) % size]) for i, v in enumerate(large) for k in (0, 1)]
    arcs = edges[::2] + [(u, v) for v, u in edges[1::2]]  # a way in and out for every vertex
    graph = _filled(arcs, [(small, large), (large, small)], vertices, degree, rng, name)
    reason = (
        f"every arc joins the {size} vertices {_listed(small)} to the other {len(large)}, "
        "so a tour cannot alternate between the sides"
    )
    return Sample(problem(graph), False, reason)


def _cut_vertex(
    problem: type[Hamiltonian], rng: random.Random, name: str, vertices: int = 8, degree: Number = 3
) -> Sample:
    """More parts around one vertex than a tour can pass between."""
    hub, *rest = _shuffled(_counted(vertices, 4), rng)
    count = 2 if problem.closed else 3
    parts = [[hub, *rest[k::count]] for k in range(count)]
    rings = [arc for part in parts for arc in itertools.pairwise([*part, hub])]
    graph = _filled(rings, [(part, part) for part in parts], vertices, degree, rng, name)
    reason = f"without vertex {hub} the graph falls into {count} parts, too many for a tour to join"
    return Sample(problem(graph), False, reason)


def _threshold(
    problem: type[Hamiltonian], rng: random.Random, name: str, vertices: int = 8, offset: Number = 1
) -> Sample:
    """Random arcs, ln(vertices) + offset from each vertex on average: where tours begin to appear."""
    everyone = range(_counted(vertices, 1))
    degree = max(Fraction(round(1000 * math.log(vertices)), 1000) + rational(offset), Fraction(0))
    return searched(problem(_filled([], [(everyone, everyone)], vertices, degree, rng, name)))


def _named(maker: str, problem: type[Hamiltonian], rng: random.Random, name: str) -> Sample:
    import networkx

    return searched(problem(Graph.from_networkx(getattr(networkx, maker)(), name.split(",")[0])))


def _counted(vertices: int, least: int) -> int:
    if isinstance(vertices, bool) or not isinstance(vertices, Integral) or vertices < least:
        raise InputError(f"vertices is {quoted(vertices)}, not a whole number of at least {least}")
    check_size(vertices)
    return vertices


def _shuffled(vertices: int, rng: random.Random) -> list[int]:
    return sorted(range(vertices), key=lambda _: rng.random())


def _filled(
    arcs: list[Arc],
    blocks: list[tuple[Sequence[int], Sequence[int]]],
    vertices: int,
    degree: Number,
    rng: random.Random,
    name: str,
) -> Graph:
    """The arcs, and random ones within blocks of (tails, heads), up to `degree` arcs a vertex.

    Only `rng.random` is used: Python keeps its sequence the same in every version.
    """
    if rational(degree) < 0:
        raise InputError("the degree is negative")
    room = sum(len(tails) * len(heads) - len({*tails} & {*heads}) for tails, heads in blocks)
    wanted, chosen = min(round(rational(degree) * vertices), room), set(arcs)
    check_size(vertices, wanted)

    def pick(items: Sequence[Any]) -> Any:
        return items[int(rng.random() * len(items))]

    while len(chosen) < wanted:
        tail, head = map(pick, pick(blocks))
        if tail != head:
            chosen.add((tail, head))
    return Graph(sorted(chosen), range(vertices), name)  # sorted, so the order gives nothing away


def _listed(vertices: list[int]) -> str:
    return "{" + ", ".join(map(str, sorted(vertices))) + "}"


SEEDED: dict[str, Callable[..., Sample]] = {
    "planted": _planted,
    "bipartite": _bipartite,
    "cut-vertex": _cut_vertex,
    "threshold": _threshold,
}
FAMILIES = SEEDED | {
    "petersen": partial(_named, "petersen_graph"),
    "cube": partial(_named, "cubical_graph"),
    "heawood": partial(_named, "heawood_graph"),
    "dodecahedron": partial(_named, "dodecahedral_graph"),
    "tutte": partial(_named, "tutte_graph"),
}
