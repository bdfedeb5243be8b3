"""How measured sweeps stand to a limit: of vibration at every speed, or of each mode's residual unbalance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from balancer.curves import STEP, Steps, Sweep, Vectors, steps_between
from balancer.reading import Reading, Vector
from balancer.solve.repeatability import Repeatability
from balancer.solve.sweeps.modes import Mode
from balancer.solve.sweeps.together import bands_text, unbroken_rpm
from balancer.solve.verdict import Geometry
from balancer.solve.vibration_verdict import VibrationJudgement, judge_vibration, measured_level
from daq.recording import Floats

_HARMLESS_GAP_STEPS = 3  # a resonance is wider
_SLACK_AT_THE_SLOW_END = 0.15
_PLAIN = 2  # radii
_MOST_HIDDEN = 3  # times the vector at a step


@dataclass(frozen=True)
class SweepLimit:
    """With neither `vibration` nor `mode_gmm`, nothing is judged."""

    vibration: float | None = None
    """In the sweeps' unit."""
    mode_gmm: float | None = None
    bearings_gmm: tuple[float, float] | None = None
    """At low speed. It takes a `geometry`."""
    geometry: Geometry | None = None
    known_rpm: tuple[float, ...] = ()
    """Criticals that are judged whether or not they show."""

    def of_mode(self, mode: Mode) -> float | None:
        if mode.plane is None:
            return self.bearings_gmm and self.bearings_gmm[mode.name.endswith("B")]
        return self.mode_gmm


def worst_points(sweep: Sweep) -> list[Vector]:
    """Each sensor at the speed where it may be shaking most."""
    points = []
    for (name, unit), vectors, radii in zip(sweep.sensors, sweep.vectors, sweep.radius_95, strict=True):
        tops = _between_steps(np.array(sweep.steps), vectors, radii)
        at = int(np.argmax(np.abs(tops) + radii))
        points.append(Vector.of(f"{name} at {sweep.rpm[at]:.0f} rpm", tops[at], radii[at], unit))
    return points


def _between_steps(steps: Steps, vectors: Vectors, radii: Floats) -> Vectors:
    """The largest vector from each step up to the next. A sharp peak can lie between them, and is then higher.

    Through a resonance the reciprocal of the vector moves along a straight line, and the peak is where it is least.
    """
    plain = np.abs(vectors) > _PLAIN * radii
    reciprocal = 1 / np.where(plain, vectors, 1)
    move = np.diff(reciprocal) * (plain[1:] & plain[:-1] & (np.diff(steps) == 1))
    along = (-(reciprocal[:-1] * move.conj()).real / np.abs(move).clip(1e-100) ** 2).clip(0, 1)
    nearest = np.append(reciprocal[:-1] + move * along * (along < 1), reciprocal[-1])
    nearest = np.where(np.abs(nearest) > np.abs(reciprocal) / _MOST_HIDDEN, nearest, reciprocal / _MOST_HIDDEN)
    return np.where(plain, 1 / nearest, vectors)


def worst_level(sweeps: Sequence[Sweep], learnt: Repeatability) -> list[Vector]:
    """Of the last of these sweeps with the same weights. The others widen its doubt."""
    each = [worst_points(sweep) for sweep in sweeps if sweep.steps[-1] > sweeps[-1].steps[-1] - 0.05 / STEP]
    alike = [[replace(v, name=last.name) for v, last in zip(points, each[-1], strict=True)] for points in each]
    return list(measured_level([Reading(tuple(points)) for points in alike], learnt, {}))


def shares_of_limit(sweep: Sweep, level: Sequence[Vector], modes: Sequence[Mode], limit: SweepLimit) -> list[Vector]:
    """Each figure that is judged, over its limit. A mode that the sweep did not reach is left out."""
    if most := limit.vibration:
        return [Vector(v.name, v.amplitude / most, 0, v.radius_95 / most) for v in level]
    found = ((mode, mode.unbalance_gmm(sweep), limit.of_mode(mode)) for mode in modes)
    return [Vector(mode.name, gmm[0] / most, 0, gmm[1] / most) for mode, gmm, most in found if gmm and most]


def unmeasured_rpm(steps: Sequence[int], range_rpm: tuple[float, float]) -> list[tuple[float, float]]:
    """The bands of the range that these steps leave open."""
    wanted = steps_between(min(range_rpm[0] * (1 + _SLACK_AT_THE_SLOW_END), range_rpm[1]), range_rpm[1])
    gaps = unbroken_rpm(np.setdiff1d(wanted, steps))
    return [(low, high) for low, high in gaps if np.log(high / low) > (_HARMLESS_GAP_STEPS - 0.5) * STEP]


def judge_sweeps(
    sweeps: Sequence[Sweep],
    modes: Sequence[Mode],
    limit: SweepLimit,
    range_rpm: tuple[float, float],
    learnt: Repeatability,
) -> VibrationJudgement:
    """Of the last of these sweeps with the same weights. The judgement's points are shares of their limits."""
    last = sweeps[-1]
    shares = shares_of_limit(last, worst_level(sweeps, learnt), modes, limit)
    judgement = judge_vibration(shares, (), 1)
    what = "The 1× vibration" if limit.vibration else "The residual unbalance"
    if judgement.verdict == "fail":
        worst = max(shares, key=lambda share: share.amplitude)
        return replace(judgement, advice=f"{what} is over the limit, most of all for {worst.name}.")
    if gaps := unmeasured_rpm(last.steps, range_rpm):
        return judgement.withheld(f"A pass needs the whole sweep, and this one lacks {bands_text(gaps)}.")
    if not limit.vibration and (lacking := [mode.name for mode in modes if mode.unbalance_gmm(last) is None]):
        return judgement.withheld(f"A pass needs every mode, and this sweep has a gap at {', '.join(lacking)}.")
    if limit.bearings_gmm and all(mode.plane for mode in modes):
        return judgement.withheld(
            "The balance at low speed cannot be judged. That takes two planes, and sweeps that go well below half of "
            "the first critical speed."
        )
    if judgement.verdict == "inconclusive":
        return replace(judgement, advice=f"{what} is too near the limit to call. A trim will settle it.")
    where = f"from {bands_text(unbroken_rpm(np.array(last.steps), len(last.steps)))}"
    return replace(judgement, advice=f"{what} is within the limit {where}. Fix any weights for good.")
