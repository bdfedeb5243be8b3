"""Round sections, solid or hollow. In N, mm and MPa."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    diameter_mm: float
    bore_mm: float = 0

    @property
    def area_mm2(self) -> float:
        return math.pi / 4 * (self.diameter_mm**2 - self.bore_mm**2)

    @property
    def second_moment_mm4(self) -> float:
        """About a diameter. The polar moment is twice this."""
        return math.pi / 64 * (self.diameter_mm**4 - self.bore_mm**4)

    @property
    def modulus_mm3(self) -> float:
        """In bending. In torsion it is twice this."""
        return 2 * self.second_moment_mm4 / self.diameter_mm


def least_size(holds: Callable[[float], bool], low: float, high: float) -> float | None:
    """The least size above `low` that holds, never rounded to the weak side. None if even `high` does not."""
    if not holds(high):
        return None
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
