"""Solves a job that was run elsewhere and written down."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from balancer.reading import Notice, Reading, Vector
from balancer.reports.describe_curves import influence_at_speeds
from balancer.reports.solution import SolutionView
from balancer.solve import Run, SolveOptions
from balancer.solve.runs import SPEED_WINDOW, minus, points_of
from balancer.solve.sweeps.advice import worse_speeds
from balancer.solve.two_answers import TwoAnswers
from balancer.solve.typed import quiet_runs
from balancer.units import MASSES, Unit
from balancer.vectors import Convention
from balancer.worksheet import sweeps
from balancer.worksheet.answer import solution_view, with_influence, with_points
from balancer.worksheet.checking import checked
from balancer.worksheet.known_influence import KnownInfluence
from balancer.worksheet.limit import assumed_in_limit, limits_by_point
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.speeds import Speeds, at_common_speeds
from daq.errors import InputError
from daq.spelling import option

_RUNOUT_NAME = re.compile(r"run[ _-]?out|slow[ _-]?roll", re.IGNORECASE)


@dataclass(frozen=True)
class TableOptions:
    solve: SolveOptions = field(default_factory=SolveOptions)
    convention: Convention = field(default_factory=Convention)
    speed_exponent: float | None = None
    speed_window: float = SPEED_WINDOW
    known: KnownInfluence | None = None
    """The table must have been through its `completing`."""
    limit: str | None = None
    mode_limit_gmm: float | None = None
    remove: bool = False
    mass_unit: Unit = MASSES["g"]
    """For messages, if the table names none."""


def refuse_unused(is_for: str, given: Mapping[str, object]) -> None:
    """An option is obeyed or refused. Those that are true in `given` cannot be obeyed."""
    for name in filter(given.get, given):
        raise InputError(f"{option(name)} is for {is_for}. Leave it out.", "option_unused")


def solve_table(table: RunTable, options: TableOptions) -> SolutionView:
    """Each plane's correction goes at the radius of its last weight, unless the options say otherwise."""
    logging.getLogger(__name__).debug("solving %r with %r", table, options)
    warnings = [Notice(n.code, f"{run.name}: {n.message}") for run in table.runs for n in run.reading.warnings]
    if not all(run.reading.trusted for run in table.runs):
        raise InputError("\n".join(notice.message for notice in warnings), "untrusted_reading")
    runs, runout = _runs_and_runout(table.runs, warnings)
    warnings += assumed_in_limit(options.limit, table) if options.limit else []
    doubted = quiet_runs(runs, limits_by_point(options.limit, runs) if options.limit else {})
    quiet = {runs[index].name: notice for index, notice in doubted.items()}
    warnings += [replace(notice, message=f"{name}: {notice.message}") for name, notice in quiet.items()]
    known, speeds = options.known, Speeds(options.speed_exponent, options.speed_window)
    radii_mm = dict(enumerate(known.radii_mm if known else [None] * table.planes, start=1))
    radii_mm |= {weight.plane: weight.radius_mm for run in table.runs for weight in run.weights}
    solving = replace(options.solve, radii_mm=options.solve.radii_mm or tuple(r or 1.0 for r in radii_mm.values()))
    if not (swept := sweeps.require_all_or_none(runs)) or known:
        refuse_unused("sweeps with trial runs", {"mode_limit_gmm": options.mode_limit_gmm})
    if swept and not known:
        return _from_sweeps(table, runs, runout, replace(options, solve=solving), warnings)

    if known:
        speeds = replace(speeds, known_rpm=known.speeds_rpm, known_apart=known.named_for_speeds)
        runs = sweeps.at_speeds(sweeps.prepared(runs, None), known.speeds_rpm) if swept else runs
    job = at_common_speeds([_less(run, runout) for run in runs], table.planes, speeds)
    prior, doubts = known.prior(table, job.runs, options.convention) if known else (None, [])
    if table.planes == len(points_of(job.runs)) == 1 and not job.runs[0].reading.has_phase:
        given = {"drop_planes": options.solve.dropped_planes, "sensor_weights": options.solve.sensor_weights}
        refuse_unused("several planes or sensors, and this job has one of each", given)
    try:
        found = checked(job.runs, job.last, solving, options.convention, prior)
    except TwoAnswers as error:
        raise error.worded(options.convention, table.mass_unit or options.mass_unit) from None
    doubts += worse_speeds(job.runs[0].reading.channels, found.solution.residual, job.rpm_by_point)
    view = solution_view(
        table,
        found,
        options.convention,
        options.remove,
        [*table.warnings, *warnings, *job.warnings, *doubts, *found.warnings],
    )
    view = with_points(view, table, job, found, options.limit)
    if view.limit and view.limit.last_run == "within" and runs[-1].name in quiet:
        view.limit.last_run = "unsure"
    return view


def _runs_and_runout(runs: Sequence[Run], warnings: list[Notice]) -> tuple[list[Run], Reading | None]:
    slow = [run.reading for run in runs if _RUNOUT_NAME.fullmatch(run.name)]
    others = [run for run in runs if not _RUNOUT_NAME.fullmatch(run.name)]
    if not slow:
        return others, None
    slow = [sweeps.at_the_slow_end(reading) for reading in slow]
    runout, points = {vector.name: vector for reading in slow for vector in reading.channels}, points_of(others)
    once = len(runout) == sum(len(reading.channels) for reading in slow)
    if not (once and runout.keys() & set(points) and all(run.reading.has_phase for run in runs)):
        raise InputError("Give one runout row, with phase and with the same sensors as the other runs.")
    if lacking := [point for point in points if point not in runout]:
        message = f"The runout was not read at {', '.join(lacking)}, so none is subtracted there."
        warnings.append(Notice("runout_missing", message))
    return others, Reading(tuple(runout.values()))


def _less(run: Run, runout: Reading | None) -> Run:
    if runout is None:
        return run
    by_name = {vector.name: vector for vector in runout.channels}
    theirs = tuple(by_name.get(vector.name, Vector(vector.name, 0, 0, 0)) for vector in run.reading.channels)
    return replace(run, reading=minus(run.reading, Reading(theirs)))


def _from_sweeps(
    table: RunTable, runs: Sequence[Run], runout: Reading | None, options: TableOptions, warnings: list[Notice]
) -> SolutionView:
    given = {"speed_exponent": options.speed_exponent, "speed_window_percent": options.speed_window != SPEED_WINDOW}
    refuse_unused("runs at single speeds, and these are sweeps", given)
    solved = sweeps.solve_sweeps(runs, runout, options.solve, options.convention, options.limit, options.mode_limit_gmm)
    view = solution_view(
        table, solved.found, options.convention, options.remove, [*table.warnings, *warnings, *solved.found.warnings]
    )
    view.curves, view.limit = solved.curves, solved.limit
    radii_mm = [correction.radius_mm for correction in view.corrections]
    return with_influence(
        view,
        table,
        solved.found,
        influence_at_speeds(solved.outlook, radii_mm, solved.found.as_on_the_meter(options.convention)),
    )
