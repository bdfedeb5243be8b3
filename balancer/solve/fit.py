"""The one model behind every balancing method: reading = initial + influence @ weights.

It is fitted to all runs at once, each reading weighted by its own noise and the machine's repeatability. The unknowns
are each sensor's initial vector and influence coefficients, a small relative error for each weight that may have one,
and each sensor's part in each shift.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from balancer.reading import Reading
from balancer.solve.agreement import rough_influence
from balancer.solve.estimate import Estimate, readings_and_noise
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import Complexes, Run, Shift, Weight, loose_weights, shifts_of, unbalance_by_plane_gmm
from daq.errors import InputError
from daq.recording import Floats

_ITERATIONS = 8


@dataclass(frozen=True)
class _Model:
    sensors: int
    planes: int
    loose_weights: tuple[Weight, ...]
    """The weights whose placement error is among the unknowns."""
    shifts: tuple[Shift, ...]

    @property
    def influence_indices(self) -> slice:
        return slice(self.sensors, self.sensors * (1 + self.planes))

    def at(
        self, unknowns: Complexes, weights: Sequence[Weight], shifts: Sequence[Shift]
    ) -> tuple[Complexes, Complexes]:
        """The reading, and its derivative by the unknowns."""
        sensors, planes, errors_from = self.sensors, self.planes, self.influence_indices.stop
        influence = unknowns[self.influence_indices].reshape(sensors, planes)
        slope = np.zeros((sensors, len(unknowns)), dtype=np.complex128)
        fitted_gmm = unbalance_by_plane_gmm(weights, planes)
        for weight in weights:
            if weight in self.loose_weights:
                at = errors_from + self.loose_weights.index(weight)
                fitted_gmm[weight.plane - 1] += weight.unbalance_gmm * unknowns[at]
                slope[:, at] += influence[:, weight.plane - 1] * weight.unbalance_gmm
        for sensor in range(sensors):
            slope[sensor, sensor] = 1
            slope[sensor, sensors + sensor * planes : sensors + (sensor + 1) * planes] = fitted_gmm
        reading = unknowns[:sensors] + influence @ fitted_gmm
        for shift in shifts:
            at = errors_from + len(self.loose_weights) + sensors * self.shifts.index(shift)
            slope[:, at : at + sensors] = np.eye(sensors)
            reading += unknowns[at : at + sensors]
        return reading, slope


@dataclass(frozen=True, eq=False)
class Fit:
    sensors: tuple[str, ...]
    model: _Model
    unknowns: Estimate
    shifts: tuple[Shift, ...]
    """Those of the last run, which are taken to last."""
    repeatability: Repeatability | None
    reading_per_floor: Floats

    @property
    def planes(self) -> int:
        return self.model.planes

    @property
    def influence(self) -> Estimate:
        """Sensor × plane: the reading per g·mm."""
        at = self.model.influence_indices
        return Estimate(self.unknowns.value[at].reshape(-1, self.planes), self.unknowns.covariance[at, at])

    def linearised(self, weights: Sequence[Weight]) -> tuple[Complexes, Complexes]:
        """The reading with these weights on, and its derivative by the unknowns."""
        return self.model.at(self.unknowns.value, weights, self.shifts)

    def predict(self, weights: Sequence[Weight]) -> Estimate:
        """The true reading with these weights on, allowing for the placement of those not yet measured."""
        reading, slope = self.linearised(weights)
        covariance = slope @ self.unknowns.covariance @ slope.conj().T
        influence = self.influence.value
        for weight in weights:
            if weight not in self.model.loose_weights:
                effect = influence[:, weight.plane - 1] * weight.unbalance_gmm * weight.error
                covariance += np.outer(effect, effect.conj())
        return Estimate(reading, covariance)

    def with_variance(self, readings: Sequence[Reading]) -> tuple[Complexes, Floats]:
        """Reading × sensor: the vectors, and how far each may be from the truth on this machine."""
        read, noise = readings_and_noise([Run(reading) for reading in readings])
        return read, self.repeatability.variance(read, noise, self.reading_per_floor) if self.repeatability else noise


def missing_trial(runs: Sequence[Run], planes: int) -> int | None:
    """The first plane whose effect the runs cannot tell from the others', if any."""
    design = np.array([[1, *unbalance_by_plane_gmm(run.weights, planes)] for run in runs])
    sizes = np.linalg.norm(design, axis=0)
    new_part = np.abs(np.linalg.qr(design / np.where(sizes > 0, sizes, 1)).R.diagonal())
    return next((p for p in range(1, planes + 1) if p >= len(new_part) or new_part[p] < 1e-6), None)


