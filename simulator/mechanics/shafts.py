"""Statics of a straight shaft along x, in N, mm and MPa. A vector across the shaft is the complex number y + iz.

The forces inside at x are the sum of the loads beyond x. Bending is signed so that EI·w'' equals it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.mechanics.sections import Section

_STATIONS_PER_SPAN = 101


@dataclass(frozen=True)
class PointLoad:
    position_mm: float
    across_n: complex = 0
    axial_n: float = 0
    torque_nmm: float = 0
    couple_nmm: complex = 0

    def bending_nmm(self, at_mm: float) -> complex:
        return self.across_n * (self.position_mm - at_mm) + self.couple_nmm


@dataclass(frozen=True)
class Span:
    """A length of one section, with no load or support inside it."""

    start_mm: float
    end_mm: float
    section: Section


@dataclass(frozen=True)
class Response:
    """Each array has a row per span, and a column for each station along it or one where it is constant."""

    reactions: Sequence[PointLoad]
    x_mm: NDArray[np.float64]
    axial_n: NDArray[np.float64]
    torque_nmm: NDArray[np.float64]
    twist_rad: NDArray[np.float64]
    shear_n: NDArray[np.complex128]
    bending_nmm: NDArray[np.complex128]
    deflection_mm: NDArray[np.complex128]


@dataclass(frozen=True)
class Effort:
    """The sizes of the forces inside, at one place."""

    axial_n: float
    shear_n: float
    torque_nmm: float
    bending_nmm: float

    def stresses_mpa(self, section: Section) -> tuple[float, float, float]:
        """Axial, bending and torsional, at the surface."""
        modulus = section.modulus_mm3
        return self.axial_n / section.area_mm2, self.bending_nmm / modulus, self.torque_nmm / (2 * modulus)

    def von_mises_mpa(self, section: Section) -> float:
        """At the outer fibre, or at the neutral axis where the shear force makes that worse."""
        axial, bending, torsion = self.stresses_mpa(section)
        bore = section.bore_mm / section.diameter_mm
        shear = 4 / 3 * (1 + bore / (1 + bore**2)) * self.shear_n / section.area_mm2
        return max(von_mises(axial + bending, torsion), von_mises(axial, torsion + shear))


def von_mises(normal_mpa: float, shear_mpa: float) -> float:
    return float(np.sqrt(normal_mpa**2 + 3 * shear_mpa**2))


def respond(
    spans: Sequence[Span],
    loads: Sequence[PointLoad],
    bearings_mm: tuple[float, float] | None,
    modulus_mpa: float,
    poisson: float,
) -> Response:
    """Without bearings it is built in at x = 0. Loads and bearings stand at the ends of spans."""
    reactions = _reactions(loads, bearings_mm)
    beyond = [[load for load in (*loads, *reactions) if load.position_mm >= span.end_mm] for span in spans]
    axial = np.array([[sum(load.axial_n for load in some)] for some in beyond], dtype=float)
    torque = np.array([[sum(load.torque_nmm for load in some)] for some in beyond], dtype=float)
    shear = np.array([[sum(load.across_n for load in some)] for some in beyond], dtype=complex)
    first_bending = np.array(
        [[sum(load.bending_nmm(span.start_mm) for load in some)] for span, some in zip(spans, beyond, strict=True)],
        dtype=complex,
    )
    x = np.array([np.linspace(span.start_mm, span.end_mm, _STATIONS_PER_SPAN) for span in spans])
    along = x - x[:, :1]
    stiffness = modulus_mpa * np.array([[span.section.second_moment_mm4] for span in spans])
    slope = _joined((first_bending * along - shear * along**2 / 2) / stiffness)
    deflection = _joined(slope[:, :1] * along + (first_bending * along**2 / 2 - shear * along**3 / 6) / stiffness)
    if bearings_mm:
        first, second = (deflection.flat[np.abs(x - position).argmin()] for position in bearings_mm)
        deflection = deflection - first - (second - first) * (x - bearings_mm[0]) / (bearings_mm[1] - bearings_mm[0])
    twist = _joined(torque * along * (1 + poisson) / stiffness).real  # GJ = EI / (1 + poisson)
    return Response(reactions, x, axial, torque, twist, shear, first_bending - shear * along, deflection)


def _joined(gains: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Each span's gain from its own start, carried on from the end of the span before."""
    return gains + np.cumsum(gains[:, -1:], axis=0) - gains[:, -1:]


def _reactions(loads: Sequence[PointLoad], bearings_mm: tuple[float, float] | None) -> list[PointLoad]:
    """The first bearing takes the thrust, and whatever torque is left over."""
    first = bearings_mm[0] if bearings_mm else 0
    across = -sum(load.across_n for load in loads)
    axial = -sum(load.axial_n for load in loads)
    torque = -sum(load.torque_nmm for load in loads)
    couple = -sum(load.bending_nmm(first) for load in loads)
    if not bearings_mm:
        return [PointLoad(first, across, axial, torque, couple)]
    second = couple / (bearings_mm[1] - first)
    return [PointLoad(first, across - second, axial, torque), PointLoad(bearings_mm[1], second)]
