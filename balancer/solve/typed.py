"""What typed amplitudes say of the meter: how finely it reads, and whether it was reading at all."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from balancer.reading import Notice, Reading
from balancer.solve.runs import Run

TOO_QUIET = Notice(
    "reading_too_quiet",
    "A run read nothing, or far less than weights can be expected to leave. A meter does that with no lock on the "
    "tach, a loose cable or another unit. Check that it shows the speed, and each reading that was typed.",
)
# Of the quietest run before. Luck can all but cancel one plane's unbalance, but hardly that of two at once.
_LUCK_IN_ONE_PLANE, _LUCK_IN_SEVERAL = 1 / 400, 1 / 100
_FEWEST_DIGITS, _MOST_DIGITS = 2, 5
_Point = TypeVar("_Point")


def too_quiet(now: Mapping[_Point, float], before: Iterable[Mapping[_Point, float]], planes: int) -> bool:
    """Of amplitudes by point. `before` are those of the earlier runs with other weights."""
    if not now:
        return False
    levels = [max(run[point] for point in now) for run in before if run.keys() >= now.keys()]
    share = _LUCK_IN_SEVERAL if min(planes, len(now)) > 1 else _LUCK_IN_ONE_PLANE
    return max(now.values()) <= share * min(filter(None, levels), default=0)


def quiet_runs(runs: Sequence[Run], planes: int) -> list[int]:
    """The indices of the typed runs that are too quiet to be believed."""
    sizes = [{vector.name: vector.amplitude for vector in run.reading.channels} for run in runs]
    return [
        index
        for index, run in enumerate(runs)
        if not run.reading.revolutions
        and too_quiet(sizes[index], (sizes[i] for i in range(index) if runs[i].weights != run.weights), planes)
    ]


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
