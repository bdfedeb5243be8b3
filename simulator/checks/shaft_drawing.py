"""A shaft's file: its keys, what makes it impossible, and its spans and loads."""

from itertools import accumulate, pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from daq.model import Settings
from simulator.checks.strength import LARGEST_MM, Factor, Load, Modulus, PositiveLoad, Round, Rpm, Size, Yield
from simulator.mechanics.shafts import PointLoad, Span
from simulator.units import RAD_S_PER_RPM, polar

_TORQUE_MISMATCH = 0.005
"""Of the largest torque: room for figures rounded on a drawing."""


def _snapped(position_mm: float) -> float:
    """So that a load at 0.3 meets a shoulder at 0.1 + 0.2."""
    return round(position_mm, 6)


Position = Annotated[float, Field(ge=0), AfterValidator(_snapped)]
Arm = Annotated[float, Field(ge=-LARGEST_MM, le=LARGEST_MM)]


class Step(Round):
    length_mm: Size
    fillet_mm: Size | None = None


class Lever(Settings):
    section_at_mm: Position
    second_moment_mm4: Annotated[float, Field(ge=1e-3, le=1e15)]
    half_depth_mm: Size
    yield_mpa: Yield | None = None


class Force(Settings):
    position_mm: Position
    force_x_n: Load = 0
    force_y_n: Load = 0
    force_z_n: Load = 0
    arm_y_mm: Arm = 0
    arm_z_mm: Arm = 0
    torque_nm: Load = 0
    lever: Lever | None = None

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.force_x_n or self.force_y_n or self.force_z_n or self.torque_nm):
            raise ValueError("give force_x_n, force_y_n, force_z_n or torque_nm")
        if self.lever and self.lever.section_at_mm >= abs(self._arm_mm):
            raise ValueError(f"the lever's section_at_mm must be less than its arm, {abs(self._arm_mm):g} mm")
        if self.lever and self.force_x_n:
            raise ValueError("a lever is checked only in its own plane, so its load cannot have force_x_n")
        return self

    @property
    def _arm_mm(self) -> complex:
        return complex(self.arm_y_mm, self.arm_z_mm)

    @property
    def _arm_torque_nmm(self) -> float:
        return self.arm_y_mm * self.force_z_n - self.arm_z_mm * self.force_y_n

    @property
    def on_axis(self) -> PointLoad:
        across, torque = complex(self.force_y_n, self.force_z_n), self._arm_torque_nmm + 1000 * self.torque_nm
        return PointLoad(self.position_mm, across, self.force_x_n, torque, -self._arm_mm * self.force_x_n)

    def bending_mpa(self, lever: Lever) -> float:
        moment_nmm = abs(self._arm_torque_nmm) * (1 - lever.section_at_mm / abs(self._arm_mm))
        return moment_nmm * lever.half_depth_mm / lever.second_moment_mm4


class Unbalance(Settings):
    position_mm: Position
    amount_gmm: PositiveLoad
    angle_deg: float = 0


class ShaftDrawing(Settings):
    modulus_mpa: Modulus
    poisson: Annotated[float, Field(ge=0, le=0.5)] = 0.3
    yield_mpa: Yield
    safety_factor: Factor
    built_in: bool = False
    bearings_mm: tuple[Position, Position] | None = None
    rpm: Rpm | None = None
    max_deflection_mm: PositiveLoad | None = None
    max_twist_deg: PositiveLoad | None = None
    max_torsion_concentration: Factor | None = None
    section: Annotated[tuple[Step, ...], Field(min_length=1, max_length=50)]
    load: Annotated[tuple[Force, ...], Field(max_length=50)] = ()
    unbalance: Annotated[tuple[Unbalance, ...], Field(max_length=50)] = ()

    @model_validator(mode="after")
    def _stands_still(self) -> Self:
        if self.built_in == bool(self.bearings_mm):
            raise ValueError("give either built_in = true or bearings_mm = [first, second]")
        if self.bearings_mm and abs(self.bearings_mm[1] - self.bearings_mm[0]) < 1:
            raise ValueError("bearings_mm must be at least 1 mm apart")
        if not (self.load or self.unbalance):
            raise ValueError("there is nothing to check: add a [[load]] or an [[unbalance]]")
        if self.unbalance and not self.rpm:
            raise ValueError("an [[unbalance]] needs rpm, at the top of the file")
        for key, position in self._places().items():
            if position > self.ends_mm[-1]:
                raise ValueError(f"{key} is at {position:g} mm, past the end of the shaft at {self.ends_mm[-1]:g} mm")
        torques = [load.torque_nmm / 1000 for load in self.steady_loads]
        if self.bearings_mm and abs(sum(torques)) > _TORQUE_MISMATCH * max(map(abs, torques), default=0) + 1e-9:
            raise ValueError(
                f"the torques ({', '.join(f'{torque:+g}' for torque in torques)} N·m) leave {sum(torques):+g} N·m, "
                "which bearings cannot hold. Check the signs, or add the load that takes it"
            )
        return self

    @model_validator(mode="after")
    def _sections_meet(self) -> Self:
        for number, (before, step) in enumerate(pairwise((self.section[0], *self.section)), start=1):
            if step.fillet_mm and step.diameter_mm == before.diameter_mm:
                raise ValueError(f"section.{number} starts at no shoulder. Put fillet_mm in the section after one")
            if max(before.section.bore_mm, step.section.bore_mm) >= min(before.diameter_mm, step.diameter_mm):
                raise ValueError(f"section.{number} does not touch the one before: one fits in the other's bore")
        return self

    def _places(self) -> dict[str, float]:
        positions = {
            "bearings_mm": self.bearings_mm or (),
            "load": [load.position_mm for load in self.load],
            "unbalance": [unbalance.position_mm for unbalance in self.unbalance],
        }
        return {f"{key}.{n}": position for key, some in positions.items() for n, position in enumerate(some, start=1)}

    @property
    def ends_mm(self) -> list[float]:
        return [_snapped(end) for end in accumulate(step.length_mm for step in self.section)]

    @property
    def spans(self) -> list[Span]:
        steps = list(zip(self.ends_mm, self.section, strict=True))
        return [
            Span(start, end, next(step.section for last, step in steps if last >= end))
            for start, end in pairwise(sorted({0.0, *self.ends_mm, *self._places().values()}))
        ]

    @property
    def steady_loads(self) -> list[PointLoad]:
        return [load.on_axis for load in self.load]

    @property
    def speed_rad_s(self) -> float:
        return (self.rpm or 0) * RAD_S_PER_RPM

    @property
    def rotating_loads(self) -> list[PointLoad]:
        return [
            PointLoad(u.position_mm, polar(1e-6 * u.amount_gmm * self.speed_rad_s**2, u.angle_deg))
            for u in self.unbalance
        ]
