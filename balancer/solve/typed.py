"""What typed amplitudes say of the meter: how finely it reads, and whether it was reading at all."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from balancer.reading import Notice, Reading
from balancer.solve.runs import Run

TOO_QUIET = "reading_too_quiet"
# The least that luck leaves of a point's earlier readings. A correction aims to cancel them, and a trial does not.
_AFTER_A_CORRECTION, _AFTER_A_TRIAL = 1 / 400, 1 / 50
_OF_THE_LIMIT = 1 / 100
_FEWEST_DIGITS, _MOST_DIGITS = 2, 5
Amplitudes = Mapping[str, float]
"""By point."""


def too_quiet(points: Sequence[str]) -> Notice:
    named = ", ".join(points[:4]) + f" and {len(points) - 4} more" * (len(points) > 4)
    message = (
        f"The meter read next to nothing at {named}. That may be right, but it reads so too with no lock on the tach, "
        "a loose cable or another unit. Check that it shows the speed there, and what was typed."
    )
    return Notice(TOO_QUIET, message)


def quiet_points(now: Amplitudes, before: Sequence[Amplitudes], limits: Amplitudes, trial: bool = False) -> list[str]:
    """`before` are the earlier runs with other weights. A point that they did not read is held against its limit."""

    def least(point: str) -> float:
        if earlier := [run[point] for run in before if run.get(point)]:
            return min(earlier) * (_AFTER_A_TRIAL if trial else _AFTER_A_CORRECTION)
        return limits[point] * _OF_THE_LIMIT if point in limits else -1

    return [point for point, amplitude in now.items() if amplitude <= least(point)]


def quiet_runs(runs: Sequence[Run], limits: Amplitudes, trials: Collection[int] = ()) -> dict[int, Notice]:
    """By its index, each typed run that is too quiet at some point to be believed."""
    sizes = [{v.name: v.amplitude for v in run.reading.channels if not run.reading.revolutions} for run in runs]
    found: dict[int, Notice] = {}
    for index, (run, now) in enumerate(zip(runs, sizes, strict=True)):
        no_guide = {*found, *trials}
        before = [sizes[i] for i in range(index) if runs[i].weights != run.weights and i not in no_guide]
        quiet = quiet_points(now, before, limits, index in trials)
        if not (index or limits) and quiet_points(now, sizes[1:2], {}, trial=True) == list(now):
            quiet = list(now)  # with no limit, only the next run can show it
        if quiet:
            found[index] = too_quiet(quiet)
    return found


def rounding(readings: Iterable[Reading]) -> dict[str, float]:
    """For each unit, half of the finest digit that was typed in it."""
    by_unit: dict[str, list[float]] = {}
    for vector in (vector for reading in readings if not reading.revolutions for vector in reading.channels):
        by_unit.setdefault(vector.unit, []).append(vector.amplitude)
    return {unit: _last_digit(sizes) / 2 for unit, sizes in by_unit.items()}


def _last_digit(sizes: Sequence[float]) -> float:
    first = math.floor(math.log10(max(sizes) or 1))
    steps = [10.0 ** (first + 1 - digits) for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1)]
    return next((s for s in steps if all(abs(size / s - round(size / s)) < 1e-6 for size in sizes)), steps[-1])
