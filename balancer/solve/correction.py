"""From the fit to correction masses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from balancer.reading import Notice, Vector
from balancer.solve import quality
from balancer.solve.agreement import agreement
from balancer.solve.amplitudes import fit_amplitudes
from balancer.solve.estimate import Estimate
from balancer.solve.fit import Fit, fit_runs, require_solvable
from balancer.solve.minimise import Method, inverse_of, minimise
from balancer.solve.options import SolveOptions, require_obeyable
from balancer.solve.points import by_amplitude, left_out
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import (
    SPEED_WINDOW,
    Complexes,
    Run,
    Weight,
    check_speed,
    points_of,
    unbalance_by_plane_gmm,
    weights_for,
)
from balancer.solve.sets import Sets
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

    A run may lack any of the points, which are matched by name. Without phase, the amplitudes alone are fitted.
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
    _require_comparable(runs)
    radii_mm = options.radii_mm or last_radii_mm(runs)
    require_obeyable(runs, options, radii_mm)
    sets = Sets.singly(len(radii_mm)) if prior or not runs else Sets.of(runs, len(radii_mm))
    fit, by_records, scatter = _fitted(runs, sets, radii_mm, prior, learnt, options.repeatability)
    unused = left_out(runs, fit.sensors, fit.has_phase, prior is not None)
    used, dropped = _planes_to_use(fit, sets, options)
    warnings = quality.check_trials(runs, fit, used) if prior is None else []
    # Whether the planes can be told apart at all is for the records to say, and not for a cautious guess.
    warnings += quality.check_planes(by_records, used, warnings) + dropped + scatter + unused + sets.notices()
    if doubtful := [run.name or f"Run {number}" for number, run in enumerate(runs, 1) if not run.reading.trusted]:
        message = f"{', '.join(doubtful)}: the reading is not trusted, so neither is this answer. Measure again."
        warnings.insert(0, Notice("untrusted_reading", message))
    if first_rpm := runs[0].reading.rpm:
        warnings += filter(None, (check_speed(run.reading, first_rpm, 2 * SPEED_WINDOW) for run in runs))

    limits_gmm = np.multiply(options.max_mass_g or np.inf, radii_mm)
    goal = _counts(runs, fit, used, options), used, options.method, sets.leading_limits_gmm(limits_gmm)
    total = _cancelling_gmm(fit, (), *goal)
    on_rotor = runs[-1].weights if on_rotor is None else on_rotor
    trim = sets.in_every_plane(_cancelling_gmm(fit, on_rotor, *goal) if on_rotor else total, total=not on_rotor)
    left, total = fit.predict(weights_for(total.value)), sets.in_every_plane(total, total=True)
    warnings += mass_limited(total.value, limits_gmm)
    units = {vector.name: vector.unit for run in reversed(runs) for vector in run.reading.channels}
    values = left.value if fit.has_phase else np.abs(left.value)
    residual = map(
        Vector.of, fit.sensors, values.tolist(), left.radius_95.tolist(), map(units.__getitem__, fit.sensors)
    )
    return Solution(as_masses(total, radii_mm), as_masses(trim, radii_mm), tuple(residual), tuple(warnings), fit)


def _require_comparable(runs: Sequence[Run]) -> None:
    units: dict[str, str] = {}
    for vector in (vector for run in runs for vector in run.reading.channels):
        if not math.isfinite(vector.amplitude):
            raise InputError(f"A reading of {vector.name} is not a number.")
        if vector.unit and units.setdefault(vector.name, vector.unit).lower() != vector.unit.lower():
            raise InputError(f"{vector.name} is read in {units[vector.name]} and in {vector.unit}. Use one unit.")


def _fitted(
    runs: Sequence[Run],
    sets: Sets,
    radii_mm: Sequence[float],
    prior: Estimate | None,
    learnt: Repeatability | None,
    stated: float | None,
) -> tuple[Fit, Fit, list[Notice]]:
    """The fit, the same if the machine repeated perfectly, and a warning if the runs disagree."""
    runs, planes, scatter = sets.as_planes(runs), len(sets.leaders), []
    require_solvable(runs, planes, prior)
    known = learnt or Repeatability.stated(stated)
    if by_amplitude(runs, planes, prior):
        solved = fit_amplitudes(runs, [radii_mm[plane - 1] for plane in sets.leaders], known, learn=not learnt)
        fit, unknowns, scatter = solved.fit, solved.fit.unknowns, list(solved.scatter)
        by_records = replace(fit, unknowns=replace(unknowns, covariance=solved.own_share * unknowns.covariance))
    else:
        if learnt is None:
            agreed = agreement(runs, planes, prior, known)
            learnt, scatter = agreed.teach(known), quality.check_scatter(agreed.chance(known))
        fit, by_records = fit_runs(runs, planes, prior, learnt), fit_runs(runs, planes, prior, None)
    return fit.in_planes(sets.leaders, len(radii_mm)), by_records.in_planes(sets.leaders, len(radii_mm)), scatter


def mass_limited(total_gmm: Complexes, limits_gmm: Floats) -> list[Notice]:
    message = "Plane {} is at its mass limit, so some unbalance will remain. Use a larger radius if you can."
    return [
        Notice("mass_limited", message.format(i + 1)) for i in np.flatnonzero(np.abs(total_gmm) > 0.9999 * limits_gmm)
    ]


def _planes_to_use(fit: Fit, sets: Sets, options: SolveOptions) -> tuple[list[int], list[Notice]]:
    """As indices, with a notice for each plane dropped for being dependent."""
    used = [index for index in range(fit.planes) if index + 1 not in options.dropped_planes]
    if not used or len(used) + len(set(options.dropped_planes)) != fit.planes:
        raise InputError(f"Planes to drop must be among 1 to {fit.planes}, and leave at least one.")
    for plane in set(options.dropped_planes) & set(sets.joined):
        raise InputError(f"Plane {plane} cannot be dropped: its weight was only ever moved together with another.")
    used, notices = [index for index in used if index + 1 in sets.leaders], []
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


def _counts(runs: Sequence[Run], fit: Fit, used: list[int], options: SolveOptions) -> Floats:
    """How much each of the fit's points counts. The option also has an entry for any that was left out."""
    points = points_of(runs)
    given = options.sensor_weights or [1.0] * len(points)
    if len(given) == len(points):
        counts = np.array([given[points.index(point)] for point in fit.sensors])
        if np.count_nonzero(counts > 0) >= len(used):
            return counts
    raise InputError(f"Give a weight for each sensor ({', '.join(points)}), at least {len(used)} of them above 0.")


def _cancelling_gmm(
    fit: Fit, weights: Sequence[Weight], counts: Floats, used: list[int], method: Method, limits_gmm: Floats
) -> Estimate:
    """The unbalance to add in each plane to cancel the reading with `weights` on.

    Its covariance is that of the least-squares answer, which also stands in for min-max and for limits.
    """
    influence = fit.influence
    usable = np.zeros(fit.planes, dtype=np.bool_)
    usable[used] = True
    matrix = counts[:, None] * influence.value * usable
    fitted_gmm = unbalance_by_plane_gmm(weights, fit.planes)
    reading = counts * fit.linearised(weights)[0]
    added = minimise(matrix, reading, method, np.where(usable, limits_gmm, np.inf), fitted_gmm)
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
