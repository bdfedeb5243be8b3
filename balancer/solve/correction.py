"""From the fit to correction masses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from balancer.reading import Notice, Vector
from balancer.solve import quality
from balancer.solve.agreement import agreement
from balancer.solve.estimate import Estimate
from balancer.solve.fit import Fit, fit_runs, require_solvable
from balancer.solve.minimise import Method, inverse_of, minimise
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import NO_RADIUS, SPEED_WINDOW, Run, Weight, check_speed, unbalance_by_plane_gmm, weights_for
from balancer.vectors import angle_of_deg
from daq.errors import InputError
from daq.recording import Floats


@dataclass(frozen=True)
class Correction:
    """Add `mass_g` grams in `plane`, at `angle_deg` and `radius_mm`. It is sure to `radius_95_g` grams (95%)."""

    plane: int
    mass_g: float
    angle_deg: float
    """Against rotation."""
    radius_95_g: float
    radius_mm: float


@dataclass(frozen=True)
class SolveOptions:
    """Each is obeyed or refused. `radii_mm` and `max_mass_g` have an entry for each plane, in mm and grams.

    `radii_mm` needs every weight's own radius. `method` is least-squares or min-max, and `sensor_weights` has an entry
    for each sensor. Planes in `dropped_planes` get no weight, nor with `drop_dependent` does one that acts like the
    others. `repeatability` is a share of the reading.
    """

    radii_mm: tuple[float, ...] | None = None
    """Where each plane's correction goes. By default, at the radius of the plane's last weight."""
    method: Method = "least-squares"
    max_mass_g: tuple[float, ...] | None = None
    """The most that each plane may carry in all."""
    sensor_weights: tuple[float, ...] | None = None
    """How much each sensor's residual counts. It is multiplied by this before squaring."""
    dropped_planes: tuple[int, ...] = ()
    drop_dependent: bool = False
    """Drop any plane that would get the warning `planes_dependent`."""
    repeatability: float | None = None
    """The standard deviation of a reading from spin to spin, as a share of it: 0.02 for 2%. By default it is taken
    cautiously. Either way, repeats and check runs correct it."""


@dataclass(frozen=True)
class Solution:
    """The `corrections` for the bare rotor, or the `trim` for it as it is, with the `residual` readings to expect.

    See the `warnings` before fitting anything. `fit` is not public.
    """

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
    *,
    learnt: Repeatability | None = None,
) -> Solution:
    """Corrections from `runs` at one speed, as `options` say. Raises InputError if the runs cannot give any.

    The trim adds to `on_rotor`, by default the last run's weights. `prior` and `learnt` are not public.

    >>> from balancer.solve import typed_reading
    >>> initial = Run(typed_reading({"A": (3.4, 116)}))
    >>> trial = Run(typed_reading({"A": (1.8, 42)}), (Weight(plane=1, mass_g=2, angle_deg=0),))
    >>> [(round(c.mass_g, 2), round(c.angle_deg)) for c in solve([initial, trial]).corrections]
    [(2.01, 329)]
    """
    options = options or SolveOptions()
    if any(isinstance(given, int | float) for given in (options.radii_mm, options.max_mass_g, options.sensor_weights)):
        raise InputError("radii_mm, max_mass_g and sensor_weights each take a tuple, such as (100,).")
    radii_mm = options.radii_mm or last_radii_mm(runs)
    _require_obeyable(runs, options, radii_mm)
    require_solvable(runs, len(radii_mm), prior)
    scatter: list[Notice] = []
    if learnt is None:
        known = Repeatability.stated(options.repeatability)
        agreed = agreement(runs, len(radii_mm), prior, known)
        learnt, scatter = agreed.teach(known), quality.check_scatter(agreed.chance(known))
    fit = fit_runs(runs, len(radii_mm), prior, learnt)
    used, dropped = _planes_to_use(fit, options)
    warnings = quality.check_trials(runs, fit, used) if prior is None else []
    # Whether the planes can be told apart at all is for the records to say, and not for a cautious guess.
    warnings += quality.check_planes(fit_runs(runs, fit.planes, prior, None), used, warnings) + dropped + scatter
    if first_rpm := runs[0].reading.rpm:
        warnings += filter(None, (check_speed(run.reading, first_rpm, 2 * SPEED_WINDOW) for run in runs))

    limits_gmm = np.multiply(options.max_mass_g or np.inf, radii_mm)
    total = _cancelling_gmm(fit, (), used, options, limits_gmm)
    on_rotor = runs[-1].weights if on_rotor is None else on_rotor
    trim = _cancelling_gmm(fit, on_rotor, used, options, limits_gmm) if on_rotor else total
    warnings += map(mass_limited, (np.flatnonzero(np.abs(total.value) > 0.9999 * limits_gmm) + 1).tolist())
    left = fit.predict(weights_for(total.value))
    units = [vector.unit for vector in runs[0].reading.channels]
    residual = map(Vector.of, fit.sensors, left.value.tolist(), left.radius_95.tolist(), units)
    return Solution(as_masses(total, radii_mm), as_masses(trim, radii_mm), tuple(residual), tuple(warnings), fit)


