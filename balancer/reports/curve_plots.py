"""Bode and polar plots of a job's measured and forecast curves, as an image."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, NullFormatter

from balancer.reading import Notice
from balancer.reports.curve_shapes import NAMES, Kind, Sensor, sensors_of, speed_range_rpm
from balancer.reports.curves import CurvesView
from balancer.reports.plots import one_line, orient, saved_figure
from balancer.units import figure as figure_text

# Only the forecast is dashed, so that it is told from a measurement in grey print too.
_LINES: dict[Kind, dict[str, Any]] = {
    "initial": {"color": "0.45", "linewidth": 1.2},
    "last": {"color": "#14508c", "linewidth": 2},
    "expected": {"color": "#c85a00", "linewidth": 1.5, "linestyle": (0, (3, 2))},
}
_LIMIT: dict[str, Any] = {"color": "#09821f", "linewidth": 1.5}
_CRITICAL: dict[str, Any] = {"color": "#7a3fa0", "linewidth": 1, "linestyle": ":", "zorder": 1}
_SENSOR_INCHES, _MOST_IN_A_COLUMN = (13, 4.2), 4
_LABELS_APART = 0.06


def save_curves(path: Path, title: str, view: CurvesView, notices: Iterable[Notice]) -> None:
    sensors = sensors_of(view)
    columns = 1 + (len(sensors) > _MOST_IN_A_COLUMN)
    rows = -(-len(sensors) // columns)
    with saved_figure(path, f"{title}: 1× against speed", notices) as figure:
        figure.set_size_inches(_SENSOR_INCHES[0] * (1 + 0.7 * (columns - 1)), _SENSOR_INCHES[1] * rows + 1.2)
        grid = figure.add_gridspec(
            1 + 2 * rows, 2 * columns, width_ratios=(2.2, 1) * columns, height_ratios=(0.2, *(2.2, 1) * rows)
        )
        _key(figure.add_subplot(grid[0, :]), view, sensors[0])
        for index, sensor in enumerate(sensors):
            row, column = 1 + 2 * (index // columns), 2 * (index % columns)
            amplitude = figure.add_subplot(grid[row, column])
            _bode(amplitude, figure.add_subplot(grid[row + 1, column], sharex=amplitude), sensor, view)
            polar = figure.add_subplot(grid[row : row + 2, column + 1], projection="polar")
            assert isinstance(polar, PolarAxes)
            _polar(polar, sensor, view)


def _key(axes: Axes, view: CurvesView, sensor: Sensor) -> None:
    keys: list[Line2D | Patch] = [Line2D([], [], label=NAMES[t.kind], **_LINES[t.kind]) for t in sensor.traces]
    keys += [Patch(color="0.45", alpha=0.2, linewidth=0, label="uncertainty (95%)")]
    keys += [Line2D([], [], label="limit", **_LIMIT)] * bool(view.limit)
    keys += [Line2D([], [], label="critical speed", **_CRITICAL)] * bool(view.criticals_rpm)
    axes.legend(handles=keys, loc="center", ncols=len(keys), frameon=False)
    axes.set_axis_off()


def _bode(amplitude: Axes, phase: Axes, sensor: Sensor, view: CurvesView) -> None:
    (lowest, highest), (slowest, fastest) = sensor.amplitude_range(view.limit), speed_range_rpm(view)
    for trace in sensor.traces:
        line = _LINES[trace.kind]
        for at in trace.pieces():
            size, radius = trace.amplitude[at], trace.radius_95[at]
            amplitude.plot(trace.rpm[at], size.clip(lowest), marker="." * (len(at) == 1), **line)
            band = (size - radius).clip(lowest), (size + radius).clip(lowest)
            amplitude.fill_between(trace.rpm[at], *band, color=line["color"], alpha=0.15, linewidth=0)
        for at in trace.pieces(of_phase=True):
            phase.plot(trace.rpm[at], trace.phase_deg[at], **line)
    if view.limit and view.limit_rpm:
        amplitude.plot(view.limit_rpm, view.limit, **_LIMIT)
        beside: dict[str, Any] = {
            "xycoords": amplitude.get_yaxis_transform(),
            "xytext": (4, 0),
            "textcoords": "offset points",
        }
        text = figure_text(view.limit[-1])
        amplitude.annotate(text, (1, view.limit[-1]), va="center", color=_LIMIT["color"], **beside)
    named: list[float] = []
    for rpm in (rpm for rpm in sorted(view.criticals_rpm) if slowest < rpm < fastest):
        for axes in (amplitude, phase):
            axes.axvline(rpm, **_CRITICAL)
        named += [rpm] * (not named or rpm - named[-1] > _LABELS_APART * (fastest - slowest))
    above = amplitude.secondary_xaxis("top")  # where no label can cover a peak
    above.set_xticks(named, [f"{rpm:.0f}" for rpm in named], color=_CRITICAL["color"])
    amplitude.set(yscale="log", ylim=(lowest, highest), xlim=(slowest, fastest))
    amplitude.set_ylabel(one_line(sensor.unit or "Amplitude", 24))
    amplitude.set_title(one_line(sensor.name, 60), loc="left", fontweight="bold")
    amplitude.yaxis.set_major_formatter("{x:g}")  # the default needs mathtext
    amplitude.yaxis.set_minor_formatter(NullFormatter())
    amplitude.tick_params(labelbottom=False)
    phase.set(xlabel="Speed (rpm)", ylabel=f"Phase {view.phase} (°)", ylim=(0, 360), yticks=range(0, 361, 90))


def _polar(axes: PolarAxes, sensor: Sensor, view: CurvesView) -> None:
    for trace in sensor.traces:
        for at in trace.pieces():
            axes.plot(np.radians(trace.phase_deg[at]), trace.amplitude[at], **_LINES[trace.kind])
    if view.limit and min(view.limit) == max(view.limit):
        axes.plot(np.radians(np.arange(361)), np.full(361, view.limit[0]), **_LIMIT)
    drawn = orient(axes, view.phase)
    halo = [withStroke(linewidth=3, foreground="white")]
    for rpm, place in sensor.marks(view.criticals_rpm):
        angle_rad = float(np.angle(place))
        axes.plot(angle_rad, abs(place), "o", color="black", markersize=3)
        outwards: dict[str, Any] = {
            "xytext": (-8 * axes.get_theta_direction() * np.sin(angle_rad), np.copysign(9, np.cos(angle_rad))),
            "textcoords": "offset points",
        }
        text = f"{rpm:.0f}"
        axes.annotate(text, (angle_rad, abs(place)), ha="center", va="center", size=9, path_effects=halo, **outwards)
    axes.set_thetagrids(range(0, 360, 90))
    axes.set_ylim(0, 1.35 * sensor.peak)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.tick_params(axis="y", labelsize=8, labelcolor="0.4")
    axes.set_rlabel_position(_emptiest_deg(sensor))
    axes.set_xlabel(f"Phase {view.phase}, drawn {drawn}. Dots give the rpm.", size=9)


def _emptiest_deg(sensor: Sensor) -> float:
    """The direction in which the curves reach least far."""
    vectors, angles_deg = np.concatenate([trace.vectors for trace in sensor.traces]), np.arange(15, 360, 30)
    return float(angles_deg[np.outer(vectors, np.exp(-1j * np.radians(angles_deg))).real.max(axis=0).argmin()])
