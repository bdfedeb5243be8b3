"""From a trim to the weights that are ordered, and what they should leave."""

from collections.abc import Sequence
from dataclasses import replace

from balancer.procedure import safety
from balancer.procedure.progress import Step
from balancer.procedure.trials import by_hand
from balancer.reading import Notice
from balancer.settings import Rig, Rotor
from balancer.solve import Correction, Weight
from balancer.solve.placement import Change
from balancer.vectors import polar

_GOOD_ENOUGH_SHARE_OF_LIMIT = 0.6
_TRIFLING_SHARE = 0.25  # of what a plane is allowed


def within_bound(trim: Sequence[Correction], bound_gmm: float) -> tuple[tuple[Correction, ...], tuple[Notice, ...]]:
    """The trim, or as large a part of it as is safe. If that part acts as predicted, more may follow."""
    share = bound_gmm / max(bound_gmm, *(c.mass_g * c.radius_mm for c in trim))
    part = tuple(replace(c, mass_g=share * c.mass_g) for c in trim)
    what = f"Only {share:.0%} of the correction is ordered until that much has acted as predicted"
    return part, (safety.limited(what),) if share < 1 else ()


def placed(
    rig: Rig, rotor: Rotor, trim: Sequence[Correction], on_rotor: tuple[Weight, ...], *, combine: bool = False
) -> Step:
    """The trim as weights that can be fitted: beside those on the rotor, or with `combine` in their place."""
    changes = [
        (plane.combine if combine else plane.correct)(
            c.plane,
            polar(c.mass_g * c.radius_mm, c.angle_deg),
            [weight for weight in on_rotor if weight.plane == c.plane],
            _good_enough_gmm(rotor, c.radius_95_g * c.radius_mm),
        )
        for plane, c in zip(rotor.plane, trim, strict=True)
        if _matters(rotor, c)
    ]
    change = Change(sum((c.take_off for c in changes), ()), sum((c.add for c in changes), ()))
    return Step("check", on_rotor, by_hand(rig, rotor, change, on_rotor, fewest_steps=0))


def _matters(rotor: Rotor, trim: Correction) -> bool:
    good_enough_gmm = _good_enough_gmm(rotor, trim.radius_95_g * trim.radius_mm)
    return trim.mass_g * trim.radius_mm > min(good_enough_gmm, _TRIFLING_SHARE * rotor.allowed_in_each_plane_gmm)


def _good_enough_gmm(rotor: Rotor, radius_95_gmm: float) -> float:
    """What the tolerance leaves beside the uncertainty. Nor is it worth more weights to aim far finer than that."""
    room_gmm = _GOOD_ENOUGH_SHARE_OF_LIMIT * rotor.allowed_in_each_plane_gmm
    return max(room_gmm - radius_95_gmm, min(radius_95_gmm / 4, room_gmm / 2))


def out_of_reach(step: Step) -> tuple[Notice, ...]:
    """A warning when even a perfect hand could not bring the rotor within tolerance with this step."""
    if step.expected is None:
        return ()
    pairs = list(zip(step.expected.bearings_gmm, step.expected.tolerance.bearings_gmm, strict=True))
    nothing_to_do = not step.change.add and not step.change.take_off
    if not any(left.amplitude > max(limit, 0 if nothing_to_do else left.radius_95) for left, limit in pairs):
        return ()
    message = (
        "The rotor cannot be brought within tolerance with the weights, positions and limits in its file and the "
        "shop's scale. Allow finer or more weights or a larger radius, or look for damage or a build-up of dirt."
    )
    return (Notice("cannot_correct", message),)
