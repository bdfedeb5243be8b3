"""How heavy a weight may be ordered, and when a job must stop."""

import math
from collections.abc import Sequence

import numpy as np

from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve import Weight
from balancer.solve.quality import trial_unbalance_gmm
from balancer.solve.runs import overall_size, values_of
from balancer.units import rad_per_s
from daq.recording import Floats

STATED_ALLOWANCE = 2
"""A weight that a settings file asks for may be this many times the bound."""
_STEEL_KG_PER_MM3 = 7.85e-6
_STEP_UP = 2  # times the heaviest weight that has acted as predicted
_BEYOND_FOUND, _SLACK_FORCE_SHARE = 1.5, 0.1
_MUCH_WORSE = 2.3  # a correction on the opposite side doubles the reading, and is simply put right
RAISE_THE_BOUND = "If you know that a heavier weight is safe, raise force_limit in the rotor's file, or balance slower."


def solid_steel_kg(rotor: Rotor) -> float:
    """A bar as thick as the largest plane, and as long as all that the rotor's file names."""
    positions_mm = (0, rotor.bearing_span_mm, *rotor.geometry.planes_mm)
    radius_mm = max(plane.radius_mm for plane in rotor.plane)
    return _STEEL_KG_PER_MM3 * math.pi * radius_mm**2 * (max(positions_mm) - min(positions_mm))


def by_weight_gmm(rotor: Rotor, force_share: float) -> float:
    """The unbalance whose force is that share of the rotor's weight. A mass given in grams does not swell it."""
    return trial_unbalance_gmm(min(rotor.mass_kg, solid_steel_kg(rotor)), max(rotor.speeds_rpm), force_share)


def forces_gmm(rig: Rig, rotor: Rotor, reading: Reading) -> Floats | None:
    """The unbalance at each sensor, where a hard-bearing rig reads newtons and so needs no trial to tell it."""
    if rig.bearings == "soft" or any(vector.unit != "N" for vector in reading.channels):
        return None
    omegas = np.repeat([rad_per_s(rpm) for rpm in rotor.speeds_rpm], len(reading.channels) // len(rotor.speeds_rpm))
    return np.asarray(1e6 * np.abs(values_of(reading)) / omegas**2)


def heaviest_trial_gmm(rig: Rig, rotor: Rotor, before: Reading) -> float:
    """A rotor that already bears a large force can bear half as much again."""
    found_gmm = forces_gmm(rig, rotor, before)
    return max(by_weight_gmm(rotor, rotor.force_limit), 0 if found_gmm is None else float(found_gmm.max()) / 2)


def heaviest_correction_gmm(rotor: Rotor, proven_gmm: float, usual_gmm: float, found_gmm: Floats | None) -> float:
    """In any plane. Until a weight of its kind has acted as predicted, the coefficients may be wrong by any factor."""
    bound_gmm = max(by_weight_gmm(rotor, rotor.force_limit), _STEP_UP * proven_gmm, _BEYOND_FOUND * usual_gmm)
    if found_gmm is None:
        return bound_gmm
    leverage = float(np.abs(np.linalg.pinv(rotor.geometry.levers)).sum(axis=1).max())
    slack_gmm = by_weight_gmm(rotor, _SLACK_FORCE_SHARE)
    return min(bound_gmm, _BEYOND_FOUND * leverage * float(found_gmm.max()) + slack_gmm)


def limited(what: str) -> Notice:
    return Notice("weight_limited", f"{what}, since a heavier weight could do harm. {RAISE_THE_BOUND}")


def much_worse(earlier: Sequence[Reading], latest: Reading, on_rotor: Sequence[Weight]) -> Notice | None:
    """`earlier` begins with the rotor as it came."""
    first, *others, last = map(overall_size, (*earlier, latest))
    if last <= max(_MUCH_WORSE * first, 1.2 * max(others, default=0)):
        return None
    remedy = "Take the correction off and undo this run, then check every mass, unit and radius that you typed."
    if any(weight.depth_mm for weight in on_rotor):
        remedy = "Check every hole and every mass against what is on record, and amend what differs."
    return Notice(
        "made_worse",
        f"The correction has made the rotor {last / (first or last):.1f} times worse. Do not spin it again as it is. "
        + remedy,
    )
