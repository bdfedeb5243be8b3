"""The four-run method: one plane, from amplitudes alone, for those with no tach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from balancer.reading import Notice, Reading, Vector
from balancer.solve.agreement import on_the_grid
from balancer.solve.estimate import Estimate, readings_and_noise
from balancer.solve.quality import small_trial
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import PLACEMENT_ERROR, Complexes, Run
from daq.errors import InputError
from daq.recording import Floats

_LEAST_EFFECT = 0.25  # of the initial amplitude
_DISAGREEMENT = 0.15
_QUIETEST_SHARE = 0.6  # even a silent run has the error of its weight, and the floor


@dataclass(frozen=True, eq=False)
class FourRun:
    correction_gmm: Estimate
    """One value."""
    reading_per_gmm: float
    warnings: tuple[Notice, ...]
    repeatability: Repeatability
    """With what these runs have taught."""
    variances: Floats
    """Of the initial run's vector, and then of each other's, on this machine."""


def four_run(initial: Vector, trials: Sequence[tuple[complex, Vector]], known: Repeatability) -> FourRun:
    """`trials` has the unbalance fitted in each run, at three or more angles, and what was read. Phase is ignored.

    With the rotor's own unbalance u, a trial t reads `initial * |u + t| / |u|`. That is fitted by least squares. The
    three loudest runs count alike, as in the classic method, and a quieter one, such as a check run, counts more.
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
    counts = 1 / np.clip(read / (np.sort(read)[-3] or 1), _QUIETEST_SHARE, 1)

    def misfit(z: Floats) -> Floats:
        return np.asarray(counts * (initial.amplitude * np.abs(1 + complex(*z) * fitted / scale) - read))

    result = least_squares(misfit, start)
    z = complex(*result.x)
    if abs(z) < _LEAST_EFFECT / 10:
        raise InputError(small_trial(1, abs(z) / _LEAST_EFFECT).message, "trial_too_small")
    reading_per_gmm = initial.amplitude * abs(z) / scale

    # Row × run: how each run's error reaches the misfit. The initial one's is in every row.
    slope = np.asarray(result.jac)
    errors = counts[:, None] * np.hstack(
        [(read + result.fun / counts)[:, None] / initial.amplitude, -np.eye(len(read))]
    )
    placement = np.append(0, PLACEMENT_ERROR * reading_per_gmm * np.abs(fitted)) ** 2
    vectors, noise = readings_and_noise([Run(Reading((v,))) for v in (initial, *(vector for _, vector in trials))])
    per_floor = known.reading_per_floor(vectors, np.array([[reading_per_gmm + 0j]]))
    spare = null_space(slope.T).T
    sizes = np.maximum(np.abs(vectors[:, 0]), 1e-4 * initial.amplitude)
    reaching = [
        (spare @ errors * rms + 0j)[None] for rms in (np.sqrt(noise[:, 0]), np.sqrt(placement), per_floor, sizes)
    ]
    agreed = on_the_grid((spare @ result.fun + 0j)[None], reaching, known.floors)
    # An amplitude is half of a vector: it has half of the variance, and teaches half as much.
    learnt = known.after((agreed.log_likelihood - agreed.misfit) / 2, len(spare) // 2)
    variances = learnt.variance(vectors, noise, per_floor)[:, 0]
    gain = np.linalg.pinv(slope) @ errors
    # The error is an ellipse, so its long axis sets the circle.
    variance = np.linalg.eigvalsh(gain * (variances + placement) @ gain.T)[-1] * (scale / abs(z) ** 2) ** 2

    warnings = [small_trial(1, abs(z) / _LEAST_EFFECT)] if abs(z) < _LEAST_EFFECT else []
    if np.abs(result.fun / counts).max() > _DISAGREEMENT * initial.amplitude:
        message = (
            "The amplitudes fit no single unbalance. Check that the speed and the trial weight were the same each time."
        )
        warnings.append(Notice("runs_scatter", message))
    correction = Estimate(np.array([-scale / z]), np.array([[variance]], dtype=np.complex128))
    return FourRun(correction, reading_per_gmm, tuple(warnings), learnt, variances)
