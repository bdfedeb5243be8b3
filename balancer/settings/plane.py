"""A correction plane, and how weights can go onto it."""

import math
from collections.abc import Sequence

from pydantic import PositiveFloat

from balancer.solve.placement import Change
from balancer.solve.runs import Weight
from balancer.vectors import angle_of_deg
from daq.model import Settings


class Plane(Settings):
    position_mm: float
    radius_mm: PositiveFloat
    trial_mass_g: PositiveFloat | None = None
    trial_radius_mm: PositiveFloat | None = None

    @property
    def capacity_gmm(self) -> float:
        return math.inf

    def correct(self, number: int, trim_gmm: complex, on_plane: Sequence[Weight], good_enough_gmm: float) -> Change:
        mass_g = float(f"{abs(trim_gmm) / self.radius_mm:.3g}")
        weight = Weight(number, mass_g, round(angle_of_deg(trim_gmm)) % 360, self.radius_mm)
        return Change(add=(weight,) if mass_g else ())

    def combine(self, number: int, trim_gmm: complex, on_plane: Sequence[Weight], good_enough_gmm: float) -> Change:
        total_gmm = trim_gmm + sum(weight.unbalance_gmm for weight in on_plane)
        return Change(tuple(on_plane), self.correct(number, total_gmm, (), good_enough_gmm).add)

    def trial(self, number: int, wanted_gmm: float, on_plane: Sequence[Weight]) -> Change:
        radius_mm = self.trial_radius_mm or self.radius_mm
        return Change(add=(Weight(number, float(f"{wanted_gmm / radius_mm:.2g}"), 0, radius_mm),))
