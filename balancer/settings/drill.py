"""The drill that takes metal out of a plane."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from balancer.solve.placement.drilling import Bore
from daq.model import Settings

DENSITIES_G_CM3 = {
    "aluminium": 2.7,
    "aluminum": 2.7,
    "brass": 8.5,
    "bronze": 8.8,
    "cast-iron": 7.2,
    "copper": 8.96,
    "stainless-steel": 7.9,
    "steel": 7.85,
    "titanium": 4.5,
}
"""Typical values. Alloys differ by a few per cent."""


class Drill(Settings):
    diameter_mm: float = Field(ge=0.05, le=500)
    max_depth_mm: float = Field(gt=0, le=5000)
    direction: Literal["radial", "axial"]
    material: str | None = None
    density_g_cm3: float | None = Field(None, ge=0.1, le=25)
    point_deg: float = Field(118, ge=30, le=180)
    depth_step_mm: float = Field(0.1, ge=0.001)
    wall_mm: float | None = Field(None, ge=0)
    """The least metal between two holes. By default half the diameter."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if (self.material is None) == (self.density_g_cm3 is None):
            raise ValueError("give either material or density_g_cm3")
        if self.material is not None and self._material not in DENSITIES_G_CM3:
            raise ValueError(f"material must be one of {', '.join(DENSITIES_G_CM3)}; for another, give density_g_cm3")
        if self.depth_step_mm > self.max_depth_mm:
            raise ValueError("depth_step_mm is more than max_depth_mm")
        return self

    @property
    def _material(self) -> str:
        return "-".join((self.material or "").lower().split())

    def bore(self, radius_mm: float) -> Bore:
        density_g_cm3 = self.density_g_cm3 or DENSITIES_G_CM3[self._material]
        return Bore(self.diameter_mm, self.point_deg, density_g_cm3, radius_mm, self.direction == "radial")

    def pitch_deg(self, radius_mm: float) -> float:
        """The least angle between two holes. Radial ones are closest at the bottom."""
        half_mm = (self.diameter_mm + (self.diameter_mm / 2 if self.wall_mm is None else self.wall_mm)) / 2
        inner_mm = radius_mm - (self.max_depth_mm if self.direction == "radial" else 0)
        if half_mm >= inner_mm:
            raise ValueError("the drill's holes would reach the axis: check radius_mm, diameter_mm and max_depth_mm")
        return 2 * math.degrees(math.asin(half_mm / inner_mm))
