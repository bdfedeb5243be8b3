"""Complex values with their uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from balancer.solve.runs import Complexes, Run
from daq.recording import Floats

RADIUS_95_PER_RMS = math.sqrt(math.log(20))  # for a circular normal error
_LEAST_RELATIVE_ERROR = 1e-6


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


def readings_and_noise(runs: Sequence[Run]) -> tuple[Complexes, Floats]:
    """Run × sensor: the vectors, and the variance that each one's own record shows."""
    read = np.array([[vector.value for vector in run.reading.channels] for run in runs])
    rms = np.array([[vector.radius_95 for vector in run.reading.channels] for run in runs]) / RADIUS_95_PER_RMS
    return read, np.maximum(rms, _LEAST_RELATIVE_ERROR * (np.abs(read).max() or 1)) ** 2
