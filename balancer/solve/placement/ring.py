"""Two equal weights that slide round a ring. They start opposite each other, which counts as no weight at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from balancer.solve.placement.change import Change, least_work, total_gmm
from balancer.solve.runs import Weight
from balancer.vectors import angle_of_deg, polar


@dataclass(frozen=True)
class Ring:
    plane: int
    radius_mm: float
    mass_g: float
    """Of each weight."""

    @property
    def capacity_gmm(self) -> float:
        return 2 * self.mass_g * self.radius_mm

    def pair(self, target_gmm: complex) -> tuple[Weight, ...]:
        """At whole degrees, acos(target / capacity) to each side of the target."""
        spread_deg = math.degrees(math.acos(min(1, abs(target_gmm) / self.capacity_gmm)))
        exact_deg = (angle_of_deg(target_gmm) + side * spread_deg for side in (-1, 1))
        pairs = (
            tuple(Weight(self.plane, self.mass_g, angle % 360, self.radius_mm) for angle in angles)
            for angles in product(*((math.floor(angle), math.ceil(angle)) for angle in exact_deg))
        )
        return min(pairs, key=lambda pair: abs(target_gmm - total_gmm(pair)))

    def move(self, trim_gmm: complex, on_plane: Sequence[Weight]) -> Change:
        """Both weights go to new angles, unless that gains nothing."""
        return least_work([Change(tuple(on_plane), self.pair(trim_gmm + total_gmm(on_plane)))], trim_gmm, 0)

    def trial(self, wanted_gmm: float, on_plane: Sequence[Weight]) -> Change:
        """Against what the weights do now, which is where they have the most travel."""
        now_gmm = total_gmm(on_plane)
        least_gmm = self.capacity_gmm * math.sin(math.radians(1))
        angle_deg = angle_of_deg(-now_gmm) if abs(now_gmm) > least_gmm / 10 else 0
        return self.move(polar(max(wanted_gmm, least_gmm), angle_deg), on_plane)
