"""Pass, fail or inconclusive, from measured runs alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from balancer.reading import Reading, Vector
from balancer.solve.estimate import Estimate
from balancer.solve.fit import Fit
from balancer.solve.minimise import inverse_of
from balancer.solve.runs import Complexes, values_of
from balancer.solve.tolerance import Tolerance
from daq.recording import Floats

Verdict: TypeAlias = Literal["pass", "fail", "inconclusive"]
_UNEQUAL_SENSORS = 1.15


@dataclass(frozen=True)
class Geometry:
    """Positions along the shaft, from bearing A towards bearing B."""

    span_mm: float
    cg_mm: float
    planes_mm: tuple[float, ...]

    @property
    def levers(self) -> Complexes:
        """Bearing × plane: the share of a plane's unbalance that each bearing carries."""
        towards_b = np.array(self.planes_mm, dtype=np.complex128) / self.span_mm
        return np.array([1 - towards_b, towards_b])


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    bearings_gmm: tuple[Vector, Vector]
    """The residual unbalance in the planes of bearings A and B."""
    tolerance: Tolerance
    static_gmm: float
    couple_gmm2: float
    """The moment of the residual about the centre of mass, in g·mm²."""
    advice: str
    needs_another_plane: bool = False
    """The couple alone rules a pass out, so nothing is gained by going on."""

    def withheld(self, advice: str) -> "Judgement":
        """A fail stands, and anything else is inconclusive."""
        return replace(self, verdict="fail" if self.verdict == "fail" else "inconclusive", advice=advice)


def measured_unbalance_gmm(fit: Fit, readings: Sequence[Reading], gains: Floats | float = 1.0) -> Estimate:
    """The unbalance in each plane that explains these readings, all taken with the same weights on.

    The fit lends only its coefficients. What it predicts for the weights has no say. `gains` supposes that each
    sensor reads only that share of what it should.
    """
    values, variances = fit.with_variance(readings)
    variance = 1 / np.sum(1 / variances, axis=0)
    mean, variance = np.sum(values / variances, axis=0) * variance / gains, variance / gains**2
    influence = fit.influence
    inverse = inverse_of(influence.value)
    by_coefficient = np.kron(np.eye(len(mean)), inverse @ mean)
    covariance = np.diag(variance) + by_coefficient @ influence.covariance @ by_coefficient.conj().T
    return Estimate(mean, covariance).transformed(inverse)


def unseen_couple_gmm(fit: Fit, reading: Reading, geometry: Geometry) -> float:
    """About the most that either bearing may carry which a single plane cannot account for."""
    if fit.planes > 1:
        return 0.0
    influence, values = fit.influence.value, values_of(reading)
    left = np.linalg.norm(values - influence @ (inverse_of(influence) @ values))
    return float(_UNEQUAL_SENSORS * left * np.linalg.norm(geometry.levers) / np.linalg.norm(influence))


def judge(unbalance_gmm: Estimate, geometry: Geometry, tolerance: Tolerance, unseen_gmm: float = 0) -> Judgement:
    """Pass needs residual plus uncertainty within the limit at both bearings. Fail needs residual minus
    uncertainty outside it at one. `unseen_gmm` adds to the uncertainty."""
    at_bearings = unbalance_gmm.transformed(geometry.levers)
    residual, limit = np.abs(at_bearings.value), np.array(tolerance.bearings_gmm)
    doubt = at_bearings.radius_95 + unseen_gmm
    verdict: Verdict
    if np.all(residual + doubt <= limit):
        verdict, advice = "pass", "The rotor is within tolerance."
    elif np.any(residual - doubt > limit):
        verdict, advice = "fail", "The rotor is out of tolerance. Fit the trim and run again."
    elif unseen_gmm > max(3 * at_bearings.radius_95.max(), limit.min() / 2):
        verdict = "inconclusive"
        advice = "The sensors show a couple, which one plane can neither measure well nor correct. Use two planes."
    elif np.any(doubt > limit / 2):
        verdict = "inconclusive"
        advice = (
            f"The uncertainty is {np.max(doubt / limit):.0%} of the limit. Run again to average it down, "
            "measure for longer, or balance at a higher speed."
        )
    else:
        verdict = "inconclusive"
        advice = "The residual is too near the limit to call. A trim will settle it, and a repeat run may."
    a, b = map(Vector.of, "AB", at_bearings.value.tolist(), doubt.tolist(), ("g·mm", "g·mm"))
    arms_mm = np.array(geometry.planes_mm) - geometry.cg_mm
    static_gmm, couple_gmm2 = abs(unbalance_gmm.value.sum()), abs(unbalance_gmm.value @ arms_mm)
    hopeless = verdict == "inconclusive" and bool(unseen_gmm > limit.min())
    return Judgement(verdict, (a, b), tolerance, float(static_gmm), float(couple_gmm2), advice, hopeless)
