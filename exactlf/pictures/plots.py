"""Plots, by matplotlib: the frontier of values, and value against horizon."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exactlf.arithmetic.numbers import decimal_text, short_text
from exactlf.errors import InputError, notice, place, printable, quoted
from exactlf.pictures.dot import BLUE, GREY, RED
from exactlf.pictures.frontier import Frontier
from exactlf.sweep.rows import ASKED, Row, varying
from exactlf.system.extras import require
from exactlf.system.files import FilePath, check_writable, write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LINES, MOST_GAMES = 10, 20
PLOT_INCHES, PANEL_INCHES = (6, 4.4), (3.4, 2.6)  # one plot alone, and each of several
LEGEND_INCHES = 0.2  # for each line
TITLE_LETTERS = 76
_MARKERS = "os^vDP<>Xp"
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True, repr=False)
class Plot:
    """A matplotlib figure, which a notebook shows with no backend set up."""

    figure: Figure

    def save(self, path: FilePath) -> None:
        """Write .png, .svg or .pdf."""
        write_whole(path, self._rendered(check_plot_path(path)))

    def _rendered(self, kind: str) -> bytes:
        data = io.BytesIO()
        with style(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.figure.savefig(data, format=kind, dpi=130, metadata=_UNDATED[kind])
        if any("missing from" in str(warning.message) for warning in caught):
            notice("the font lacks a letter of some name; set font.family in your matplotlibrc")
        return data.getvalue()

    def _repr_png_(self) -> bytes:
        return self._rendered("png")

    def __repr__(self) -> str:
        return "<Plot: .figure holds it>"


def check_plot_path(path: FilePath) -> str:
    """The format, if a plot can be written there."""
    ending = Path(path).suffix.lower()
    if ending[1:] not in _UNDATED:
        with place(str(path)):
            raise InputError(f"cannot plot as {quoted(ending)}; use .png, .svg or .pdf")
    check_writable(path)
    return ending[1:]


def frontier_plot(frontier: Frontier) -> Plot:
    result = frontier.result
    best = max(frontier.achieved, key=lambda point: (point.leader, point.follower))
    xs, ys = ([_float(x) for x in values] for values in zip(*frontier.outline, strict=True))
    dots = [[_float(x) for x in values] for values in zip(*frontier.achieved, strict=True)]
    with _axes("follower's value", "leader's value") as ((axes,), plot):
        axes.plot(xs, ys, color=BLUE, linewidth=1.2)
        axes.plot(*dots, "o", color="black", markersize=4, label="achieved by a policy", zorder=3)
        where = f"leader {_number(best.leader)}, follower {_number(best.follower)}"
        label = f"equilibrium: {where}"
        if best.leader < result.upper:
            label = (
                f"best policy found: {where}; value at most {_number(result.upper, ROUND_CEILING)}"
            )
        axes.plot(
            _float(best.follower),
            _float(best.leader),
            "*",
            color=RED,
            markersize=15,
            label=label,
            zorder=4,
        )
        bottom, top = axes.get_ylim()
        bottom -= (top - bottom) / 8
        below = bottom - (top - bottom)  # out of sight, since no bound is claimed on that side
        axes.fill(
            [xs[0], *xs, xs[-1]],
            [below, *ys, below],
            facecolor=(BLUE, 0.12),
            edgecolor=BLUE,
            label="outer bound, open below: a pair inside it need not be achievable",
        )
        axes.set_ylim(bottom, top + (top - bottom) / 30)
        kind = f"{'deterministic ' * result.deterministic}{result.leader} leader"
        axes.set_title(f"{_name(result.game.name)}, horizon {result.horizon}, {kind}")
        plot.figure.legend(
            loc="outside lower left",
            frameon=False,
            title="The checker accepted each point, and each line of the bound.",
            alignment="left",
        )
    return plot


def horizon_plot(every_row: Sequence[Row]) -> Plot:
    """Axes for each game, a colour for each question, and a line for each seed."""
    rows = [row for row in every_row if row.status != "failed"]
    if not rows:
        raise InputError("it has no row with a value")
    if failed := len(every_row) - len(rows):
        notice(f"{failed:,} failed rows are left out")
    games = _grouped(rows, ["game"], MOST_GAMES, "games")
    # A column that differs only from game to game, as their discounts may, belongs in the titles.
    within = {key for own in games.values() for key in varying(own)}
    keys = [key for key in ASKED if key in within - {"horizon", "seed"}]
    questions = _grouped(rows, keys, MOST_LINES, "lines")
    styles: dict[object, dict[str, Any]] = {
        question: {"color": f"C{k}", "marker": _MARKERS[k], "markersize": 7 - k / 3}
        for k, question in enumerate(questions)
    }
    same = [key for key in ASKED if key not in (*keys, "horizon", "seed")]
    shared = [key for key in same if key not in varying(rows)]
    with _axes("horizon", "leader's value", len(games)) as (panels, plot):
        for axes, own in zip(panels, games.values(), strict=True):
            finite = sorted({row.horizon for row in own if isinstance(row.horizon, int)})
            infinity = finite[-1] + max(1, (finite[-1] - finite[0]) / 6) if finite else 1
            for question, group in _grouped(own, keys, MOST_LINES, "lines").items():
                _add_lines(axes, group, infinity, styles[question])
            _tick_horizons(axes, finite, infinity if any(x.horizon == "inf" for x in own) else None)
            seeds = len({row.seed for row in own})
            named = [key for key in same if len(games) == 1 or key not in shared]
            title = _described(own[0], named) + f", {seeds:,} seeds" * (seeds > 1)
            axes.set_title(_wrapped(title, narrow=len(games) > 1))
        if len(games) > 1:
            plot.figure.suptitle(_wrapped(_described(rows[0], shared)), fontsize="large")
        legend = {
            panels[0].plot([], [], **styles[question])[0]: _described(group[0], keys)
            for question, group in questions.items()
            if keys
        }
        if any(row.status == "bounded" for row in rows):
            hollow = panels[0].plot([], [], "o", color=GREY, markerfacecolor="white")[0]
            legend[hollow] = "hollow: a lower bound, with a bar up to the upper bound"
        if legend:
            plot.figure.legend(
                list(legend), list(legend.values()), loc="outside lower left", frameon=False
            )
            plot.figure.set_figheight(plot.figure.get_figheight() + LEGEND_INCHES * len(legend))
    return plot


def _grouped(rows: list[Row], keys: list[str], most: int, what: str) -> dict[object, list[Row]]:
    groups: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(getattr(row, key) for key in keys)].append(row)
    if len(groups) > most:
        raise InputError(
            f"{len(groups):,} {what} are too many to tell apart; pick at most {most}, "
            f"as with --only {keys[0]}={rows[0].shown(keys[0])}"
        )
    return groups


def _wrapped(title: str, *, narrow: bool = False) -> str:
    """matplotlib's own wrapping would read dollar signs as a formula, whatever its settings."""
    return textwrap.fill(title, TITLE_LETTERS // 2 if narrow else TITLE_LETTERS)


def _add_lines(axes: Axes, rows: list[Row], infinity: float, look: dict[str, Any]) -> None:
    by_seed: dict[int, list[tuple[float, float, float, bool]]] = defaultdict(list)
    for row in rows:
        assert row.lower is not None and row.upper is not None
        at = row.horizon if isinstance(row.horizon, int) else infinity
        by_seed[row.seed].append((at, _float(row.lower), _float(row.upper), row.lower == row.upper))
    faint = {"color": look["color"], "alpha": 1 if len(by_seed) == 1 else 0.5}
    for points in by_seed.values():
        joined = sorted(point for point in points if point[0] != infinity)
        axes.plot([p[0] for p in joined], [p[1] for p in joined], linewidth=1.2, **faint)
    points = [point for listed in by_seed.values() for point in listed]
    for certified, face in ((True, look["color"]), (False, "white")):
        xs, lower, upper = ([p[k] for p in points if p[3] == certified] for k in range(3))
        if not certified:
            axes.vlines(xs, lower, upper, **faint)
            axes.plot(xs, upper, "_", **faint)
        axes.plot(xs, lower, linestyle="", markerfacecolor=face, **(look | faint))


def _tick_horizons(axes: Axes, finite: list[int], infinity: float | None) -> None:
    from matplotlib.ticker import MaxNLocator

    ticks = finite
    if len(finite) > 12 or (finite and finite[-1] - finite[0] > 20):
        spaced = MaxNLocator(integer=True).tick_values(finite[0], finite[-1])
        ticks = [int(x) for x in spaced if finite[0] <= x <= finite[-1]]
    labels: dict[float, str] = {x: str(x) for x in ticks}
    labels |= {} if infinity is None else {infinity: "∞"}
    axes.set_xticks(list(labels), list(labels.values()))


def _described(row: Row, keys: Sequence[str]) -> str:
    words = {
        "game": _name(row.game),
        "settings": _name(row.settings),
        "discount": f"discount {row.shown('discount')}",
        "leader": f"{row.leader} leader",
        "deterministic": "deterministic" if row.deterministic else "may randomise",
        "method": f"method {_name(row.method)}",
    }
    return ", ".join(filter(None, (words[key] for key in keys)))


@contextmanager
def style() -> Iterator[None]:
    """A name with dollar signs is no formula, and the same plot gives the same file."""
    settings = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "exactlf"}
    sizes = {"font.size": 9, "axes.titlesize": 10, "axes.formatter.use_mathtext": False}
    with require("plot").rc_context(settings | sizes):
        yield


@contextmanager
def _axes(across: str, up: str, count: int = 1) -> Iterator[tuple[list[Axes], Plot]]:
    with style():
        from matplotlib.figure import Figure

        columns = math.isqrt(count - 1) + 1
        rows = math.ceil(count / columns)
        width, height = PLOT_INCHES if count == 1 else PANEL_INCHES
        figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
        panels = [figure.add_subplot(rows, columns, k + 1, xlabel=across) for k in range(count)]
        for k, axes in enumerate(panels):
            axes.set_ylabel("" if k % columns else up)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(color="#eeeeee")
            axes.set_axisbelow(True)
        yield panels, Plot(figure)


def _name(name: str) -> str:
    name = printable(name)
    return name if len(name) <= 44 else f"{name[:14]}...{name[-27:]}"


def _number(value: Fraction, rounding: str = ROUND_HALF_EVEN) -> str:
    exact = short_text(value)
    return exact if len(exact) <= 9 else "~" + decimal_text(value, 5, rounding)


def _float(value: Fraction) -> float:
    if value and not Fraction(1, 10**280) < abs(value) < 10**280:
        raise InputError(
            f"the value {decimal_text(value)} is too extreme to plot; rescale the rewards"
        )
    return float(value)
