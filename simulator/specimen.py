"""The simulated rotor: the [simulator] table of a rotor file."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from daq.model import Settings
from simulator.rigid import RigidRotor
from simulator.units import polar

_DEFAULT_ECCENTRICITY_MM = (0.04, 0.16)


class Specimen(Settings):
    transverse_kgm2: PositiveFloat | None = None
    polar_kgm2: PositiveFloat | None = None
    static_gmm: tuple[NonNegativeFloat, float] | None = None
    """A fixed unbalance at the centre of mass: size and angle."""
    product_gmm2: tuple[NonNegativeFloat, float] | None = None
    """A fixed product of inertia about the centre of mass: size and angle."""
    unbalance_gmm: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """The range of a random unbalance in each plane."""

    @classmethod
    def like(cls, rotor: RigidRotor) -> "Specimen":
        return cls(
            transverse_kgm2=rotor.transverse_kgm2,
            polar_kgm2=rotor.polar_kgm2,
            static_gmm=_size_and_angle(1e6 * rotor.static_kgm),
            product_gmm2=_size_and_angle(1e9 * (rotor.product_kgm2 - rotor.static_kgm * rotor.cg_m)),
        )

    def build(self, mass_kg: float, cg_mm: float, span_mm: float, planes_mm: Sequence[float], seed: int) -> RigidRotor:
        """Inertias that are not given are those of a stubby drum. With no unbalance given, one is drawn."""
        cg_m, span_m = cg_mm / 1e3, span_mm / 1e3
        static_kgm, product_kgm2 = _vector(self.static_gmm) / 1e6, _vector(self.product_gmm2) / 1e9
        rotor = RigidRotor(
            mass_kg,
            cg_m,
            self.transverse_kgm2 or mass_kg * (span_m / 4) ** 2,
            self.polar_kgm2 or mass_kg * (span_m / 8) ** 2,
            static_kgm,
            product_kgm2 + static_kgm * cg_m,
        )
        range_gmm = self.unbalance_gmm
        if range_gmm is None and self.static_gmm is None and self.product_gmm2 is None:
            range_gmm = (
                1e3 * mass_kg * _DEFAULT_ECCENTRICITY_MM[0],
                1e3 * mass_kg * _DEFAULT_ECCENTRICITY_MM[1],
            )
        if range_gmm is not None:
            rng = np.random.default_rng(seed)
            for position_mm in planes_mm:
                drawn_gmm = _vector((rng.uniform(min(range_gmm), max(range_gmm)), rng.uniform(0, 360)))
                rotor = rotor.with_unbalance(drawn_gmm / 1e6, position_mm / 1e3)
        return rotor


def _size_and_angle(vector: complex) -> tuple[float, float]:
    return abs(vector), math.degrees(cmath.phase(vector))


def _vector(size_and_angle: tuple[float, float] | None) -> complex:
    size, angle_deg = size_and_angle or (0, 0)
    return polar(size, angle_deg)
