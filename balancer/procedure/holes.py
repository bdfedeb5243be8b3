"""A hole cannot be moved or taken off. When one is not where it should be, the record moves instead."""

from dataclasses import replace

from balancer.reading import Notice
from balancer.settings import Rotor
from balancer.solve import Weight
from balancer.solve.slips import Slip

LOOK_AT_THE_HOLES = "A hole cannot be moved. Look at the rotor, and record where each hole really is, and how deep."
CANNOT_BE_UNDONE = "Drilled holes cannot be undone. Measure the rotor as it is, and trim from there."


def drilled(slip: Slip) -> bool:
    return any(told and told.depth_mm for told, _ in slip.swaps)


def advice(slip: Slip) -> Notice:
    """What the slip seems to be, without the usual remedy."""
    assert slip.notice
    return Notice(slip.notice.code, f"{slip.notice.message.partition('. ')[0]}. {LOOK_AT_THE_HOLES}")


def suspected(slip: Slip, rotor: Rotor) -> tuple[tuple[Weight, Weight | None], ...]:
    """Each weight on record that the slip touches, and where the readings put it, if anywhere."""
    return tuple((told, _moved(told, there[-1], rotor) if there else None) for told, there in slip.swaps if told)


def _moved(told: Weight, there: Weight, rotor: Rotor) -> Weight:
    plane = rotor.plane[there.plane - 1]
    if bool(plane.drill) != bool(told.depth_mm):
        return told
    weight = replace(told, plane=there.plane, angle_deg=there.angle_deg, position=None)
    weight = plane.turned(weight, 180 * (there.mass_g * told.mass_g < 0))
    if not (plane.drill and told.depth_mm) or there.plane == told.plane:
        return weight
    hole = plane.drill.bore(plane.radius_mm).hole(weight.plane, told.depth_mm, weight.angle_deg, weight.position)
    return replace(hole, error=told.error)
