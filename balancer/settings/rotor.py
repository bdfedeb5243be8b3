"""A type of rotor: its dimensions, its correction planes and its tolerance."""

from typing import Any, Self

from pydantic import Field, PositiveFloat, model_validator

from balancer.settings.plane import Plane
from balancer.solve.runs import PLACEMENT_ERROR, SPEED_WINDOW
from balancer.solve.tolerance import OVERHUNG_SHARES, Tolerance, by_grade
from balancer.solve.verdict import Geometry
from daq.model import Settings


class Limit(Settings):
    grade: PositiveFloat
    overhung_shares: tuple[PositiveFloat, PositiveFloat] = OVERHUNG_SHARES


class Rotor(Settings):
    name: str = Field(min_length=1, max_length=200)
    mass_kg: PositiveFloat
    bearing_span_mm: PositiveFloat
    cg_mm: float
    service_rpm: PositiveFloat
    balancing_rpm: float = Field(ge=30, le=1e6)
    speed_window: float = Field(SPEED_WINDOW, gt=0, le=0.25)
    placement_error: float = Field(PLACEMENT_ERROR, ge=0, le=0.25)
    most_corrections: int = Field(4, ge=1)
    tolerance: Limit
    plane: tuple[Plane, ...] = Field(min_length=1, max_length=16)
    simulator: dict[str, Any] = Field(default_factory=dict)
    """Only the CLI may look inside."""

    @model_validator(mode="after")
    def _planes_apart(self) -> Self:
        if len({plane.position_mm for plane in self.plane}) < len(self.plane):
            raise ValueError("two planes have the same position_mm")
        return self

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.bearing_span_mm, self.cg_mm, tuple(plane.position_mm for plane in self.plane))

    def allowed_by_grade(self, grade: float) -> Tolerance:
        cg_share = self.cg_mm / self.bearing_span_mm
        return by_grade(grade, self.mass_kg, self.service_rpm, cg_share, self.tolerance.overhung_shares)

    def permissible(self) -> Tolerance:
        return self.allowed_by_grade(self.tolerance.grade)
