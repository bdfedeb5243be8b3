"""A rotor's measured residual, held against its tolerance."""

from collections.abc import Sequence
from dataclasses import replace

from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve.estimate import RADIUS_95_PER_RMS, Estimate
from balancer.solve.fit import Fit
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import unbalance_by_plane_gmm
from balancer.solve.verdict import Judgement, judge, measured_unbalance_gmm
from balancer.units import UNITS
from daq.recording import Floats

_TOO_LOOSE_SHARE_OF_LIMIT = 0.5
_BENEFIT_OF_THE_DOUBT = 0.8


def residual_gmm(rotor: Rotor, fit: Fit, readings: Sequence[Reading], gains: Floats | float = 1.0) -> Estimate:
    """In each plane, as the rotor will be with half a key."""
    measured = measured_unbalance_gmm(fit, readings, gains)
    return replace(measured, value=measured.value - unbalance_by_plane_gmm(rotor.key_excess, fit.planes))


def judged(rotor: Rotor, unbalance_gmm: Estimate, unseen_gmm: float = 0, sensors: int = 2) -> Judgement:
    judgement = judge(unbalance_gmm, rotor.geometry, rotor.permissible(), unseen_gmm)
    if sensors == 1 and judgement.verdict == "pass":
        advice = (
            "This plane's unbalance is within tolerance. One sensor cannot see a couple, so the figures for the "
            "bearings hold only if there is none, as on a thin disc."
        )
        return replace(judgement, advice=advice)
    return judgement


def too_loose(repeatability: Repeatability, rig: Rig, rotor: Rotor) -> tuple[Notice, ...]:
    """A warning once the floor is shown to take half of the tolerance."""
    floor, limit_gmm = repeatability.floor, min(rotor.permissible().bearings_gmm)
    shown_gmm = _BENEFIT_OF_THE_DOUBT * floor.likely if repeatability.known else floor.least
    if RADIUS_95_PER_RMS * shown_gmm < _TOO_LOOSE_SHARE_OF_LIMIT * limit_gmm:
        return ()
    unit = UNITS[rig.display.units].unbalance
    off, allowed = unit.text(RADIUS_95_PER_RMS * floor.likely, 2), unit.text(limit_gmm)
    message = (
        f"This rig is too loose for this tolerance: one spin may be off by {off}, and only {allowed} is allowed. "
        "Expect many spins or no pass. Look at the journals, rollers and drive, and for a machine running nearby."
    )
    return (Notice("rig_too_loose", message),)
