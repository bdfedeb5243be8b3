"""Results as people read them."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from balancer.cli.terminal import Terminal
from balancer.procedure.wording import left_of
from balancer.reports.curves_text import judged_modes
from balancer.reports.readings import ReadingView
from balancer.reports.text import amendment_text, fitted_text, job_result, job_title, plane_text, vector_text
from balancer.reports.tracking_text import counted_from, last_run_table, readings_table
from balancer.reports.vibration_text import typed_text, vibration_lines
from balancer.reports.views import CorrectionView, JobSummary, JobView, JudgementView
from balancer.units import UNITS, Unit, Units, clock, degrees, figure
from balancer.vectors import Convention
from balancer.vibration import as_recorded

if TYPE_CHECKING:  # the commands that need no store do not load it
    from balancer.reports.statistics import Statistics, Yield
    from balancer.worksheet.splitting import SplitView

_VERDICT_STYLES = {
    "pass": "bold white on green",
    "fail": "bold white on red",
    "inconclusive": "bold black on yellow",
}


def readings(terminal: Terminal, *views: ReadingView) -> None:
    for view in views:
        if view.rpm is None and not view.revolutions:
            terminal.say(f"  Typed: {'; '.join(typed_text(vector, view.phase) for vector in view.channels)}", "bold")
            continue
        source = f"in column {view.tach}" if view.tach else "timed by the device"
        tach = f"tach {source}, {view.tach_edge} edge" if view.tach_edge else "no tach"
        speed = (
            f"{view.sweep.direction.capitalize()} between {view.sweep.lowest_rpm:.0f} and {view.rpm:.0f}"
            if view.sweep
            else f"{view.rpm or 0:.1f}"
        )
        turns = f"{view.revolutions} revolutions"
        terminal.say(f"{speed} rpm, {turns} in {view.duration_s:.1f} s, {tach}" if view.rpm else f"{turns}, {tach}")
        for vector in view.sweep.worst if view.sweep else view.channels:
            peak = vector.model_copy(update={"unit": as_recorded(vector.unit)})
            terminal.say(f"  {vector_text(peak, view.phase)}", "bold" if view.trusted else "dim")
        terminal.warn(view.warnings)
        if not view.trusted:
            terminal.say("DO NOT USE this reading.", "bold red")


def corrections(
    terminal: Terminal,
    views: Sequence[CorrectionView],
    angles: str,
    units: Units,
    verb: str = "add",
    hours: bool = False,
) -> None:
    in_a_set = unsure_in_a_set(views)
    remark = ". Unsure by itself, but fit it with the others." if in_a_set else ". Too uncertain to fit."
    for c in views:
        if not c.mass_g:
            terminal.say(f"  Plane {c.plane}: nothing", "bold")
            continue
        radius = f"radius {units.length.text(c.radius_mm, 4)}" if c.radius_mm else "at the trial weight's radius"
        terminal.say(
            f"  Plane {c.plane}: {verb} {units.mass.text(c.mass_g, 4)} at {angle(c.angle_deg, hours)}, "
            f"{angles.replace('-', ' ')}, {radius} (± {units.mass.text(c.radius_95_g, 2)})"
            + (remark if c.radius_95_g > c.mass_g else ""),
            "yellow" if c.radius_95_g > c.mass_g / 2 else "bold",
        )


def unsure_in_a_set(views: Sequence[CorrectionView]) -> list[int]:
    """The planes whose weight is less than its uncertainty, where a surer weight counts on it."""
    unsure = [c.plane for c in views if 0 < c.mass_g < c.radius_95_g]
    return unsure if any(0 < c.mass_g >= c.radius_95_g for c in views) else []


def angle(angle_deg: float, hours: bool) -> str:
    return degrees(angle_deg) + f" ({clock(angle_deg)} on the clock)" * hours


def banner(terminal: Terminal, verdict: str) -> None:
    terminal.say(f"  {verdict.upper()}  ", _VERDICT_STYLES[verdict])


def verdict(terminal: Terminal, job: JobSummary) -> None:
    if job.verdict is None or job.judgement is None:
        terminal.say("No verdict: that takes a measured check run.")
        return
    judgement = job.judgement
    if job.tracking:
        terminal.table(*last_run_table(job.tracking))
        terminal.say(counted_from(job.tracking) + f" The worst is {job.tracking.worst}." * (job.verdict == "pass"))
        if job.status == "open":  # blades that only need their moves have not failed
            terminal.say(judgement.advice, "bold")
            return
    elif job.vibration:
        curves = job.curves if isinstance(job, JobView) else None
        for line in (
            *vibration_lines(job.vibration),
            *(judged_modes(curves, job.shown_units.unbalance) if curves else ()),
        ):
            terminal.say(f"  {line}")
    else:
        _unbalance(terminal, job, judgement)
    banner(terminal, job.verdict)
    terminal.say(judgement.advice)
    if judgement.rests_on:
        terminal.say("This pass rests on:")
        for ground in judgement.rests_on:
            terminal.say(f"  {ground.message}")
        terminal.say(f"Warnings in this job: {', '.join(notice.code for notice in job.warnings_had) or 'none'}.")


def _unbalance(terminal: Terminal, job: JobSummary, judgement: JudgementView) -> None:
    units = job.shown_units
    for bearing in job.bearings:
        first, now = bearing.path[0], bearing.path[-1]
        began = f" (it began at {units.unbalance.text(first.unbalance_gmm)})" if len(bearing.path) > 1 else ""
        left = left_of(now.unbalance_gmm, now.radius_95_gmm, bearing.limit_gmm, units.unbalance)
        terminal.say(f"  Bearing {bearing.name}: {left}{began}")
    for plane in job.planes:
        if text := plane_text(plane, units):
            terminal.say(f"  Plane {plane.plane}: {text}")
    if job.verdict != "fail" and any((p.remaining_g or 0) > (p.allowed_g or math.inf) for p in job.planes):
        terminal.say("  A plane may keep more than its share when the bearings, which decide, are within theirs.")
    terminal.say(
        f"  Grade reached: G{figure(judgement.grade_reached or 0, 2)}. "
        f"Static part {units.unbalance.text(judgement.static_gmm or 0)}, "
        f"couple {units.couple.text(judgement.couple_gmm2 or 0)}."
    )


def _paperwork(terminal: Terminal, job: JobSummary) -> None:
    for title, text in job.paperwork.filled().items():
        terminal.say(f"{title}: {text}".replace("\n", "\n  "))


def job(terminal: Terminal, view: JobView) -> None:
    terminal.say(job_title(view), "bold")
    operator = f" by {view.operator}" if view.operator else ""
    status = "abandoned" if view.abandoned else view.status
    terminal.say(f"Started {view.started_at.astimezone():%Y-%m-%d %H:%M}{operator}, {status}")
    _paperwork(terminal, view)
    for run in view.runs:
        unused = f" (not used: {run.discarded.code})" if run.discarded else ""
        terminal.say(f"\nRun {run.number}, {run.kind}{unused}", "bold")
        for weight in run.weights:
            terminal.say(f"  plane {weight.plane}: {fitted_text(weight)}")
        if run.slip:
            terminal.say(f"  {run.slip.message} ({run.slip.code})", "yellow")
        for one in run.adjustments:
            terminal.say(f"  blade {one.blade}: {one.text}")
        if view.tracking:
            terminal.table(*readings_table(view.tracking.regimes, run.blades))
        else:
            readings(terminal, run.reading, *run.other_speeds)
    terminal.say()
    for line in view.tracking.settings if view.tracking else ():
        terminal.say(line)
    if view.corrections:
        terminal.say("Total correction for the bare rotor:")
        corrections(terminal, view.corrections, view.angles, view.shown_units)
    for line in view.tolerance_derivation:
        terminal.say(line, "dim")
    for amendment in view.amendments:
        terminal.say(amendment_text(amendment), "yellow")
    terminal.warn(view.warnings_had or view.warnings)
    verdict(terminal, view)
    if view.status == "open":
        terminal.say(f"Next: {view.next_step}")


def amended(terminal: Terminal, view: JobView, before: JobView) -> None:
    terminal.say(job_title(view), "bold")
    if view.paperwork != before.paperwork:
        _paperwork(terminal, view)
    for amendment in view.amendments[len(before.amendments) :]:
        terminal.say(amendment_text(amendment))
    if view == before:
        terminal.say("Nothing was changed.")
    if view.status == "open":
        terminal.say(f"Next: {view.next_step}")
    elif not view.abandoned:
        terminal.warn(view.warnings)
        verdict(terminal, view)


def job_list(terminal: Terminal, jobs: Iterable[JobSummary]) -> None:
    terminal.table(
        ("Job", "Started", "Rig", "Rotor", "Serial", "Result"),
        (
            (
                str(j.id),
                f"{j.started_at.astimezone():%Y-%m-%d %H:%M}",
                j.rig,
                j.rotor,
                j.serial or "",
                job_result(j),
            )
            for j in jobs
        ),
    )


def _yield_text(totals: "Yield") -> str:
    # Rounded down, so that 100% means every one.
    percent = int(1000 * (totals.first_pass_yield or 0) + 1e-9) / 10
    return f"{totals.finished} finished, {totals.passed} passed, first-pass yield {percent:g}%"


def statistics(terminal: Terminal, found: "Statistics") -> None:
    if not found.finished:
        hint = "real job matches. For simulated jobs, add --simulated."
        terminal.say(f"No finished {'simulated job matches.' if found.simulated else hint}")
        return
    terminal.say(f"{'SIMULATED' if found.simulated else 'Real'} jobs: {_yield_text(found)}", "bold")
    for rotor in found.rotors:
        unit, (minutes, seconds) = UNITS[rotor.units].unbalance, divmod(round(rotor.cycle_time_s), 60)
        terminal.say()
        terminal.say(f"{rotor.rotor}: {_yield_text(rotor)}", "bold")
        terminal.say(f"  {rotor.spins_per_rotor:.1f} spins per rotor, median cycle time {minutes} min {seconds} s")
        for plane in rotor.planes:
            text = ""
            if mean := plane.mean:
                doubt = "" if mean.radius_95_gmm is None else f" ± {figure(mean.radius_95_gmm / unit.size, 2)}"
                text = (
                    f" mean initial unbalance {figure(mean.unbalance_gmm / unit.size)}{doubt} {unit.symbol} "
                    f"at {degrees(mean.angle_deg)}, {rotor.angles.replace('-', ' ')}, from {plane.jobs}"
                    f" job{'s' if plane.jobs > 1 else ''}"
                )
            terminal.say(f"  Plane {plane.plane}:{text}")
            alarm = plane.biased or plane.chart.shift or plane.chart.out_of_control
            terminal.say(f"    {plane.finding}", "yellow" if alarm else "")
    if found.rotors_left_out:
        terminal.say(f"\nAnd {found.rotors_left_out} rarer rotor types. Choose one with --rotor.")
    terminal.say("\nFirst pass: passed with at most one correction. ± is the uncertainty (95% or more).", "dim")


def split(terminal: Terminal, view: "SplitView", unit: Unit) -> None:
    direction = Convention(view.angles).direction
    for weight in view.weights:
        place = f"Hole {weight.position} ({degrees(weight.angle_deg)}, {direction})"
        terminal.say(f"{place}: add {unit.text(weight.mass_g, 4)}", "bold")
    if not view.weights:
        terminal.say("Add nothing: no weight that fits would help.", "bold")
    if view.error_g:
        missing = f"{unit.text(view.error_g, 4)} at {degrees(view.error_angle_deg)}, {direction}"
        terminal.say(f"Still missing: {missing} ({figure(100 * view.error_share, 2)}% of the weight wanted).")
    elif view.weights:
        terminal.say("That makes the weight exactly.")
    terminal.warn(view.warnings)
