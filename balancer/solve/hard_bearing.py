"""On hard bearings, influence = sensor gain × ω² × the lever rule. So the gains serve for any rotor."""

from collections.abc import Sequence

import numpy as np

from balancer.solve.estimate import RADIUS_95_PER_RMS, Estimate
from balancer.solve.runs import Complexes
from balancer.solve.verdict import Geometry
from balancer.units import rad_per_s

INERTIA_ALLOWANCE = 1.5  # a rotor's file does not give its inertia, which lowers the resonance too


def _per_gain(geometry: Geometry, rpm: float) -> Complexes:
    """The influence coefficients, row by row, per unit of each sensor's gain."""
    newtons_per_gmm = geometry.levers * 1e-6 * rad_per_s(rpm) ** 2
    return np.asarray((np.eye(2)[:, None, :] * newtons_per_gmm[:, :, None]).reshape(-1, 2))


def sensor_gains(influence: Estimate, geometry: Geometry, rpm: float) -> tuple[Estimate, float]:
    """Each sensor's reading per newton, and the share of the influence that the lever rule leaves unexplained."""
    design, measured = _per_gain(geometry, rpm), influence.value.ravel()
    gains = Estimate(measured, influence.covariance).transformed(np.linalg.pinv(design).astype(np.complex128))
    misfit = np.linalg.norm((measured - design @ gains.value).reshape(2, -1), axis=1)
    return gains, float(np.max(misfit / np.linalg.norm(influence.value, axis=1).clip(1e-300)))


def gains_at(rpm: float, speeds_rpm: Sequence[float], gains: Sequence[Estimate]) -> Estimate:
    """Size and lag run straight between the calibrated speeds, in rising order."""
    values = np.transpose([estimate.value for estimate in gains])
    radii = np.transpose([estimate.radius_95 for estimate in gains])
    size, lag, radius = (
        np.array([np.interp(rpm, speeds_rpm, row) for row in rows])
        for rows in (np.abs(values), np.unwrap(np.angle(values)), radii)
    )
    return Estimate(size * np.exp(1j * lag), np.diag((radius / RADIUS_95_PER_RMS) ** 2 + 0j))


def influence_of(gains: Estimate, geometry: Geometry, rpm: float, model_error: float) -> Estimate:
    """`model_error` is the RMS share by which the lever rule may be off for this rotor."""
    flat = gains.transformed(_per_gain(geometry, rpm))
    value = flat.value.reshape(2, -1)
    return Estimate(value, flat.covariance).widened(model_error)


def moving_mass_kg(mass_kg: float, cg_share: float) -> float:
    """The mass that, on one support's stiffness, has the rotor's lowest resonance. An overhang raises it."""
    return INERTIA_ALLOWANCE * mass_kg * (cg_share**2 + (1 - cg_share) ** 2)


def amplification(moving_kg: float, rpm: float, stiffness_n_per_m: float) -> float:
    """(speed / resonance)²: the share by which flexing supports swell the force, while that is small."""
    return moving_kg * rad_per_s(rpm) ** 2 / stiffness_n_per_m


def least_stiffness_n_per_m(moving_kg: float, speeds_rpm: Sequence[float], gains: Sequence[Estimate]) -> float:
    """A cautious stiffness, from taking all of the gains' change with speed as the supports' flexing.

    The change is doubled, since a weight also tilts the rotor, and that part flexes less.
    """
    change = 2 * float(np.abs(np.abs(gains[-1].value / gains[0].value) - 1).max()) + 0.001
    return (amplification(moving_kg, speeds_rpm[-1], 1) - amplification(moving_kg, speeds_rpm[0], 1)) / change
