"""The sums of the tests that prove a machine, after ISO 21940-21, and of the API residual check.

Each function takes one plane's readings, as unbalance in g·mm.
"""

import numpy as np

from balancer.solve.runs import Complexes

UMAR_SPREAD = 0.12


def umar_spread(readings_gmm: Complexes) -> float:
    """The farthest that a reading's size lies from their mean, as a share of it, as one weight goes round."""
    sizes = np.abs(readings_gmm)
    return float(np.abs(sizes / sizes.mean() - 1).max())


def reduction_ratio(readings_gmm: Complexes, true_gmm: Complexes, misses_allowed: int) -> float:
    """The unbalance reduction ratio that all readings but `misses_allowed` reach."""
    return float(1 - np.sort(np.abs(readings_gmm / true_gmm - 1))[-1 - misses_allowed])


def api_residual_gmm(readings_gmm: Complexes, trial_gmm: float) -> float:
    """trial × (max − min) / (max + min), from one trial at evenly spaced angles.

    That holds while the trial outweighs the residual. Past that the readings no longer circle zero, the two
    change places in the formula, and the usual form would pass a very bad rotor.
    """
    sizes, centre = np.abs(readings_gmm), readings_gmm.mean()
    ratio = max(float(np.ptp(sizes) / (sizes.max() + sizes.min())), 1e-9)
    return trial_gmm * (ratio if abs(centre) <= np.abs(readings_gmm - centre).mean() else 1 / ratio)
