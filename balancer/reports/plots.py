"""Pictures of a reading and of a sweep. No window is ever opened."""

import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from balancer.curves import STEP
from balancer.reading import Notice, Reading
from balancer.reports.readings import vector_views
from balancer.reports.saving import write_file
from balancer.reports.text import printable, vector_text
from balancer.signal import Analysis
from balancer.signal.bode import Bode
from balancer.vectors import Convention, Phase
from daq.recording import Channel, Recording

_TURNS_SHOWN = 5
_ORDERS_SHOWN = 10
_WARNINGS_SHOWN = 5
# Names come from users' files, where a dollar sign is not mathematics.
_STYLE = {"text.parse_math": False, "text.usetex": False, "axes.grid": True, "grid.alpha": 0.3}


def save_reading(path: Path, name: str, recording: Recording, analysis: Analysis, convention: Convention) -> None:
    reading = analysis.reading
    speed = f"{reading.rpm:.1f} rpm" if reading.rpm else "speed not known"
    title = f"{name}: {speed}{' (SIMULATED)' if recording.simulated else ''}"
    with saved_figure(
        path, title + ("" if reading.trusted else ". DO NOT USE this reading."), reading.warnings
    ) as figure:
        grid = figure.add_gridspec(3, 2, width_ratios=(3, 2), height_ratios=(3, 1, 3))
        waveform = figure.add_subplot(grid[0, 0])
        _waveform(waveform, figure.add_subplot(grid[1, 0], sharex=waveform), recording, analysis)
        _spectrum(figure.add_subplot(grid[2, 0]), analysis)
        polar = figure.add_subplot(grid[:, 1], projection="polar")
        assert isinstance(polar, PolarAxes)
        _polar(polar, reading, convention)


def save_bode(path: Path, name: str, bode: Bode, simulated: bool, convention: Convention) -> None:
    with saved_figure(path, f"{name}: 1× against speed{' (SIMULATED)' if simulated else ''}", bode.warnings) as figure:
        amplitude = figure.add_subplot(2, 1, 1)
        phase = figure.add_subplot(2, 1, 2, sharex=amplitude)
        lines, holes = [], np.flatnonzero(np.diff(np.log(bode.rpm)) > 1.5 * STEP) + 1
        for index, (vectors, radii) in enumerate(zip(bode.vectors, bode.radius_95, strict=True)):
            size, colour = np.abs(vectors), f"C{index}"
            broken = np.insert([bode.rpm, size, radii], holes, np.nan, axis=1)
            lines += amplitude.plot(*broken[:2], color=colour)
            amplitude.fill_between(
                broken[0], np.maximum(broken[1] - broken[2], 0), broken[1] + broken[2], color=colour, alpha=0.2
            )
            clear = size > 2 * radii
            angles_deg = [convention.phase_deg(angle) for angle in np.angle(vectors[clear], deg=True)]
            phase.plot(bode.rpm[clear], angles_deg, ".", color=colour, markersize=4)
        # The labels go in the legend, above the curves, where they cover no peak.
        labels = list(map(_label, bode.channels))
        marks = [(r.rpm, f"resonance, {r.rpm:.0f} ± {r.within_rpm:.0f} rpm", "C3") for r in bode.resonances]
        marks += [(rpm, f"balance at {rpm:g} rpm", "C2") for rpm in [bode.recommended_rpm] if rpm]
        for rpm, label, colour in marks:
            phase.axvline(rpm, color=colour, linestyle="--", linewidth=1, zorder=1)
            lines.append(amplitude.axvline(rpm, color=colour, linestyle="--", linewidth=1, zorder=1))
            labels.append(label)
        amplitude.legend(lines, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
        amplitude.set(ylabel="Amplitude, zero to peak, with its uncertainty", ylim=(0, None))
        phase.set(xlabel="Speed (rpm)", ylabel=f"Phase {convention.phase} from the tach (°)")
        phase.set(ylim=(0, 360), yticks=range(0, 361, 90))


@contextmanager
def saved_figure(path: Path, title: str, notices: Iterable[Notice]) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(13, 8), layout="constrained")
        figure.suptitle(one_line(title, 130), fontweight="bold")
        notes = [textwrap.fill(one_line(f"{n.message} ({n.code})", 340), 170) for n in notices]
        if len(notes) > _WARNINGS_SHOWN:
            notes[_WARNINGS_SHOWN:] = [f"And {len(notes) - _WARNINGS_SHOWN} more warnings."]
        if notes:
            figure.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=9, color="darkred")
        yield figure
        image = io.BytesIO()
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=110)
    write_file(path, image.getvalue())