def require_solvable(runs: Sequence[Run], planes: int, prior: Estimate | None) -> None:
    """`prior` is what is already known of the influence matrix. Without it each plane needs a trial."""
    names = [vector.name for vector in runs[0].reading.channels]
    if any([vector.name for vector in run.reading.channels] != names for run in runs):
        raise InputError(f"Every run must have the same sensors as the first: {', '.join(names)}.")
    if prior is None and (plane := missing_trial(runs, planes)):
        raise InputError(
            f"The runs do not show what plane {plane} does. Add a run in which only its weight changes.",
            "trial_missing",
        )


def fit_runs(runs: Sequence[Run], planes: int, prior: Estimate | None, repeatability: Repeatability | None) -> Fit:
    """`repeatability` has already learnt from these runs. None is a machine that repeats perfectly."""
    require_solvable(runs, planes, prior)
    names = tuple(vector.name for vector in runs[0].reading.channels)
    model = _Model(len(names), planes, loose_weights(runs), shifts_of(runs))
    read, variance = readings_and_noise(runs)
    per_floor = np.zeros(len(names))
    if repeatability:
        per_floor = repeatability.reading_per_floor(read, prior.value if prior else rough_influence(runs, planes))
        variance = repeatability.variance(read, variance, per_floor)
    rms = np.sqrt(variance).ravel()

    # Prior knowledge is further rows of the same least squares: prior_rows @ (unknowns - start) = 0 ± 1.
    hand_share = repeatability.hand_share if repeatability else 1
    largest = np.maximum(np.abs(read).max(axis=0), rms.min())
    errors_rms = np.concatenate(
        [[hand_share * w.error for w in model.loose_weights], *(s.share * largest for s in model.shifts)]
    )
    at = model.influence_indices
    start = np.zeros(at.stop + len(errors_rms), dtype=np.complex128)
    prior_rows = np.eye(len(start), dtype=np.complex128)[at.stop :] / errors_rms[:, None]
    if prior is not None:
        start[at] = prior.value.ravel()
        known = np.zeros((prior.value.size, len(start)), dtype=np.complex128)
        known[:, at] = np.linalg.inv(np.linalg.cholesky(prior.covariance))
        prior_rows = np.vstack([prior_rows, known])

    unknowns = start.copy()
    for _ in range(_ITERATIONS if model.loose_weights else 1):  # with exact weights the model is linear
        predicted, slopes = zip(*(model.at(unknowns, run.weights, run.shifts) for run in runs), strict=True)
        rows = np.vstack([np.vstack(slopes) / rms[:, None], prior_rows])
        misfit = np.concatenate([(read.ravel() - np.concatenate(predicted)) / rms, prior_rows @ (start - unknowns)])
        scale = np.linalg.norm(rows, axis=0)
        orthogonal, triangle = np.linalg.qr(rows / scale)
        root = np.linalg.inv(triangle) / scale[:, None]
        explained = orthogonal.conj().T @ misfit
        unknowns = unknowns + root @ explained
        if np.abs(explained).max() < 1e-3:
            break
    return Fit(names, model, Estimate(unknowns, root @ root.conj().T), runs[-1].shifts, repeatability, per_floor)
