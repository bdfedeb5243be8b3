"""The one model behind every balancing method: reading = initial + influence @ weights.

It is fitted to all runs at once, each reading weighted by its uncertainty. The unknowns are each sensor's
initial vector and influence coefficients, then a small relative error for each weight that may have one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtrc, fdtri

from balancer.solve.runs import Complexes, Run, Weight, unbalance_by_plane_gmm, values_of
from daq.errors import InputError
from daq.recording import Floats

RADIUS_95_PER_RMS = math.sqrt(math.log(20))  # for a circular normal error
_LEAST_RELATIVE_ERROR = 1e-6
_ITERATIONS = 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """Complex values and the covariance of their errors, taken row by row."""

    value: Complexes
    covariance: Complexes

    @property
    def radius_95(self) -> Floats:
        return RADIUS_95_PER_RMS * np.sqrt(np.abs(self.covariance.diagonal())).reshape(self.value.shape)

    @classmethod
    def stacked(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Independent estimates, one under the other."""
        return cls(np.concatenate([part.value for part in parts]), block_diag(*(part.covariance for part in parts)))

    def widened(self, error: float) -> "Estimate":
        """A matrix whose every entry may be further off by this RMS share of the largest in its row."""
        rms = error * np.abs(self.value).max(axis=1, keepdims=True) * np.ones(self.value.shape)
        return Estimate(self.value, self.covariance + np.diag(rms.ravel() ** 2))

    def transformed(self, matrix: Complexes) -> "Estimate":
        return Estimate(matrix @ self.value, matrix @ self.covariance @ matrix.conj().T)


@dataclass(frozen=True, eq=False)
class Fit:
    sensors: tuple[str, ...]
    planes: int
    loose_weights: tuple[Weight, ...]
    """The weights whose placement error is among the unknowns."""
    unknowns: Estimate
    scatter: float = 1.0
    """How many times wider the runs scatter than their radii predict. The covariance includes it."""
    consistency: float = 1.0
    """The chance that the radii alone would give so much scatter."""

    @property
    def influence_indices(self) -> slice:
        return slice(len(self.sensors), len(self.sensors) * (1 + self.planes))

    @property
    def influence(self) -> Estimate:
        """Sensor × plane: the reading per g·mm."""
        at = self.influence_indices
        return Estimate(self.unknowns.value[at].reshape(-1, self.planes), self.unknowns.covariance[at, at])

    def linearised(self, weights: Sequence[Weight]) -> tuple[Complexes, Complexes]:
        """The reading with these weights on, and its derivative by the unknowns."""
        return _model(self.unknowns.value, len(self.sensors), self.planes, self.loose_weights, weights)

    def predict(self, weights: Sequence[Weight]) -> Estimate:
        """The true reading with these weights on, allowing for the placement of those not yet measured."""
        reading, slope = self.linearised(weights)
        covariance = slope @ self.unknowns.covariance @ slope.conj().T
        influence = self.influence.value
        for weight in weights:
            if weight not in self.loose_weights:
                effect = influence[:, weight.plane - 1] * weight.unbalance_gmm * weight.error
                covariance += np.outer(effect, effect.conj())
        return Estimate(reading, covariance)


def _model(
    unknowns: Complexes, sensors: int, planes: int, loose: tuple[Weight, ...], weights: Sequence[Weight]
) -> tuple[Complexes, Complexes]:
    errors_from = sensors * (1 + planes)
    influence = unknowns[sensors:errors_from].reshape(sensors, planes)
    slope = np.zeros((sensors, len(unknowns)), dtype=np.complex128)
    fitted_gmm = unbalance_by_plane_gmm(weights, planes)
    for weight in weights:
        if weight in loose:
            at = errors_from + loose.index(weight)
            fitted_gmm[weight.plane - 1] += weight.unbalance_gmm * unknowns[at]
            slope[:, at] += influence[:, weight.plane - 1] * weight.unbalance_gmm
    for sensor in range(sensors):
        slope[sensor, sensor] = 1
        slope[sensor, sensors + sensor * planes : sensors + (sensor + 1) * planes] = fitted_gmm
    return unknowns[:sensors] + influence @ fitted_gmm, slope


