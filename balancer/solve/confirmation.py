"""What a known weight that acted as predicted shows of each sensor's scale."""

import numpy as np

from balancer.solve.estimate import RADIUS_95_PER_RMS
from balancer.solve.fit import Fit
from balancer.solve.runs import Run, unbalance_by_plane_gmm, without
from daq.recording import Floats

SHOWN = 0.5
"""A weight confirms the scale if some sensor is shown to read at least this share of the truth."""
_AS_PREDICTED = 0.25
_GAIN_SLACK, _WEAKEST = 1.1, 0.1
_ONE_SIDED_95_PER_RMS = 1.645 / 2**0.5  # along one direction, and one way only


def least_gains(fit: Fit, before: Run, after: Run) -> Floats:
    """For each sensor, the least share of a true change that it can have read, up to 1.

    It is 0 where the change of weights was lost in the scatter, or did not act as predicted.
    """
    influence = fit.influence.value
    changed = (*without(after.weights, before.weights), *without(before.weights, after.weights))
    added_gmm = unbalance_by_plane_gmm(after.weights, fit.planes) - unbalance_by_plane_gmm(before.weights, fit.planes)
    predicted = influence @ added_gmm
    (first, second), variances = fit.with_variance([before.reading, after.reading])
    placement = sum(np.abs(influence[:, w.plane - 1] * w.unbalance_gmm * w.error) ** 2 for w in changed)
    rms, size = np.sqrt(variances.sum(axis=0) + placement), np.abs(predicted).clip(1e-300)
    agrees = np.abs(second - first - predicted) <= _AS_PREDICTED * size + RADIUS_95_PER_RMS * rms
    least = (np.minimum(np.abs(second - first), size + rms) - _ONE_SIDED_95_PER_RMS * rms).clip(0, size)
    return np.asarray(np.where(agrees & (size > 2 * rms), least / size, 0.0))


def gains_at_worst(least: Floats) -> Floats:
    """A rotor must pass with its sensors this weak. It then cannot be more than a tenth over its limit."""
    return np.asarray(np.clip(_GAIN_SLACK * least, _WEAKEST, 1))