def one_line(text: str, most: int) -> str:
    """One line. A long one loses its middle, because the figures come last."""
    text = printable(text.replace("\n", " "))
    return text if len(text) <= most else f"{text[: most // 3]}…{text[-2 * most // 3 :]}"


def orient(axes: PolarAxes, phase: Phase) -> str:
    """As on a certificate, which is seen from the end where the rotor turns clockwise. Says which way phase runs."""
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1 if phase == "lead" else 1)
    return "clockwise" if phase == "lead" else "anticlockwise"


def _label(channel: Channel) -> str:
    return one_line(f"{channel.name} ({channel.unit})" if channel.unit else channel.name, 30)


def _waveform(axes: Axes, tach: Axes, recording: Recording, analysis: Analysis) -> None:
    reading, starts_s = analysis.reading, analysis.revolutions.times_s[:, 0]
    first = max(0, (len(starts_s) - _TURNS_SHOWN) // 2)
    marks_s = starts_s[first : first + _TURNS_SHOWN]
    period_s = analysis.revolutions.periods_s[first]
    from_s, to_s = marks_s[0] - period_s / 4, marks_s[-1] + period_s
    times_s = recording.sample_times_s()
    shown = slice(*np.searchsorted(times_s, [from_s, to_s]))
    gaps = [gap - shown.start for gap in recording.gaps if shown.start < gap < shown.stop]

    def draw(on: Axes, name: str, colour: str) -> Channel:
        column = recording.names.index(name)
        broken = np.insert([times_s[shown], recording.samples[column, shown]], gaps, np.nan, axis=1)
        on.plot(*broken, color=colour, linewidth=0.8)
        return recording.channels[column]

    labels = [_label(draw(axes, vector.name, f"C{index}")) for index, vector in enumerate(reading.channels)]
    axes.legend(list(axes.lines), labels, loc="upper right")
    if reading.tach in recording.names:
        draw(tach, reading.tach, "black")
    elif recording.edges is not None:
        edges = recording.edges.between(from_s - period_s, to_s + period_s)
        tach.step(edges.times_s, edges.rising.astype(int), where="post", color="black", linewidth=0.8)
        tach.set_yticks([0, 1], ["low", "high"])
    for mark_s in marks_s:
        for each in (axes, tach):
            each.axvline(mark_s, color="grey", linestyle=":")
    axes.set(title=f"Waveform (dotted: the tach's {reading.tach_edge} edge, 0°)", xlim=(from_s, to_s))
    axes.tick_params(labelbottom=False)
    tach.set(xlabel="Turns" if recording.by_angle else "Time (s)", ylabel="Tach")


def _spectrum(axes: Axes, analysis: Analysis) -> None:
    orders, amplitudes = analysis.order_spectrum()
    shown = orders <= _ORDERS_SHOWN + 0.5
    axes.plot(orders[shown], amplitudes[:, shown].T, linewidth=0.8)
    if (largest := amplitudes[:, shown].max()) > 0:
        axes.set(yscale="log", ylim=(largest / 1e5, largest * 2))
        axes.yaxis.set_major_formatter("{x:g}")  # the default needs mathtext
    axes.set(title="Order spectrum", xlabel="Order (multiples of the running speed)", ylabel="Amplitude, zero to peak")
    axes.set(xticks=range(_ORDERS_SHOWN + 1), xlim=(0, orders[shown][-1]))


def _polar(axes: PolarAxes, reading: Reading, convention: Convention) -> None:
    views = vector_views(reading.channels, convention)
    lines = []
    for index, view in enumerate(views):
        angle_rad = np.radians(view.phase_deg or 0)
        lines += axes.plot([angle_rad] * 2, [0, view.amplitude], color=f"C{index}", marker=".", markevery=[1])
        circle = view.amplitude * np.exp(1j * angle_rad) + view.radius_95 * np.exp(2j * np.pi * np.linspace(0, 1, 181))
        axes.plot(np.angle(circle), np.abs(circle), color=f"C{index}", linewidth=1)
    drawn = orient(axes, convention.phase)
    axes.set_ylim(0, 1.1 * max(view.amplitude + view.radius_95 for view in views) or 1)
    axes.set_title(f"1× vectors, with their uncertainty\nPhase {convention.phase} from the tach, drawn {drawn}")
    labels = [one_line(vector_text(view, convention.phase), 55) for view in views]
    axes.legend(lines, labels, loc="upper center", bbox_to_anchor=(0.5, -0.08))
