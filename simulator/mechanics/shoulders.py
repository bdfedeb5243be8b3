"""Stress concentration at the fillet of a solid stepped shaft.

The fits are Pilkey's, to the shoulder-fillet charts of Peterson's Stress Concentration Factors (chapter 3):
Kt = C1 + C2·y + C3·y² + C4·y³, with y = 2h/D, each C = a + b·√(h/r) + c·h/r, and h the height of the step.
"""

import math
from dataclasses import dataclass
from typing import Literal

from simulator.mechanics.sections import least_size

SOURCE = "Pilkey's fits in Peterson's Stress Concentration Factors"
BLUNTEST, SHARPEST = 0.25, 4.0
"""The range of h/r in the torsion fit, which is the narrowest."""
LARGEST_RATIO = 2.5
"""Of the diameters. Our own limit: the fits sink towards 1 as the step grows, and real factors do not."""

_TORSION = ((0.905, 0.783, -0.075), (-0.437, -1.969, 0.553), (1.557, 1.073, -0.578), (-1.061, 0.171, 0.086))
_FITS = {  # for h/r up to 2, and above
    "torsion": (_TORSION, _TORSION),
    "bending": (
        ((0.947, 1.206, -0.131), (0.022, -3.405, 0.915), (0.869, 1.777, -0.555), (-0.810, 0.422, -0.260)),
        ((1.232, 0.832, -0.008), (-3.813, 0.968, -0.260), (7.423, -4.868, 0.869), (-3.839, 3.070, -0.600)),
    ),
    "tension": (
        ((0.926, 1.157, -0.099), (0.012, -3.036, 0.961), (-0.302, 3.977, -1.744), (0.365, -2.098, 0.878)),
        ((1.200, 0.860, -0.022), (-1.805, -0.346, -0.038), (2.198, -0.486, 0.165), (-0.593, -0.028, -0.106)),
    ),
}


@dataclass(frozen=True)
class Shoulder:
    small_mm: float
    large_mm: float

    @property
    def height_mm(self) -> float:
        return (self.large_mm - self.small_mm) / 2

    @property
    def sharpest_fillet_mm(self) -> float:
        return self.height_mm / SHARPEST

    @property
    def in_range(self) -> bool:
        return self.large_mm <= LARGEST_RATIO * self.small_mm

    def concentration(self, load: Literal["torsion", "bending", "tension"], fillet_mm: float) -> float:
        """A fillet blunter than the fit's range gets the factor at the end of the range, which is on the safe side."""
        sharpness = max(self.height_mm / fillet_mm, BLUNTEST)
        step = 2 * self.height_mm / self.large_mm
        terms = enumerate(_FITS[load][1 if sharpness > 2 else 0])
        return max(1.0, sum((a + b * math.sqrt(sharpness) + c * sharpness) * step**n for n, (a, b, c) in terms))

    def least_fillet_mm(self, torsion_limit: float) -> float | None:
        """Among those that the fit covers."""
        return least_size(
            lambda fillet: self.concentration("torsion", fillet) <= torsion_limit,
            self.sharpest_fillet_mm,
            self.height_mm / BLUNTEST,
        )
