"""From the fit to correction masses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from balancer.reading import Notice, Vector
from balancer.solve import quality
from balancer.solve.fit import Estimate, Fit, fit_runs
from balancer.solve.runs import Complexes, Run, Weight
from balancer.vectors import angle_of_deg
from daq.errors import InputError


@dataclass(frozen=True)
class Correction:
    plane: int
    mass_g: float
    angle_deg: float
    """Against rotation."""
    radius_95_g: float
    radius_mm: float


@dataclass(frozen=True)
class SolveOptions:
    radii_mm: tuple[float, ...] | None = None
    """Where each plane's correction goes. By default, at the radius of the plane's first weight."""


@dataclass(frozen=True)
class Solution:
    corrections: tuple[Correction, ...]
    """For the bare rotor."""
    trim: tuple[Correction, ...]
    """To add to what was on the rotor in the last run."""
    residual: tuple[Vector, ...]
    """The readings expected once corrected."""
    warnings: tuple[Notice, ...]
    fit: Fit


def solve(
    runs: Sequence[Run],
    options: SolveOptions | None = None,
    prior: Estimate | None = None,
    on_rotor: Sequence[Weight] | None = None,
) -> Solution:
    """Corrections from runs at one speed. The trim adds to `on_rotor`, by default the last run's weights.

    >>> from balancer.solve import typed_reading
    >>> initial = Run(typed_reading({"A": (3.4, 116)}))
    >>> trial = Run(typed_reading({"A": (1.8, 42)}), (Weight(plane=1, mass_g=2, angle_deg=0),))
    >>> [(round(c.mass_g, 2), round(c.angle_deg)) for c in solve([initial, trial]).corrections]
    [(2.01, 329)]
    """
    options = options or SolveOptions()
    radii_mm = options.radii_mm or _first_radii_mm(runs)
    fit = fit_runs(runs, len(radii_mm), prior)
    used = list(range(fit.planes))
    warnings = quality.check_trials(runs, fit) if prior is None else []
    warnings += quality.check_planes(fit, used, warnings) + quality.check_scatter(fit)

    total = cancelling_gmm(fit, (), used)
    trim = cancelling_gmm(fit, runs[-1].weights if on_rotor is None else on_rotor, used)
    left = fit.predict([Weight(p + 1, abs(u), angle_of_deg(u)) for p, u in enumerate(total.value.tolist())])
    units = [vector.unit for vector in runs[0].reading.channels]
    residual = map(Vector.of, fit.sensors, left.value.tolist(), left.radius_95.tolist(), units)
    return Solution(_as_masses(total, radii_mm), _as_masses(trim, radii_mm), tuple(residual), tuple(warnings), fit)


def _first_radii_mm(runs: Sequence[Run]) -> tuple[float, ...]:
    radii_mm = {weight.plane: weight.radius_mm for run in reversed(runs) for weight in run.weights}
    if not radii_mm:
        raise InputError("No run has a weight on the rotor. Add a trial run for each plane.", "trial_missing")
    return tuple(radii_mm.get(plane, 1.0) for plane in range(1, max(radii_mm) + 1))


def inverse_of(influence: Complexes, used: list[int]) -> Complexes:
    """Plane × sensor: the unbalance that best explains a reading. Unused planes get none."""
    inverse = np.zeros(influence.shape[::-1], dtype=np.complex128)
    sizes = np.linalg.norm(influence[:, used], axis=0)
    inverse[used] = np.linalg.pinv(influence[:, used] / sizes) / sizes[:, None]
    return inverse


def cancelling_gmm(fit: Fit, weights: Sequence[Weight], used: list[int]) -> Estimate:
    """The unbalance to add in each plane to cancel the reading with `weights` on, and its covariance."""
    influence = fit.influence
    inverse = inverse_of(influence.value, used)
    reading = fit.predict(weights).value
    added = -inverse @ reading
    exact = [Weight(p + 1, abs(u), angle_of_deg(u)) for p, u in enumerate(added.tolist())]
    left = fit.predict([*weights, *exact])
    # With spare sensors a residual remains, and an error in the coefficients changes how it is shared.
    sharing = np.kron(left.value, inverse @ inverse.conj().T)
    spill = sharing @ influence.covariance.conj() @ sharing.conj().T
    return Estimate(added, left.transformed(inverse).covariance + spill)


def _as_masses(unbalance_gmm: Estimate, radii_mm: Sequence[float]) -> tuple[Correction, ...]:
    rows = zip(unbalance_gmm.value.tolist(), unbalance_gmm.radius_95.tolist(), radii_mm, strict=True)
    return tuple(
        Correction(plane, abs(value) / radius_mm, angle_of_deg(value), doubt / radius_mm, radius_mm)
        for plane, (value, doubt, radius_mm) in enumerate(rows, start=1)
    )
