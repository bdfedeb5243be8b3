"""A job's certificate: one page of HTML that needs nothing else."""

import math
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import jinja2

from balancer.reports.curve_figures import curve_figures
from balancer.reports.letterhead import Letterhead
from balancer.reports.text import amendment_text, fitted_text, past_text, printable
from balancer.reports.trace_figures import trace_figure
from balancer.reports.tracking_text import counted_from, last_run_table
from balancer.reports.vibration_text import level_text, remarks
from balancer.reports.views import JobView, UnbalanceView
from balancer.units import Unit, degrees, figure

_Point = tuple[float, float | None, float]
"""A size, its angle in degrees, and its radius_95."""
_PLOT_RADIUS = 100
_OUTCOMES = {
    "pass": ("PASS", "Residual plus uncertainty is within the limit at both bearings."),
    "fail": ("FAIL", "The rotor is out of tolerance. Do not release it."),
    "inconclusive": ("INCONCLUSIVE", "The rotor has not been shown to be within tolerance. Do not release it."),
    "open": ("NOT FINISHED", "The job is still open, and these figures may change. Do not release the rotor."),
    "abandoned": ("ABANDONED", "The job was given up. Do not release the rotor."),
    "none": ("NO VERDICT", "The job ended without a measured check run. Do not release the rotor."),
}

_BY_VIBRATION = {
    "pass": "The 1× vibration plus its uncertainty is within the limit at every point.",
    "fail": "The vibration is over the limit.",
    "inconclusive": "The vibration has not been shown to be within the limit.",
    "open": "The job is still open, and these figures may change.",
    "abandoned": "The job was given up.",
    "none": "The job ended without a measured check run.",
}

_BY_SWEEP = _BY_VIBRATION | {
    "pass": "The 1× vibration plus its uncertainty is within the limit at every sensor, over the measured sweep."
}
_BY_MODES = _BY_VIBRATION | {
    "pass": "In the measured sweep, each figure that has a limit is within it, with its uncertainty.",
    "fail": "The measured sweep is over a limit.",
    "inconclusive": "The measured sweep has not been shown to be within every limit.",
}

_BY_BLADES = _BY_VIBRATION | {
    "pass": "In the last run, every reading plus its uncertainty is within its limit.",
    "fail": "A reading is over its limit. Do not release the rotor.",
    "inconclusive": "The blades have not been shown to be within their limits.",
}

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("balancer.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)


@dataclass(frozen=True)
class _Spot:
    """In the plot's own lengths. With no angle it is a ring, `distance` from the centre."""

    xy: tuple[float, float] | None
    distance: float
    doubt: float


@dataclass(frozen=True)
class _Plot:
    title: str
    edge: str
    spots: list[_Spot]
    limit: float | None


def certificate_html(job: JobView, letterhead: Letterhead | None = None) -> str:
    units, letterhead = job.shown_units, letterhead or Letterhead()
    outcome = "open" if job.status == "open" else "abandoned" if job.abandoned else job.verdict or "none"
    # Without a verdict, something has changed on the rotor since the path's last point.
    measured = job.verdict is not None
    turn = 1 if job.angles == "with-rotation" else -1  # the view is the one in which the rotor turns clockwise
    text = units.unbalance.text
    plots = [_plot(f"Plane {p.plane}", _points(p.path), turn, text) for p in job.planes if p.path]
    judged = [bearing for bearing in job.bearings if bearing.path and measured]
    plots += [_plot(f"Bearing {b.name}", _points(b.path[-1:]), turn, text, b.limit_gmm) for b in judged]
    if vibration := job.vibration:
        turn, unit = 1 if vibration.phase == "lead" or vibration.clock else -1, Unit(vibration.unit, 1)
        for point in (point for point in vibration.points if point.path and not job.curves):
            path = [(vector.amplitude, vector.phase_deg, vector.radius_95) for vector in point.path]
            plots.append(_plot(point.name, path, turn, unit.text, vibration.limit))
    modes = [mode for mode in job.curves.modes if mode.limit_gmm] if job.curves else []
    by_vibration = _BY_MODES if modes else _BY_SWEEP if job.curves else _BY_VIBRATION
    used, tracked = [run for run in job.runs if not run.discarded], job.tracking
    return _TEMPLATES.get_template("certificate.html").render(
        job=job,
        company=letterhead.company,
        logo_url=letterhead.logo and f"data:{letterhead.logo_media_type};base64,{b64encode(letterhead.logo).decode()}",
        order=list(job.paperwork.changed(notes="").filled().items()),
        notes=(job.paperwork.notes or "").splitlines(),
        units=units,
        outcome=outcome,
        headline=_OUTCOMES[outcome][0],
        meaning=_BY_BLADES[outcome] if tracked else by_vibration[outcome] if vibration else _OUTCOMES[outcome][1],
        traces=[trace_figure(trace, tracked.regimes) for trace in tracked.traces] if tracked else [],
        tracked_table=tracked and last_run_table(tracked, with_first=True),
        counted_from=tracked and counted_from(tracked),
        level=partial(level_text, view=vibration) if vibration else None,
        remarks_on_vibration=remarks(vibration) if vibration else [],
        measured=measured,
        plots=plots,
        curves=curve_figures(job.curves, turn) if job.curves else [],
        modes=modes,
        turn=turn,
        drawn="clockwise" if turn > 0 else "anticlockwise",
        last_run=used[-1] if used else None,
        weights=job.weights if job.abandoned else used[-1].weights if used else [],
        fitted_text=fitted_text,
        past_text=past_text,
        amendments=list(map(amendment_text, job.amendments)),
        direction=job.angles.replace("-", " "),
        unbalance=lambda view: _unbalance(view, units.unbalance),
        figure=figure,
        degrees=degrees,
        when=_when,
    )


def _when(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M UTC%z}"


def _unbalance(view: UnbalanceView, unit: Unit) -> str:
    size = f"{figure(view.unbalance_gmm / unit.size)} ± {unit.text(view.radius_95_gmm, 2)}"
    return size if view.angle_deg is None else f"{size} at {degrees(view.angle_deg)}"


def _points(path: Sequence[UnbalanceView]) -> list[_Point]:
    return [(view.unbalance_gmm, view.angle_deg, view.radius_95_gmm) for view in path]


def _plot(title: str, path: list[_Point], turn: int, text: Callable[[float], str], limit: float | None = None) -> _Plot:
    edge = 1.15 * max(limit or 0, *(size + radius_95 for size, _, radius_95 in path)) or 1
    scale = _PLOT_RADIUS / edge

    def spot(size: float, angle_deg: float | None, radius_95: float) -> _Spot:
        distance, xy = size * scale, None
        if angle_deg is not None:
            angle_rad = turn * math.radians(angle_deg)
            xy = round(distance * math.sin(angle_rad), 2), round(-distance * math.cos(angle_rad), 2)
        return _Spot(xy, round(distance, 2), round(radius_95 * scale, 2))

    return _Plot(title, text(edge), [spot(*point) for point in path], limit and round(limit * scale, 2))
