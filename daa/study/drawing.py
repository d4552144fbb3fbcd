"""A figure as SVG and PDF. An algorithm has the same colour and marker in every figure."""

import io
import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from daa.study.figures import Figure, Panel, Series, label
from daa.study.plan import DUAL

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_LOOKS = {
    "random": ("#999999", "v"),
    "rssi": ("#e69f00", "^"),
    "paper": ("#d55e00", "s"),
    "balanced": ("#0072b2", "o"),
    "exact": ("#009e73", "D"),
    DUAL: ("#000000", "+"),
}
_OWN_LOOKS = (("#cc79a7", "P"), ("#56b4e9", "X"), ("#7a52d6", "*"), ("#8c6d31", "h"))
_DASHES = {"price rounds alone": "--", "ring": "--", "lower bound": ":", "bound of Theorem 1": "-."}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ef",
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}


def draw(own: Sequence[str], figure: Figure) -> tuple[str, bytes]:
    """`own` names a researcher's algorithms."""
    looks = _LOOKS | {name: _OWN_LOOKS[k % len(_OWN_LOOKS)] for k, name in enumerate(own)}
    # The salt makes ids the same from run to run, and different between the figures of one page.
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": figure.name}):
        labels = {label(series) for panel in figure.panels for series in panel.series}
        columns = 2 if max(map(len, labels)) > 30 else 5 if len(labels) == 5 else 4
        canvas, grid = _canvas(len(figure.panels), legend_rows=math.ceil(len(labels) / columns))
        lines = {}
        for axes, panel in zip(grid, figure.panels, strict=True):
            for series in panel.series:
                lines[label(series)] = _plot(axes, panel, series, *looks[series.algorithm])
            _frame(axes, panel)
        canvas.legend(lines.values(), lines, loc="lower center", ncols=columns, frameon=False)
        svg, pdf = io.StringIO(), io.BytesIO()
        canvas.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    text = svg.getvalue()
    return text[text.index("<svg") :], pdf.getvalue()


def _canvas(panels: int, legend_rows: int) -> tuple[Canvas, list[Axes]]:
    """With fixed margins, in inches, because finding them from the labels doubles the time to draw."""
    rows = 2 if panels == 4 else 1
    columns = panels // rows
    below = 0.65 + 0.2 * legend_rows
    width, height = 9.0, below + 3.1 * rows - 0.45
    canvas = Canvas(figsize=(width, height))
    canvas.subplots_adjust(
        left=0.9 / width,
        right=1 - 0.2 / width,
        bottom=below / height,
        top=1 - 0.3 / height,
        wspace=0.125 * columns,
        hspace=0.34,
    )
    return canvas, list(canvas.subplots(rows, columns, squeeze=False).flat)


def _plot(axes: Axes, panel: Panel, series: Series, colour: str, marker: str) -> Any:
    value, low, high, _ = np.array(series.y).T
    if panel.log_y:
        value = np.where(value > 0, value, np.nan)
    [line] = axes.plot(
        series.x,
        value,
        color=colour,
        linestyle=_DASHES.get(series.variant, ":" if series.algorithm == DUAL else "-"),
        marker="" if panel.curves else marker,
        markerfacecolor="none" if series.variant in _DASHES else colour,
    )
    if series.algorithm == "exact":
        # It lies beneath the others and is wider, because they often coincide with it.
        line.set(zorder=1.9, linewidth=2.8, markersize=6)
    # The means set the scale: with few slots an interval can be many times wider than the data.
    limits = axes.dataLim.frozen()
    if panel.curves and len(series.x) == 2:
        # A level gets one bar, at a place of its own: a band for each would bury the curves.
        x = series.x[1] ** (1 - 0.025 * len(axes.lines))
        axes.vlines(x, low[0], high[0], color=colour, alpha=0.6, linewidth=1)
    elif panel.curves:
        axes.fill_between(series.x, low, high, color=colour, alpha=0.1, linewidth=0)
    else:
        axes.vlines(series.x, low, high, color=colour, alpha=0.45, linewidth=1)
    axes.dataLim.set(limits)
    return line


def _frame(axes: Axes, panel: Panel) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.margins(y=0.12)
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
        if np.divide(*axes.get_ylim()) > 0.01:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if not panel.curves:
        axes.set_xticks(panel.series[0].x)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
    if panel.percent:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:z.4g}%"))
