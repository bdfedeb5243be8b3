"""The unbalance u that makes `reading + influence @ u` smallest."""

from typing import Literal, TypeAlias

import numpy as np

from balancer.solve.runs import Complexes
from daq.errors import InputError
from daq.recording import Floats

Method: TypeAlias = Literal["least-squares", "min-max"]


def inverse_of(influence: Complexes) -> Complexes:
    """Plane × sensor: the least-squares unbalance per unit of reading. A plane with no influence gets none."""
    sizes = np.linalg.norm(influence, axis=0)
    sizes[sizes == 0] = 1
    return np.asarray(np.linalg.pinv(influence / sizes, rcond=1e-10) / sizes[:, None], dtype=np.complex128)


def minimise(influence: Complexes, reading: Complexes, method: Method, limits: Floats, fitted: Complexes) -> Complexes:
    """The least sum of squares or the least largest residual, with |fitted + u| within `limits` in each plane.

    Both are convex, so the local minimum that SLSQP finds is the only one.
    """
    free = -inverse_of(influence) @ reading
    size = float(np.abs(reading).max())
    exact = np.abs(reading + influence @ free).max() <= 1e-9 * size
    if (method == "least-squares" or exact) and np.all(np.abs(fitted + free) <= limits):
        return free
    from scipy.optimize import minimize  # slow to import, and the usual case has no need of it

    # In real unknowns of order one: the real parts, the imaginary parts, and a bound on the squared residual.
    planes, bounded = len(free), np.isfinite(limits)
    unit = np.minimum((size or 1) / np.maximum(np.linalg.norm(influence, axis=0), 1e-300), 1e150)
    unit = np.where(influence.any(axis=0), unit, 0)
    to_u = np.hstack([np.diag(unit), 1j * np.diag(unit), np.zeros((planes, 1))])
    rows = np.vstack([influence @ to_u / (size or 1), to_u[bounded] / limits[bounded, None]])
    offsets = np.concatenate([reading / (size or 1), fitted[bounded] / limits[bounded]])
    is_residual = np.arange(len(rows)) < len(reading)
    residual_rows = is_residual[None, :] if method == "least-squares" else np.eye(len(rows))[is_residual]
    sums = np.vstack([residual_rows, np.eye(len(rows))[~is_residual]])
    under_bound = np.arange(len(sums)) < len(residual_rows)
    bound = np.eye(2 * planes + 1)[-1]

    def slack(x: Floats) -> Floats:
        return np.asarray(np.where(under_bound, x[-1], 1) - sums @ np.abs(offsets + rows @ x) ** 2)

    def slack_slope(x: Floats) -> Floats:
        return np.asarray(np.outer(under_bound, bound) - 2 * sums @ ((offsets + rows @ x).conj()[:, None] * rows).real)

    total = fitted + free
    within = (total * np.minimum(1, limits / np.maximum(np.abs(total), 1e-300)) - fitted) / np.where(unit, unit, 1)
    start = np.concatenate([within.real, within.imag, [0]])
    start[-1] = -slack(start)[under_bound].min()
    result = minimize(  # type: ignore[call-overload]
        lambda x: x[-1],
        start,
        jac=lambda x: bound,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slack_slope},
        options={"ftol": 1e-11, "maxiter": 500},
    )
    if slack(result.x).min() < -1e-5:
        raise InputError("The solver found no answer within the mass limits. Try without them.", "no_solution")
    return np.asarray(to_u @ result.x)
