"""The four-run method: one plane, from amplitudes alone, for those with no tach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from balancer.reading import Notice, Vector
from balancer.solve.fit import RADIUS_95_PER_RMS, Estimate
from balancer.solve.quality import small_trial
from balancer.solve.runs import Complexes
from daq.errors import InputError
from daq.recording import Floats

_LEAST_EFFECT = 0.25  # of the initial amplitude
_DISAGREEMENT = 0.15


@dataclass(frozen=True)
class FourRun:
    correction_gmm: Estimate
    """One value."""
    reading_per_gmm: float
    warnings: tuple[Notice, ...]


def four_run(initial: Vector, trials: Sequence[tuple[complex, Vector]]) -> FourRun:
    """`trials` has the unbalance fitted in each run, at three or more angles, and what was read. Phase is ignored.

    With the rotor's own unbalance u, a trial t reads `initial * |u + t| / |u|`. That is fitted by least squares.
    """
    from scipy.optimize import least_squares  # slow to import

    fitted: Complexes = np.array([unbalance for unbalance, _ in trials], dtype=np.complex128)
    read = np.array([vector.amplitude for _, vector in trials])
    scale = float(np.abs(fitted).max(initial=0)) or 1.0
    # With z = 1/u the squares are linear in z and |z|², which gives the fit its start.
    design = np.transpose([2 * fitted.real / scale, -2 * fitted.imag / scale, np.abs(fitted / scale) ** 2])
    if not initial.amplitude or len(trials) < 3 or np.linalg.cond(design) > 50:
        raise InputError(
            "Without phase, give the bare rotor's amplitude and three trials well spread round it, such as at "
            "0°, 120° and 240°.",
            "trial_missing",
        )
    start = np.linalg.lstsq(design, (read / initial.amplitude) ** 2 - 1)[0][:2]

    def misfit(z: Floats) -> Floats:
        return np.asarray(initial.amplitude * np.abs(1 + complex(*z) * fitted / scale) - read)

    result = least_squares(misfit, start)
    z = complex(*result.x)
    if abs(z) < _LEAST_EFFECT / 10:
        raise InputError(small_trial(1, abs(z) / _LEAST_EFFECT).message, "trial_too_small")

    # An amplitude has half of its vector's variance. The initial one's error is in every row.
    noise = np.diag([(vector.radius_95 / RADIUS_95_PER_RMS) ** 2 / 2 for _, vector in trials])
    noise += np.outer(read, read) * (initial.radius_95 / RADIUS_95_PER_RMS / initial.amplitude) ** 2 / 2
    scatter = max(1.0, float(result.fun @ np.linalg.solve(noise + 1e-30 * np.eye(len(read)), result.fun)))
    gain = np.linalg.pinv(np.asarray(result.jac))
    # The error is an ellipse, so its long axis sets the circle.
    variance = 2 * scatter * np.linalg.eigvalsh(gain @ noise @ gain.T)[-1] * (scale / abs(z) ** 2) ** 2
    warnings = [small_trial(1, abs(z) / _LEAST_EFFECT)] if abs(z) < _LEAST_EFFECT else []
    if np.abs(result.fun).max() > _DISAGREEMENT * initial.amplitude:
        message = (
            "The amplitudes fit no single unbalance. Check that the speed and the trial weight were the same each time."
        )
        warnings.append(Notice("runs_scatter", message))
    correction = Estimate(np.array([-scale / z]), np.array([[variance]], dtype=np.complex128))
    return FourRun(correction, initial.amplitude * abs(z) / scale, tuple(warnings))