def missing_trial(runs: Sequence[Run], planes: int) -> int | None:
    """The first plane whose effect the runs cannot tell from the others', if any."""
    design = np.array([[1, *unbalance_by_plane_gmm(run.weights, planes)] for run in runs])
    sizes = np.linalg.norm(design, axis=0)
    new_part = np.abs(np.linalg.qr(design / np.where(sizes > 0, sizes, 1)).R.diagonal())
    return next((p for p in range(1, planes + 1) if p >= len(new_part) or new_part[p] < 1e-6), None)


def fit_runs(runs: Sequence[Run], planes: int, prior: Estimate | None = None) -> Fit:
    """`prior` is what is already known of the influence matrix. Without it each plane needs a trial."""
    names = tuple(vector.name for vector in runs[0].reading.channels)
    if any(tuple(vector.name for vector in run.reading.channels) != names for run in runs):
        raise InputError(f"Every run must have the same sensors as the first: {', '.join(names)}.")
    if prior is None and (plane := missing_trial(runs, planes)):
        raise InputError(
            f"The runs do not show what plane {plane} does. Add a run in which only its weight changes.",
            "trial_missing",
        )
    readings = np.concatenate([values_of(run.reading) for run in runs])
    rms = np.array([vector.radius_95 for run in runs for vector in run.reading.channels]) / RADIUS_95_PER_RMS
    rms = np.maximum(rms, _LEAST_RELATIVE_ERROR * (np.abs(readings).max() or 1))
    loose = tuple(dict.fromkeys(w for run in runs for w in run.weights if w.error and w.mass_g))

    # Prior knowledge is further rows of the same least squares: prior_rows @ (unknowns - start) = 0 ± 1.
    sensors, errors_from = len(names), len(names) * (1 + planes)
    start = np.zeros(errors_from + len(loose), dtype=np.complex128)
    prior_rows = np.eye(len(start), dtype=np.complex128)[errors_from:] / np.array([w.error for w in loose])[:, None]
    if prior is not None:
        start[sensors:errors_from] = prior.value.ravel()
        known = np.zeros((sensors * planes, len(start)), dtype=np.complex128)
        known[:, sensors:errors_from] = np.linalg.inv(np.linalg.cholesky(prior.covariance))
        prior_rows = np.vstack([prior_rows, known])

    unknowns = start.copy()
    for _ in range(_ITERATIONS if loose else 1):  # with exact weights the model is linear
        predicted, slopes = zip(*(_model(unknowns, sensors, planes, loose, r.weights) for r in runs), strict=True)
        rows = np.vstack([np.vstack(slopes) / rms[:, None], prior_rows])
        misfit = np.concatenate([(readings - np.concatenate(predicted)) / rms, prior_rows @ (start - unknowns)])
        scale = np.linalg.norm(rows, axis=0)
        orthogonal, triangle = np.linalg.qr(rows / scale)
        root = np.linalg.inv(triangle) / scale[:, None]
        explained = orthogonal.conj().T @ misfit
        unknowns = unknowns + root @ explained
        if np.abs(explained).max() < 1e-3:
            break
    spare = len(rows) - len(unknowns)
    scatter, consistency = _scatter(float(np.sum(np.abs(misfit - orthogonal @ explained) ** 2)), spare)
    return Fit(names, planes, loose, Estimate(unknowns, scatter**2 * root @ root.conj().T), scatter, consistency)


def _scatter(misfit: float, spare: int) -> tuple[float, float]:
    if not spare:
        return 1.0, 1.0
    consistency = float(chdtrc(2 * spare, 2 * misfit))
    # Once the radii are shown wrong, only the few spare readings speak for the noise.
    few = float(fdtri(2, 2 * spare, 0.95)) / RADIUS_95_PER_RMS**2 if consistency < 0.05 else 1.0
    return math.sqrt(max(1.0, few * misfit / spare)), consistency
