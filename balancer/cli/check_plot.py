"""Draws the charts of a check's report."""

import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from balancer.reports.plots import one_line, saved_figure
from simulator.checks.report import Chart, Report

_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "guide": {"linestyle": "--", "linewidth": 0.9, "color": "grey"},
    "points": {"linestyle": "", "marker": "o"},
}
_SHADES = ("tab:green", "tab:red", "tab:orange")


def save_charts(path: Path, name: str, report: Report) -> None:
    charts: list[Chart | None] = [*report.charts] or [None]
    columns = math.ceil(math.sqrt(len(charts)))
    with saved_figure(path, name, ()) as figure:
        for number, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(math.ceil(len(charts) / columns), columns, number)
            if chart:
                _draw(axes, chart)
            else:
                _utilisation(axes, report)


def _draw(axes: Axes, chart: Chart) -> None:
    for curve in chart.curves:
        axes.plot(curve.x, curve.y, label=one_line(curve.label, 40) or None, **_STYLES[curve.style])
    for (label, spans), colour in zip(chart.shaded_x.items(), _SHADES, strict=False):
        for index, span in enumerate(spans):
            axes.axvspan(*span, color=colour, alpha=0.15, label=None if index else label)
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label, ylim=chart.y_range or (None, None))
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8)


def _utilisation(axes: Axes, report: Report) -> None:
    """For a check with no curve of its own."""
    shares = [0 if c.margin is None else 100 / max(1 + c.margin, 1e-3) for c in report.criteria]
    colours = ["tab:green" if c.passed else "tab:red" for c in report.criteria]
    axes.barh([one_line(c.name, 40) for c in report.criteria], shares, color=colours)
    axes.axvline(100, color="black")
    axes.set_xlabel("Share of the limit used (%)")
    axes.invert_yaxis()
