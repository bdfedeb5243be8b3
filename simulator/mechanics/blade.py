"""A blade as drawn, and its division into a chain of point masses that is fine enough."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from daq.errors import InputError
from daq.model import Settings
from simulator.mechanics.myklestad import Chain, Floats

MAX_SEGMENTS = 2000

Stiffness = Annotated[float, Field(ge=1e-6, le=1e12)]
Mass = Annotated[float, Field(ge=1e-6, le=1e6)]
Length = Annotated[float, Field(ge=0.01, le=1e6)]


class Section(Settings):
    length_mm: Length
    mass_kg: Mass
    stiffness_nm2: Stiffness
    outer_stiffness_nm2: Stiffness | None = None
    mass_taper: float = Field(1, ge=0, le=1000)
    """Mass per length at the outer end, over that at the inner end."""


class AddedMass(Settings):
    radius_mm: Length
    mass_kg: Mass


class Blade(Settings):
    root: Literal["clamped", "hinged"] = "clamped"
    root_radius_mm: float = Field(0, ge=0, le=1e6)
    section: tuple[Section, ...] = Field((), max_length=100)
    added_mass: tuple[AddedMass, ...] = Field((), max_length=100)

    @property
    def ends_mm(self) -> Floats:
        """The radii at which the sections meet, with the root and the tip."""
        return np.cumsum([self.root_radius_mm, *(section.length_mm for section in self.section)])

    def in_equal_segments(self, segments: int) -> Chain:
        return self._chain(np.linspace(self.ends_mm[0], self.ends_mm[-1], segments + 1))

    def converged(self, speeds_rad_s: Sequence[float], modes: int, tolerance: float) -> tuple[Chain, int, float]:
        """Halve every segment until no frequency moves by half the tolerance.

        Gives the chain, its number of segments and that last move. The error falls with the square of a segment's
        length, so about a third of the move remains.
        """
        ends = self.ends_mm
        # A short section may hold much of the mass, and then needs its share of the segments.
        lengths, masses = np.diff(ends), np.array([section.mass_kg for section in self.section])
        counts = np.ceil(8 * modes * np.maximum(lengths / lengths.sum(), masses / masses.sum())).astype(int)
        before = None
        while counts.sum() <= MAX_SEGMENTS:
            edges = np.interp(np.arange(counts.sum() + 1), np.cumsum([0, *counts]), ends)
            chain = self._chain(edges)
            found = chain.frequencies_rad_s(speeds_rad_s, modes)
            if before is not None and (change := largest_difference(before, found)) <= tolerance / 2:
                return chain, int(counts.sum()), change
            before, counts = found, 2 * counts
        raise InputError(
            f"The blade's frequencies do not settle to {tolerance:.2%} within {MAX_SEGMENTS} segments. Check the "
            "units of its sections, ask for fewer modes or lower orders, or raise convergence.",
            "not_converged",
        )

    def _chain(self, edges_mm: Floats) -> Chain:
        """Each segment's mass sits at its middle. Sections' ends are stations too, so a step in stiffness is exact."""
        ends = self.ends_mm
        added_mm = np.minimum([mass.radius_mm for mass in self.added_mass], ends[-1])
        radii = np.concatenate([ends, (edges_mm[:-1] + edges_mm[1:]) / 2, added_mm])
        masses = np.concatenate([0 * ends, np.diff(self._mass_within(edges_mm)), [m.mass_kg for m in self.added_mass]])
        stations, station_of = np.unique(radii, return_inverse=True)
        index, along = self._locate((stations[:-1] + stations[1:]) / 2)
        inner, outer = np.array([(s.stiffness_nm2, s.outer_stiffness_nm2 or s.stiffness_nm2) for s in self.section]).T
        stiffness = inner[index] + (outer - inner)[index] * along
        return Chain(stations / 1000, np.bincount(station_of, masses).astype(float), stiffness, self.root == "hinged")

    def _locate(self, radii_mm: Floats) -> tuple[list[int], Floats]:
        """The section that holds each radius, and how far along it that lies, from 0 to 1."""
        place = np.interp(radii_mm, self.ends_mm, np.arange(len(self.section) + 1))
        index = np.minimum(place.astype(int), len(self.section) - 1)
        return index.tolist(), place - index

    def _mass_within(self, radii_mm: Floats) -> Floats:
        index, along = self._locate(radii_mm)
        masses, tapers = np.array([(s.mass_kg, s.mass_taper) for s in self.section]).T
        share = along * (2 + (tapers[index] - 1) * along) / (1 + tapers[index])
        return np.asarray((np.cumsum(masses) - masses)[index] + masses[index] * share)


def largest_difference(rough: Floats, fine: Floats) -> float:
    """As a share. A rigid mode at rest is 0 in both."""
    if not np.isfinite(fine).all():
        return np.inf
    return float(np.max(abs(rough[fine > 0] / fine[fine > 0] - 1), initial=0))
