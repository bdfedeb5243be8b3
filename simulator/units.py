"""From the units of a drawing to those of the mechanics. The solver has its own, and shares none."""

import cmath
import math

RAD_S_PER_RPM = math.pi / 30


def polar(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))
