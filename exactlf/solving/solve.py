"""The public `solve`: settle what is asked, and hand it to the supervisor."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certify.limits import MAX_HORIZON
from exactlf.errors import InputError, notice, place, quoted
from exactlf.keywords import bind
from exactlf.model.game import Game, Question
from exactlf.model.numbers import Number, rational
from exactlf.solving.methods import method_named
from exactlf.solving.result import Result


def solve(
    game: Game,
    *,
    horizon: int | str | None = None,
    discount: Number | None = None,
    leader: str | None = None,
    deterministic: bool | None = None,
    at_least: Number | None = None,
    epsilon: Number | None = None,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    swap_players: bool = False,
    observe_state: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The strong Stackelberg value of a game, with a policy and a certificate that was checked.

    Keywords mirror the flags of `exactlf solve`; the game and its question give the defaults.
    `options` go to the method, and `progress` receives a line of text a few times a second.
    Raises InputError for bad input, and Interrupted, which holds a result, on Ctrl-C.
    """
    from exactlf.engine.search import Problem
    from exactlf.solving.supervisor import supervise

    if not isinstance(game, Game):
        raise InputError(f"{quoted(game)} is not a Game; read a file with exactlf.load")
    game = game.swapped() if swap_players else game
    game = game.replace(observations=None) if observe_state else game
    with place("epsilon"):
        margin = None if epsilon is None else rational(epsilon)
    game = with_horizon(game, horizon, discount, margin)
    given = {"at_least": at_least, "leader": leader, "deterministic": deterministic}
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    asked = replace(game.question or Question(), **changes)
    if time_limit is not None and not time_limit > 0:
        raise InputError(
            f"the time limit is {quoted(time_limit)}, not a positive number of seconds"
        )
    if jobs < 1:
        raise InputError(f"jobs is {quoted(jobs)}, not a positive integer")
    _refuse_hidden(game, asked, method)
    run = method_named(method)
    with place(f"method {method}"):
        keywords = bind(run, options or {})
    problem = Problem(
        game, asked.leader, asked.deterministic, asked.at_least, seed, jobs, scheduler
    )
    return supervise(problem, method, lambda s: run(s, **keywords), time_limit, progress, margin)


def with_horizon(
    game: Game, horizon: int | str | None, discount: Number | None, epsilon: Fraction | None = None
) -> Game:
    """The game with the horizon and discount asked for. It must end up with a horizon."""
    changes: dict[str, Any] = {} if discount is None else {"discount": discount}
    if epsilon is not None:
        if horizon not in (None, "inf", math.inf):
            raise InputError("--epsilon picks the horizon, so leave --horizon out")
        horizon = truncation_horizon(game.replace(horizon=None, **changes), epsilon)
        notice(
            f"epsilon truncates the game at horizon {horizon}; the result is the truncated game's, "
            "which may differ from the infinite game's by more than epsilon"
        )
    if horizon is not None and horizon != game.horizon:
        changes["horizon"] = horizon
    built_for, game = game.horizon, game.replace(**changes) if changes else game
    if isinstance(built_for, int) and isinstance(game.horizon, int) and game.horizon > built_for:
        _notice_early_end(game, built_for)
    if game.horizon is None:
        raise InputError("the game has no horizon; give --horizon N or --horizon inf")
    return game


def _notice_early_end(game: Game, stages: int) -> None:
    """A family such as the centipede builds its last stage in, so a longer horizon adds nothing."""
    after: dict[str, set[str]] = {}
    for move in game.moves:
        after.setdefault(move.state, set()).update(move.next)
    live = game.start.keys() & after.keys()
    for _ in range(min(stages, len(after))):
        live = {s for state in live for s in after[state] if s in after}
    if not live:
        notice(
            f"every play ends within {stages} stages; for a longer game, build it with that horizon"
        )


def truncation_horizon(game: Game, epsilon: Fraction) -> int:
    """The least horizon h >= 1 with γ^h m / (1 - γ) <= ε, where m is the largest reward in size."""
    if epsilon <= 0:
        raise InputError("epsilon must be positive")
    if game.discount == 1:
        raise InputError("--epsilon needs a discount below 1; give --discount")
    rewards = (pair for m in game.moves for pair in (m.on_arrival or {"": m.reward}).values())
    largest = max((abs(r) for pair in rewards for r in pair), default=Fraction(0))

    def enough(horizon: int) -> bool:
        return game.discount**horizon * largest <= epsilon * (1 - game.discount)

    low, high = 0, 1
    while not enough(high):
        if high == MAX_HORIZON:
            raise InputError(f"epsilon needs a horizon past the limit of {MAX_HORIZON:,}")
        low, high = high, min(2 * high, MAX_HORIZON)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _refuse_hidden(game: Game, asked: Question, method: str) -> None:
    needs = {
        f"the method {method}": method != "auto",
        f"a {asked.leader} leader": asked.leader != "history",
        "a deterministic leader": asked.deterministic,
        "an infinite horizon": game.horizon == "inf",
    }
    for what, wanted in needs.items():
        if wanted and game.hidden:
            raise InputError(
                f"{what} needs a seen state, and this game hides it; --observe-state shows it"
            )
