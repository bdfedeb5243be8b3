"""The one place where signs are decided.

Inside the program a vector is a complex number. Its angle is the phase lag from the tach's leading edge to
the next positive peak, or a weight's angle from the reference mark against rotation. The two agree: moving
a weight by +30° adds 30° of lag. Other conventions exist only at the edges, through `Convention`.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from daq.errors import InputError

Angles: TypeAlias = Literal["against-rotation", "with-rotation"]
Phase: TypeAlias = Literal["lag", "lead"]


def polar(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


def wrap_deg(angle_deg: float) -> float:
    """From 0 up to, but not including, 360."""
    return round(angle_deg % 360, 9) % 360


def angle_of_deg(vector: complex) -> float:
    return wrap_deg(math.degrees(cmath.phase(vector)))


@dataclass(frozen=True)
class Convention:
    """How a user counts weights' `angles` and readings' `phase`. Each conversion is its own inverse.

    >>> Convention(angles="with-rotation").angle_deg(30)
    330
    """

    angles: Angles = "against-rotation"
    phase: Phase = "lag"

    def __post_init__(self) -> None:
        for name, allowed in (("angles", get_args(Angles)), ("phase", get_args(Phase))):
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} is {getattr(self, name)!r}, and must be {' or '.join(allowed)}.")

    def angle_deg(self, angle_deg: float) -> float:
        """A weight's `angle_deg`, in degrees, to or from against rotation."""
        return wrap_deg(angle_deg if self.angles == "against-rotation" else -angle_deg)

    def phase_deg(self, phase_deg: float) -> float:
        """A reading's `phase_deg`, in degrees, to or from lag."""
        return wrap_deg(phase_deg if self.phase == "lag" else -phase_deg)

    @property
    def direction(self) -> str:
        """Which way angles run, in words."""
        return self.angles.replace("-", " ")
