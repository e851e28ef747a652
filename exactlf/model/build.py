"""Games from matrices, from arrays, or from a step function."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from math import prod
from numbers import Integral
from typing import Any, TypeVar

from exactlf.arithmetic.numbers import Number, rational
from exactlf.errors import InputError, place, quoted
from exactlf.model.arrays import Array, Index, is_row, read_array
from exactlf.model.game import Game, Move, checked_horizon
from exactlf.system.garbage import rare_collections

State = TypeVar("State", bound=Hashable)

MAX_ARRAY_MOVES = 10_000_000  # a sparse array of a few bytes can stand for any number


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
    ours = read_array(leader, "the leader's matrix", 2)
    theirs = None if follower is None else read_array(follower, "the follower's matrix", 2)
    (theirs or ours).check_shape(ours.shape)
    _check_size(ours.shape)
    leads = _names(rows, ours.shape[0], "rows", "row", 1)
    follows = _names(columns, ours.shape[1], "columns", "col", 1)
    moves = []
    for i, a in enumerate(leads):
        our_row, their_row = ours.row((i,)), theirs.row((i,)) if theirs else None
        with _naming_entries((i,), ours, theirs or ours):
            for j, b in enumerate(follows):
                gain = our_row.get(j, 0)
                reward = gain, -rational(gain) if their_row is None else their_row.get(j, 0)
                moves.append(Move("play", a, b, "play", reward))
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
    `terminal` states are ignored. Any array, or any part of a list, may be a sparse one of SciPy's,
    and `transitions` may also be one matrix with a row for each (s, a, b) in order.
    """
    ours = read_array(leader_rewards, "leader_rewards", 3, 4)
    _check_size(ours.shape[:3])
    chances = _transitions(transitions, ours.shape[:3])
    shape = chances.shape
    ours.check_shape(shape[:3], shape)
    theirs = read_array(follower_rewards, "follower_rewards", 3, 4)
    theirs.check_shape(shape[:3], shape)
    names = _names(states, shape[0], "states", "s")
    leads = _names(leader_actions, shape[1], "leader_actions", "a")
    follows = _names(follower_actions, shape[2], "follower_actions", "b")
    with place("terminal"):
        ends = [_state(s, names) for s in ([terminal] if isinstance(terminal, str) else terminal)]
    first = _start(start, names)
    moves = []
    for at in product(*map(range, shape[:3])):
        state, a, b = names[at[0]], leads[at[1]], follows[at[2]]
        if state in ends:
            continue
        row = chances.row(at)
        reward: Any
        if len(ours.shape) == len(theirs.shape) == len(at):
            reward = ours.entry(at), theirs.entry(at)
        else:
            reward = {
                names[s]: [r.entry((*at, s)[: len(r.shape)]) for r in (ours, theirs)] for s in row
            }
        where = f"transitions{list(at)} ({state}: {a}, {b})"
        with _naming_entries(at, chances, ours, theirs), place(where):
            moves.append(Move(state, a, b, {names[s]: p for s, p in row.items()}, reward))
    return Game(moves, first, ends, horizon, discount, name)


def _transitions(given: Any, moves: Index) -> Array:
    """Sparse matrices long had two axes only, so their users stack a row for each move."""
    array = read_array(given, "transitions", 4, 2)
    if len(array.shape) == 2:
        array.check_shape((prod(moves), moves[0]))
        indices = enumerate(product(*map(range, moves)))
        return Array(array.name, (*moves, moves[0]), {at: array.row((i,)) for i, at in indices})
    if array.shape[0] != array.shape[3]:
        with place(array.name):
            raise InputError(
                f"the shape is {array.shape}, not (states, leader actions, follower actions, states)"
            )
    return array


def _start(start: Any, names: Sequence[str]) -> dict[str, Any]:
    if is_row(start):
        vector = read_array(start, "start", 1)
        vector.check_shape((len(names),))
        vector.check_entries(())
        return {names[s]: p for s, p in vector.row(()).items()}
    with place("start"):
        weights = start.items() if isinstance(start, Mapping) else [(start, 1)]
        return {_state(s, names): p for s, p in weights}


def _check_size(moves: Index) -> None:
    if prod(moves) > MAX_ARRAY_MOVES:
        raise InputError(f"the shape {moves} is past the limit of {MAX_ARRAY_MOVES:,} moves")


@contextmanager
def _naming_entries(under: Index, *arrays: Array) -> Iterator[None]:
    """If a move is refused for an entry that is no number, name the array and the entry instead."""
    try:
        yield
    except InputError:
        for array in arrays:
            array.check_entries(under)
        raise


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
