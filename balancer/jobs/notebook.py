"""Solves a job that was run elsewhere and written down."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from balancer.reading import Notice
from balancer.solve import Run, Solution, SolveOptions, solve
from balancer.solve.runs import SPEED_WINDOW, at_speed, check_speed
from daq.errors import InputError


@dataclass(frozen=True)
class NotebookOptions:
    solve: SolveOptions = field(default_factory=SolveOptions)
    speed_exponent: float | None = None
    """By default recordings are forces (2), and typed readings, which may be anything, are not scaled (0)."""
    speed_window: float = SPEED_WINDOW


def solve_notebook(runs: Sequence[Run], options: NotebookOptions) -> Solution:
    """The job's speed is the first run's."""
    job_rpm = next((run.reading.rpm for run in runs if run.reading.rpm), None)
    warnings: list[Notice] = []
    scaled = []
    for run in runs:
        reading, recorded = run.reading, run.reading.tach_edge is not None
        notices = [Notice(n.code, f"{run.name}: {n.message}") for n in reading.warnings]
        if not reading.trusted:
            raise InputError("\n".join(notice.message for notice in notices), "untrusted_reading")
        if job_rpm:
            if off_speed := check_speed(reading, job_rpm, options.speed_window):
                notices.append(Notice(off_speed.code, f"{run.name}: {off_speed.message}"))
                if recorded:
                    raise InputError(notices[-1].message, off_speed.code)
            exponent = 2 * recorded if options.speed_exponent is None else options.speed_exponent
            reading = at_speed(reading, job_rpm, exponent)
        warnings += notices
        scaled.append(replace(run, reading=reading))
    solution = solve(scaled, options.solve)
    return replace(solution, warnings=(*warnings, *solution.warnings))
