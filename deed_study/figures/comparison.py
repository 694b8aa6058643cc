"""Figures that compare algorithms. Each keeps one colour throughout; NaN is a run without a result."""

from collections.abc import Mapping, Sequence

import moocore
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from deed_core.model.case import Array
from deed_study.figures.style import add_legend, colour, dashes, literal, new_axes, space_long_ticks

_SMALLEST_EXCESS = 1e-4  # per cent


def attainment_figure(fronts: Mapping[str, Sequence[Array]], runs: int, labels: Sequence[str]) -> Figure:
    """What half of all `runs` attain, in a band from what any attains to what every feasible one does."""
    figure, axes = new_axes()
    corner = np.vstack([front for found in fronts.values() for front in found]).max(axis=0)
    for k, found in enumerate(fronts.values()):
        best, median, worst = (attained(found, level) for level in (1, (runs + 1) // 2, len(found)))
        if len(median):
            x, y = np.vstack([[median[0, 0], corner[1]], median, [corner[0], median[-1, 1]]]).T
            axes.step(x, y, where="post", color=colour(k), linestyle=dashes(k), linewidth=1.2)
        if len(best):
            x = np.unique([*best[:, 0], *worst[:, 0], corner[0]])
            low, high = (
                np.append(corner[1], edge[:, 1])[np.searchsorted(edge[:, 0], x, side="right")]
                for edge in (best, worst)
            )
            axes.fill_between(x, low, high, step="post", color=colour(k), alpha=0.13, linewidth=0)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    space_long_ticks(axes)
    _line_legend(figure, [*fronts])
    return figure


def attained(fronts: Sequence[Array], level: int) -> Array:
    """The corners of the region that at least `level` of the fronts dominate, by rising first objective."""
    if not 0 < level <= len(fronts):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
    # Half a level lower, since moocore rounds a percentile up to a level.
    corners = moocore.eaf(np.vstack(fronts), sets, percentiles=[100 * (level - 0.5) / len(fronts)])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def convergence_figure(counts: Array, curves: Mapping[str, Array], label: str, *, maximised: bool) -> Figure:
    """Medians and quartiles over each curve's rows. A minimised curve is an excess in per cent."""
    figure, axes = new_axes()
    for k, runs in enumerate(curves.values()):
        filled = np.where(np.isnan(runs), -np.inf if maximised else np.inf, runs)
        with np.errstate(invalid="ignore"):
            quartiles = np.quantile(filled, [0.25, 0.75], axis=0, method="nearest")
            low, high, median = np.ma.masked_invalid([*quartiles, np.median(filled, axis=0)])
        axes.plot(counts, median, color=colour(k), linestyle=dashes(k), linewidth=1.4)
        axes.fill_between(counts, low, high, color=colour(k), alpha=0.13, linewidth=0)
    axes.set(xscale="log", xlabel="Evaluations", ylabel=label)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    if not maximised:
        least = min(np.nanmin(runs, initial=np.inf) for runs in curves.values())
        if least > _SMALLEST_EXCESS:
            axes.set_yscale("log")
        else:
            axes.set_yscale("symlog", linthresh=_SMALLEST_EXCESS, linscale=0.5)
            axes.set_ylim(bottom=least - _SMALLEST_EXCESS / 4)
        axes.yaxis.set_major_formatter("{x:g}")
    _line_legend(figure, [*curves])
    return figure


def box_figure(samples: Mapping[str, Array], label: str, best_known: float | None = None) -> Figure:
    """A box for each algorithm, with every run as a dot."""
    figure, axes = new_axes(height=1.2 + 0.38 * len(samples))
    names = []
    for k, (name, sample) in enumerate(samples.items()):
        values = sample[~np.isnan(sample)]
        failed = len(sample) - len(values)
        names.append(literal(name) + (f" ({failed} failed)" if failed else ""))
        axes.boxplot(
            values,
            positions=[k],
            orientation="horizontal",
            widths=0.6,
            showfliers=False,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": (colour(k), 0.25), "edgecolor": colour(k)},
            medianprops={"color": "black"},
        )
        offsets = np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
        axes.plot(values, k + offsets, ".", color=colour(k), markersize=4)
    if best_known is not None:
        add_legend(
            figure, [axes.axvline(best_known, color="0.3", linestyle="--", linewidth=0.8)], ["best known"]
        )
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axes.grid(False, axis="y")
    space_long_ticks(axes)
    return figure


def critical_difference_figure(ranks: Mapping[str, float], difference: float) -> Figure:
    """Demsar's diagram: bars join the algorithms that Nemenyi's test cannot tell apart."""
    names = sorted(ranks, key=ranks.__getitem__)
    ordered, count, half = [ranks[name] for name in names], len(names), (len(names) + 1) // 2
    bars = cliques(ordered, difference)
    first_label = 0.9 + 0.45 * len(bars)
    figure = Figure(figsize=(7, 0.27 * (first_label + half + 3)), layout="constrained")
    axes = figure.add_subplot()
    axes.set_axis_off()
    axes.set(xlim=(0.7, max(count, 1 + difference) + 0.3), ylim=(first_label + half - 0.4, -2.8))
    axes.plot([1, count], [0, 0], color="black", linewidth=1)
    for tick in range(1, count + 1):
        axes.plot([tick, tick], [0, -0.25], color="black", linewidth=1)
        axes.text(tick, -0.4, str(tick), ha="center", va="bottom")
    axes.plot([1, 1 + difference], [-1.7, -1.7], "|-", color="black", linewidth=1)
    axes.text(1, -2.0, f"critical difference {difference:.2f}", va="bottom", fontsize=9)
    for position, (name, rank) in enumerate(zip(names, ordered, strict=True)):
        left = position < half
        x, y = 0.8 if left else count + 0.2, first_label + (position if left else count - 1 - position)
        axes.plot([rank, rank, x], [0, y, y], color=colour([*ranks].index(name)), linewidth=1.1)
        axes.text(x, y, f" {literal(name)} ({rank:.2f}) ", ha="right" if left else "left", va="center")
    for row, (first, last) in enumerate(bars):
        axes.plot([ordered[first] - 0.03, ordered[last] + 0.03], [0.5 + 0.45 * row] * 2, "k", linewidth=3)
    return figure


def cliques(ordered: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of ranks that spans less than `difference`."""
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(ordered):
        last = int(np.searchsorted(ordered, rank + difference)) - 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def _line_legend(figure: Figure, names: Sequence[str]) -> None:
    handles = [Line2D([], [], color=colour(k), linestyle=dashes(k)) for k in range(len(names))]
    add_legend(figure, handles, names)
