"""How well a job's runs agree with each other, for each size that the machine's errors may have.

The first runs fix the model, and each later one is held against what they predict. The likelihood of those misses
needs no fit, so that many stories about the same runs can be scored quickly. Each sensor is scored by itself, since a
machine's errors may or may not be alike at its sensors, and only their size is to be learnt.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from balancer.solve.estimate import Estimate, readings_and_noise
from balancer.solve.repeatability import HAND_SHARES, RELATIVE_RMS, Repeatability
from balancer.solve.runs import Complexes, Run, loose_weights, shifts_of, unbalance_by_plane_gmm
from daq.recording import Floats

_MISSES_AT_ONCE = 12  # more are scored in groups, as if independent, so that a long table stays quick
_MOST_SENSORS = 16  # the loudest say enough


@dataclass(frozen=True, eq=False)
class Agreement:
    """Both arrays are on the grid of `Repeatability`."""

    log_likelihood: Floats
    misfit: Floats
    spare_readings: int

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(
            self.log_likelihood + other.log_likelihood,
            self.misfit + other.misfit,
            self.spare_readings + other.spare_readings,
        )

    @classmethod
    def of_nothing(cls, known: Repeatability) -> "Agreement":
        return cls(np.zeros(known.log_evidence.shape), np.zeros(known.log_evidence.shape), 0)

    def teach(self, known: Repeatability) -> Repeatability:
        return known.after(self.log_likelihood, self.spare_readings)

    def chance(self, known: Repeatability, before: "Agreement | None" = None) -> float:
        """Of misses as large as these, or as those that have come since `before`."""
        before = before or self.of_nothing(known)
        if (spare := self.spare_readings - before.spare_readings) <= 0:
            return 1.0
        chances = before.teach(known).chances
        likely = chances > 1e-7
        return float(chances[likely] @ chdtrc(2 * spare, 2 * (self.misfit - before.misfit)[likely].clip(0)))


def agreement(runs: Sequence[Run], planes: int, prior: Estimate | None, known: Repeatability) -> Agreement:
    """Without `prior`, the runs must show what every plane does."""
    read, noise = readings_and_noise(runs)
    fitted_gmm = np.array([unbalance_by_plane_gmm(run.weights, planes) for run in runs])
    influence = rough_influence(runs, planes) if prior is None else prior.value
    blends = _blends(np.hstack([np.ones((len(runs), 1)), fitted_gmm[:, : planes if prior is None else 0]]))
    misses = blends @ (read - fitted_gmm @ influence.T)

    # Each error that reaches the misses, as sensor × miss × error.
    loose, shifts, largest = loose_weights(runs), shifts_of(runs), np.abs(read).max(axis=0)
    on_rotor = np.array([[run.weights.count(w) * w.unbalance_gmm * w.error for w in loose] for run in runs])
    placement = (blends @ on_rotor) * influence[:, None, [w.plane - 1 for w in loose]]
    shifted = np.array([[shift.share * (shift in run.shifts) for shift in shifts] for run in runs])
    fixed = [blends * np.sqrt(noise).T[:, None], blends @ shifted * largest[:, None, None]]
    if prior is not None:
        fixed.append(blends @ fitted_gmm @ np.linalg.cholesky(prior.covariance).reshape(*influence.shape, -1))
    relative = blends * np.maximum(np.abs(read), 1e-4 * (largest.max() or 1)).T[:, None]
    floor = blends * known.reading_per_floor(read, influence)[:, None, None]

    total, errors = Agreement.of_nothing(known), (np.concatenate(fixed, axis=2), placement, floor, relative)
    loudest = np.argsort(-largest)[:_MOST_SENSORS]
    for first in range(0, len(blends), _MISSES_AT_ONCE):
        some = slice(first, first + _MISSES_AT_ONCE)
        total += on_the_grid(misses.T[loudest, some], [error[loudest, some] for error in errors], known.floors)
    return total


def on_the_grid(misses: Complexes, errors: Sequence[Complexes], floors: Floats) -> Agreement:
    """`misses` is sensor × miss. `errors` says how errors of RMS 1 reach them, each as sensor × miss × error: the
    fixed ones, and those that the grid scales by the hand's share, the floor and the relative error."""
    fixed, hand, floor, relative = (error @ error.conj().mT for error in errors)
    root = np.linalg.cholesky(relative * (1 + 1e-12 * np.eye(misses.shape[1])))
    whiten = np.linalg.inv(root)
    fixed, hand, floor = (whiten @ part @ whiten.conj().mT for part in (fixed, hand, floor))
    covariances = fixed + np.multiply.outer(HAND_SHARES**2, hand)[:, None] + np.multiply.outer(floors**2, floor)
    variances, axes = np.linalg.eigh(covariances)
    along = np.abs((whiten @ misses[..., None]).conj().mT @ axes) ** 2
    shape = (len(HAND_SHARES), len(floors), -1, 1)
    variances = variances.clip(0).reshape(shape) + RELATIVE_RMS**2
    misfit = np.sum(along.reshape(shape) / variances, axis=2)
    log_volume = np.log(variances).sum(axis=2) + 2 * np.log(root.diagonal(axis1=1, axis2=2).real).sum()
    return Agreement(-misfit - log_volume, misfit, misses.size)


def rough_influence(runs: Sequence[Run], planes: int) -> Complexes:
    """Sensor × plane, from plain least squares. Good enough to size errors by."""
    shifts = shifts_of(runs)
    design = np.array([[*unbalance_by_plane_gmm(r.weights, planes), 1, *(s in r.shifts for s in shifts)] for r in runs])
    sizes = np.linalg.norm(design, axis=0).clip(1e-300)
    return np.asarray(np.linalg.lstsq(design / sizes, readings_and_noise(runs)[0])[0] / sizes[:, None])[:planes].T


def _blends(design: Complexes) -> Complexes:
    """Spare run × run: each spare run less the blend of the first runs that has the same weights."""
    design = design / np.linalg.norm(design, axis=0).clip(1e-300)
    first, unmatched = [], design.copy()
    for _ in range(design.shape[1]):
        if len(new := np.flatnonzero(np.linalg.norm(unmatched, axis=1) > 1e-6)):
            first.append(int(new[0]))
            direction = unmatched[new[0]] / np.linalg.norm(unmatched[new[0]])
            unmatched -= np.outer(unmatched @ direction.conj(), direction)
    spare = [index for index in range(len(design)) if index not in first]
    blends = np.eye(len(design), dtype=np.complex128)[spare]
    blends[:, first] = -design[spare] @ np.linalg.pinv(design[first])
    return blends