def _require_obeyable(runs: Sequence[Run], options: SolveOptions, radii_mm: Sequence[float]) -> None:
    weights = [weight for run in runs for weight in run.weights]
    if options.method not in get_args(Method):
        raise InputError(f"method is {options.method!r}, and must be one of {', '.join(get_args(Method))}.")
    if not all(0 < radius_mm < math.inf for radius_mm in radii_mm) or not all(g >= 0 for g in options.max_mass_g or ()):
        raise InputError("Every radius must be above 0, and no max_mass_g below it.")
    if not 0 <= (options.repeatability or 0) < 1:
        raise InputError("repeatability is a share of the reading, such as 0.02 for 2%.")
    if len(options.max_mass_g or radii_mm) not in (1, len(radii_mm)):
        raise InputError(f"Give one max_mass_g, or one for each of the {len(radii_mm)} planes.")
    for weight in weights:
        if not 1 <= weight.plane <= len(radii_mm):
            raise InputError(
                f"A weight is in plane {weight.plane}. Planes count from 1, and radii_mm needs one for each."
            )
        if isinstance(weight.radius_mm, type(NO_RADIUS)) and radii_mm[weight.plane - 1] != NO_RADIUS:
            raise InputError(
                f"A weight in plane {weight.plane} has no radius_mm, so its mass cannot be converted to another "
                "radius. Give every weight of that plane its radius_mm, or give no radius at all."
            )


def mass_limited(plane: int) -> Notice:
    message = f"Plane {plane} is at its mass limit, so some unbalance will remain. Use a larger radius if you can."
    return Notice("mass_limited", message)


def _planes_to_use(fit: Fit, options: SolveOptions) -> tuple[list[int], list[Notice]]:
    """As indices, with a notice for each plane dropped for being dependent."""
    used = [index for index in range(fit.planes) if index + 1 not in options.dropped_planes]
    if not used or len(used) + len(set(options.dropped_planes)) != fit.planes:
        raise InputError(f"Planes to drop must be among 1 to {fit.planes}, and leave at least one.")
    notices = []
    while options.drop_dependent and len(used) > 1:
        column, share = quality.least_independent(fit.influence.value[:, used])
        if share >= quality.DEPENDENT:
            break
        notices.append(
            Notice("plane_dropped", f"Plane {used.pop(column) + 1} acts like the others, and gets no weight.")
        )
    return used, notices


def last_radii_mm(runs: Sequence[Run], planes: int | None = None) -> tuple[float, ...]:
    radii_mm = {weight.plane: weight.radius_mm for run in runs for weight in run.weights}
    return tuple(radii_mm.get(plane, 1.0) for plane in range(1, (planes or max(radii_mm, default=1)) + 1))


def _cancelling_gmm(
    fit: Fit, weights: Sequence[Weight], used: list[int], options: SolveOptions, limits_gmm: Floats
) -> Estimate:
    """The unbalance to add in each plane to cancel the reading with `weights` on.

    Its covariance is that of the least-squares answer, which also stands in for min-max and for limits.
    """
    influence = fit.influence
    counts = np.array(options.sensor_weights or [1.0] * len(fit.sensors))
    if len(counts) != len(fit.sensors) or np.count_nonzero(counts > 0) < len(used):
        raise InputError(
            f"Give a weight for each sensor ({', '.join(fit.sensors)}), at least {len(used)} of them above 0."
        )
    usable = np.zeros(fit.planes, dtype=np.bool_)
    usable[used] = True
    matrix = counts[:, None] * influence.value * usable
    fitted_gmm = unbalance_by_plane_gmm(weights, fit.planes)
    reading = counts * fit.linearised(weights)[0]
    added = minimise(matrix, reading, options.method, np.where(usable, limits_gmm, np.inf), fitted_gmm)
    left, inverse = fit.predict([*weights, *weights_for(added)]), inverse_of(matrix)
    # With spare sensors a residual remains, and an error in the coefficients changes how it is shared.
    sharing = ((counts**2 * left.value)[:, None] * (inverse @ inverse.conj().T)[:, None, :]).reshape(fit.planes, -1)
    spill = sharing @ influence.covariance.conj() @ sharing.conj().T
    return Estimate(added, left.transformed(inverse * counts).covariance + spill)


def as_masses(unbalance_gmm: Estimate, radii_mm: Sequence[float]) -> tuple[Correction, ...]:
    rows = zip(unbalance_gmm.value.tolist(), unbalance_gmm.radius_95.tolist(), radii_mm, strict=True)
    return tuple(
        Correction(plane, abs(value) / radius_mm, angle_of_deg(value), doubt / radius_mm, radius_mm)
        for plane, (value, doubt, radius_mm) in enumerate(rows, start=1)
    )
