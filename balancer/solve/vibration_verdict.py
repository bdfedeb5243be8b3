"""Pass, fail or inconclusive against a vibration limit, from measured runs alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from balancer.reading import Reading, Vector
from balancer.solve.repeatability import Repeatability
from balancer.solve.verdict import Verdict

_ONE_SIDED_95 = 1.645
_MOST_SCATTER_UNSHOWN = 0.03  # the verdict is of these very runs, so a merely cautious guess does not hold it up


@dataclass(frozen=True)
class VibrationJudgement:
    verdict: Verdict
    points: tuple[Vector, ...]
    """Those that were read. Here a radius is that of the amplitude."""
    advice: str
    needs_another_plane: bool = False
    """No weights in these planes can meet the limit, so nothing is gained by going on."""

    def withheld(self, advice: str) -> "VibrationJudgement":
        """A fail stands, and anything else is inconclusive."""
        return replace(self, verdict="fail" if self.verdict == "fail" else "inconclusive", advice=advice)


def measured_level(
    readings: Sequence[Reading], learnt: Repeatability, least_radius: Mapping[str, float]
) -> tuple[Vector, ...]:
    """Each point, from runs with the same weights. The newest reading stands, and the others widen its doubt.

    `least_radius` is by unit.
    """
    scatter = max(learnt.scatter.least, min(learnt.scatter.likely, _MOST_SCATTER_UNSHOWN))
    by_point: dict[str, list[Vector]] = {}
    for vector in (vector for reading in readings for vector in reading.channels):
        by_point.setdefault(vector.name, []).append(vector)

    def level(vectors: list[Vector]) -> Vector:
        last = vectors[-1]
        usual = math.hypot(last.radius_95, _ONE_SIDED_95 * scatter * last.amplitude) / math.sqrt(len(vectors))
        spread = max(abs(other.amplitude - last.amplitude) for other in vectors)
        return replace(last, radius_95=max(usual, spread, least_radius.get(last.unit, 0)))

    return tuple(map(level, by_point.values()))


def judge_vibration(level: Sequence[Vector], names: Sequence[str], limit: float) -> VibrationJudgement:
    """Pass needs amplitude plus uncertainty within the limit at every one of `names`."""
    unread = [name for name in names if all(vector.name != name for vector in level)]
    verdict: Verdict
    if any(vector.amplitude - vector.radius_95 > limit for vector in level):
        verdict, advice = "fail", "The vibration is over the limit."
    elif unread:
        verdict, advice = "inconclusive", f"A pass needs every point. Read {', '.join(unread)} too."
    elif any(vector.amplitude + vector.radius_95 > limit for vector in level):
        verdict, advice = "inconclusive", "The vibration is too near the limit to call. A trim will settle it."
    else:
        verdict, advice = "pass", "The 1× vibration is within the limit at every point. Fix any weights for good."
    return VibrationJudgement(verdict, tuple(level), advice)
