"""Fits resonances to 1× vectors taken at many speeds.

The model is a polynomial in speed, for the sensor, its filters and far resonances, plus a term
`(a + b·s)·s² / (natural² − s² − 2i·damping·natural·s)` for each mode. All channels share the modes. The peaks
of the amplitude alone would miss a weakly driven mode, and be pulled aside by a neighbour.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from daq.recording import Floats

Vectors = NDArray[np.complex128]

_DEGREE = 4
_MOST_MODES = 6
_LEAST_DAMPING, _MOST_DAMPING = 0.004, 1.0
_BEYOND_RANGE = 1.5
_EVIDENCE = 60  # fall in chi-square: noise alone gives about 15
_STRAY_POINTS = 3


@dataclass(frozen=True)
class Mode:
    rpm: float
    damping_ratio: float
    share: float
    """Its part of the vibration at its own speed, in the channel where that is greatest."""


@dataclass(frozen=True)
class Response:
    """Vectors (channel × speed) with the standard deviation of each."""

    rpm: Floats
    vectors: Vectors
    sd: Floats

    def fit(self) -> tuple[list[Mode], Vectors]:
        """The modes for which there is evidence, and the model's vectors at each speed."""
        poles = np.empty((0, 2))
        low = np.log([self.rpm[0] / _BEYOND_RANGE, _LEAST_DAMPING])
        high = np.log([self.rpm[-1] * _BEYOND_RANGE, _MOST_DAMPING])
        starts = [np.log([rpm, z]) for rpm in np.geomspace(self.rpm[0], self.rpm[-1], 50) for z in (0.03, 0.12)]
        while len(poles) < _MOST_MODES and len(self.rpm) > 2 * (_DEGREE + 2 * len(poles) + 3):
            start = min((np.vstack([poles, pole]) for pole in starts), key=lambda p: self._misfit(p).sum())
            bounds = np.tile(low, len(start)), np.tile(high, len(start))
            trial = least_squares(self._residuals, start.ravel(), bounds=bounds, max_nfev=30).x.reshape(-1, 2)
            after = self._misfit(trial)
            # A knock spoils a point or two. A resonance also bends the curve on either side.
            gain = np.sort(self._misfit(poles) - after)[:-_STRAY_POINTS].sum()
            if gain < _EVIDENCE * max(1.0, after.mean() / len(self.vectors)):
                break
            poles = trial
        weights = self._weights(poles)
        modes = []
        for index, (rpm, damping) in enumerate(np.exp(poles)):
            parts = weights * self._basis(poles, np.array([rpm]))
            own = np.abs(parts[:, 2 * index : 2 * index + 2].sum(axis=1))
            share = own / (own + np.abs(np.delete(parts, [2 * index, 2 * index + 1], axis=1).sum(axis=1)) + 1e-300)
            modes.append(Mode(float(rpm), float(damping), float(share.max())))
        return sorted(modes, key=lambda mode: mode.rpm), weights @ self._basis(poles, self.rpm).T

    def _basis(self, poles: Floats, rpm: Floats) -> Vectors:
        """`poles` has the logarithms of a speed and a damping ratio in each row."""
        columns = []
        for natural_rpm, damping in np.exp(poles):
            ratio = rpm / natural_rpm
            mode = ratio**2 / (1 - ratio**2 - 2j * damping * ratio)
            columns += [mode, mode * ratio]
        return np.column_stack([*columns, np.vander(rpm / self.rpm[-1], _DEGREE + 1)]).astype(np.complex128)

    def _weights(self, poles: Floats) -> Vectors:
        basis = self._basis(poles, self.rpm)
        pairs = zip(self.vectors, self.sd, strict=True)
        return np.array([np.linalg.lstsq(basis / sd[:, None], vectors / sd)[0] for vectors, sd in pairs])

    def _errors(self, poles: Floats) -> Vectors:
        return np.asarray((self.vectors - self._weights(poles) @ self._basis(poles, self.rpm).T) / self.sd)

    def _misfit(self, poles: Floats) -> Floats:
        return np.asarray(np.sum(np.abs(self._errors(poles)) ** 2, axis=0))

    def _residuals(self, flat_poles: Floats) -> Floats:
        return (self._errors(flat_poles.reshape(-1, 2)).ravel() * math.sqrt(2)).view(np.float64)
