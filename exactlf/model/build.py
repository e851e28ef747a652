"""Games from matrices, from arrays, or from a step function."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from numbers import Integral
from typing import Any, TypeVar

from exactlf.arithmetic.numbers import Number, rational
from exactlf.errors import InputError, place, quoted
from exactlf.model.game import Game, Move, checked_horizon
from exactlf.system.garbage import rare_collections

State = TypeVar("State", bound=Hashable)


@rare_collections()
def from_matrices(
    leader: Any,
    follower: Any = None,
    *,
    rows: Iterable[str] | None = None,
    columns: Iterable[str] | None = None,
    horizon: int | str | None = 1,
    discount: Number = 1,
    name: str = "matrix",
) -> Game:
    """The game in which the leader picks a row and the follower a column, at every stage.

    Takes two matrices, or one for a zero-sum game, or a `nashpy.Game`.
    """
    if hasattr(leader, "payoff_matrices"):
        if follower is not None:
            raise InputError("a Nashpy game holds both matrices, so give no second one")
        leader, follower = leader.payoff_matrices
    with place("the leader's matrix"):
        shape, ours = _cells(leader, (2,))
    with place("the follower's matrix"):
        if follower is None:
            theirs = {at: -value for at, value in ours.items()}
        else:
            theirs = _shaped(follower, shape)
    leads = _names(rows, shape[0], "rows", "row", 1)
    follows = _names(columns, shape[1], "columns", "col", 1)
    pairs = zip(ours.values(), theirs.values(), strict=True)
    moves = [
        Move("play", a, b, "play", pair)
        for (a, b), pair in zip(product(leads, follows), pairs, strict=True)
    ]
    return Game(moves, "play", (), horizon, discount, name)


@rare_collections()
def from_arrays(
    transitions: Any,
    leader_rewards: Any,
    follower_rewards: Any,
    *,
    start: Any = 0,
    terminal: Iterable[int | str] = (),
    states: Iterable[str] | None = None,
    leader_actions: Iterable[str] | None = None,
    follower_actions: Iterable[str] | None = None,
    horizon: int | str | None = None,
    discount: Number = 1,
    name: str = "game",
) -> Game:
    """The game with `transitions[s][a][b][s']`, and rewards `[s][a][b]` or `[s][a][b][s']`.

    `start` is a state or a vector of probabilities. States go by index or by name. The rows of
    `terminal` states are ignored.
    """
    with place("transitions"):
        shape, chances = _cells(transitions, (4,))
        if shape[0] != shape[3]:
            raise InputError(
                f"the shape is {shape}, not (states, leader actions, follower actions, states)"
            )
    with place("leader_rewards"):
        ours = _shaped(leader_rewards, shape[:3], shape)
    with place("follower_rewards"):
        theirs = _shaped(follower_rewards, shape[:3], shape)
    names = _names(states, shape[0], "states", "s")
    leads = _names(leader_actions, shape[1], "leader_actions", "a")
    follows = _names(follower_actions, shape[2], "follower_actions", "b")
    with place("terminal"):
        ends = [_state(s, names) for s in ([terminal] if isinstance(terminal, str) else terminal)]
    with place("start"):
        if isinstance(start, Mapping):
            first = {_state(s, names): p for s, p in start.items()}
        elif _is_row(start):
            first = {names[s]: p for (s,), p in _shaped(start, shape[:1]).items()}
        else:
            first = {_state(start, names): 1}
    moves = []
    for at in product(*map(range, shape[:3])):
        state, a, b = names[at[0]], leads[at[1]], follows[at[2]]
        if state in ends:
            continue
        after = {names[s]: (*at, s) for s in range(shape[0]) if chances[(*at, s)]}
        reward: Any
        if at in ours and at in theirs:
            reward = ours[at], theirs[at]
        else:
            reward = {s: [r.get(at, r.get(to)) for r in (ours, theirs)] for s, to in after.items()}
        with place(f"transitions{list(at)} ({state}: {a}, {b})"):
            moves.append(Move(state, a, b, {s: chances[to] for s, to in after.items()}, reward))
    return Game(moves, first, ends, horizon, discount, name)


def from_step(
    start: State | Mapping[State, Number],
    actions: Callable[[State], tuple[Iterable[Any], Iterable[Any]] | None],
    step: Callable[[State, Any, Any], tuple[Any, Any]],
    *,
    observe: Callable[[State], tuple[object, object]] | None = None,
    label: Callable[[State], str] = str,
    max_states: int = 100_000,
    stop_at_horizon: bool = False,
    horizon: int | str | None = None,
    discount: Number = 1,
    name: str = "game",
) -> Game:
    """The game on the states that can be reached from `start`. A state is any hashable value.

    `actions(state)` gives (the leader's actions, the follower's), or None where the game ends.
    `step(state, leader, follower)` gives (next, reward), as in a `Move`. `observe(state)` gives
    what each player sees, and `label(state)` its name. With `stop_at_horizon`, states that only
    a longer game would play in become terminal.
    """
    if stop_at_horizon and (horizon is None or checked_horizon(horizon) == "inf"):
        raise InputError("stop_at_horizon needs a finite horizon")
    last = checked_horizon(horizon) if stop_at_horizon else None
    names: dict[State, str] = {}
    owners: dict[str, State] = {}
    queue: deque[tuple[State, int]] = deque()

    def named(state: State, stage: int) -> str:
        try:
            if state in names:
                return names[state]
        except TypeError:
            raise InputError(f"the state {quoted(state)} is not hashable; use a tuple") from None
        if len(names) >= max_states:
            raise InputError(
                f"the game is past the limit of {max_states:,} states; raise max_states, "
                "or give stop_at_horizon=True if they never end"
            )
        text = names[state] = label(state)
        if owners.setdefault(text, state) is not state:
            raise InputError(
                f"the states {quoted(owners[text])} and {quoted(state)} are both named "
                f"{quoted(text)}; give a label that tells them apart"
            )
        queue.append((state, stage))
        return text

    def reached(choice: Any, stage: int) -> dict[str, Number]:
        if not isinstance(choice, Mapping):
            return {named(choice, stage): 1}
        return {named(s, stage): p for s, p in choice.items() if rational(p)}

    with place("start"):
        first = reached(start, 0)
    moves, ends, views = [], [], {}
    while queue:
        state, stage = queue.popleft()
        with place(f"state {quoted(names[state])}"):
            pairs = [] if stage == last else _action_pairs(actions(state))
            if not pairs:
                ends.append(names[state])
            elif observe:
                views[names[state]] = [str(v) for v in _two(observe(state), "observe", "two views")]
            for a, b in pairs:
                with place(f"actions ({a}, {b})"):
                    choice, reward = _two(step(state, a, b), "step", "(next, reward)")
                    after = reached(choice, stage + 1)
                    if isinstance(reward, Mapping):
                        weights = choice if isinstance(choice, Mapping) else {}
                        never = {s for s, p in weights.items() if not rational(p)}
                        reward = {label(s): r for s, r in reward.items() if s not in never}
                    moves.append(Move(names[state], str(a), str(b), after, reward))
    return Game(moves, first, ends, horizon, discount, name, observations=views)


def _action_pairs(offered: Any) -> list[tuple[Any, Any]]:
    if offered is None:
        return []
    sides = _two(offered, "actions", "(the leader's actions, the follower's) or None")
    for side in sides:
        if isinstance(side, str) or not isinstance(side, Iterable):
            raise InputError(f"actions gave {quoted(side)} for one player, not a list of actions")
    leads, follows = map(list, sides)
    if bool(leads) != bool(follows):
        raise InputError('one player has no action; give it a single one, such as "wait"')
    return list(product(leads, follows))


def _two(value: Any, source: str, wanted: str) -> tuple[Any, Any]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{source} gave {quoted(value)}, not {wanted}")
    return value[0], value[1]


def _is_row(value: object) -> bool:
    if isinstance(value, str | bytes):
        return False
    return isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0


def _cells(
    array: Any, axes: Sequence[int]
) -> tuple[tuple[int, ...], dict[tuple[int, ...], Fraction]]:
    """The shape of nested rows, and their numbers by index."""
    if hasattr(array, "__array__"):  # a numpy.matrix or a data frame does not iterate by rows
        array = array.__array__()
        if array.dtype in ("float64", "int64"):  # these print as Python's own, which read faster
            array = array.tolist()
    shape: list[int] = []
    level: list[Any] = [array]
    while len(shape) <= max(axes) and _is_row(first := level[0]):
        if not len(first):
            raise InputError("it is empty")
        for at, row in zip(product(*map(range, shape)), level, strict=True):
            if not _is_row(row) or len(row) != len(first):
                raise InputError(f"entry {list(at)} is {quoted(row)}, not a row of {len(first)}")
        shape.append(len(first))
        level = [item for row in level for item in row]
    if len(shape) not in axes:
        wanted = " or ".join(map(str, axes))
        raise InputError(f"{quoted(array)} is not an array with {wanted} axes")
    cells = {}
    with place(lambda: f"entry {list(at)}"):
        for at, item in zip(product(*map(range, shape)), level, strict=True):
            cells[at] = rational(item)
    return tuple(shape), cells


def _shaped(array: Any, *shapes: tuple[int, ...]) -> dict[tuple[int, ...], Fraction]:
    shape, cells = _cells(array, [len(s) for s in shapes])
    if shape not in shapes:
        raise InputError(f"the shape is {shape}, not {' or '.join(map(str, shapes))}")
    return cells


def _names(
    given: Iterable[str] | None, count: int, what: str, prefix: str, first: int = 0
) -> list[str]:
    if given is None:
        return [f"{prefix}{i + first}" for i in range(count)]
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    names = [str(name) for name in given] if listed else []
    if not len(names) == len(set(names)) == count:
        raise InputError(f"{what} is {quoted(given)}, not a list of {count} different names")
    return names


def _state(state: object, names: Sequence[str]) -> str:
    if isinstance(state, Integral) and 0 <= int(state) < len(names):
        return names[int(state)]
    if isinstance(state, str) and state in names:
        return state
    raise InputError(f"{quoted(state)} is not the name or index of one of {len(names)} states")
