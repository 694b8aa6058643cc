"""Figures of a schedule and of cost-emission fronts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from deed_core.model.case import Array, Case
from deed_study.figures.style import add_legend, colour, literal, marker, new_axes, space_long_ticks

_MOST_NAMED_UNITS = 16
_MARK_SHAPES = ("*", "X", "P", "d", "h", "p")


def schedule_figure(case: Case, schedule: ArrayLike) -> Figure:
    """Outputs stacked by period under the demand; for one period, each unit's output within its limits."""
    outputs = case.as_schedule(schedule)
    figure, axes = new_axes()
    axes.grid(False, axis="x")
    axes.set_ylabel("Output (MW)")
    if case.n_periods == 1:
        _draw_units(figure, axes, case, outputs[0])
    else:
        _draw_periods(figure, axes, case, outputs)
    return figure


def front_figure(
    fronts: Mapping[str, ArrayLike],
    marks: Mapping[str, ArrayLike] | None = None,
    *,
    reference: ArrayLike | None = None,
    labels: Sequence[str] = ("Cost", "Emission"),
) -> Figure:
    """Each front is an array of (cost, emission) rows; each mark is one such point, drawn in black."""
    names = [*fronts, *(marks or {})]
    figure, axes = new_axes(width=6 + 0.07 * max([15, *map(len, names)]))  # room for the legend
    handles: list[Any] = []
    for k, front in enumerate(fronts.values()):
        x, y = np.reshape(front, (-1, 2)).T
        handles += axes.plot(x, y, marker(k), color=colour(k), markersize=3.5, alpha=0.85, markeredgewidth=0)
    for k, point in enumerate((marks or {}).values()):
        x, y = np.reshape(point, (-1, 2)).T
        shape = _MARK_SHAPES[k % len(_MARK_SHAPES)]
        size = 14 if shape == "*" else 9
        handles += axes.plot(x, y, shape, color="black", markersize=size, markeredgecolor="white", zorder=4)
    if reference is not None:
        x, y = np.reshape(reference, (-1, 2)).T
        handles += axes.step(x, y, where="post", color="0.3", linewidth=0.8, zorder=1.9)
        names.append("reference front")
    axes.set(xlabel=literal(labels[0]), ylabel=literal(labels[1]))
    space_long_ticks(axes)
    add_legend(figure, handles, names)
    return figure


def _draw_units(figure: Figure, axes: Axes, case: Case, outputs: Array) -> None:
    places = np.arange(1, case.n_units + 1)
    bands = [(unit + 1, *band) for unit, bands in enumerate(case.bands) for band in bands]
    axes.add_collection(_bars(*np.transpose(bands), width=0.86, facecolors="0.82"))
    axes.add_collection(_bars(places, np.zeros(case.n_units), outputs, width=0.5, facecolors=colour(0)))
    axes.set(xlabel="Unit", xlim=(0.3, case.n_units + 0.7), ylim=(0, 1.04 * case.p_max.max()))
    if case.n_units <= _MOST_NAMED_UNITS:
        upright = max(map(len, case.unit_names)) * case.n_units > 50
        axes.set_xticks(places, map(literal, case.unit_names), rotation=90 if upright else 0)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    renewable = f", renewable {case.renewable[0]:,.6g} MW" if case.renewable[0] else ""
    axes.set_title(f"Demand {case.demand[0]:,.6g} MW{renewable}, output {outputs.sum():,.6g} MW", fontsize=10)
    add_legend(figure, [Patch(color=colour(0)), Patch(color="0.82")], ["output", "allowed range"])


def _draw_periods(figure: Figure, axes: Axes, case: Case, outputs: Array) -> None:
    edges = np.arange(case.n_periods + 1) + 0.5
    named = case.n_units <= _MOST_NAMED_UNITS
    shades = ScalarMappable(Normalize(1, case.n_units), "viridis")
    if named:
        colours = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])[: case.n_units]
    else:
        colours = shades.to_rgba(np.arange(1, case.n_units + 1))
    layers = list(zip(case.unit_names, outputs.T, colours, strict=True))
    if case.renewable.any():
        layers.append(("renewable", case.renewable, "#d9f0d3"))
    handles, names, below = [], [], np.zeros(case.n_periods)
    for k, (name, power, shade) in enumerate(layers):
        layer = axes.stairs(below + power, edges, baseline=below, fill=True, facecolor=shade, linewidth=0)
        below = below + power
        if named or k == case.n_units:
            handles.append(layer)
            names.append(name)
    handles.append(axes.stairs(case.demand, edges, baseline=None, color="black", linewidth=1.4))
    axes.set(xlabel="Period", xlim=(edges[0], edges[-1]), ylim=(0, 1.04 * below.max()))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not named:
        figure.colorbar(shades, ax=axes, label="Unit", ticks=MaxNLocator(integer=True))
    add_legend(figure, handles[::-1], ["demand", *names[::-1]])


def _bars(places: Any, low: Array, high: Array, *, width: float, facecolors: str) -> PolyCollection:
    left, right = places - width / 2, places + width / 2
    corners = np.stack([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    return PolyCollection(list(corners), facecolors=facecolors, linewidths=0)
